"""A tariff's expressions together with its terms."""

from collections.abc import Mapping
from fractions import Fraction

from events.tariff import Attribute, Price, Tariff
from events.values import exact_number
from projections.prices.evaluation import Effort, amount, evaluate
from projections.prices.expressions import ExpressionError, Value, parse, variables

Scope = Mapping[str, Value]


class NoValue(ExpressionError):
    """An attribute that is needed, and that has neither a value nor a default."""


class Formulas:
    """For a tariff that has passed `check_tariff`."""

    def __init__(self, tariff: Tariff) -> None:
        self.tariff = tariff
        self.spent = 0
        """The steps that all evaluations have taken."""
        self._names: dict[str, frozenset[str]] = {}

    def names(self, text: str) -> frozenset[str]:
        """What an expression needs from outside, directly or through terms."""
        if text not in self._names:
            terms = self.tariff.terms
            needs = [self.names(terms[name]) if name in terms else {name} for name in variables(parse(text))]
            self._names[text] = frozenset().union(*needs)
        return self._names[text]

    def uses_attributes(self, price: Price) -> bool:
        names = self.names(price.base)
        if price.clause:
            names |= self.names(self.tariff.clauses[price.clause].formula)
        return not names.isdisjoint(self.tariff.attributes)

    def value(self, text: str, scope: Scope) -> Value:
        known, effort = dict(scope), Effort()

        def lookup(name: str) -> Value:
            if name not in known:
                if name not in self.tariff.terms:
                    raise NoValue(f"{name} has no value")
                known[name] = evaluate(parse(self.tariff.terms[name]), lookup, effort)
            return known[name]

        try:
            return evaluate(parse(text), lookup, effort)
        finally:
            self.spent += effort.spent

    def number(self, text: str, scope: Scope) -> Fraction:
        return amount(self.value(text, scope))


def typed_value(attribute: Attribute, given: bool | str) -> Value:
    """An attribute's value as its type has it. Raises ValueError if the tariff does not allow it."""
    value = _as_type(attribute, given)
    if attribute.one_of and value not in [_as_type(attribute, option) for option in attribute.one_of]:
        raise ValueError(f"must be one of {', '.join(map(str, attribute.one_of))}")
    if isinstance(value, Fraction):
        if attribute.min is not None and value < attribute.min:
            raise ValueError(f"must be at least {attribute.min}")
        if attribute.max is not None and value > attribute.max:
            raise ValueError(f"must be at most {attribute.max}")
    return value


def _as_type(attribute: Attribute, given: bool | str) -> Value:
    if isinstance(given, bool) != (attribute.type == "flag"):
        raise ValueError("must be true or false" if attribute.type == "flag" else f"must be {attribute.type}")
    return Fraction(exact_number(given)) if attribute.type == "number" else given

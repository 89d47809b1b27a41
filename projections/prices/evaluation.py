"""Working an expression out in exact fractions."""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from events.rounding import MAX_PLACES, divide_rounded
from events.values import MAX_WHOLE_DIGITS
from projections.prices.expressions import (
    Comparison,
    Constant,
    ExpressionError,
    Node,
    Operation,
    Value,
    Variable,
)

MAX_EXPONENT = 1200
MAX_BITS = 32_768
"""For numerator and denominator alike. 1.0025 ** 1200 needs a third of it."""
MAX_EFFORT = 5000
"""Steps for one expression with its terms. A real clause takes about a hundred."""

Lookup = Callable[[str], Value]


class DivisionByZero(ExpressionError):
    """No fault of the tariff as such: it leaves one price pending."""


class Effort:
    """Counts work in steps, not in time, so that every machine gives up at the same place."""

    def __init__(self, limit: int = MAX_EFFORT) -> None:
        self.spent, self._limit = 0, limit

    def spend(self, values: Sequence[Value] = ()) -> None:
        """One step, and more for long numbers: reducing a fraction takes quadratic time."""
        self.spent += 1 + sum((_bits(value) >> 10) ** 2 for value in values if isinstance(value, Fraction))
        if self.is_exhausted:
            raise ExpressionError("it takes too many steps to work out")

    @property
    def is_exhausted(self) -> bool:
        return self.spent > self._limit


def evaluate(node: Node, lookup: Lookup, effort: Effort | None = None) -> Value:
    """Only the branch that is taken is worked out, so a condition can guard a division."""
    effort = effort or Effort()
    effort.spend()
    match node:
        case Constant(value):
            return value
        case Variable(name):
            return lookup(name)
        case Comparison(symbols, operands):
            values = [evaluate(operand, lookup, effort) for operand in operands]
            effort.spend(values)
            return all(_COMPARISONS[symbol](*values[i : i + 2]) for i, symbol in enumerate(symbols))
        case Operation("if", (condition, then, otherwise)):
            return evaluate(then if evaluate(condition, lookup, effort) else otherwise, lookup, effort)
        case Operation("and", operands):
            return all(evaluate(operand, lookup, effort) for operand in operands)
        case Operation("or", operands):
            return any(evaluate(operand, lookup, effort) for operand in operands)
        case Operation("not", (operand,)):
            return not evaluate(operand, lookup, effort)
        case _:
            numbers = [number(evaluate(operand, lookup, effort)) for operand in node.operands]
            result = _of_bounded_size(_ARITHMETIC[node.symbol](*numbers))
            effort.spend([*numbers, result])
            return result


def number(value: Value) -> Fraction:
    """A flag counts as 1 or 0."""
    if isinstance(value, str):
        raise ExpressionError("text stands where a number is needed")
    return value if isinstance(value, Fraction) else Fraction(value)


def amount(value: Value) -> Fraction:
    """A number small enough to stand on an invoice."""
    result = number(value)
    if abs(result) >= 10**MAX_WHOLE_DIGITS:
        raise ExpressionError(f"the result has more than {MAX_WHOLE_DIGITS} digits")
    return result


def check_exponent(exponent: Fraction) -> None:
    if exponent.denominator != 1:
        raise ExpressionError("a power needs a whole exponent to be exact")
    if abs(exponent) > MAX_EXPONENT:
        raise ExpressionError(f"the power is too large: an exponent is at most {MAX_EXPONENT}")


def check_places(places: Fraction) -> None:
    if places.denominator != 1 or abs(places) > MAX_PLACES:
        raise ExpressionError(f"round and trunc take a whole number of decimals, at most {MAX_PLACES}")


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _of_bounded_size(value: Fraction) -> Fraction:
    if _bits(value) > MAX_BITS:
        raise ExpressionError("a number grows too large to work with")
    return value


def _divide(dividend: Fraction, divisor: Fraction) -> Fraction:
    if not divisor:
        raise DivisionByZero("division by zero")
    return dividend / divisor


def _power(base: Fraction, exponent: Fraction) -> Fraction:
    check_exponent(exponent)
    if _bits(base) * abs(exponent) > MAX_BITS:
        raise ExpressionError("the power is too large")
    result = base ** abs(int(exponent))
    return result if exponent >= 0 else _divide(Fraction(1), result)


def _to_places(to_whole: Callable[[Fraction], int]) -> Callable[..., Fraction]:
    def apply(value: Fraction, places: Fraction = Fraction(0)) -> Fraction:
        check_places(places)
        scale = Fraction(10) ** int(places)
        return to_whole(value * scale) / scale

    return apply


def _nearest_whole(value: Fraction) -> int:
    return divide_rounded(value.numerator, value.denominator)


_ARITHMETIC: dict[str, Callable[..., Fraction]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "**": _power,
    "plus": operator.pos,
    "minus": operator.neg,
    "min": min,
    "max": max,
    "abs": abs,
    "floor": _to_places(math.floor),
    "ceil": _to_places(math.ceil),
    "round": _to_places(_nearest_whole),
    "trunc": _to_places(math.trunc),
}
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

"""A tariff version as it applies to one contract's attributes."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from events.rounding import as_decimal
from projections.blocked import Blocked, Obstacles, blocked
from projections.catalog import Catalog
from projections.contract import Contract
from projections.price_list import PricePeriod, TariffVersion
from projections.prices.clauses import Outcome, apply_clause
from projections.prices.expressions import ExpressionError, Value
from projections.prices.formulas import NoValue, typed_value


class OwnPrices:
    """Every method raises `Blocked` where the attributes do not give an answer."""

    def __init__(self, catalog: Catalog, version: TariffVersion, given: Mapping[str, bool | str]) -> None:
        self.version, self.tariff = version, version.tariff
        self.attributes: dict[str, Value] = {}
        self._finished: dict[tuple[str, date], Decimal] = {}
        obstacles = Obstacles()
        for name in sorted(given.keys() - catalog.price_list(self.tariff.id).attribute_names):
            obstacles.add("attribute", f"tariff {self.tariff.id} has no attribute {name}")
        for name, attribute in self.tariff.attributes.items():
            if (value := given.get(name, attribute.default)) is not None:
                try:
                    self.attributes[name] = typed_value(attribute, value)
                except ValueError as error:
                    obstacles.add("attribute", f"attribute {name} is {value}: {error}")
        obstacles.raise_if_any()

    @classmethod
    def shared(cls, catalog: Catalog, version: TariffVersion, given: Mapping[str, bool | str]) -> "OwnPrices":
        """Contracts with the same attributes get the same one, and so share what it has worked out."""
        return catalog.remembered((version, *given.items()), lambda: cls(catalog, version, given))

    @classmethod
    def on(cls, contract: Contract, day: date) -> "OwnPrices":
        terms = contract.terms_on(contract.within_term(day))
        return cls.shared(contract.catalog, contract.version_on(day), terms.attributes)

    def factor(self, price_id: str) -> Decimal:
        """The price's `quantity`; 0 if its `when` does not hold."""
        price, formulas = self.tariff.prices[price_id], self.version.formulas
        try:
            if price.when is not None and not formulas.value(price.when, self.attributes):
                return Decimal(0)
            return (
                as_decimal(formulas.number(price.quantity, self.attributes)) if price.quantity else Decimal(1)
            )
        except ExpressionError as error:
            raise self._failure(price_id, error) from None

    def value(self, price_id: str, found: PricePeriod) -> Decimal:
        if found.listed and found.listed.value is not None:
            return found.listed.value
        key = price_id, found.period.first
        if key not in self._finished:
            self._finished[key] = self.finish(price_id, found).value
        return self._finished[key]

    def finish(self, price_id: str, found: PricePeriod) -> Outcome:
        """Works the price out from the event's inputs, with its derivation."""
        if found.listed is None:
            lacks = "; ".join(found.pending.reasons if found.pending else ())
            raise blocked("price", f"price {price_id} of {self.tariff.id} from {found.period.first}: {lacks}")
        try:
            price = self.tariff.prices[price_id]
            return apply_clause(self.version.formulas, price, found.listed.steps, self.attributes)
        except ExpressionError as error:
            raise self._failure(price_id, error) from None

    def period_on(self, price_id: str, day: date) -> PricePeriod:
        periods = self.version.prices.get(price_id, [])
        latest = next((p for p in reversed(periods) if p.period.first <= day), None)
        # Not every period after a pending one is announced. That one says best what is missing.
        if latest is None or (latest.listed and not latest.period.holds(day)):
            raise blocked("price", f"price {price_id} of {self.tariff.id} is not known for {day}")
        return latest

    def _failure(self, price_id: str, error: ExpressionError) -> Blocked:
        if isinstance(error, NoValue):
            return blocked("attribute", f"attribute {error}")
        return blocked("price", f"price {price_id} of {self.tariff.id}: {error}")

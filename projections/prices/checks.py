"""Whether a well-formed tariff also makes sense. It is checked once, when it is defined."""

from collections.abc import Iterator

from events.faults import Fault, Invalid
from events.tariff import Price, Tariff
from events.units import price_unit
from projections.prices.calendar import adjustments
from projections.prices.expression_checks import expression_faults
from projections.prices.formulas import typed_value

# The kinds of price on which each optional key means something.
_KEY_FITS = {
    "quantity": ("time",),
    "zone": ("heat",),
    "minimum_of": ("time",),
    "season": ("time", "heat", "hot_water"),
    "tier": ("time", "heat", "hot_water"),
    "at_cost": ("fee",),
}


def check_tariff(tariff: Tariff) -> None:
    """Raises `Invalid` with every fault found."""
    faults = [*_attribute_faults(tariff), *_fee_faults(tariff)]
    for price_id, price in tariff.prices.items():
        faults += [
            Fault(f"prices.{price_id}.{key}", message) for key, message in _price_faults(tariff, price)
        ]
    faults += expression_faults(tariff)
    if faults:
        raise Invalid(*faults)


def _attribute_faults(tariff: Tariff) -> Iterator[Fault]:
    for name, attribute in tariff.attributes.items():
        if attribute.type != "number" and (attribute.min, attribute.max) != (None, None):
            yield Fault(f"attributes.{name}", "only a number has min and max")
        elif attribute.min is not None and attribute.max is not None and attribute.min > attribute.max:
            yield Fault(f"attributes.{name}", "min is more than max")
        given = {"one_of": attribute.one_of or (), "default": [attribute.default]}
        # Looking each choice up among the choices would take quadratic time.
        unlisted = attribute.model_copy(update={"one_of": None})
        for key, values in given.items():
            try:
                for value in values:
                    if value is not None:
                        typed_value(unlisted if key == "one_of" else attribute, value)
            except ValueError as error:
                yield Fault(f"attributes.{name}.{key}", str(error))


def _price_faults(tariff: Tariff, price: Price) -> Iterator[tuple[str, str]]:
    kind = price_unit(price.unit).kind
    for key, kinds in _KEY_FITS.items():
        if getattr(price, key) and kind not in kinds:
            yield key, f"does not go with the unit {price.unit}"
    for other in price.minimum_of:
        covered = tariff.prices.get(other)
        if not covered or covered.minimum_of or price_unit(covered.unit).kind in ("fee", "surcharge"):
            yield "minimum_of", f"{other} is no price of this tariff on time or consumption"
    if price.clause is None:
        yield from ((key, "needs a clause") for key in ("fixed", "provisional") if getattr(price, key))
    elif price.clause not in tariff.clauses:
        yield "clause", f"there is no clause {price.clause}"
    else:
        starts = {tariff.valid_from, *adjustments(tariff.clauses[price.clause], tariff.valid_from)}
        for key, table in (("fixed", price.fixed), ("provisional", price.provisional)):
            if isinstance(table, dict):
                yield from ((key, f"no price period starts on {day}") for day in table if day not in starts)


def _fee_faults(tariff: Tariff) -> Iterator[Fault]:
    named = [("billing.interim_fee", tariff.billing.interim_fee, True)]
    for number, stage in enumerate(tariff.dunning.stages if tariff.dunning else ()):
        named.append((f"dunning.stages.{number}.fee", stage.fee, False))
    for field, price_id, with_vat in named:
        if price_id is None:
            continue
        price = tariff.prices.get(price_id)
        if price is None or price.unit != "EUR" or price.at_cost:
            yield Fault(field, f"{price_id} is no fee of this tariff with a set amount")
        elif (price.vat != "none") != with_vat:
            yield Fault(field, f"{price_id} must be a fee {'with' if with_vat else 'without'} VAT")

"""An invoice's lines and their VAT."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from events.base import EventId
from events.invoices import Line, VatTotal
from events.periods import Period
from events.rounding import ZERO, cents
from events.units import Measure, price_unit
from projections.billing.bands import Bands
from projections.billing.charges import Charge
from projections.billing.registers import quantity
from projections.vat import tax_on

Metered = Callable[[Measure, Period], int]
"""Consumption in thousandths of a kWh or m³."""


def supply_lines(
    runs: Sequence[Charge], surcharges: Sequence[Charge], metered: Metered, bands: Bands
) -> list[Line]:
    """Every line but the fees."""
    runs = [run for run in runs if run.price.tier is None or bands.reaches(run.price.tier)]
    lines = [line for run in runs if not run.price.minimum_of for line in _lines(run, metered, bands)]
    for price_id in dict.fromkeys(run.price_id for run in runs if run.price.minimum_of):
        lines += _minimum([run for run in runs if run.price_id == price_id], lines)
    return lines + [line for surcharge in surcharges for line in _percent_of(lines, surcharge, "lines")]


def line_of(charge: Charge, amount: Decimal, basis: str, fee_event: EventId | None = None) -> Line:
    return Line(
        price_id=charge.price_id,
        label=charge.price.label,
        kind=charge.unit.kind,
        tariff_id=charge.tariff_id,
        from_=charge.period.first,
        to=charge.period.last,
        days=charge.period.days,
        quantity=amount,
        unit=charge.unit.counts,
        duration=charge.duration,
        unit_price=charge.unit_price,
        price_unit=charge.price.unit,
        net=cents(amount, charge.euros_each),
        vat_rate=charge.vat_rate,
        basis=basis,
        provisional=charge.provisional,
        price_events=charge.price_events,
        fee_event=fee_event,
    )


def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def vat_totals(lines: Iterable[Line]) -> tuple[VatTotal, ...]:
    """VAT is worked out once per rate, on the sum of that rate's lines."""
    nets = {rate: total(line.net for line in taxed) for rate, taxed in _by_rate(lines).items()}
    return tuple(VatTotal(rate=rate, net=net, tax=tax_on(net, rate)) for rate, net in nets.items())


def gross_of(vat: Iterable[VatTotal]) -> Decimal:
    return total(part.net + part.tax for part in vat)


def _lines(run: Charge, metered: Metered, bands: Bands) -> list[Line]:
    kind, zone = run.unit.kind, run.price.zone
    if kind != "heat" and kind != "hot_water":
        return [line_of(run, run.factor, run.proration)]
    if zone is None:
        return [line_of(run, quantity(metered(kind, run.period)), "metered")]
    used = bands.in_zone(zone, run.period)
    return [line_of(run, quantity(used), "zone")] if used or not zone.above else []


def _minimum(runs: list[Charge], lines: list[Line]) -> list[Line]:
    """Below the minimum, it is billed, and the lines that count towards it are taken off again."""
    owed = [line_of(run, run.factor, run.proration) for run in runs]
    covered = [
        line
        for line in lines
        if any(
            line.price_id in run.price.minimum_of and run.period.overlap(Period(line.from_, line.to))
            for run in runs
        )
    ]
    if total(line.net for line in covered) >= total(line.net for line in owed):
        return []
    price = runs[0].price.model_copy(update={"unit": "%", "label": f"{runs[0].price.label}: angerechnet"})
    offset = replace(runs[0], price=price, unit=price_unit("%"), unit_price=Decimal(-100), duration=None)
    return owed + _percent_of(covered, offset, "minimum")


def _percent_of(lines: list[Line], percent: Charge, basis: str) -> list[Line]:
    return [
        line_of(
            replace(percent, period=_span(taxed), vat_rate=rate), total(line.net for line in taxed), basis
        )
        for rate, taxed in _by_rate(lines).items()
    ]


def _span(lines: list[Line]) -> Period:
    return Period(min(line.from_ for line in lines), max(line.to for line in lines))


def _by_rate(lines: Iterable[Line]) -> dict[Decimal, list[Line]]:
    groups: dict[Decimal, list[Line]] = {}
    for line in lines:
        groups.setdefault(line.vat_rate, []).append(line)
    return dict(sorted(groups.items()))

"""The CO2 figures that a landlord and a tenant need to share the cost (CO2KostAufG § 3)."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from events.invoices import InvoiceIssued, MeterUsage
from events.periods import DAY, LAST_DAY, Period
from events.rounding import cents, divide_rounded, rounded
from events.supplier import Co2Facts, NetworkFactsPublished
from projections.billing.meters import THOUSANDTHS
from projections.billing.registers import in_thousandths, quantity
from projections.billing.seasons import DayWeights
from projections.contract import Contract
from projections.disclosures.usage import weights_on
from projections.vat import tax_on

IN_FORCE = Period(date(2023, 1, 1), LAST_DAY)

# EUR/t. BEHG § 10(2) by year of delivery; for 2026 the middle of the corridor (CO2KostAufG § 4).
NATIONAL_PRICES = {2023: Decimal(30), 2024: Decimal(45), 2025: Decimal(55), 2026: Decimal(60)}
# By year of the invoice: the mean auction price of the year before (§ 3(4)), as the DEHSt published it.
ETS_PRICES = {2023: Decimal("80.40"), 2024: Decimal("83.68"), 2025: Decimal("65.01")}


class Co2Cost(NamedTuple):
    is_ets: bool
    kg: Decimal
    price: Decimal | None
    """In EUR/t; None where it is neither built in nor published."""

    @property
    def net(self) -> Decimal | None:
        return None if self.price is None else cents(self.kg, self.price, Fraction(1, 1000))


class Co2Part(NamedTuple):
    """Days with one year of delivery and one VAT rate."""

    period: Period
    heat_kwh: Decimal
    fuel_kwh: Decimal
    factor: Decimal
    kg: Decimal
    costs: tuple[Co2Cost, ...]
    vat_rate: Decimal

    @property
    def net(self) -> Decimal | None:
        nets = [net for cost in self.costs if (net := cost.net) is not None]
        return cents(sum(nets)) if len(nets) == len(self.costs) else None

    @property
    def gross(self) -> Decimal | None:
        return None if self.net is None else self.net + tax_on(self.net, self.vat_rate)


class Co2Statement(NamedTuple):
    parts: tuple[Co2Part, ...]
    years_without_facts: tuple[int, ...]


def co2_statement(invoice: InvoiceIssued, contract: Contract) -> Co2Statement:
    meters = [meter for meter in invoice.meters if meter.measures == "heat"]
    weights = weights_on(contract, invoice.to)
    parts, lacking = [], []
    for period, rate in _spans(invoice, contract) if meters else ():
        facts = facts_of_year(invoice.network_facts, period.first.year)
        if facts is None or facts.co2 is None:
            lacking.append(period.first.year)
            continue
        heat = sum(_until(m, period.last, weights) - _until(m, period.first - DAY, weights) for m in meters)
        parts.append(_part(period, quantity(heat), facts.co2, rate, invoice.issue_date.year))
    return Co2Statement(tuple(parts), tuple(dict.fromkeys(lacking)))


def facts_of_year(facts: Sequence[NetworkFactsPublished], year: int) -> NetworkFactsPublished | None:
    return max((each for each in facts if each.year <= year), key=lambda each: each.year, default=None)


def _spans(invoice: InvoiceIssued, contract: Contract) -> Iterator[tuple[Period, Decimal]]:
    tariff, whole = contract.tariff_on(invoice.to), Period(invoice.from_, invoice.to)
    for run, rate in contract.catalog.vat.runs(
        "heat", whole, tariff.billing.vat_at_period_end if tariff else ()
    ):
        for year in range(max(run.first.year, IN_FORCE.first.year), run.last.year + 1):
            yield Period(max(run.first, date(year, 1, 1)), min(run.last, date(year, 12, 31))), rate


def _until(meter: MeterUsage, day: date, weights: DayWeights) -> int:
    """In Wh. Where the invoice cut its lines on that day, the same register is used."""
    whole = in_thousandths(meter.consumption)
    if day < meter.from_ or day >= meter.to:
        return 0 if day < meter.from_ else whole
    for split in meter.splits:
        rise = in_thousandths(split.value - meter.start.value)
        # Otherwise the register rolled over in between.
        if split.date == day and min(0, whole) <= rise <= max(0, whole):
            return rise
    start = weights.through(meter.from_ - DAY)
    part, span = weights.through(day) - start, weights.through(meter.to) - start
    if not span:
        part, span = (day - meter.from_).days + 1, Period(meter.from_, meter.to).days
    return THOUSANDTHS * divide_rounded(whole * part, span * THOUSANDTHS)


def _part(period: Period, heat: Decimal, facts: Co2Facts, rate: Decimal, invoice_year: int) -> Co2Part:
    """Each step starts from the rounded figure before it, as a reader's would."""
    fuel = rounded(Fraction(heat) * Fraction(facts.fuel_kwh_per_kwh), 0)
    kg = rounded(Fraction(fuel) * Fraction(facts.kg_per_fuel_kwh), 2)
    ets_kg = rounded(Fraction(kg) * Fraction(facts.ets_percent) / 100, 2)
    costs = (
        Co2Cost(False, kg - ets_kg, (NATIONAL_PRICES | facts.prices).get(period.first.year)),
        Co2Cost(True, ets_kg, (ETS_PRICES | facts.ets_prices).get(invoice_year)),
    )
    return Co2Part(period, heat, fuel, facts.kg_per_fuel_kwh, kg, tuple(c for c in costs if c.kg), rate)

"""The monthly consumption information (FFVAV § 4(4))."""

from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

from events.periods import Period
from events.supplier import NetworkFactsPublished
from projections.billing.draft import draft_supply
from projections.blocked import Blocked, blocked
from projections.contract import Contract
from projections.disclosures.comparison import (
    Average,
    Month,
    YearOnYear,
    average_customer,
    measured_months,
    year_on_year,
)
from projections.disclosures.snapshots import Snapshot
from projections.disclosures.usage import NEAR_DAYS, Usage, Used


@dataclass(frozen=True)
class Notice:
    heat: Used
    hot_water: Used | None
    month_before: Used | None
    year_on_year: YearOnYear | None
    average: Average | None
    months: list[Month]
    gross: Decimal | None
    """What these days would cost if they were billed alone; None while a price is not known."""


def notice_of(contract: Contract, month: Period, snapshot: Snapshot) -> Notice:
    """Raises `Blocked` unless the month was measured: the law asks for actual consumption."""
    period = month.overlap(contract.term)
    if period is None:
        raise blocked("contract", f"the contract does not run in {month}")
    usage = Usage(contract)
    heat = usage.read(period)
    if not heat.is_measured:
        raise blocked("reading", f"it has no readings within {NEAR_DAYS} days of both ends of {month}")
    facts = network_facts(contract, period)
    last_year = year_on_year(usage, heat, snapshot, facts)
    gross = None
    with suppress(Blocked):
        gross = draft_supply(contract, period, (), ()).gross
    return Notice(
        heat=heat,
        hot_water=Usage(contract, "hot_water").measured(period),
        month_before=usage.measured(Period.of_months(month.first, -1, -1)),
        year_on_year=last_year if last_year and last_year.earlier.is_measured else None,
        average=average_customer(contract, period, facts),
        months=measured_months(usage, (Period.of_months(month.first, n, n) for n in range(-11, 1))),
        gross=gross,
    )


def network_facts(contract: Contract, period: Period) -> NetworkFactsPublished | None:
    tariff, year = contract.tariff_on(period.last), period.last.year
    found = contract.catalog.network_facts(tariff.network_id or tariff.id, year, year) if tariff else []
    return found[-1].data if found else None

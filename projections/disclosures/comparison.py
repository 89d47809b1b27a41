"""Consumption against last year's and an average customer's (FFVAV § 5(1) nos. 3 and 6)."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from events.periods import DAY, Period, day_of_month
from events.rounding import rounded
from events.supplier import AverageCustomer, NetworkFactsPublished
from projections.billing.own_prices import OwnPrices
from projections.blocked import Blocked
from projections.contract import Contract
from projections.disclosures.snapshots import Snapshot
from projections.disclosures.usage import Usage, Used, weights_on
from projections.disclosures.weather import Adjustment, NotAdjusted

MIN_DAYS = 28
"""A shorter part of last year is not worth comparing."""


class YearOnYear(NamedTuple):
    earlier: Used
    later: Used
    weather: Adjustment | NotAdjusted

    @property
    def change_percent(self) -> Decimal | None:
        """Weather-adjusted where that is possible."""
        before = self.weather.earlier_kwh if isinstance(self.weather, Adjustment) else self.earlier.amount
        if before <= 0 or self.later.amount < 0:
            return None
        return rounded(100 * (Fraction(self.later.amount) / Fraction(before) - 1), 1)


class Average(NamedTuple):
    label: str
    kwh: Decimal
    """In the same part of a year."""


class Month(NamedTuple):
    first: date
    kwh: Decimal | None
    year_before: Decimal | None


def year_on_year(
    usage: Usage, now: Used, snapshot: Snapshot, facts: NetworkFactsPublished | None
) -> YearOnYear | None:
    """Where the contract began during the year before, the days that both years have are compared."""
    wanted = years_later(now.period, -1)
    part = wanted.overlap(usage.contract.term)
    if part is None or (part != wanted and part.days < MIN_DAYS):
        return None
    earlier = usage.known(part)
    later = now if part == wanted else usage.known(Period(years_later(part, 1).first, now.period.last))
    if earlier is None or later is None:
        return None
    if facts is None:
        return YearOnYear(earlier, later, "not-published")
    degree_days = snapshot.degree_days(facts.degree_day_series)
    weather = degree_days.adjust(earlier.amount, earlier.period, later.period, facts.base_load_percent)
    return YearOnYear(earlier, later, weather)


def measured_months(usage: Usage, months: Iterable[Period]) -> list[Month]:
    """A month between two distant readings has no figure: it would only repeat the weighting."""

    def kwh(month: Period) -> Decimal | None:
        used = usage.measured(month)
        return used.amount if used else None

    return [Month(month.first, kwh(month), kwh(years_later(month, -1))) for month in months]


def average_customer(
    contract: Contract, period: Period, facts: NetworkFactsPublished | None
) -> Average | None:
    try:
        own = OwnPrices.on(contract, period.last)
    except Blocked:
        return None
    numbers = {name: value for name, value in own.attributes.items() if isinstance(value, Fraction)}
    for category in facts.average_customers if facts else ():
        if _fits(category, own.tariff.id, numbers):
            yearly = Fraction(category.kwh) * (numbers[category.per] if category.per else 1)
            share = weights_on(contract, period.last).share_of_year(period)
            return Average(category.label, rounded(yearly * share, 0))
    return None


def years_later(period: Period, years: int) -> Period:
    """Moved by its first day and the day after it, so that February stays all of February."""
    first, after = (day_of_month(day, 12 * years, day.day) for day in (period.first, period.last + DAY))
    return Period(first, max(first, after - DAY))


def _fits(category: AverageCustomer, tariff_id: str, numbers: dict[str, Fraction]) -> bool:
    return (
        category.tariff_id in (None, tariff_id)
        and (category.per is None or category.per in numbers)
        and all(name in numbers and numbers[name] <= limit for name, limit in category.up_to.items())
    )

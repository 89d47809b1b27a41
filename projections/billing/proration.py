"""How much of a year or month a run of days is (zeitanteilige Berechnung)."""

from calendar import isleap
from datetime import date
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from events.periods import Period, days_in_month
from events.tariff_rules import Proration


@lru_cache(maxsize=4096)
def duration(period: Period, per: Literal["year", "month"], proration: Proration) -> Fraction:
    if per == "month":
        return months_in(period)
    if proration == "months":
        return months_in(period) / 12
    return Fraction(period.days, 365) if proration == "days-365" else years_in(period)


def months_in(period: Period) -> Fraction:
    """Each day counts 1 / days of its month."""
    first, last = period
    whole = (last.year - first.year) * 12 + last.month - first.month
    before = Fraction(first.day - 1, days_in_month(first.year, first.month))
    return whole - before + Fraction(last.day, days_in_month(last.year, last.month))


def years_in(period: Period) -> Fraction:
    """Each day counts 1 / days of its calendar year."""
    first, last = period
    before = Fraction(_day_of_year(first) - 1, 365 + isleap(first.year))
    return last.year - first.year - before + Fraction(_day_of_year(last), 365 + isleap(last.year))


def _day_of_year(day: date) -> int:
    return day.timetuple().tm_yday

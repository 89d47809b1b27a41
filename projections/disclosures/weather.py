"""Making two periods comparable in spite of their weather (Witterungsbereinigung)."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from events.periods import DAY, Period
from events.rounding import rounded

MIN_DEGREES_A_DAY = 2
"""Below this hardly anyone heats, and a ratio of degree days would be noise."""

NotAdjusted = Literal["not-published", "too-mild"]


class Adjustment(NamedTuple):
    earlier_kwh: Decimal
    """What the earlier period would have needed in the later one's weather."""
    earlier_degree_days: Decimal
    later_degree_days: Decimal
    base_load_percent: Decimal


class DegreeDays:
    def __init__(self, values: Mapping[Period, Decimal]) -> None:
        self._values = values

    def during(self, period: Period) -> Fraction | None:
        """A value for exactly that period; else month by month, from its days or pro rata from the month."""
        if period in self._values:
            return Fraction(self._values[period])
        found = Fraction(0)
        for month, part in months_of(period):
            days = [Period(day := part.first + n * DAY, day) for n in range(part.days)]
            if all(day in self._values for day in days):
                found += sum(Fraction(self._values[day]) for day in days)
            elif month in self._values:
                found += Fraction(self._values[month]) * part.days / month.days
            else:
                return None
        return found

    def adjust(
        self, kwh: Decimal, earlier: Period, later: Period, base_load_percent: Decimal
    ) -> Adjustment | NotAdjusted:
        then, now = self.during(earlier), self.during(later)
        if then is None or now is None:
            return "not-published"
        if then < MIN_DEGREES_A_DAY * earlier.days or now < MIN_DEGREES_A_DAY * later.days:
            return "too-mild"
        # Rounded first, so that a reader gets the same result from the printed figures.
        shown_then, shown_now = rounded(then, 0), rounded(now, 0)
        base = Fraction(base_load_percent) / 100
        factor = base + (1 - base) * Fraction(shown_now) / Fraction(shown_then)
        return Adjustment(rounded(Fraction(kwh) * factor, 0), shown_then, shown_now, base_load_percent)


def months_of(period: Period) -> Iterator[tuple[Period, Period]]:
    """Each month that the period touches, and its part of it."""
    month = Period.of_months(period.first, 0, 0)
    while part := month.overlap(period):
        yield month, part
        month = Period.of_months(month.first, 1, 1)

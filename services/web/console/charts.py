"""Where a chart's marks go, in percent of its box, so that it fits any screen with no script.

Floats are used for drawing only.
"""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from events.periods import DAY, Period, day_of_month

_TICKS = 4
_MAX_DATES = 6


class Mark(NamedTuple):
    left: float
    right: float
    top: float
    period: Period
    value: Decimal


class Chart(NamedTuple):
    levels: list[tuple[float, Decimal]]
    months: list[tuple[float, date]]
    series: dict[str, list[Mark]]
    zero: float


def chart(series: Mapping[str, Sequence[tuple[Period, Decimal]]], from_zero: bool) -> Chart | None:
    """Each value holds for a period. None if there is nothing to draw."""
    points = [point for values in series.values() for point in values]
    if not points:
        return None
    span = Period(min(period.first for period, _ in points), max(period.last for period, _ in points))
    levels = _levels([value for _, value in points] + [Decimal(0)] * from_zero)

    def x(day: date) -> float:
        return round(100 * (day - span.first).days / span.days, 2)

    def y(value: Decimal) -> float:
        return round(float(100 * (levels[-1] - value) / (levels[-1] - levels[0])), 2)

    return Chart(
        [(y(level), level) for level in levels],
        [(x(month), month) for month in _months(span)],
        {
            name: [Mark(x(p.first), x(p.last + DAY), y(value), p, value) for p, value in values]
            for name, values in series.items()
        },
        y(Decimal(0)),
    )


def _levels(values: list[Decimal]) -> list[Decimal]:
    """Round numbers that enclose the values."""
    low, high = min(values), max(values)
    least = ((high - low) or abs(high) or Decimal(1)) / _TICKS
    steps = (Decimal(digit).scaleb(least.adjusted()).normalize() for digit in (1, 2, 5, 10))
    step = next(step for step in steps if step >= least)
    first, last = math.floor(low / step), math.ceil(high / step)
    if first == last:
        first, last = first - bool(first), last + 1
    return [step * count for count in range(first, last + 1)]


def _months(span: Period) -> list[date]:
    count = span.days // 30 + 2
    starts = [month for later in range(count) if span.holds(month := day_of_month(span.first, later, 1))]
    every = next(months for months in (1, 2, 3, 6, 12, 24, 60, 600) if len(starts) <= months * _MAX_DATES)
    return [month for month in starts if (month.year * 12 + month.month - 1) % every == 0] or [span.first]

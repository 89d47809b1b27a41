from fractions import Fraction

import pytest

from events.periods import parse_period
from projections.billing.proration import duration


@pytest.mark.parametrize(
    ("period", "days", "days_365", "months"),
    [
        ("2023", 1, 1, 1),
        ("2024", 1, Fraction(366, 365), 1),
        ("2024-02", Fraction(29, 366), Fraction(29, 365), Fraction(1, 12)),
        ("2024-02-29", Fraction(1, 366), Fraction(1, 365), Fraction(1, 29 * 12)),
        ("2023-03-26", Fraction(1, 365), Fraction(1, 365), Fraction(1, 31 * 12)),
        ("2023-07-01/2024-06-30", Fraction(184, 365) + Fraction(182, 366), Fraction(366, 365), 1),
        (
            "2023-01-31/2023-02-14",
            Fraction(15, 365),
            Fraction(15, 365),
            (Fraction(1, 31) + Fraction(1, 2)) / 12,
        ),
    ],
)
def test_a_run_of_days_is_an_exact_share_of_a_year(period, days, days_365, months):
    period = parse_period(period)

    assert duration(period, "year", "days") == days
    assert duration(period, "year", "days-365") == days_365
    assert duration(period, "year", "months") == months
    assert duration(period, "month", "days") == 12 * months

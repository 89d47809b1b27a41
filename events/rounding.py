"""Rounding half away from zero (kaufmännisch). Python's own `round` goes to the even neighbour."""

from decimal import Decimal
from fractions import Fraction

ZERO = Decimal("0.00")
MAX_PLACES = 10


def divide_rounded(numerator: int, denominator: int) -> int:
    """The whole number nearest to a quotient whose denominator is positive."""
    nearest = (2 * abs(numerator) + denominator) // (2 * denominator)
    return nearest if numerator >= 0 else -nearest


def scaled(whole: int, places: int) -> Decimal:
    """`whole` with the point moved left. Built from text, which no decimal context can round."""
    return Decimal(f"{whole}E{-places}")


def rounded(value: Fraction | Decimal | int, places: int) -> Decimal:
    numerator, denominator = value.as_integer_ratio()
    return scaled(divide_rounded(numerator * 10**places, denominator), places)


def cents(*factors: Fraction | Decimal | int) -> Decimal:
    """The exact product of `factors`, rounded to the cent."""
    numerator, denominator = 100, 1
    for factor in factors:
        top, bottom = factor.as_integer_ratio()
        numerator *= top
        denominator *= bottom
    return scaled(divide_rounded(numerator, denominator), 2)


def as_decimal(value: Fraction, min_places: int = 0) -> Decimal:
    """`value` with as few decimals as it needs, and rounded to ten if it needs more."""
    for places in range(min_places, MAX_PLACES):
        if 10**places % value.denominator == 0:
            return rounded(value, places)
    return rounded(value, MAX_PLACES)

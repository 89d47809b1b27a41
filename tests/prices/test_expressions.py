from fractions import Fraction

import pytest

from projections.prices.evaluation import evaluate
from projections.prices.expressions import ExpressionError, parse

SCOPE = {"kw": Fraction(15), "zero": Fraction(0), "kind": "flat", "heater": True}


def value(text):
    return evaluate(parse(text), SCOPE.__getitem__)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.2", Fraction(3, 10)),
        ("1 / 3 * 3", 1),
        ("-2 ** 2", -4),
        ("2 ** -2", Fraction(1, 4)),
        ("round(2.5, 0)", 3),
        ("round(-0.125, 2)", Fraction(-13, 100)),
        ("trunc(-1.239, 2)", Fraction(-123, 100)),
        ("floor(-1.5) + ceil(1.2) + abs(-3)", 3),
        ("min(max(kw - 10, 0), 10)", 5),
        ("10 < kw <= 15", True),
        ("kind == 'flat' and not heater", False),
        ("1 / zero if zero else 7", 7),
        ("kw + (3 if heater else 0)", 18),
    ],
)
def test_an_expression_is_worked_out_exactly(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    "text",
    ["print(1)", "kw.real", "[1][0]", "lambda: 1", "kw % 2", "1,5", "0x10", "1j", "f'{kw}'", "kw +", ""],
)
def test_the_rest_of_python_is_not_part_of_the_language(text):
    with pytest.raises(ExpressionError):
        parse(text)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("1 / zero", "division by zero"), ("kw ** 0.5", "whole exponent"), ("kw ** kw ** kw", "too large")],
)
def test_what_has_no_exact_value_is_an_error(text, complaint):
    with pytest.raises(ExpressionError, match=complaint):
        value(text)

import pytest

from tests.support.given import FLAT, tariff


def price(keys):
    return f'[prices.X]\nlabel = "X"\nunit = "ct/kWh"\n{keys}'


@pytest.mark.parametrize(
    ("addition", "complaint"),
    [
        ("[terms]\nrate = 1\n" + price('base = "rte"'), "prices.X.base: unknown name rte; did you mean rate"),
        ('[terms]\na = "b + 1"\nb = "a"', "cycle: a -> b -> a"),
        (price(f'base = "{"-" * 150}1"'), "nested deeper than 100"),
        (price('base = "9 ** 9 ** 9"'), "power is too large"),
        (price('base = 1\nclause = "none"'), "there is no clause none"),
        (price('base = "year"'), "only a clause's formula can use year"),
        (price('base = 1\nquantity = "2"'), "does not go with the unit ct/kWh"),
        (price("base = \"'text'\""), "gives text"),
        (price("base = 1\ncolour = 1"), "colour"),
        ('[prices.X]\nlabel = "X"\nunit = "EUR/week"\nbase = 1', "unknown unit"),
        ('[attributes.kw]\ntype = "number"\nmax = 5\ndefault = 6', "must be at most 5"),
        ('[terms]\nbase = "1"', "already means something else"),
        ('[billing]\ninterim_fee = "AP"', "AP is no fee"),
        ('[clauses.c]\nformula = "base"\nadjusts = ["02-29"]\nround = 2', "02-29"),
        (
            '[clauses.c]\nformula = "base"\nadjusts = ["01-01"]\nround = 2\n'
            + price('base = 1\nclause = "c"\nfixed = {2024-02-01 = 2}'),
            "no price period starts on 2024-02-01",
        ),
    ],
)
def test_a_tariff_that_makes_no_sense_is_refused_with_the_place(addition, complaint):
    with pytest.raises(ValueError, match=complaint):
        tariff(FLAT + addition)

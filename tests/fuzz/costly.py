"""Events within every limit on size that are made to be slow."""

from datetime import date, timedelta

from tests.fuzz.targets import tariff_with
from tests.support.given import document

OFTEN = [f"{month:02}-{day:02}" for month in range(1, 13) for day in (1, 7, 13, 19, 25)]
PRICE = {"label": "Preis", "unit": "ct/kWh", "base": 10, "clause": "c"}
MANY_PRICES = {f"P{number}": PRICE for number in range(200)}
DAYS = {str(date(2000, 1, 1) + timedelta(days)): "101.5" for days in range(20_000)}
DAILY = document("index-published", series="gas", values=DAYS, complete_through="2099-12-31")
YEARLY = document("index-published", series="gas", values={str(year): 101 for year in range(1950, 2100)})


def often(formula, **changes):
    return tariff_with(formula, clauses={"c": {"formula": formula, "adjusts": OFTEN, "round": 2}}, **changes)


def heavy_terms(seed):
    big = {"a": f"({seed} + 1 / 1000003) ** 480", "b": f"({seed} + 1 / 999983) ** 480"}
    return big | {f"t{number}": " + ".join(["min(a / b, 1)"] * 20) for number in range(150)}


def many_indices(**more):
    names = [f"I{number}x" for number in range(50)]
    indices = {name: {"series": "gas", "base": 100, **more} for name in names}
    return often(" + ".join(names), indices=indices, prices=MANY_PRICES, valid_from="2011-01-01")


ALL_TERMS = "0 * max(" + ", ".join(f"t{n} + t{n + 50} + t{n + 100}" for n in range(50)) + ")"
REBASED = [
    {"from": f"{year}-01-01", "base_year": 2000, "factor": "1." + "3" * 20} for year in range(1960, 1980)
]

CASES = {
    "many prices that change often": [often("base + year", prices=MANY_PRICES)],
    "a chain that each contract finishes": [often("previous + kw + G", valid_from="1950-01-01"), YEARLY],
    "long windows of daily values": [many_indices(months=[-120, 24]), DAILY],
    "many values to search": [many_indices(), DAILY],
    "many gaps": [many_indices(months=[-120, 24], weights=[1] * 12), YEARLY],
    "many rebasings": [many_indices(adjusts=OFTEN, rebased=REBASED), YEARLY],
    "huge constants": [tariff_with(ALL_TERMS, terms=heavy_terms(2))],
    "huge numbers at each adjustment": [often(ALL_TERMS, terms=heavy_terms("year"), prices=MANY_PRICES)],
    "a change next to nothing": [
        tariff_with("base + (G - 101) + " + " * ".join(["0.1 ** 1200"] * 4)),
        YEARLY,
    ],
    "long runs of spaces": [
        often("base", prices={f"P{n}": PRICE | {"base": f"{n}{' ' * 3900}+ 1"} for n in range(200)})
    ],
    "many choices": [
        tariff_with(
            "base", attributes={f"a{n}": {"type": "number", "one_of": [*range(500)]} for n in range(100)}
        )
    ],
    "many unknown names": [
        tariff_with(
            "base",
            terms={f"{'ab' * 30}{n}": f"{'ba' * 30}{n}" for n in range(200)},
            prices={f"P{n}": PRICE | {"base": f"{'ba' * 30}_{n}"} for n in range(200)},
        )
    ],
}

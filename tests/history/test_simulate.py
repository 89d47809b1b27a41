import csv
from datetime import date
from decimal import Decimal
from io import StringIO

import pytest

from projections.audit.what_if import Outcome
from services.errors import UserError
from services.history.simulation import simulate
from services.safe_csv import SafeCsv
from tests.history.story import INDEXED, on_gas, tables
from tests.support import given
from tests.support.given import bill, index, read

VOIDED = INDEXED.replace('clause = "work"', "")
YEAR = Decimal("1666.00")
"""10 kW at 30 EUR and 10,000 kWh at 11 ct, with 19 % VAT."""


@pytest.fixture
async def billed(runtime):
    await runtime.publish(
        [
            given.tariff(INDEXED),
            index("gas", {"2025": 120}),
            *on_gas("=c", "2025-01-01"),
            read("2025-12-31", 10_000, "m-=c"),
            bill("2025-12-31"),
        ]
    )
    return runtime


async def outcomes(runtime, *events, **options):
    return [outcome async for outcome in (await simulate(runtime.pool, events, **options)).outcomes()]


async def test_a_voided_clause_leaves_the_base_price_and_nothing_is_stored(billed):
    before = await tables(billed), await tables(billed, "heatbill")

    found = await outcomes(billed, given.tariff(VOIDED))

    assert found == [Outcome("=c", 1, YEAR, YEAR, Decimal("1547.00"), Decimal("-119.00"))]
    assert (await tables(billed), await tables(billed, "heatbill")) == before
    assert await outcomes(billed, given.tariff(VOIDED), since=date(2026, 1, 1)) == []


async def test_next_years_gas_price_shows_in_a_forecast_and_in_no_invoice(billed):
    dearer = index("gas", {"2026": 160})

    assert [outcome.difference for outcome in await outcomes(billed, dearer)] == [0]
    assert await outcomes(billed, dearer, forecast_on=date(2026, 1, 1)) == [
        Outcome("=c", 0, None, YEAR, Decimal("1904.00"), Decimal("238.00"))
    ]


async def test_a_forecast_says_where_it_falls_back_on_an_earlier_price(billed):
    async def stand_ins(year):
        run = await simulate(billed.pool, [index("gas", {"2026": 160})], forecast_on=date(year, 6, 1))
        return [note.partition(",")[0] for note in run.stand_ins()]

    assert await stand_ins(2026) == []
    assert await stand_ins(2027) == ["AP of gas is not known for 2027-06-01"]
    assert await stand_ins(2030) == ["AP of gas is not known for 2030-06-01"]


async def test_another_vat_rate_concerns_every_contract(billed):
    lower = given.event("vat-rate-changed", vat="heat", from_="2025-01-01", rate=7)
    assert [outcome.simulated for outcome in await outcomes(billed, lower)] == [Decimal("1498.00")]


async def test_what_cannot_be_billed_says_why(billed):
    (outcome,) = await outcomes(billed, given.tariff(INDEXED.replace('series = "gas"', 'series = "oil"')))
    assert (outcome.baseline, outcome.simulated) == (YEAR, None)
    assert "oil has no value" in outcome.problem


async def test_only_prices_can_be_supposed(billed):
    with pytest.raises(UserError, match="meter-read cannot be simulated"):
        await outcomes(billed, read("2025-12-31", 1))
    with pytest.raises(UserError, match="is not stored"):
        await outcomes(billed, given.retract(read("2025-12-31", 1)))


async def test_a_simulation_foretells_what_publishing_and_correcting_would_bill(rich):
    found = await outcomes(rich, given.tariff(VOIDED))
    payer = next(outcome for outcome in found if outcome.contract_id == "payer")
    assert payer.billed != payer.baseline  # Its invoice is outdated already.

    await rich.publish([given.tariff(VOIDED), given.correct("2024-06-01")])

    query = "SELECT contract_id, sum(gross) FROM invoices WHERE contract_id <> 'old' GROUP BY 1"
    assert {o.contract_id: o.simulated for o in found} == dict(await rich.pool.fetch(query))
    assert all(outcome.difference < 0 for outcome in found)


async def test_the_command_prints_a_table_json_or_csv(billed, heatbill, tmp_path):
    (file := tmp_path / "voided.toml").write_text(VOIDED)

    assert "Total 1,666.00 1,666.00 1,547.00 -119.00" in " ".join(heatbill("simulate", file).stdout.split())
    assert heatbill.json("simulate", file, "--json")[-1]["total"]["difference"] == "-119.00"
    assert heatbill("simulate", file, "--csv").stdout.splitlines()[1:] == [
        "'=c,1,1666.00,1666.00,1547.00,-119.00,",
        "total,,1666.00,1666.00,1547.00,-119.00,",
    ]


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a;=1", "a,=1", 'a;"=1', "a\n=1"]
)
@pytest.mark.parametrize("german", [False, True])
def test_no_cell_starts_a_formula_whichever_separator_is_expected(text, german):
    SafeCsv(file := StringIO(), german=german).write(["x", text])
    for separator in ",;\t":
        cells = [
            cell for row in csv.reader(file.getvalue().splitlines(), delimiter=separator) for cell in row
        ]
        assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in cells)


def test_a_negative_amount_stays_a_number():
    SafeCsv(file := StringIO(), german=True).write(["A-1", Decimal("-1.50"), None, date(2025, 1, 2)])
    assert file.getvalue() == "A-1;-1,50;;2025-01-02\r\n"

from datetime import date
from decimal import Decimal

import pytest

from events.prices import PriceChanged
from projections.price_table import price_table
from tests.support.given import bill, contract, index, retract, tariff
from tests.support.world import World


def indexed(
    keys="months = [-3, -1]",
    formula="base * G / G0",
    adjusts='["01-01"]',
    clause="",
    price="",
    valid_from="2024-01-01",
    more="",
):
    return tariff(f"""
        id = "t"
        name = "Made up"
        valid_from = {valid_from}
        [indices.G]
        series = "gas"
        base = 100
        {keys}
        [clauses.c]
        formula = "{formula}"
        adjusts = {adjusts}
        round = 2
        {clause}
        [prices.AP]
        label = "Arbeitspreis"
        unit = "ct/kWh"
        base = 10
        clause = "c"
        {price}
        {more}
    """)


def sheets(world):
    return {str(sheet.effective_date): sheet for sheet in world.all(PriceChanged)}


def prices(world, price_id="AP"):
    return {day: str(p.value) for day, s in sheets(world).items() for p in s.prices if p.price_id == price_id}


MONTHS = {"2023-10": 110, "2023-11": 120, "2023-12": 160}


@pytest.mark.parametrize(
    ("values", "method", "price"),
    [
        (MONTHS, "months", "13.00"),
        (MONTHS | {"2023-Q4": 150}, "published", "15.00"),
        ({"2023-10-01/2023-12-31": 140}, "published", "14.00"),
        ({"2023-10-02": 100, "2023-12-29": 121, "2024-01-02": 900}, "days", "11.05"),
    ],
)
def test_a_window_takes_its_own_value_first_and_else_a_mean(values, method, price):
    world = World(indexed(), index("gas", values, complete_through="2023-12-31"))

    assert prices(world) == {"2024-01-01": price}
    assert sheets(world)["2024-01-01"].prices[0].inputs[0].method == method


def test_quarters_go_before_months():
    months = {f"2023-{month:02}": 500 for month in range(7, 13)}
    world = World(indexed("months = [-6, -1]"), index("gas", months | {"2023-Q3": 100, "2023-Q4": 120}))

    assert prices(world) == {"2024-01-01": "11.00"}


def test_weights_count_monthly_values_alone():
    weighted = indexed("months = [-3, -1]\nweights = [9, 9, 9, 9, 9, 9, 9, 9, 9, 1, 1, 2]")

    # (110 + 120 + 2 * 160) / 4
    assert prices(World(weighted, index("gas", MONTHS | {"2023-Q4": 999}))) == {"2024-01-01": "13.75"}


def test_days_count_only_once_the_series_is_complete():
    world = World(indexed(), index("gas", {"2023-10-02": 120}, complete_through="2023-12-30"))
    assert prices(world) == {}

    world.given(index("gas", {}, complete_through="2023-12-31"))
    assert prices(world) == {"2024-01-01": "12.00"}


def test_an_incomplete_window_is_pending_and_names_what_it_lacks():
    world = World(indexed(), index("gas", {"2023-10": 110, "2023-12": 160}))

    (pending,) = sheets(world)["2024-01-01"].pending
    assert prices(world) == {}
    assert [(gap.series, gap.periods) for gap in pending.missing] == [("gas", ("2023-11",))]


def test_without_a_window_the_shortest_period_that_holds_the_day_counts():
    world = World(indexed(""), index("gas", {"2024": 110, "2024-01": 120, "2023-07-01/2024-06-30": 130}))

    assert prices(world) == {"2024-01-01": "12.00"}


def test_an_index_with_its_own_dates_holds_in_between():
    yearly = indexed('adjusts = ["01-01"]', adjusts='["01-01", "07-01"]')

    world = World(yearly, index("gas", {"2024-01": 110, "2024-07": 200}))

    assert prices(world) == {"2024-01-01": "11.00", "2024-07-01": "11.00"}


def test_a_revision_sends_the_sheet_again_and_the_same_value_does_not():
    world = World(indexed(), index("gas", MONTHS))

    assert world.given(index("gas", {"2023-12": "160.0"})) == []
    (sheet,) = world.given(index("gas", {"2023-12": 190}))
    assert (sheet.revision, sheet.prices[0].value) == (2, Decimal("14.00"))


def test_an_index_that_ignores_revisions_follows_corrections_alone():
    world = World(indexed('revisions = "ignore"'), index("gas", {"2024": 110}), index("gas", {"2024": 120}))
    assert prices(world) == {"2024-01-01": "11.00"}

    world.given(index("gas", {"2024": 130}, correction=True))
    assert prices(world) == {"2024-01-01": "13.00"}


def test_a_retracted_value_takes_its_price_back():
    values = index("gas", MONTHS)
    world = World(indexed(), values)

    world.given(retract(values))

    assert prices(world) == {}


@pytest.mark.parametrize(
    ("keys", "published", "reason"),
    [
        ("base_year = 2020", {"base_year": 2015}, "it was published with base year 2015"),
        ('unit = "EUR/MWh"', {"unit": "ct/kWh"}, "gas is in ct/kWh for 2024, the tariff in EUR/MWh"),
    ],
)
def test_another_base_year_or_unit_never_stands_in(keys, published, reason):
    world = World(indexed(keys), index("gas", {"2024": 110}, **published))

    assert prices(world) == {}
    assert reason in sheets(world)["2024-01-01"].pending[0].reasons[0]


REBASED = "base_year = 2015\nrebased = [{from = 2025-01-01, base_year = 2021, factor = 0.8, round = 1}]"
BOTH_BASES = (index("gas", {"2024": 110}, base_year=2015), index("gas", {"2025": 96}, base_year=2021))


@pytest.mark.parametrize("formula", ["base * G / G0", "previous * G / prev(G)"])
def test_a_rebasing_moves_the_base_value_and_the_value_before(formula):
    # 96 / 80 against the base; 96 / 88 against the year before.
    assert prices(World(indexed(REBASED, formula), *BOTH_BASES)) == {
        "2024-01-01": "11.00",
        "2025-01-01": "12.00",
    }


def test_a_chain_goes_on_from_a_fixed_price():
    chained = indexed("", "previous * G / prev(G)", price="fixed = {2025-01-01 = 9.50}")

    world = World(chained, index("gas", {"2024": 110, "2025": 200, "2026": 220}))

    assert prices(world) == {"2024-01-01": "11.00", "2025-01-01": "9.50", "2026-01-01": "10.45"}


def test_a_price_is_its_base_before_the_first_adjustment():
    world = World(indexed("", clause="first = 2025-01-01"), index("gas", {"2024": 300, "2025": 120}))

    assert prices(world) == {"2024-01-01": "10.00", "2025-01-01": "12.00"}


def test_a_tariff_that_starts_between_adjustments_takes_the_one_before():
    assert prices(World(indexed(valid_from="2024-03-15"), index("gas", MONTHS))) == {"2024-03-15": "13.00"}


def test_a_later_version_ends_the_older_prices_and_withdraws_their_sheets():
    world = World(indexed(""), index("gas", {"2024": 110, "2025": 120}))

    world.given(indexed("", "base + 5", '["07-01"]', valid_from="2024-07-01"))

    assert sheets(world)["2024-01-01"].prices[0].valid_to == date(2024, 6, 30)
    assert sheets(world)["2025-01-01"].prices == ()
    assert prices(world)["2024-07-01"] == "15.00"


def test_a_division_by_zero_leaves_one_price_pending_and_stops_no_other():
    standing = '[prices.GP]\nlabel = "Grundpreis"\nunit = "EUR/year"\nbase = 100'
    world = World(indexed("", "base * G0 / G", more=standing), index("gas", {"2024": 0, "2025": 50}))

    assert "division by zero" in sheets(world)["2024-01-01"].pending[0].reasons[0]
    assert (prices(world), prices(world, "GP")) == ({"2025-01-01": "20.00"}, {"2024-01-01": "100.00"})


def test_a_price_carries_its_derivation_and_the_fuel_share():
    mixed = indexed(
        'role = "fuel"',
        "base * (0.2 + 0.5 * G / G0 + 0.3 * L / L0)",
        more='[indices.L]\nseries = "wages"\nbase = 100',
    )
    world = World(
        mixed, index("gas", {"2024": 120, "2025": 150}), index("wages", {"2024": 100, "2025": "110.1"})
    )

    (price,) = sheets(world)["2025-01-01"].prices
    assert (price.value, price.unrounded) == (Decimal("12.80"), Decimal("12.803"))
    assert {i.name: i.values for i in price.inputs} == {"G": {"2025": 150}, "L": {"2025": Decimal("110.1")}}
    # Gas moved it by 1.5 and wages by 0.303.
    assert (price.change.total, price.change.fuel_share) == (Decimal("1.803"), Decimal("83.19"))


def test_the_price_table_cuts_at_a_vat_change_and_finishes_a_contracts_price():
    own = indexed("", "base * G / G0 + kw", more='[attributes.kw]\ntype = "number"')
    world = World(own, index("gas", {"2024": 110}))

    assert {row.net for row in price_table(world.catalog, "t")} == {None}
    rows = price_table(world.catalog, "t", {"kw": "2"})[:2]
    assert [(str(row.to), str(row.net), str(row.gross)) for row in rows] == [
        ("2024-03-31", "13.00", "13.91"),
        ("2024-12-31", "13.00", "15.47"),
    ]


def test_a_formula_that_uses_an_attribute_lists_no_value_before_its_first_adjustment_either():
    world = World(
        tariff("""
            id = "flat"
            name = "Made-up tariff"
            valid_from = 2023-01-01
            attributes.kw = { type = "number" }
            clauses.C = { formula = "base + kw", adjusts = ["01-01"], first = 2024-01-01, round = 2 }
            prices.GP = { label = "Grundpreis", unit = "EUR/year", base = 100, clause = "C" }
        """),
        contract("2023-01-01", attributes={"kw": 7}),
        bill("2024-12-31"),
    )

    assert {price.value for sheet in world.all(PriceChanged) for price in sheet.prices} == {None}
    assert [line.unit_price for line in world.invoices()[0].lines] == [100, 107, 107]

"""The example tariffs against the figures that their suppliers printed."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from rich.console import Console

from events.indices import IndexPublished
from events.tariff import Tariff
from projections.billing.forecast import lines_for_a_year
from projections.billing.lines import gross_of, vat_totals
from projections.billing.own_prices import OwnPrices
from projections.price_table import gross_price, price_table
from services.cli.prices import price_rows
from services.demo.story import demo_events
from tests.support.given import index
from tests.support.world import World

# Tariff, day, and then each price's id, net and gross; "-" where the sheet prints no gross price.
PRINTED = """
rotenburg 2023-01-01 standing 41.54 44.45, energy 134.52 143.94
rotenburg 2023-01-01 metering_50 76.00 81.32, metering_100 92.00 98.44, metering_150 138.00 147.66
rotenburg 2023-04-01 standing 41.54 44.45, energy 140.04 149.84, secondary_side 3 -
rotenburg 2023-07-01 energy 142.45 152.42
rotenburg 2023-10-01 standing 42.01 44.95, energy 142.52 152.50
flexwaerme 2023-01-01 co2 4.01 -, standing_flat 30.54 32.68, standing_small 40.05 42.85
flexwaerme 2023-01-01 commissioning 42.50 45.48, seal 41.00 43.87, extra_bill 27.50 29.43
flexwaerme 2023-01-01 meter_test_6 542.30 580.26, meter_test_10 602.70 644.89, meter_test_15 729.10 780.14
flexwaerme 2023-01-01 reminder 5.00 5.00, further_reminder 5.00 5.00, payment_agreement 5.00 5.00
flexwaerme 2023-01-01 collection_visit 90.00 90.00, disconnection 144.00 144.00, reconnection 118.00 126.26
flexwaerme 2023-01-01 meter_removal 144.00 144.00, meter_refitting 118.00 118.00
owl 2024-01-01 energy 12.05 -, energy_mfh 13.15 -, water 9.64 -, water_mfh 10.52 -
owl 2024-12-31 standing 13.90 -, standing_service 11.84 -, standing_mfh 14.81 -, water_standing 2.97 -
hybrid 2026-01-01 standing 3.10 3.69, water_standing 45.00 53.55, water 11.45 13.63
hybrid 2026-12-31 energy_35 8.20 9.76, energy_70 11.48 13.66
hybrid 2026-01-01 metering 120.00 142.80, water_metering 48.00 57.12
"""


def printed_prices():
    for line in PRINTED.strip().splitlines():
        tariff_id, day, prices = line.split(maxsplit=2)
        yield from ((tariff_id, day, *price.split()) for price in prices.split(","))


@pytest.fixture(scope="module")
def catalog():
    """Without any made-up index value."""
    events = demo_events()
    return World(*(e for e in events if e.source == "demo-published" or isinstance(e.data, Tariff))).catalog


def price_on(catalog, tariff_id, day, price_id, attributes=None):
    [row] = [
        row
        for row in price_table(catalog, tariff_id, attributes)
        if row.price_id == price_id and row.from_ <= date.fromisoformat(day) <= (row.to or date.max)
    ]
    return row


def tariff_of(catalog, tariff_id):
    return catalog.price_list(tariff_id).versions[0].tariff


@pytest.mark.parametrize(("tariff_id", "day", "price_id", "net", "gross"), list(printed_prices()))
def test_a_price_is_the_printed_one(catalog, tariff_id, day, price_id, net, gross):
    row = price_on(catalog, tariff_id, day, price_id)
    assert row.net == Decimal(net)
    assert gross == "-" or row.gross == Decimal(gross)


@pytest.mark.parametrize(
    ("day", "energy", "gross_with_co2", "household"),
    [
        ("2023-01-01", "235.65", "256.44", "3540.19"),
        ("2023-04-01", "232.59", "253.16", "3501.55"),
        ("2023-07-01", "219.91", "239.59", "3341.46"),
        ("2023-10-01", "211.22", "230.30", "3231.74"),
    ],
)
def test_each_quarter_of_flexwaerme_gives_its_price_and_its_sample_household(
    catalog, day, energy, gross_with_co2, household
):
    own, co2 = (price_on(catalog, "flexwaerme", day, price_id) for price_id in ("energy", "co2"))
    assert own.net == Decimal(energy)
    assert gross_price(own.net + co2.net, own.vat_rate) == Decimal(gross_with_co2)
    house = OwnPrices(catalog, catalog.price_list("flexwaerme").versions[0], {"kw": "11"})
    lines = lines_for_a_year(house, catalog.vat, date.fromisoformat(day), {"heat": Decimal(11800)})
    assert gross_of(vat_totals(lines)) == Decimal(household)


def test_the_bands_of_flexwaerme_end_on_the_printed_base_amounts(catalog):
    version = catalog.price_list("flexwaerme").versions[0]
    base = version.tariff.prices["standing_large"].base
    printed = {15: "34.10", 50: "225.90", 100: "448.90", 150: "663.90", 200: "868.90", 250: "1065.90"}
    printed |= {300: "1254.90", 301: "1258.50"}
    assert {kw: version.formulas.number(base, {"kw": Fraction(kw)}) for kw in printed} == {
        kw: Decimal(amount) for kw, amount in printed.items()
    }


def test_nw1_gives_its_base_prices_at_its_base_values_and_the_printed_rise_for_emissions(catalog):
    tariff = tariff_of(catalog, "nw1")
    months = {f"{year}-{month:02}": 100 for year in (2023, 2024) for month in range(1, 13)}
    at_base = [index(i.series, months, base_year=i.base_year) for i in tariff.indices.values() if i.base_year]
    published = [e for e in demo_events() if e.source == "demo-published" and not e.data.base_year]
    own = World(*published, *at_base, *(e for e in demo_events() if e.data == tariff)).catalog
    rounded = {"standing": "194", "capacity_10": "110", "capacity_20": "58", "capacity_40": "40"}
    for price_id, net in (rounded | {"energy": "6.33"}).items():
        assert price_on(own, "nw1", "2024-10-01", price_id).net == Decimal(net)
    before, after = (price_on(own, "nw1", day, "emission").net for day in ("2025-03-31", "2025-04-01"))
    assert round(after / before, 3) == Decimal("1.222")


def test_the_levies_that_owl_prints_add_up_to_their_base_value(catalog):
    formulas = catalog.price_list("owl").versions[0].formulas
    printed = {"TAX": "0.550", "BALANCING": "0", "STORAGE": "1.86", "CO2": "0.726"}
    assert formulas.number("StAUB / StAUB0", {name: Fraction(text) for name, text in printed.items()}) == 1


def test_a_price_table_fits_80_columns_and_has_remarks_only_where_needed(catalog):
    def printed(rows, width):
        console = Console(width=width)
        with console.capture() as capture:
            console.print(price_rows(rows, "Prices"))
        return capture.get()

    rows = price_table(catalog, "rotenburg", {"kw": "10"})
    assert "EUR/kW/year" in printed([row for row in rows if row.net], 80)
    assert "pending" in printed(rows, 160)


def test_every_index_says_what_it_is_and_where_to_find_it(catalog):
    indices = [i for id in catalog.tariff_ids for i in tariff_of(catalog, id).indices.values()]
    assert len(catalog.tariff_ids) == 5
    assert [i.series for i in indices if not (i.label and i.source and i.role)] == []


def test_no_made_up_index_value_revises_a_published_one():
    known = [
        (event.data.series, event.data.base_year, period)
        for event in demo_events()
        if isinstance(event.data, IndexPublished)
        for period in event.data.values
    ]
    assert len(known) == len(set(known)) > 300


def test_no_supplier_is_named_in_the_source():
    root = Path(__file__).parents[2]
    sources = [
        path for package in ("events", "projections", "services") for path in root.glob(f"{package}/**/*.py")
    ]
    names = ("hansewerk", "erenja", "westfalen", "rotenburg", "flexwaerme", "flexwärme", "nw1")
    assert len(sources) > 100
    assert [
        (path, name) for path in sources for name in names if name in path.read_text("utf-8").lower()
    ] == []

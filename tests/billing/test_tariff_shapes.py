import pytest

from events.invoices import InvoiceOutdated
from tests.support.given import FLAT, bill, contract, index, installed, read, tariff
from tests.support.world import World

HEAD = 'id = "flat"\nname = "Made up"\nvalid_from = 2024-01-01\n'


def banded(kind):
    return f"""{HEAD}[prices]
        low = {{ label = "bis 10 MWh", unit = "ct/kWh", base = 12, {kind} = {{ up_to = 10000 }} }}
        high = {{ label = "über 10 MWh", unit = "ct/kWh", base = 9, {kind} = {{ above = 10000 }} }}
    """


def billed(toml, kwh, *more, start="2025-01-01", end="2025-12-31"):
    return World(tariff(toml), contract(start), installed(start), read(end, kwh), *more, bill(end))


def lines(world):
    return [(line.price_id, line.quantity, str(line.net)) for line in world.invoices()[0].lines]


@pytest.mark.parametrize(
    ("kind", "kwh", "expected"),
    [
        ("zone", 10_000, [("low", 10_000, "1200.00")]),
        ("zone", 15_000, [("low", 10_000, "1200.00"), ("high", 5000, "450.00")]),
        ("tier", 10_000, [("low", 10_000, "1200.00")]),
        ("tier", 15_000, [("high", 15_000, "1350.00")]),
        ("tier", 0, [("low", 0, "0.00")]),
    ],
)
def test_a_zone_prices_its_slice_and_a_tier_the_whole(kind, kwh, expected):
    assert lines(billed(banded(kind), kwh)) == expected


def test_limits_are_scaled_to_a_part_year_by_degree_days():
    # January to March weigh 450 of 1,000.
    assert lines(billed(banded("zone"), 6000, end="2025-03-31")) == [
        ("low", 4500, "540.00"),
        ("high", 1500, "135.00"),
    ]
    assert lines(billed(banded("tier"), 4501, end="2025-03-31")) == [("high", 4501, "405.09")]


def test_both_sides_of_a_vat_change_have_the_same_mix_of_zones():
    world = billed(banded("zone"), 15_000, start="2024-01-01", end="2024-12-31")

    assert [line[:2] for line in lines(world)] == [
        ("low", 4500),
        ("low", 5500),
        ("high", 2250),
        ("high", 2750),
    ]


@pytest.mark.parametrize(("kwh", "net"), [(3000, "865.00"), (5000, "865.00"), (6000, "965.00")])
def test_a_minimum_tops_up_the_prices_that_it_names(kwh, net):
    minimum = '[prices.min]\nlabel = "Mindestentgelt"\nunit = "EUR/year"\nbase = 500\nminimum_of = ["AP"]'

    assert str(billed(FLAT + minimum, kwh).invoices()[0].net) == net


def test_summer_and_winter_prices_share_the_year():
    seasonal = f"""{HEAD}[prices]
        winter = {{ label = "Winter", unit = "ct/kWh", base = 12, season = ["10-01", "03-31"] }}
        summer = {{ label = "Sommer", unit = "ct/kWh", base = 8, season = ["04-01", "09-30"] }}
    """

    assert lines(billed(seasonal, 10_000)) == [
        ("winter", 4500, "540.00"),
        ("winter", 3600, "432.00"),
        ("summer", 1900, "152.00"),
    ]


@pytest.mark.parametrize(("rule", "net"), [('"previous"', "1100.00"), ("{2025-01-01 = 11.50}", "1150.00")])
def test_a_provisional_price_bills_until_the_final_one_outdates_the_invoice(rule, net):
    toml = f"""{HEAD}
        indices.G = {{ series = "gas", base = 100, months = [0, 11] }}
        clauses.c = {{ formula = "base * G / G0", adjusts = ["01-01"], round = 2 }}
        prices.AP = {{ label = "AP", unit = "ct/kWh", base = 10, clause = "c", provisional = {rule} }}
    """
    world = billed(toml, 10_000, index("gas", {"2024": 110}))
    (invoice,) = world.invoices()
    assert (str(invoice.net), invoice.lines[0].provisional) == (net, True)

    world.given(index("gas", {"2025": 120}))

    (notice,) = world.all(InvoiceOutdated)
    assert invoice.gross + notice.gross_difference == 1428

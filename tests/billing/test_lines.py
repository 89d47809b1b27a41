from decimal import Decimal

import pytest

from tests.support.given import FLAT, bill, contract, ended, event, installed, paid, read, tariff
from tests.support.world import World

FEES = """
[prices.seal]
label = "Plombe"
unit = "EUR"
base = 40
vat = "standard"
[prices.reminder]
label = "Mahnung"
unit = "EUR"
base = 5
vat = "none"
[prices.repair]
label = "Reparatur"
unit = "EUR"
base = 0
at_cost = true
"""
CAPACITY = """
[attributes.kw]
type = "number"
max = 40
[prices.LP]
label = "Leistungspreis"
unit = "EUR/kW/month"
base = 2
quantity = "max(kw - 10, 0)"
"""


def a_year(year, toml=FLAT, *more, kwh=10_000, **terms):
    start, end = f"{year}-01-01", f"{year}-12-31"
    return World(tariff(toml), contract(start, **terms), installed(start), read(end, kwh), *more, bill(end))


def lines(world, price_id):
    found = [line for line in world.invoices()[-1].lines if line.price_id == price_id]
    return [(f"{line.to:%m-%d}", line.quantity, str(line.net), line.vat_rate) for line in found]


def fee(price_id, date, **more):
    return event("fee-charged", contract_id="c", date=date, price_id=price_id, **more)


def test_the_worked_invoice_of_the_docs():
    payments = [paid(f"2024-{month:02}-01", "125.00") for month in range(1, 13)]

    world = a_year(2024, FLAT, *payments)

    (invoice,) = world.invoices()
    assert lines(world, "GP") == [("03-31", 1, "90.75", 7), ("12-31", 1, "274.25", 19)]
    assert lines(world, "AP") == [("03-31", 4500, "450.00", 7), ("12-31", 5500, "550.00", 19)]
    assert [(part.rate, str(part.tax)) for part in invoice.vat] == [(7, "37.85"), (19, "156.61")]
    assert [str(part.tax) for part in invoice.instalments.by_rate] == ["24.54", "179.64"]
    assert (str(invoice.gross), str(invoice.balance)) == ("1559.46", "59.46")


@pytest.mark.parametrize(
    ("split", "first_quarter"),
    [('"degree-days"', 4500), ('"days"', 2486), ("[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 9]", 1500)],
)
def test_consumption_is_split_as_the_tariff_says(split, first_quarter):
    world = a_year(2024, f"{FLAT}[billing]\nsplit = {split}")

    assert [line[1] for line in lines(world, "AP")] == [first_quarter, 10_000 - first_quarter]


def test_a_reading_at_the_cut_goes_before_any_weighting():
    world = a_year(2024, FLAT, read("2024-03-31", 3000))

    assert [line[1] for line in lines(world, "AP")] == [3000, 7000]


def test_a_listed_vat_change_does_not_cut_the_period():
    world = a_year(2022, FLAT + "[billing]\nvat_at_period_end = [2022-10-01]")

    assert lines(world, "AP") == [("12-31", 10_000, "1000.00", 7)]


def test_an_operator_can_add_a_vat_change():
    world = a_year(2027, FLAT, event("vat-rate-changed", vat="heat", from_="2027-04-01", rate="21"))

    assert [line[3] for line in lines(world, "AP")] == [19, 21]


def test_vat_is_worked_out_on_the_sum_and_not_line_by_line():
    world = a_year(2025, FLAT.replace("365", "0.02"), kwh="0.2")

    # Each line's 19 % is 0.0038, and their sum's is 0.0076.
    assert str(world.invoices()[0].tax) == "0.01"


def test_a_changed_attribute_cuts_its_own_line_alone_and_a_quantity_of_0_has_none():
    changes = [
        event("contract-changed", contract_id="c", from_=day, attributes={"kw": kw})
        for day, kw in (("2025-04-01", 15), ("2025-10-01", 12))
    ]

    world = a_year(2025, FLAT + CAPACITY, *changes, attributes={"kw": 8})

    assert lines(world, "LP") == [("09-30", 5, "60.00", 19), ("12-31", 2, "12.00", 19)]
    assert len(lines(world, "GP")) == 1


def test_a_change_of_tariff_cuts_every_line_and_drops_the_attributes_that_it_lacks():
    other = tariff(FLAT.replace('"flat"', '"other"'))
    change = event("contract-changed", contract_id="c", from_="2025-04-01", tariff_id="other")

    world = a_year(2025, FLAT + CAPACITY, other, change, attributes={"kw": 15})

    assert [line[:2] for line in lines(world, "AP")] == [("03-31", 4500), ("12-31", 5500)]
    assert world.invoices()[0].attributes == {}


def test_a_surcharge_has_a_line_for_each_vat_rate_and_leaves_fees_out():
    discount = '[prices.off]\nlabel = "Nachlass"\nunit = "%"\nbase = -10'

    world = a_year(2024, FLAT + FEES + discount, fee("seal", "2024-06-01"))

    assert lines(world, "off") == [
        ("03-31", Decimal("540.75"), "-54.08", 7),
        ("12-31", Decimal("824.25"), "-82.43", 19),
    ]


def test_a_fee_takes_the_rate_of_its_date_and_one_without_vat_stays_off_the_invoice():
    charged = [fee("seal", "2020-08-01", quantity=2), fee("reminder", "2020-09-01")]

    world = a_year(2020, FLAT + FEES, *charged, fee("repair", "2020-02-01", amount="99.90"))

    assert lines(world, "seal") == [("08-01", 2, "80.00", 16)]
    assert lines(world, "repair") == [("02-01", 1, "99.90", 19)]
    assert lines(world, "reminder") == []
    assert world.statement().balance == world.invoices()[0].gross + 5


def test_a_late_fee_outdates_nothing_and_gets_an_invoice_of_its_own():
    world = a_year(2025, FLAT + FEES, ended("2025-12-31"))

    assert world.given(fee("seal", "2025-06-01")) == []
    (invoice,) = world.given(bill("2026-01-31"))
    assert (invoice.kind, str(invoice.gross)) == ("fees", "47.60")
    assert world.given(bill("2026-02-28")) == []


@pytest.mark.parametrize(
    ("toml", "more", "terms", "reason"),
    [
        (FLAT, [], {"tariff_id": "none"}, "tariff none is not defined"),
        (FLAT.replace("2019-01-01", "2025-02-01"), [], {}, "tariff flat is not valid before 2025-02-01"),
        (FLAT + CAPACITY, [], {}, "attribute kw has no value"),
        (FLAT + CAPACITY, [], {"attributes": {"kw": 41}}, "attribute kw is 41: must be at most 40"),
        (FLAT, [], {"attributes": {"kW": 9}}, "tariff flat has no attribute kW"),
        (FLAT + FEES, [fee("repair", "2025-02-01")], {}, "needs an amount"),
        (FLAT, [fee("seal", "2025-02-01")], {}, "has no fee seal"),
        (FLAT + '[prices.WW]\nlabel = "W"\nunit = "EUR/m3"\nbase = 9', [], {}, "no hot_water meter"),
    ],
)
def test_what_cannot_be_billed_is_blocked_with_the_reason(toml, more, terms, reason):
    world = a_year(2025, toml, *more, **terms)

    assert world.invoices() == []
    assert reason in " ".join(world.reasons())


def test_a_blocked_request_is_carried_out_when_the_data_arrives():
    world = World(contract("2025-01-01"), bill("2025-12-31"), tariff(), installed("2025-01-01"))
    assert world.reasons() == ["meter m has no reading on or after 2025-12-31"]

    reading = read("2025-12-31", "11.8", unit="MWh")
    (invoice,) = world.given(reading)

    assert (str(invoice.net), world.reasons()) == ("1545.00", [])
    assert reading.id in invoice.events[reading.source]

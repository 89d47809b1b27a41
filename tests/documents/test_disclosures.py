from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest

from events.periods import Period, parse_period
from projections.contract import contract_of
from projections.disclosures.comparison import years_later
from projections.disclosures.invoice import disclosures_of
from projections.disclosures.weather import DegreeDays
from tests.documents.scenes import (
    TARIFF,
    degree_days,
    facts,
    household,
    monthly_readings,
    network,
    shared_log,
    supplier,
    two_years,
)
from tests.support import given
from tests.support.world import World


def stated(world):
    invoice = world.invoices()[-1]
    snapshot = shared_log(world).at(invoice.as_of)
    contract = contract_of(snapshot.history("c", world.history().events, invoice.as_of))
    return disclosures_of(invoice, contract, snapshot)


def with_facts(**changes):
    return stated(two_years(shared=[supplier(), facts(**changes), degree_days()]))


def test_last_year_is_converted_to_this_years_weather():
    last_year = with_facts().year_on_year
    assert last_year.weather[:3] == (18000, 3100, 2790)
    assert last_year.change_percent == Decimal("-5.0")


def test_the_base_load_does_not_follow_the_weather():
    assert with_facts(base_load_percent=20).year_on_year.weather.earlier_kwh == 4000 + 16000 * 9 // 10


def test_after_a_part_year_the_days_that_both_years_have_are_compared():
    last_year = stated(two_years(start="2023-10-01")).year_on_year
    assert last_year.earlier[:2] == (parse_period("2023-Q4"), 20000)
    assert last_year.later == (parse_period("2024-Q4"), 17100 * 360 // 1000, False)


def test_a_first_bill_has_no_comparison_and_lacks_nothing():
    first = stated(World(*network(), *household(), given.bill("2023-12-31")))
    assert first.year_on_year is None and list(first.gaps()) == []


def test_facts_from_before_last_year_are_named_as_too_old():
    [gap] = with_facts(year=2022).gaps()
    assert "a year after 2022" in gap


def test_the_tenant_before_is_never_compared_with():
    world = World(
        *network(),
        *household(contract_id="before"),
        given.ended("2023-12-31", "before"),
        given.contract("2024-01-01", tariff_id="nord", attributes={"kw": 15}),
        given.installed("2024-01-01", 21000, "m-before"),
        given.bill("2024-12-31"),
    )
    assert stated(world).year_on_year is None
    assert all(month.year_before is None for month in stated(world).months)


def test_only_months_with_readings_have_a_figure():
    assert all(month.kwh is None for month in stated(two_years()).months)
    months = stated(two_years(*monthly_readings(2024, 21000, 17100))).months
    assert sum(month.kwh for month in months) == 17100


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("2024-01", 620),
        ("2024-01-01/2024-01-10", 200),
        ("2024-01-31/2024-02-02", 20 + 3 + 4),
        ("2024-02", None),
    ],
)
def test_degree_days_come_from_days_or_pro_rata_from_months(period, expected):
    values = {"2024-01": 620, "2024-02-01": 3, "2024-02-02": 4}
    series = DegreeDays({parse_period(text): Decimal(value) for text, value in values.items()})
    assert series.during(parse_period(period)) == expected


def test_a_summer_is_not_adjusted():
    then, now = parse_period("2023-07"), parse_period("2024-07")
    series = DegreeDays({then: Decimal(2), now: Decimal(20)})
    assert series.adjust(Decimal(300), then, now, Decimal(0)) == "too-mild"


def test_a_year_before_february_is_all_of_february():
    assert years_later(parse_period("2025-02"), -1) == parse_period("2024-02")
    assert years_later(parse_period("2024-02"), -1) == parse_period("2023-02")


def test_the_average_customer_is_the_first_category_that_fits():
    categories = [
        {"label": "other tariff", "kwh": 1, "tariff_id": "sued"},
        {"label": "small", "kwh": 2, "up_to": {"kw": 10}},
        {"label": "by area", "kwh": 3, "per": "area"},
        {"label": "by capacity", "kwh": 1200, "per": "kw"},
    ]
    assert with_facts(average_customers=categories).average == ("by capacity", 18000)


def test_co2_follows_the_year_and_vat_rate_of_delivery_and_the_kwh_on_the_lines():
    world = World(*network(), *household(), given.bill("2024-12-31"))
    parts = stated(world).co2.parts
    assert [part.heat_kwh for part in parts] == [
        line.quantity for line in world.invoices()[0].lines if line.kind == "heat"
    ]
    assert [(part.costs[0].price, part.vat_rate) for part in parts] == [(30, 7), (45, 7), (45, 19)]
    # 20,000 kWh × 1.1 × 0.2 kg = 4.4 t, at 30 EUR and 7 %.
    assert (parts[0].fuel_kwh, parts[0].kg, parts[0].net, parts[0].gross) == (
        22000,
        4400,
        132,
        Decimal("141.24"),
    )


def test_emissions_under_the_eu_ets_take_the_price_of_the_invoices_year():
    part = with_facts(co2={"kg_per_fuel_kwh": "0.2", "fuel_kwh_per_kwh": 1, "ets_percent": 25}).co2.parts[0]
    assert [(cost.kg, cost.price) for cost in part.costs] == [
        (Decimal("1154.25"), 45),
        (Decimal("384.75"), Decimal("65.01")),
    ]


@pytest.mark.parametrize(("prices", "net"), [({}, None), ({"2027": 65}, 13)])
def test_a_co2_price_that_is_not_known_is_named_and_never_taken_from_another_year(prices, net):
    co2 = {"kg_per_fuel_kwh": "0.2", "fuel_kwh_per_kwh": 1, "prices": prices}
    events = [
        given.tariff(),
        given.contract("2027-01-01"),
        given.installed("2027-01-01"),
        given.read("2027-12-31", 1000),
    ]
    found = stated(World(supplier(), facts(2026, "flat", co2=co2), *events, given.bill("2027-12-31")))
    assert found.co2.parts[0].net == net
    assert any("co2.prices for 2027" in gap for gap in found.gaps()) == (net is None)


def test_heat_before_2023_has_no_co2_figures():
    events = [
        given.tariff(),
        given.contract("2022-07-01"),
        given.installed("2022-07-01"),
        given.read("2023-06-30", 6000),
    ]
    [part] = stated(World(facts(2022, "flat"), *events, given.bill("2023-06-30"))).co2.parts
    assert (part.period, part.heat_kwh) == (Period(date(2023, 1, 1), date(2023, 6, 30)), 3500)


def test_a_price_that_depends_on_the_contract_is_derived_for_it():
    [use] = stated(two_years(tariff=TARIFF.replace("base = 10,", 'base = "25 - kw",'))).clauses
    [derived] = use.prices["energy"].values()
    assert use.computed_bases == {"energy": "25 - kw"}
    assert use.attributes == {"kw": Fraction(15)}
    assert (derived.base, derived.price.value, derived.price.change.fuel_share) == (10, Decimal("11.60"), 75)


def test_a_chained_clause_shows_the_price_that_it_started_from():
    tariff = TARIFF.replace("base * (0.6 * G / G0 + 0.4 * W / W0)", "previous * G / prev(G)")
    tariff = tariff.replace("round = 2", "round = 2, first = 2023-01-01")
    [use] = stated(World(*network(tariff=tariff), *household(), given.bill("2024-12-31"))).clauses
    assert [(each.previous, each.price.value) for each in use.prices["energy"].values()] == [
        (10, 10),
        (10, 12),
    ]

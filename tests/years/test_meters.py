"""Exchange, several meters, roll-over, tenants, and registers that cannot be right."""

import pytest

from events.accounts import BillingBlocked, InstalmentPlanChanged
from tests.account.supplier import INSTALMENTS, about, customer, tariff, told, year_billed
from tests.support.given import bill, contract, correct, ended, installed, read, removed, retract
from tests.support.world import World

WATER = '[prices.WW]\nlabel = "Warmwasser"\nunit = "EUR/m3"\nbase = 8\n'


def metered(*events):
    return World(tariff(), contract("2025-01-01"), *events)


def used(world, contract_id="c"):
    meters = [meter for invoice in world.invoices(contract_id) for meter in invoice.meters]
    return [f"{m.meter_id} {m.start.value} to {m.end.value} = {m.consumption}" for m in meters]


def causes(world):
    return world.all(BillingBlocked)[-1].causes


def test_an_exchange_adds_the_old_meters_rise_to_the_new_ones_whatever_their_units():
    world = customer()
    world.given(removed("2025-03-31", 4000), installed("2025-04-01", "0.5", "n", unit="MWh"))
    world.given(read("2025-12-31", "6.5", "n", unit="MWh"), bill("2025-12-31"))
    assert used(world) == ["m 0 to 4000 = 4000", "n 500 to 6500 = 6000"]
    assert told(world.invoices()[0].lines, "quantity") == ["1", "10000"]


def test_both_meters_may_count_on_the_day_of_the_exchange():
    world = customer()
    world.given(removed("2025-03-31", 4000), installed("2025-03-31", 0, "n"), read("2025-12-31", 6000, "n"))
    world.given(bill("2025-12-31"))
    assert told(world.invoices(), "gross") == ["1624.35"]


def test_days_without_a_meter_block_the_bill():
    world = customer()
    world.given(removed("2025-03-31", 4000), installed("2025-04-03", 0, "n"), read("2025-12-31", 6000, "n"))
    world.given(bill("2025-12-31"))
    assert world.reasons() == ["no heat meter is installed from 2025-04-01 to 2025-04-02"]


def test_several_meters_are_summed_by_what_they_measure_and_each_needs_its_reading():
    world = customer(WATER)
    world.given(installed("2025-01-01", 10, "n", factor=20), read("2025-12-31", 110, "n"))
    world.given(installed("2025-01-01", 0, "w", unit="l", measures="hot_water"), *year_billed())
    assert world.reasons() == ["meter w has no reading on or after 2025-12-31"]

    world.given(read("2025-12-31", 30_500, "w", unit="l"))

    assert told(world.invoices()[0].lines[1:], "price_id", "quantity") == ["AP 12000", "WW 30.500"]


def test_a_reading_in_a_unit_that_the_meter_cannot_count_blocks_the_bill():
    world = customer()
    world.given(read("2025-12-31", 30, unit="m3"), bill("2025-12-31"))
    assert world.reasons() == ["meter m cannot count m3, as on 2025-12-31"]


def test_a_register_rolls_over_at_its_digits_also_between_two_invoices():
    world = metered(installed("2025-01-01", 96_000, digits=5), read("2025-12-31", 6000))
    world.given(bill("2025-03-31"), bill("2025-12-31"))
    assert used(world) == ["m 96000 to 500 = 4500", "m 500 to 6000 = 5500"]


def test_the_digits_are_those_of_the_unit_on_the_display():
    world = metered(installed("2025-01-01", "995.5", unit="MWh", digits=3, factor=2))
    world.given(read("2025-12-31", "0.5", unit="MWh"), bill("2025-12-31"))
    assert world.invoices()[0].meters[0].consumption == 10_000


@pytest.mark.parametrize(("digits", "start", "end"), [(None, 96_000, 6000), (5, 40_000, 39_000)])
def test_a_fall_is_no_roll_over_without_digits_or_if_that_took_more_than_half_a_turn(digits, start, end):
    world = metered(installed("2025-01-01", start, digits=digits), *year_billed(end))
    assert causes(world) == ("register-falls",)


def test_a_reading_with_more_digits_than_the_meter_has_blocks_the_bill():
    world = metered(
        installed("2025-01-01", 96_000, digits=5), read("2025-06-30", 101_000), *year_billed(106_000)
    )
    assert world.reasons() == ["meter m has too few digits to show 101000 kWh, as on 2025-06-30"]


def test_a_falling_register_blocks_that_contract_and_no_other_until_the_reading_is_withdrawn():
    world, wrong = customer(), read("2025-06-30", 58_000)
    world.given(contract("2025-01-01", "d"), installed("2025-01-01", 0, "n", "d"), read("2025-12-31", 9, "n"))
    world.given(wrong, *year_billed())
    assert world.reasons() == [
        "the register of meter m falls from 58000 on 2025-06-30 to 10000 on 2025-12-31"
    ]
    assert (used(world), used(world, "d")) == ([], ["n 0 to 9 = 9"])

    world.given(retract(wrong))

    assert used(world) == ["m 0 to 10000 = 10000"]


def test_a_later_reading_for_the_same_day_replaces_the_first_which_returns_if_that_is_withdrawn():
    world, second = customer(), read("2025-12-31", 9000)
    world.given(read("2025-12-31", 10_000), second, bill("2025-12-31"))
    assert used(world) == ["m 0 to 9000 = 9000"]

    world.given(retract(second), correct("2026-02-01"))

    assert used(world) == ["m 0 to 10000 = 10000"]


def tenants(handover, **terms):
    world = customer(**terms)
    world.given(ended("2025-03-31"), contract("2025-04-01", "d"), installed("2025-04-01", handover, "m", "d"))
    return world


def test_the_handover_register_ends_one_tenants_bill_and_starts_the_next():
    world = tenants(4000)
    world.given(*year_billed())
    assert (used(world), used(world, "d")) == (["m 0 to 4000 = 4000"], ["m 4000 to 10000 = 6000"])


def test_without_a_handover_reading_the_tenants_share_by_degree_days():
    world = tenants(None)
    world.given(bill("2025-03-31"))
    assert world.reasons() == ["meter m has no reading on or after 2025-03-31"]

    world.given(*year_billed())

    assert (used(world), used(world, "d")) == (["m 0 to 4500 = 4500"], ["m 4500 to 10000 = 5500"])


def test_a_tenant_who_left_on_an_estimate_is_corrected_to_where_the_next_one_starts():
    world = tenants(None, expected_kwh=12_000)
    world.given(bill("2025-03-31", estimate=True))
    assert used(world) == ["m 0 to 5400 = 5400"]

    world.given(*year_billed(), correct("2026-01-10"))

    assert (used(world), used(world, "d")) == (["m 0 to 4500 = 4500"], ["m 4500 to 10000 = 5500"])


def test_kwh_sent_as_mwh_give_neither_an_invoice_nor_a_plan():
    world = customer(INSTALMENTS, expected_kwh=10_000)
    world.given(read("2025-12-31", 10_000, unit="MWh"), bill("2025-12-31"))
    assert causes(world) == ("unusual-consumption",)
    assert "10000000 kWh from 2025-01-01 to 2025-12-31 is far from the expected 10000" in world.reasons()[0]
    assert world.invoices() == world.all(InstalmentPlanChanged) == []


@pytest.mark.parametrize(("kwh", "billed"), [(499, False), (500, True), (50_000, True), (50_001, False)])
def test_consumption_is_unusual_past_five_times_or_below_a_twentieth_of_the_expected(kwh, billed):
    world = customer(expected_kwh=10_000)
    world.given(*year_billed(kwh))
    assert bool(world.invoices()) == billed


def test_the_last_invoices_are_the_measure_where_nothing_is_expected():
    world = customer()
    world.given(*year_billed(), *year_billed(70_000, 2026))
    assert causes(world) == ("unusual-consumption",)


def test_a_small_gap_is_never_unusual():
    world = customer(start="2025-07-01", expected_kwh=10_000)
    world.given(read("2025-07-31", 0), bill("2025-07-31"))
    assert used(world) == ["m 0 to 0 = 0"]


def test_a_tariff_can_set_its_own_limits():
    world = customer("[billing]\nunusual_above = 1.5\nunusual_below = 0", expected_kwh=10_000)
    world.given(*year_billed(0), *year_billed(15_001, 2026))
    assert (len(world.invoices()), causes(world)) == (1, ("unusual-consumption",))


def test_an_operator_accepts_one_unusual_consumption_and_no_other():
    world = customer(expected_kwh=10_000)
    world.given(*year_billed(60_000), about("consumption-accepted", through="2025-12-31", kwh=6000))
    assert not world.invoices()

    world.given(about("consumption-accepted", through="2025-12-31", kwh=60_000))
    world.given(about("consumption-accepted", through="2025-12-31"), *year_billed(900_000, 2026))

    assert (used(world), causes(world)) == (["m 0 to 60000 = 60000"], ("unusual-consumption",))

"""A missing end reading is projected, marked, and evened out."""

from events.invoices import InvoiceOutdated
from tests.account.supplier import customer, tariff, told, year_billed
from tests.support.given import bill, contract, correct, ended, installed, read
from tests.support.world import World


def estimated(through="2025-12-31"):
    world = customer(expected_kwh=10_000)
    world.given(bill(through, estimate=True))
    return world


def ends(world):
    meters = [meter for invoice in world.invoices() for meter in invoice.meters]
    return [f"{meter.end.value} {meter.end.basis} {meter.consumption}" for meter in meters]


def test_a_missing_reading_is_projected_from_the_expected_consumption_by_degree_days_and_marked():
    world = estimated("2025-03-31")
    assert ends(world) == ["4500 estimated 4500"]
    assert told(world.invoices(), "estimated", "estimate_basis") == ["True expected"]


def test_the_last_period_comes_before_the_expected_consumption():
    world = customer(expected_kwh=10_000)
    world.given(*year_billed(20_000), bill("2026-03-31", estimate=True))
    assert ends(world)[1] == "29000 estimated 9000"
    assert world.invoices()[1].estimate_basis == "earlier-invoices"


def test_only_the_days_after_the_last_reading_are_estimated():
    world = customer(expected_kwh=10_000)
    world.given(read("2025-11-30", 7000), bill("2025-12-31", estimate=True))
    assert ends(world) == ["8600 estimated 8600"]


def test_with_nothing_else_the_meters_own_readings_are_projected():
    world = customer()
    world.given(read("2025-03-31", 9000), bill("2025-12-31", estimate=True))
    assert (ends(world), world.invoices()[0].estimate_basis) == (
        ["20000 estimated 20000"],
        "earlier-readings",
    )


def test_nothing_is_estimated_where_there_is_a_later_reading():
    world = customer(expected_kwh=99_000)
    world.given(read("2025-12-31", 10_000), bill("2025-03-31", estimate=True))
    assert (ends(world), world.invoices()[0].estimated) == (["4500 interpolated 4500"], False)


def test_with_nothing_to_estimate_from_the_bill_is_blocked():
    world = customer()
    world.given(bill("2025-12-31", estimate=True))
    assert world.reasons() == [
        "meter m has no reading on or after 2025-12-31, and nothing to estimate it from"
    ]


def test_one_of_two_meters_is_estimated_from_its_own_past():
    world = customer(expected_kwh=10_000)
    world.given(installed("2025-01-01", 0, "n"), read("2025-12-31", 2000, "n"), *year_billed(8000))
    world.given(read("2026-12-31", 16_500), bill("2026-12-31", estimate=True))
    assert ends(world)[2:] == ["16500 read 8500", "4000 estimated 2000"]


def test_the_next_invoice_starts_from_the_estimate_and_evens_it_out():
    world = estimated()
    world.given(*year_billed(18_000, 2026))
    assert ends(world) == ["10000 estimated 10000", "18000 read 8000"]
    assert not world.all(InvoiceOutdated)


def test_evening_out_can_make_the_consumption_negative():
    world = estimated()
    world.given(read("2026-01-31", 9000), bill("2026-01-31"))
    assert told(world.invoices()[1].lines, "quantity", "net") == ["1 31.00", "-1000 -100.00"]
    assert told(world.invoices()[1:], "gross", "settlement") == ["-82.11 refund"]


def test_evening_out_can_take_several_invoices():
    world = estimated()
    world.given(read("2026-03-31", 5500), bill("2026-01-31"), bill("2026-02-28"), bill("2026-03-31"))
    assert ends(world)[1:] == ["8300 interpolated -1700", "6800 interpolated -1500", "5500 read -1300"]


def test_a_reading_below_the_last_real_one_still_blocks():
    world = customer(expected_kwh=10_000)
    world.given(read("2025-11-30", 7000), bill("2025-12-31", estimate=True), *year_billed(6000, 2026))
    assert "falls" in world.reasons()[0]


def test_an_estimate_past_the_roll_over_is_evened_out_backwards():
    world = World(
        tariff(), contract("2025-01-01", expected_kwh=10_000), installed("2025-01-01", 91_000, digits=5)
    )
    world.given(bill("2025-12-31", estimate=True), read("2026-01-31", 99_500), bill("2026-01-31"))
    assert ends(world) == ["1000 estimated 10000", "99500 read -1500"]


def test_a_reading_that_was_sent_as_an_estimate_is_marked_and_evened_out_too():
    world = customer()
    world.given(read("2025-12-31", 10_000, quality="estimated"), bill("2025-12-31"))
    world.given(read("2026-01-31", 9000), bill("2026-01-31"))
    assert ends(world) == ["10000 estimated 10000", "9000 read -1000"]


def test_a_reading_for_the_very_day_of_an_estimate_outdates_it():
    world = estimated()
    assert not world.given(read("2026-01-01", 9050), read("2025-06-30", 5000))
    assert told(world.given(read("2025-12-31", 9000)), "gross_difference") == ["-119.00"]


def test_an_estimate_that_an_earlier_reading_has_passed_is_made_again():
    world = estimated()
    assert told(world.given(read("2025-11-30", 11_000)), "gross_difference") == ["309.40"]

    world.given(correct("2026-02-01"))

    assert ends(world) == ["12600 estimated 12600"]


def test_a_final_bills_estimate_is_outdated_by_any_later_reading():
    world = customer(expected_kwh=10_000)
    world.given(ended("2025-03-31"), bill("2025-03-31", estimate=True))
    world.given(read("2025-12-31", 8000), correct("2026-02-01"))
    assert (ends(world), world.invoices()[0].estimated) == (["3600 interpolated 3600"], False)

"""Billing cycles, and requests that stay open."""

from datetime import date

import pytest

from events.accounts import BillingBlocked, BillingUnblocked
from events.contracts import BillingCycle
from events.periods import DAY
from projections.billing.cycles import cycle_end
from tests.account.supplier import about, customer, days, plan, told, year_billed
from tests.support.given import bill, contract, day, ended, installed, read, retract

INTERIM_FEE = '[billing]\ninterim_fee = "interim"\n'


@pytest.mark.parametrize(
    ("every", "ends", "expected"),
    [
        ("year", "12-31", "2023-12-31 2024-12-31 2025-12-31"),
        ("year", "05-15", "2024-05-15 2025-05-15 2026-05-15"),
        ("year", "02-29", "2024-02-29 2025-02-28 2026-02-28"),
        ("year", "02-28", "2024-02-29 2025-02-28 2026-02-28"),
        ("half-year", "06-30", "2023-12-31 2024-06-30 2024-12-31"),
        ("half-year", "08-31", "2024-02-29 2024-08-31 2025-02-28"),
        ("quarter", "12-31", "2023-12-31 2024-03-31 2024-06-30 2024-09-30"),
        ("month", "01-31", "2023-12-31 2024-01-31 2024-02-29 2024-03-31 2024-04-30"),
        ("month", "01-30", "2023-12-30 2024-01-30 2024-02-29 2024-03-30"),
    ],
)
def test_a_cycle_keeps_its_day_through_short_months_and_leap_years(every, ends, expected):
    cycle, first = BillingCycle(every=every, ends=ends), date(2023, 12, 1)
    for end in expected.split():
        assert str(cycle_end(cycle, first)) == end
        first = date.fromisoformat(end) + DAY


def test_a_contract_is_billed_on_its_cycle_once_the_days_of_waiting_are_over():
    world = customer(billing_cycle={"every": "year", "wait_days": 5})
    assert not world.given(read("2025-12-31", 10_000), day("2026-01-05"))

    world.given(day("2026-01-06"), day("2026-01-07"))

    assert told(world.invoices(), "to", "issue_date", "gross", "request") == [
        "2025-12-31 2026-01-06 1624.35 None"
    ]


def test_a_contract_without_a_cycle_is_billed_only_on_request():
    world = customer()
    assert not world.given(read("2025-12-31", 10_000), ended("2025-12-31"), day("2027-01-01"))


def test_missed_days_are_caught_up_with_one_invoice_for_each_period():
    world = customer(billing_cycle={"every": "quarter"})
    world.given(read("2025-10-01", 6400), day("2025-10-02"))
    assert told(world.invoices(), "from_", "to", "issue_date") == [
        "2025-01-01 2025-03-31 2025-10-02",
        "2025-04-01 2025-06-30 2025-10-02",
        "2025-07-01 2025-09-30 2025-10-02",
    ]


def test_a_day_that_comes_twice_or_late_changes_nothing():
    world = customer(billing_cycle={"every": "month"})
    world.given(plan(), read("2025-01-31", 1700), day("2025-02-20"))
    assert not world.given(day("2025-02-20"), day("2025-02-01"))


def test_a_contract_with_a_cycle_is_billed_at_its_end_and_never_again():
    world = customer(billing_cycle={"every": "year"})
    world.given(ended("2025-03-31"), read("2025-03-31", 4500), day("2025-04-01"), day("2027-01-01"))
    assert told(world.invoices(), "to", "issue_date", "kind") == ["2025-03-31 2025-04-01 final"]


def test_a_fee_after_the_final_bill_gets_an_invoice_of_its_own():
    world = customer(billing_cycle={"every": "year"})
    world.given(ended("2025-03-31"), read("2025-03-31", 4500), day("2025-04-01"))
    world.given(about("fee-charged", date="2025-04-01", price_id="interim"))
    assert told(world.invoices()[1:], "kind", "gross") == ["fees 11.90"]


def test_a_cycle_is_blocked_without_a_reading_and_estimates_when_its_time_has_come():
    world = customer(expected_kwh=10_000, billing_cycle={"every": "year", "estimate_after_days": 20})
    world.given(*days("2025-12-31", "2026-01-20"))
    assert told(world.all(BillingBlocked), "through", "causes") == ["2025-12-31 ('reading',)"]

    world.given(day("2026-01-21"))

    assert told(world.invoices(), "estimated", "gross") == ["True 1624.35"]
    assert not world.reasons()


def test_a_cycle_can_be_changed_and_switched_off():
    world = customer(billing_cycle={"every": "year"})
    world.given(
        about("contract-changed", from_="2025-05-01", billing_cycle={"every": "quarter"}),
        about("contract-changed", from_="2025-11-01", billing_cycle={"every": "never"}),
        read("2025-12-31", 10_000),
        day("2026-02-01"),
    )
    assert told(world.invoices(), "to") == ["2025-06-30", "2025-09-30"]


def test_a_bill_asked_for_in_between_carries_the_fee_and_the_cycle_bills_the_rest():
    world = customer(INTERIM_FEE, billing_cycle={"every": "year"})
    world.given(read("2025-03-31", 4500), bill("2025-03-31", contract_id="c", customer_asked=True))
    world.given(read("2025-12-31", 10_000), day("2026-01-01"))
    assert [told(invoice.lines, "price_id", "net") for invoice in world.invoices()] == [
        ["GP 90.00", "AP 450.00", "interim 10.00"],
        ["GP 275.00", "AP 550.00"],
    ]


@pytest.mark.parametrize(
    "regular", [ended("2025-03-31"), contract("2025-01-01", billing_cycle={"every": "quarter"})]
)
def test_a_bill_that_was_due_anyway_is_free_even_if_the_customer_asks(regular):
    world = customer(INTERIM_FEE)
    world.given(regular, read("2025-03-31", 4500), bill("2025-03-31", contract_id="c", customer_asked=True))
    assert told(world.invoices()[0].lines, "price_id") == ["GP", "AP"]


def test_a_blocked_request_is_carried_out_when_the_data_arrives_and_dated_no_sooner_than_today():
    world = customer()
    world.given(bill("2025-12-31", "2026-01-10"), day("2026-02-01"))
    assert world.reasons() == ["meter m has no reading on or after 2025-12-31"]

    world.given(read("2025-12-31", 10_000))

    assert told(world.invoices(), "issue_date", "due_date") == ["2026-02-01 2026-02-19"]


def test_a_retracted_request_ends_its_block_and_bills_nothing():
    world, request = customer(), bill("2025-12-31")
    world.given(request)
    assert [type(news) for news in world.given(retract(request))] == [BillingUnblocked]
    assert not world.given(read("2025-12-31", 10_000))


def test_a_blocked_request_is_tried_again_as_soon_as_another_has_billed_a_part_of_it():
    world = customer(expected_kwh=10_000)
    world.given(read("2025-03-31", 4500), read("2025-12-31", 90_000), bill("2025-12-31"), bill("2025-03-31"))
    [reason] = world.reasons()
    assert reason.startswith("85500 kWh from 2025-04-01 to 2025-12-31")


def test_a_request_for_all_covers_the_contracts_known_at_that_time():
    world = customer()
    world.given(*year_billed())
    world.given(
        contract("2025-01-01", "later"), installed("2025-01-01", 0, "n", "later"), read("2025-12-31", 1, "n")
    )
    assert (len(world.invoices()), world.invoices("later")) == (1, [])


def test_a_request_that_had_nothing_to_do_does_not_wake_up_later():
    world = customer()
    world.given(
        end := ended("2025-03-31"), read("2025-12-31", 10_000), bill("2025-12-31"), bill("2025-12-31")
    )
    world.given(retract(end), about("fee-charged", date="2025-02-01", price_id="interim"))
    assert told(world.invoices(), "to") == ["2025-03-31"]

"""What is billed when facts come late or out of order."""

from tests.support.given import bill, contract, event, installed, paid, read, tariff
from tests.support.world import World


def heat_of_2024(first_reading, corrected, last_reading):
    """VAT changes on 1 April, which has no reading. January to March hold 45 % of the degree days."""
    world = World(tariff(), contract("2023-01-01"), installed("2023-01-01"))
    world.given(read("2023-12-31", first_reading), bill("2023-12-31"))
    world.given(read("2023-12-31", corrected), read("2024-12-31", last_reading), bill("2024-12-31"))
    return [line.quantity for line in world.invoices()[1].lines if line.price_id == "AP"]


def test_after_an_outdated_invoice_only_the_start_is_its_register_and_the_split_follows_the_readings():
    assert heat_of_2024(10_000, 9_000, 19_000) == [9_000 + 4_500 - 10_000, 5_500]


def test_a_split_does_not_fall_below_the_register_that_was_billed():
    assert heat_of_2024(10_000, 2_000, 12_000) == [0, 2_000]


def test_an_operators_plans_follow_each_other_by_date_in_whatever_order_they_are_sent():
    plans = [
        event("instalment-plan-set", contract_id="c", from_=start, amount=amount)
        for start, amount in [("2023-07-01", 70), ("2023-01-01", 50)]
    ]
    world = World(tariff(), contract("2023-01-01"), installed("2023-01-01"), *plans)

    world.given(read("2023-12-31", 10_000), paid("2024-01-05", 1000), bill("2023-12-31", "2024-01-20"))

    assert world.invoices()[0].instalments.gross == 6 * 50 + 6 * 70

"""The demo tells what docs/examples.md says it does."""

import re
from datetime import date
from pathlib import Path

import pytest

from events.accounts import ReminderIssued
from events.contracts import ContractStarted
from events.invoices import InvoiceCancelled, InvoiceIssued, InvoiceOutdated
from projections.decisions import open_blocks
from projections.standing import standing_of
from services.demo.story import demo_events
from tests.support.given import correct, day, index, read
from tests.support.world import World

PAGE = Path(__file__).parents[2] / "docs" / "examples.md"
BLOCKED = {"V-1008": {"reading"}, "V-1009": {"unusual-consumption"}, "V-1012": {"price"}}


@pytest.fixture(scope="module")
def world():
    return World(*demo_events())


def contracts(world):
    return [started.contract_id for started in world.all(ContractStarted)]


def blocked(world):
    blocks = {id: open_blocks(world.history(id)).values() for id in contracts(world)}
    return {id: {cause for block in own for cause in block.causes} for id, own in blocks.items() if own}


def unsettled(world):
    return [id for id in contracts(world) if world.statement(id).balance]


def billed(invoice):
    return {line.price_id for line in invoice.lines}


def test_the_page_lists_each_contract_with_its_tariff_and_its_documents(world):
    rows = re.findall(r"^\| (V-\d+) \| `(\w+)` \|.*\|(.*)\|$", PAGE.read_text("utf-8"), re.MULTILINE)
    documents = world.all(InvoiceIssued | InvoiceCancelled)
    assert {id: (tariff_id, re.findall(r"[\d-]+", numbers)) for id, tariff_id, numbers in rows} == {
        c.contract_id: (c.tariff_id, [d.number for d in documents if d.contract_id == c.contract_id])
        for c in world.all(ContractStarted)
    }


def test_every_tariff_is_billed_with_its_supplier_and_the_networks_facts_of_each_year(world):
    invoices = world.all(InvoiceIssued)
    assert {invoice.tariff_id for invoice in invoices} == set(world.catalog.tariff_ids)
    for invoice in invoices:
        assert invoice.supplier
        assert {facts.year for facts in invoice.network_facts} == {invoice.from_.year, invoice.to.year}


def test_one_house_sees_four_prices_and_relief_then_the_vat_change_then_a_new_meter(world):
    first, second, third = world.invoices("V-1001")
    assert len({line.unit_price for line in first.lines if line.price_id == "energy"}) == 4
    assert first.relief_total > 0
    assert [part.rate for part in second.vat] == [7, 19]
    assert len(third.meters) == 2


def test_a_tenant_moves_out_with_a_refund_and_the_next_starts_at_his_register(world):
    final, following = world.invoices("V-1002")[-1], world.invoices("V-1006")[0]
    assert (final.kind, final.settlement, final.request) == ("final", "refund", None)
    assert final.meters[0].end.value == following.meters[0].start.value


def test_discounts_hot_water_and_fees_are_billed(world):
    assert {"discount", "water", "water_standing"} <= billed(world.invoices("V-1004")[0])
    assert {"standing_large", "seal"} <= billed(world.invoices("V-1003")[0])
    assert "extra_bill" in billed(world.invoices("V-1006")[1])


def test_an_estimate_is_evened_out_by_the_next_invoice(world):
    estimated, following = world.invoices("V-1005")
    assert (estimated.estimated, following.estimated) == (True, False)
    assert following.meters[0].start.value == estimated.meters[0].end.value


def test_one_invoice_was_replaced_and_another_is_left_outdated(world):
    [cancellation] = world.all(InvoiceCancelled)
    assert world.invoices("V-1007")[0].replaces == cancellation.cancels
    outdated = [notice.number for notice in world.all(InvoiceOutdated)]
    assert outdated == [cancellation.cancels, world.invoices("V-1010")[0].number]


def test_only_two_customers_are_reminded_and_only_one_still_owes(world):
    reminders = [
        (reminder.contract_id, reminder.stage, reminder.fee) for reminder in world.all(ReminderIssued)
    ]
    assert reminders == [("V-1011", 1, 0), ("V-1006", 1, 5), ("V-1006", 2, 5)]
    assert unsettled(world) == ["V-1006"]
    assert standing_of(world.history("V-1006")).overdue > 0


def test_three_contracts_are_blocked_for_three_causes(world):
    assert blocked(world) == BLOCKED


def test_the_demo_stays_as_it_is_whatever_the_real_date():
    world = World(*demo_events())
    assert world.catalog.today == date(2026, 12, 16)
    for today in ("2026-12-20", "2027-01-20", "2027-08-01", "2035-03-01"):
        news = world.given(day(today))
        assert {event.contract_id for event in news} <= {"V-1006"}
        assert (blocked(world), unsettled(world)) == (BLOCKED, ["V-1006"])


def test_what_the_page_advises_ends_each_block_and_replaces_the_outdated_invoice():
    world = World(*demo_events())
    news = world.given(
        read("2026-09-30", 42000, "WMZ-4108"),
        read("2026-09-30", 9004, "WMZ-4109"),
        index("destatis:erdgas-handel-gewerbe", {"2026-09": 190}, base_year=2015),
        correct("2026-12-20"),
    )
    assert {event.contract_id for event in news if isinstance(event, InvoiceIssued)} == {*BLOCKED, "V-1010"}
    assert blocked(world) == {}

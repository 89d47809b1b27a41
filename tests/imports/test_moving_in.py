"""Old history must set off no flood of instalments or reminders."""

from datetime import date

import pytest

from services import clock
from services.errors import UserError
from tests.imports.reading import TODAY
from tests.support import given

TARIFF = given.FLAT + "[instalments]\nday = 15\n[dunning]\nstages = [{ after_days = 7 }]\n"
CONTRACTS = """Vertrag;Tarif;Beginn;Name;Straße;PLZ;Ort;Zähler;Anfangsstand (kWh);Jahresverbrauch;Abschlag
c;flat;01.01.2025;Erika Mustermann;Weg 1;01234;Ort;m;0;9000;{}
"""
TOLD = date(2024, 12, 1)


def payments(*months):
    return "Vertrag;Datum;Betrag\n" + "".join(f"c;15.{month:02}.2025;80\n" for month in months)


@pytest.fixture(autouse=True)
async def _tariff(runtime):
    await runtime.publish([given.tariff(TARIFF)])


@pytest.mark.parametrize(("abschlag", "reason"), [("80", "operator"), ("", "start")])
async def test_an_old_contract_has_one_plan_and_owes_nothing_for_the_past(load, stored, abschlag, reason):
    await load("contracts", CONTRACTS.format(abschlag))
    (plan,) = (event.data for event in await stored("instalment-plan-changed"))
    assert (plan.reason, plan.announced_on) == (reason, TODAY)
    assert await stored("instalment-due", "reminder-issued") == []


async def test_payments_from_before_the_move_are_deducted_all_the_same(runtime, load, stored):
    await load("contracts", CONTRACTS.format(80))
    await load("payments", payments(1, 2, 3))
    await load("readings", "Zähler;Datum;Stand (kWh)\nm;31.03.2025;4000")
    await runtime.publish([given.bill("2025-03-31")])
    assert (await stored("invoice-issued"))[0].data.instalments.gross == 240


async def test_back_dated_abschlaege_wait_for_the_payments(load, stored):
    with pytest.raises(UserError, match=r"No payment is known for c, .* Import the payments first"):
        await load("contracts", CONTRACTS.format(80), announced_on=TOLD)
    assert await stored("contract-started", "day-started") == []
    await load("payments", payments(*range(1, 7)))
    await load("contracts", CONTRACTS.format(80), announced_on=TOLD)
    assert len(await stored("instalment-due")) == 6
    assert await stored("reminder-issued") == []


async def test_real_arrears_can_be_let_in(runtime, load, stored):
    await load("contracts", CONTRACTS.format(80), announced_on=TOLD, allow_arrears=True)
    await runtime.publish([given.day("2025-07-10")])
    assert len(await stored("reminder-issued")) == 1


@pytest.mark.parametrize(("paid", "reminders"), [("80", 0), ("10", 1)])
async def test_the_day_starts_only_after_the_payments_of_the_file(load, stored, monkeypatch, paid, reminders):
    await load("contracts", CONTRACTS.format(80))
    monkeypatch.setattr(clock, "today", lambda: date(2025, 8, 10))
    await load("payments", payments(7).replace(";80", f";{paid}"))
    assert len(await stored("instalment-due")) == 1
    assert len(await stored("reminder-issued")) == reminders


async def test_an_invoice_that_waited_for_a_reading_is_dated_the_day_of_the_import(
    runtime, load, stored, monkeypatch
):
    await load("contracts", CONTRACTS.format(0))
    await runtime.publish([given.bill("2025-03-31")])
    monkeypatch.setattr(clock, "today", lambda: date(2025, 8, 10))
    await load("readings", "Zähler;Datum;Stand (kWh)\nm;31.03.2025;4000")
    assert (await stored("invoice-issued"))[0].data.issue_date == date(2025, 8, 10)

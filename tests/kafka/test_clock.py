from datetime import date

import pytest

from services import clock
from services.bus import followers
from services.runtime import open_runtime
from services.serve import running
from tests.kafka.outside import structured
from tests.kafka.processes import settled, until
from tests.kafka.town import stored
from tests.support import given

REMINDING = given.FLAT + "\n[dunning]\nstages = [{ after_days = 7 }]\n"


@pytest.fixture
def calendar(monkeypatch):
    """The test turns its pages."""
    days = [date(2025, 1, 1)]
    monkeypatch.setattr(clock, "today", lambda: days[-1])
    monkeypatch.setattr(followers, "CLOCK_SECONDS", 0.02)
    return days


async def started(runtime, day):
    await until(lambda: runtime.reader.event(clock.day_started(day).ref))
    await settled(runtime)


async def days_of(runtime):
    return [event["data"]["date"] for event in await stored(runtime, "day-started")]


async def test_each_day_starts_once_however_many_instances_run(runtime, calendar):
    async with (
        open_runtime(runtime.settings) as other,
        running(runtime, clock=True),
        running(other, clock=True),
    ):
        await started(runtime, calendar[-1])
        calendar.append(date(2025, 1, 2))
        await started(runtime, calendar[-1])
    assert await days_of(runtime) == ["2025-01-01", "2025-01-02"]


async def test_the_worker_is_woken_by_the_log_and_a_clock_that_is_off_starts_no_day(runtime, monkeypatch):
    monkeypatch.setattr(followers, "POLL_SECONDS", 3600)
    facts = [given.tariff(), given.contract("2025-01-01"), given.installed("2025-01-01")]
    async with running(runtime) as vitals:
        await until(lambda: not vitals.troubles())
        await runtime.engine.ingest([*facts, given.read("2025-01-31", 900), given.bill("2025-01-31")])
        await until(lambda: stored(runtime, "invoice-issued"))
    assert await days_of(runtime) == []


@pytest.mark.xdist_group("kafka")
async def test_after_downtime_payments_come_first_and_missed_days_are_made_up(
    kafka_runtime, outside, calendar
):
    runtime = kafka_runtime
    facts = [given.tariff(REMINDING), *(given.contract("2025-01-01", id) for id in ("pays", "owes"))]
    plan = {"from_": "2025-01-01", "amount": "100", "day": 20}
    facts += [given.event("instalment-plan-set", contract_id=id, **plan) for id in ("pays", "owes")]
    async with running(runtime, clock=True):
        await started(runtime, calendar[-1])
        await runtime.publish(facts)
        await settled(runtime)

    paid = [{"contract_id": "pays", "date": f"2025-0{month}-20", "amount": "100"} for month in (1, 2)]
    await outside.send(structured(given.document("payment-received", **data)) for data in paid)
    calendar.append(date(2025, 3, 15))
    async with running(runtime, clock=True):
        await started(runtime, calendar[-1])

    assert await days_of(runtime) == ["2025-01-01", "2025-03-15"]
    assert len(await outside.read("commands")) == 2
    assert len(await stored(runtime, "instalment-due")) == 4
    assert {event["data"]["contract_id"] for event in await stored(runtime, "reminder-issued")} == {"owes"}

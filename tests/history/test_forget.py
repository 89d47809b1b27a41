import json
from datetime import date

import pytest

from projections.audit.retention import kept_until
from services.errors import UserError
from services.history.archive import export, restore
from services.history.forgetting import forget
from services.history.rejections import rejections
from services.history.replay import replay
from services.history.verification import verify
from services.runtime import open_runtime
from services.settings import Settings
from tests.history.story import GONE, long_ago, rejection, tables
from tests.support import given
from tests.support.postgres import new_database
from tests.support.world import World

FREE = date(2023, 1, 1)


async def holds_the_name(runtime):
    stored = str([await tables(runtime), await tables(runtime, "heatbill")])
    return any(word in stored for word in ("Vergeßlich", "Lethe-Ufer", "Altstadt"))


def test_the_duty_ends_ten_years_after_the_year_of_the_last_entry():
    world = World(*long_ago())
    assert kept_until(world.history("old")) == date(2022, 12, 31)

    refund = given.event("refund-paid", contract_id="old", date="2014-03-01", amount=1)
    world.given(refund, given.read("2020-12-31", 5000, "m-old"), given.bill("2021-12-31"))
    assert kept_until(world.history("old")) == date(2024, 12, 31)

    world.given(given.retract(refund))
    assert kept_until(world.history("old")) == date(2022, 12, 31)


async def test_a_name_is_gone_for_good_and_the_log_still_verifies(runtime, postgres, tmp_path):
    events = long_ago()
    await runtime.publish([*events, given.contract("2020-01-01", "other")])
    invoices = [row async for row in runtime.reader.invoices()]
    assert await holds_the_name(runtime)

    forgotten = await forget(runtime.pool, "old", FREE, "clerk")

    assert not await holds_the_name(runtime)
    assert (forgotten.kept_until, len(forgotten.erased)) == (date(2022, 12, 31), 2)
    last = (await runtime.reader.history("old")).events[-1]
    assert (last.data, last.context) == (forgotten, {"actor": "clerk"})
    assert "Erika Mustermann" in str(await tables(runtime))

    assert (await runtime.publish(events)).repeats == len(events)
    await replay(runtime.pool, requeue=True)
    await runtime.engine.settle()
    assert not await holds_the_name(runtime)
    assert [row async for row in runtime.reader.invoices()] == invoices
    assert (await verify(runtime.pool)).named == []
    assert await forget(runtime.pool, "old", FREE, "clerk") is None

    await export(runtime, tmp_path / "log")
    with new_database(postgres) as url:
        async with open_runtime(Settings(database_url=url)) as moved:
            await restore(moved, tmp_path / "log")
            assert not await holds_the_name(moved)
            assert (await verify(moved.pool)).named == []


async def test_nothing_is_erased_while_it_must_be_kept_or_may_be_needed(runtime):
    await runtime.publish([*long_ago(settled=False), given.contract("2009-01-01", "running")])
    for contract_id, today, unsettled, says in [
        ("old", date(2022, 12, 31), True, "until 2022-12-31"),
        ("running", FREE, True, "has not ended"),
        ("old", FREE, False, "stands at 553.35 EUR"),
        ("no\x00body", FREE, True, "There is no contract"),
    ]:
        with pytest.raises(UserError, match=says):
            await forget(runtime.pool, contract_id, today, "clerk", unsettled=unsettled)
    assert await holds_the_name(runtime)

    await forget(runtime.pool, "old", FREE, "clerk", unsettled=True)
    assert not await holds_the_name(runtime)


async def test_a_contract_that_was_entered_in_error_can_be_forgotten_at_once(runtime):
    started = given.contract("2025-01-01", customer=GONE)
    await runtime.publish([started, given.retract(started)])

    assert (await forget(runtime.pool, "c", FREE, "clerk")).kept_until is None
    assert not await holds_the_name(runtime)


async def test_rejected_records_about_the_customer_are_erased_too(runtime):
    await runtime.publish(long_ago())
    about = [
        given.document("contract-changed", contract_id="old", customer=GONE | {"name": "J. Neuname"}),
        f"Kunde;{GONE['name']}".encode("cp1252"),
        json.dumps({"name": GONE["name"]}).encode()[:-1],
    ]
    others = [given.document("contract-started", contract_id="namesake", customer=GONE), b"noise"]
    records = [rejection(value, offset=offset) for offset, value in enumerate(about + others)]
    await runtime.engine.reject([*records, rejection(b"J. V.", key=b"old", offset=9)])

    await forget(runtime.pool, "old", FREE, "clerk")
    await runtime.engine.reject(records)

    states = {each.record.offset: each.state async for each in rejections(runtime.pool)}
    assert states == {0: "erased", 1: "erased", 2: "erased", 3: "open", 4: "open", 9: "erased"}
    assert (await verify(runtime.pool)).named == []


async def test_the_command_says_what_it_erased(runtime, heatbill):
    await runtime.publish(long_ago())
    assert "from 2 events" in heatbill("forget", "old").stdout

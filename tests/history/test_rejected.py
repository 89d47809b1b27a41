import json

import pytest

from services.errors import UserError
from services.history.rejections import rejection_at, rejections, retry
from tests.history.story import rejection
from tests.support.given import document, paid

PAYMENT = {"contract_id": "c", "date": "2025-01-01", "amount": "10.00"}


async def states(runtime):
    return [each.state async for each in rejections(runtime.pool)]


async def test_a_record_from_the_wrong_topic_is_taken_in_once_in_either_mode(runtime):
    binary = document("payment-received")
    headers = [(f"ce_{name}", value.encode()) for name, value in binary.items() if name != "data"]
    structured = document("payment-received", **PAYMENT)
    await runtime.engine.reject([rejection(structured), rejection(PAYMENT, offset=1, headers=headers)])

    for position in (1, 2, 1):
        assert await retry(runtime, await rejection_at(runtime.pool, position)) is None

    assert [event.id for event in (await runtime.reader.history("c")).events] == [
        structured["id"],
        binary["id"],
    ]
    assert await states(runtime) == ["resolved", "resolved"]


async def test_a_record_that_is_still_wrong_says_why_until_it_is_sent_corrected(runtime):
    wrong = document("payment-received", event_id="p", **PAYMENT | {"amount": "ten"})
    await runtime.engine.reject([rejection(wrong), rejection(b"{", offset=1, truncated=True)])

    assert "data.amount" in await retry(runtime, await rejection_at(runtime.pool, 1))
    assert "only its start" in await retry(runtime, await rejection_at(runtime.pool, 2))
    assert await states(runtime) == ["truncated", "open"]

    await runtime.publish([paid("2025-01-01", 10, event_id="p")])
    assert await states(runtime) == ["truncated", "resolved"]


async def test_a_conflict_with_an_earlier_event_stays_open(runtime):
    await runtime.publish([paid("2025-01-01", 99, event_id="p")])
    await runtime.engine.reject([rejection(document("payment-received", event_id="p", **PAYMENT))])

    assert "already known" in await retry(runtime, await rejection_at(runtime.pool, 2))
    assert await states(runtime) == ["open"]
    for position in (-1, 1, 3, 10**30):
        with pytest.raises(UserError, match="no rejected record"):
            await rejection_at(runtime.pool, position)


async def test_the_command_lists_shows_and_retries(runtime, heatbill):
    sound = document("payment-received", **PAYMENT)
    await runtime.engine.reject([rejection(sound), rejection({"source": "\x00", "id": "\ud800"}, offset=1)])

    assert json.loads(heatbill("rejected", "show", 1).stdout) == sound
    retried = heatbill("rejected", "retry", "--all", exits=1)
    assert "Published 1 record." in retried.stdout
    assert "Position 2 is still refused" in retried.stderr
    assert [(row["position"], row["state"]) for row in heatbill.json("rejected", "--json")] == [(2, "open")]

import asyncio
import json
import tracemalloc

import pytest
from aiokafka import AIOKafkaProducer

from events.base import Topic
from events.envelope import MAX_EVENT_BYTES, decode
from events.faults import Invalid
from services.bus.cluster import Cluster
from services.history.rejections import rejections
from services.serve import caught_up, running
from tests.support.given import document

READING = {"meter_id": "m", "date": "2025-01-01", "value": "1", "unit": "kWh"}


def reading(event_id="r", **raw):
    """`raw` holds JSON text."""
    text = json.dumps(document("meter-read", event_id=event_id, **READING | {key: f"<{key}>" for key in raw}))
    for key, value in raw.items():
        text = text.replace(f'"<{key}>"', value)
    return text.encode()


HOSTILE = {
    "oversized": (reading(value=f'"{"1" * MAX_EVENT_BYTES}"'), "larger than the limit"),
    "nested lists": (b"[" * 800_000, "nested deeper"),
    "nested objects": (reading(value='{"a":' * 100_000 + "1" + "}" * 100_000), "nested deeper"),
    "an unfinished string": (b"[]" * 20 + b'"' + b'\\"' * 400_000, "not JSON"),
    "a huge exponent": (reading(value="1e999999999"), "data.value"),
    "a huge exponent as text": (reading(value='"1e9999"'), "data.value"),
    "a tiny exponent": (reading(value="1e-99999"), "data.value"),
    "an endless exponent": (reading(value="1e" + "9" * 800_000), "data.value"),
    "endless digits": (reading(value="9" * 800_000), "data.value"),
    "no number": (reading(value="NaN"), "data.value"),
    "a NUL": (reading(meter_id='"a\\u0000"'), "data.meter_id"),
    "a raw NUL": (reading(meter_id='"a\x00"'), "not JSON"),
    "a NUL in a key": (reading(**{"a": '1, "\\u0000": 1'}), "unknown key"),
    "a NUL in the id": (reading("\x00"), "id: "),
    "a lone surrogate": (reading(meter_id='"\\ud800"'), "data.meter_id"),
    "a lone surrogate in a key": (reading(**{"a": '1, "\\udfff": 1'}), "data"),
    "an encoded surrogate": (reading().replace(b'"m"', b'"\xed\xa0\x80"'), "not UTF-8"),
    "a far future": (reading(date='"9999-12-31"'), "data.date"),
    "a far past": (reading(date='"1025-01-01"'), "data.date"),
    "very many unknown keys": (reading(a="1" + "".join(f',"k{n}":1' for n in range(70_000))), "unknown key"),
}


@pytest.mark.parametrize(("record", "says"), HOSTILE.values(), ids=HOSTILE)
def test_a_hostile_record_is_refused_in_bounded_memory(record, says):
    decode(reading())  # The models are built on first use.
    tracemalloc.start()
    try:
        with pytest.raises(Invalid, match=says) as refusal:
            decode(record)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (70 if says == "unknown key" else 10) * MAX_EVENT_BYTES
    assert len(str(refusal.value)) < 2000


@pytest.mark.xdist_group("kafka")
async def test_the_record_after_each_hostile_one_is_handled(kafka_runtime, kafka):
    topic = Cluster(kafka_runtime.settings).topic(Topic.READINGS)
    async with (
        running(kafka_runtime, names=("pricing", "billing"), clock=False),
        AIOKafkaProducer(bootstrap_servers=kafka) as producer,
        asyncio.timeout(240),
    ):
        for name, (record, _) in HOSTILE.items():
            await producer.send_and_wait(topic, record, key=b"m")
            await producer.send_and_wait(topic, reading(f"after {name}"), key=b"m")
        await caught_up(kafka_runtime)

    stored = [row["id"] async for page in kafka_runtime.reader.rows(["meter-read"]) for row in page]
    assert stored == [f"after {name}" for name in HOSTILE]
    reasons = [each.record.reason async for each in rejections(kafka_runtime.pool)]
    for reason, (_, says) in zip(reversed(reasons), HOSTILE.values(), strict=True):
        assert says in reason

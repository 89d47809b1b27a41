"""The `eventsourcing` library on the same events: an aggregate for each contract and meter."""

import json
import time
from collections.abc import Sequence
from decimal import Decimal
from typing import Any
from urllib.parse import parse_qs, urlsplit
from uuid import NAMESPACE_OID, UUID, uuid5

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event

from benchmarks.floors import batches

EVENTS_PER_TRANSACTION = 500
PAGE = 5000


class Stream(Aggregate):
    @staticmethod
    def create_id(type: str, data: dict[str, Any]) -> UUID:
        return uuid5(NAMESPACE_OID, data.get("meter_id") or data["contract_id"])

    def __init__(self, type: str, data: dict[str, Any]) -> None:
        self.paid, self.register = Decimal(0), Decimal(0)
        self._fold(data)

    @event("Happened")
    def happen(self, type: str, data: dict[str, Any]) -> None:
        self._fold(data)

    def _fold(self, data: dict[str, Any]) -> None:
        if "amount" in data:
            self.paid += Decimal(data["amount"])
        elif "value" in data:
            self.register = Decimal(data["value"])


async def ingest(kafka: str, topics: Sequence[str], url: str, count: int) -> float:
    """Seconds from the first batch stored to the last. Aggregates stay in memory; repeats are not sought."""
    application = _application(url)
    streams: dict[bytes, Stream] = {}
    stored_at = []
    async for records in batches(kafka, topics, count):
        for start in range(0, len(records), EVENTS_PER_TRANSACTION):
            changed = {}
            for record in records[start : start + EVENTS_PER_TRANSACTION]:
                document = json.loads(record.value)
                if stream := streams.get(record.key):
                    stream.happen(document["type"], document["data"])
                else:
                    stream = streams[record.key] = Stream(document["type"], document["data"])
                changed[record.key] = stream
            application.save(*changed.values())
        stored_at.append(time.perf_counter())
    application.close()
    return stored_at[-1] - stored_at[0]


def replay(url: str, count: int) -> float:
    """Seconds to read every event and fold it into its aggregate, in memory."""
    application = _application(url)
    started = time.perf_counter()
    streams: dict[object, Any] = {}
    position = 0
    while page := application.recorder.select_notifications(position + 1, PAGE):
        for notification in page:
            happened: Any = application.mapper.to_domain_event(notification)
            streams[happened.originator_id] = happened.mutate(streams.get(happened.originator_id))
        position = page[-1].id
    seconds = time.perf_counter() - started
    application.close()
    if sum(stream.version for stream in streams.values()) != count:
        raise RuntimeError("the peer lost events")
    return seconds


def _application(url: str) -> "Application[UUID]":
    parts = urlsplit(url)
    return Application(
        {
            "PERSISTENCE_MODULE": "eventsourcing.postgres",
            "POSTGRES_DBNAME": parts.path[1:],
            "POSTGRES_HOST": parse_qs(parts.query)["host"][0],
            "POSTGRES_USER": parts.username or "",
            "POSTGRES_PASSWORD": "unused",
        }
    )

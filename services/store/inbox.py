"""Telling new events from repeats."""

from collections.abc import Sequence
from typing import Literal

from events.base import EventId
from events.registry import BY_NAME
from services.store.connection import Connection
from services.store.rows import Entry

Verdict = Literal["new", "repeat", "conflict"]

_KNOWN = """
    SELECT known.* FROM unnest($1::text[], $2::text[]) AS asked (source, id), LATERAL (
        SELECT source, id, type, stream, subject, context, data,
               (SELECT member FROM personal_data WHERE position = log.position) AS personal,
               personal_digest IS NOT NULL AS had_personal
        FROM event_log log WHERE id = asked.id AND source = asked.source LIMIT 1
    ) known
"""


async def judge(connection: Connection, entries: Sequence[Entry]) -> list[Verdict]:
    """An event with a known `(source, id)` is a repeat if its data is the same, and else a conflict."""
    rows = await connection.fetch(_KNOWN, [e.source for e in entries], [e.id for e in entries])
    known = {(row["source"], row["id"]): Entry(*row[:8]) for row in rows}
    erased = {(row["source"], row["id"]) for row in rows if row["had_personal"] and not row["personal"]}
    verdicts: list[Verdict] = []
    for entry in entries:
        ref = entry[:2]
        first = known.setdefault(ref, entry)
        if first is entry:
            verdicts.append("new")
        else:
            stored = first._replace(personal=entry.personal) if ref in erased else first
            verdicts.append("repeat" if _says_the_same(stored, entry) else "conflict")
    return verdicts


async def stored_entries(connection: Connection, refs: Sequence[EventId]) -> dict[EventId, Entry]:
    """Those of the events that are stored."""
    rows = await connection.fetch(_KNOWN, [ref.source for ref in refs], [ref.id for ref in refs])
    return {EventId(*row[:2]): Entry(*row[:8]) for row in rows}


def _says_the_same(stored: Entry, entry: Entry) -> bool:
    if (stored.type, stored.personal) != (entry.type, entry.personal):
        return False
    # 11.8 and 11.80 are the same number, and the keys of an object have no order.
    return stored.data == entry.data or _payload(stored) == _payload(entry)


def _payload(entry: Entry) -> object:
    data = f"{entry.data[:-1]},{entry.personal}}}" if entry.personal else entry.data
    return BY_NAME[entry.type].model_validate_json(data)

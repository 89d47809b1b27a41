"""The records that were refused: listing them, and trying them again."""

from base64 import b64decode
from collections.abc import AsyncIterator
from datetime import datetime
from typing import Literal, NamedTuple

from events.base import EventId
from events.envelope import parse_json
from events.faults import Invalid
from events.rejections import EventRejected, Original
from services.errors import UserError
from services.runtime import Runtime
from services.store.connection import Pool

State = Literal["open", "resolved", "truncated", "erased"]

# Each can hold 800 kB.
_PAGE = 50
_REJECTIONS = """
    SELECT position, recorded_at, data FROM events
    WHERE source = 'heatbill' AND type = 'event-rejected' AND position < $1 ORDER BY position DESC LIMIT $2
"""
_END_OF_LOG = 2**63 - 1


class Rejection(NamedTuple):
    position: int
    recorded_at: datetime
    state: State
    """`resolved`: an event with its source and id has been stored since."""
    record: EventRejected


async def rejections(pool: Pool, before: int | None = None) -> AsyncIterator[Rejection]:
    """Newest first, from the position below `before`."""
    before = _END_OF_LOG if before is None else min(before, _END_OF_LOG)
    while rows := await pool.fetch(_REJECTIONS, before, _PAGE):
        for before, recorded_at, data in rows:
            yield await _with_state(pool, before, recorded_at, data)


async def rejection_at(pool: Pool, position: int) -> Rejection:
    """Raises `UserError` if there is none."""
    row = await pool.fetchrow(_REJECTIONS, position + 1, 1) if 0 < position < _END_OF_LOG else None
    if row is None or row["position"] != position:
        raise UserError(f"There is no rejected record at position {position}.")
    return await _with_state(pool, *row)


async def retry(runtime: Runtime, rejection: Rejection) -> str | None:
    """Publishes the record on the topic where it belongs. Returns the reason if it is still refused."""
    from services.bus.records import read  # Brings aiokafka along, which is slow to import.

    original = rejection.record.original
    if original is None or rejection.record.truncated:
        return "its content was erased" if original is None else "only its start was kept"
    try:
        event = read(value_of(original), _headers(original))
    except Invalid as error:
        return str(error)
    intake = await runtime.publish([event])
    return intake.refused[0].reason if intake.refused else None


def value_of(original: Original) -> bytes:
    return b64decode(original.value_base64)


def _headers(original: Original) -> tuple[tuple[str, bytes], ...]:
    return tuple((name, b64decode(value)) for name, value in original.headers)


async def _with_state(pool: Pool, position: int, recorded_at: datetime, data: str) -> Rejection:
    record = EventRejected.model_validate_json(data)
    state: State = "erased" if record.original is None else "truncated" if record.truncated else "open"
    if record.original and (ref := _claimed_id(record.original)):
        query = "SELECT true FROM event_log WHERE source = $1 AND id = $2 AND position > $3"
        state = "resolved" if await pool.fetchval(query, *ref, position) else state
    return Rejection(position, recorded_at, state, record)


def _claimed_id(original: Original) -> EventId | None:
    """What the record calls itself, however wrong the rest of it is."""
    envelope: object = {
        name[3:]: value.decode(errors="replace") for name, value in _headers(original) if name[:3] == "ce_"
    }
    try:
        envelope = envelope or parse_json(value_of(original))
    except Invalid:
        return None
    parts = [envelope.get(name) for name in EventId._fields] if isinstance(envelope, dict) else []
    names = [part for part in parts if isinstance(part, str) and part.isprintable()]
    return EventId(*names) if len(names) == 2 else None

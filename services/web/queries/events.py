"""Pages of the log."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from asyncpg import Record

from events.base import OWN_SOURCE, AnyEvent, EventId
from events.invoices import InvoiceCancelled, InvoiceIssued, InvoiceOutdated
from services.store.connection import Pool
from services.store.rows import EVENT_COLUMNS, event_from
from services.web.queries.paging import LAST_POSITION, PAGE_SIZE, Page, key_of, page_of

_OF_CONTRACT = f"""
    SELECT {EVENT_COLUMNS}, recorded_at FROM events WHERE position = ANY(ARRAY(
        SELECT position FROM (
            SELECT 'contract' AS stream, $1::text AS subject
            UNION ALL SELECT 'meter', meter_id FROM meter_links WHERE contract_id = $1
        ) wanted, LATERAL (
            SELECT position FROM event_log
            WHERE subject = wanted.subject AND stream = wanted.stream AND position < $2
            ORDER BY position DESC LIMIT $3
        ) found ORDER BY position DESC LIMIT $3
    )) ORDER BY position DESC
"""
# As a range of one type, in the index's own order, so that the planner cannot prefer to walk the whole log.
_FEED_PARTS = " UNION ALL ".join(
    f"(SELECT position FROM event_log WHERE source = '{OWN_SOURCE}' "
    f"AND (type, position) > ('{model.event_name}', $1) AND type <= '{model.event_name}' "
    "ORDER BY type, position LIMIT $2)"
    for model in (InvoiceIssued, InvoiceCancelled, InvoiceOutdated)
)
_FEED = f"""
    SELECT {EVENT_COLUMNS} FROM events
    WHERE position = ANY(ARRAY(SELECT position FROM ({_FEED_PARTS}) found ORDER BY position LIMIT $2))
    ORDER BY position
"""


class Recorded(NamedTuple):
    event: AnyEvent
    at: datetime


async def events_of_contract(pool: Pool, contract_id: str, after: str | None) -> Page[Recorded]:
    """Its own and its meters', newest first."""
    rows = await pool.fetch(_OF_CONTRACT, contract_id, *key_of(after, LAST_POSITION), PAGE_SIZE + 1)
    return page_of([_recorded(row) for row in rows], PAGE_SIZE, lambda found: [found.event.position])


async def events_named(pool: Pool, refs: Collection[EventId]) -> list[Recorded]:
    """Oldest first."""
    rows = await pool.fetch(
        f"""SELECT found.* FROM unnest($1::text[], $2::text[]) AS asked (source, id), LATERAL (
                SELECT {EVENT_COLUMNS}, recorded_at FROM events
                WHERE id = asked.id AND source = asked.source LIMIT 1
            ) found ORDER BY position""",
        [ref.source for ref in refs],
        [ref.id for ref in refs],
    )
    return [_recorded(row) for row in rows]


async def invoice_feed(pool: Pool, after: int, limit: int) -> list[Record]:
    """Positions are in commit order, and one statement sees one moment, so none can turn up behind a page."""
    return await pool.fetch(_FEED, after, limit)


def _recorded(row: Record) -> Recorded:
    return Recorded(event_from(row), row["recorded_at"])

"""Choosing issued events to send to Kafka again."""

from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass

from events.registry import BY_NAME
from services.errors import UserError
from services.store.connection import Pool
from services.store.outbox import Message
from services.store.rows import EVENT_COLUMNS, text_from

_CHOSEN = f"""
    SELECT {EVENT_COLUMNS}, subject FROM events
    WHERE source = 'heatbill' AND position > $1 AND position <= $2
      AND (cardinality($3::text[]) = 0 OR type = ANY($3))
      AND (cardinality($4::text[]) = 0 OR (stream = 'contract' AND subject = ANY($4)))
      AND (cardinality($5::bigint[]) = 0 OR position = ANY($5))
    ORDER BY position LIMIT 500
"""


@dataclass(frozen=True)
class Choice:
    """An event must fit every part that is not empty."""

    after: int
    through: int
    types: Sequence[str] = ()
    contract_ids: Sequence[str] = ()
    numbers: Sequence[str] = ()


async def chosen(pool: Pool, choice: Choice) -> AsyncIterator[list[Message]]:
    """In log order, exactly as the relay sends them. The outbox's cursor is not touched."""
    rows = await pool.fetch("SELECT number, position FROM invoices WHERE number = ANY($1)", choice.numbers)
    positions = {row["number"]: row["position"] for row in rows}
    if unknown := [number for number in choice.numbers if number not in positions]:
        raise UserError(f"--number: there is no invoice or cancellation {unknown[0]}")
    after, filters = choice.after, (choice.types, choice.contract_ids, list(positions.values()))
    while page := await pool.fetch(_CHOSEN, after, choice.through, *filters):
        yield [(BY_NAME[row["type"]].topic, row["subject"], text_from(row)) for row in page]
        after = page[-1]["position"]

"""Each committed offset carries the head of the log that stored its records.

A database that was restored or replaced lacks that row. Going on from the offset would skip events unnoticed.
"""

import re
from collections.abc import Iterable

from services.bus.cluster import Group
from services.bus.offsets import Offsets
from services.errors import UserError
from services.store.connection import Pool

# Offsets that another tool has set carry no receipt, and an empty log gives one that needs no proof.
_RECEIPT = re.compile(r"([1-9][0-9]{0,17}):([0-9a-f]{16})")
_MISSING = """
    SELECT max(receipt.position) FROM unnest($1::bigint[], $2::text[]) AS receipt (position, hash)
    WHERE NOT EXISTS (
        SELECT FROM event_log log
        WHERE log.position = receipt.position AND starts_with(encode(log.hash, 'hex'), receipt.hash)
    )
"""


class LogWentBack(UserError):
    """Waiting will not help."""


async def newest(pool: Pool) -> str:
    return str(await pool.fetchval("SELECT position || ':' || left(encode(hash, 'hex'), 16) FROM log_head"))


async def check(pool: Pool, receipts: Iterable[str]) -> None:
    found = [match for receipt in receipts if (match := _RECEIPT.fullmatch(receipt))]
    if found and (
        position := await pool.fetchval(_MISSING, [int(f[1]) for f in found], [f[2] for f in found])
    ):
        raise LogWentBack(
            f"Kafka's offsets belong to a log with {position:,} events that this database does not hold. "
            "Check HEATBILL_DATABASE_URL and HEATBILL_TOPIC_PREFIX. If the database was restored, "
            "follow the runbook, which ends in: heatbill serve --reread"
        )


async def check_committed(pool: Pool, offsets: Offsets) -> None:
    """Those of all groups, because a command relies on the offsets of the others."""
    await check(pool, {receipt for group in Group for receipt in await offsets.receipts(group)})

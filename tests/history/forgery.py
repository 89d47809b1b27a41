"""What somebody with the database owner's rights could do to the log."""

import json

from services.history.chain import log_rows
from services.store.rows import chained, stamp


async def tamper(runtime, statement, *arguments):
    async with runtime.pool.acquire() as connection, connection.transaction():
        await connection.execute("SET LOCAL session_replication_role = replica")  # Turns triggers off.
        await connection.execute(statement, *arguments)


async def rehash(runtime):
    """Makes the chain whole again."""
    hashes, before = [], b""
    async for page in log_rows(runtime.pool, await runtime.reader.head()):
        for row in page:
            before = chained(before, row.position, stamp(row.recorded_at), row[2:9], row.personal_digest)
            hashes.append(before)
    await tamper(runtime, "UPDATE event_log SET hash = ($1::bytea[])[position]", hashes)
    await runtime.pool.execute("UPDATE log_head SET hash = $1", before)


async def forge(runtime, type_, fits, path, value):
    """Sets a field of the first event that fits, and rehashes. Returns the event's position."""
    rows = await runtime.pool.fetch("SELECT position, data FROM event_log WHERE type = $1 ORDER BY 1", type_)
    position, data = next((row[0], data) for row in rows if fits(data := json.loads(row[1])))
    *parents, last = (int(part) if len(part) == 1 else part for part in path.split("."))
    holder = data
    for part in parents:
        holder = holder[part]
    assert holder[last] != value
    holder[last] = value
    await tamper(runtime, "UPDATE event_log SET data = $2 WHERE position = $1", position, json.dumps(data))
    await rehash(runtime)
    return position

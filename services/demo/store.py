"""The demo's own store, which is kept while it fits the example data and filled again when it does not."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from hashlib import sha256
from importlib.metadata import version
from typing import NamedTuple

import asyncpg

from events.envelope import encode
from services.demo.loading import load_demo, load_through_kafka
from services.demo.story import demo_events
from services.engine import Progress
from services.errors import UserError
from services.runtime import open_runtime
from services.settings import Settings
from services.store.connection import Connection
from services.store.database import LOG_SCHEMA, SESSION
from services.store.embedded import embedded_postgres

_LOCK = 0x64656D6F
_MARK = "heatbill demo"


class Prepared(NamedTuple):
    loaded: bool
    """False if the store was kept as it is."""
    replaced: bool


def demo_settings(settings: Settings) -> Settings:
    """Under `--demo` they are the demo's already."""
    return settings if settings.demo else settings.for_demo()


async def prepare_demo(settings: Settings, *, fresh: bool = False, sent: Progress | None = None) -> Prepared:
    """Fills the store that `demo_settings` names, through Kafka if `settings` has a broker."""
    own = demo_settings(settings)
    embedded_mark = f"{_MARK} {_edition()}"
    kafka_mark = f"{embedded_mark} through Kafka"
    async with _exclusive(own) as connection:
        found = await connection.fetchval(
            "SELECT shobj_description(oid, 'pg_database') FROM pg_database WHERE datname = current_database()"
        )
        if not fresh and (found == kafka_mark or (found == embedded_mark and not settings.kafka)):
            return Prepared(loaded=False, replaced=False)
        has_events = await _has_events(connection)
        if has_events and not fresh and not (found or "").startswith(_MARK):
            raise UserError(
                f"{own.data_dir} holds events that the demo did not load. "
                "Choose another HEATBILL_DATA_DIR, or add --fresh to delete them."
            )
        if settings.kafka:
            await _reach_kafka(settings)
        await _empty(connection)
        async with open_runtime(own) as runtime:
            if settings.kafka:
                through_kafka = own.model_copy(update={"kafka": settings.kafka})
                await load_through_kafka(through_kafka, runtime.pool, sent)
            else:
                await load_demo(runtime, sent)
        await _mark(connection, kafka_mark if settings.kafka else embedded_mark)
    return Prepared(loaded=True, replaced=has_events)


def _edition() -> str:
    return sha256("\n".join([version("heatbill"), *map(encode, demo_events())]).encode()).hexdigest()


@asynccontextmanager
async def _exclusive(settings: Settings) -> AsyncIterator[Connection]:
    """A second demo that starts meanwhile waits, and then finds the store filled."""
    with embedded_postgres(settings.data_dir) as url:
        connection = await asyncpg.connect(url)
        try:
            await connection.execute("SELECT pg_advisory_lock($1)", _LOCK)
            yield connection
        finally:
            connection.terminate()


async def _has_events(connection: Connection) -> bool:
    log = f"{LOG_SCHEMA}.event_log"
    if not await connection.fetchval("SELECT to_regclass($1)", log):
        return False
    return bool(await connection.fetchval(f"SELECT EXISTS (SELECT FROM {log})"))


async def _reach_kafka(settings: Settings) -> None:
    """Before the store is emptied, so that a wrong address costs nothing."""
    from services.bus.cluster import Cluster  # Slow to import, and not needed without a broker.

    await Cluster(settings).probe()


async def _is_in_use(connection: Connection) -> bool:
    """The connections of a command that has just ended take a moment to go."""
    users = "SELECT count(*) FROM pg_stat_activity WHERE application_name = $1"
    for _ in range(20):
        if not await connection.fetchval(users, SESSION["application_name"]):
            return False
        await asyncio.sleep(0.05)
    return True


async def _empty(connection: Connection) -> None:
    # Another process would go on with what it remembers of the old log.
    if await _is_in_use(connection):
        raise UserError("The demo must be loaded anew, but another heatbill is using it. Stop that first.")
    async with connection.transaction():
        schemas = "SELECT quote_ident(nspname) FROM pg_namespace WHERE starts_with(nspname, $1)"
        for (schema,) in await connection.fetch(schemas, LOG_SCHEMA):
            await connection.execute(f"DROP SCHEMA {schema} CASCADE")
        await _mark(connection, f"{_MARK} unfinished")


async def _mark(connection: Connection, text: str) -> None:
    statement = "SELECT format('COMMENT ON DATABASE %I IS %L', current_database(), $1::text)"
    await connection.execute(await connection.fetchval(statement, text))

import asyncio
from concurrent.futures import ThreadPoolExecutor

import asyncpg
import pytest

from services.errors import UserError
from services.runtime import open_runtime
from services.settings import Settings
from tests.support.given import paid
from tests.support.postgres import CommandLine


@pytest.mark.parametrize(
    "statement", ["UPDATE event_log SET data = '{}'", "DELETE FROM event_log", "TRUNCATE event_log"]
)
async def test_the_database_refuses_to_change_the_log(runtime, statement):
    await runtime.publish([paid("2025-01-01", 5)])

    with pytest.raises(asyncpg.RaiseError, match="append-only"):
        await runtime.pool.execute(statement)


async def test_writers_that_start_at_once_share_one_set_of_tables_and_leave_no_gap(database_url):
    async def write():
        async with open_runtime(Settings(database_url=database_url)) as runtime:
            for _ in range(5):
                await runtime.publish([paid("2025-01-01", 5)])

    await asyncio.gather(*(write() for _ in range(4)))

    async with open_runtime(Settings(database_url=database_url)) as runtime:
        assert [row["position"] async for page in runtime.reader.rows() for row in page] == list(range(1, 21))


async def test_a_database_of_a_newer_release_is_left_alone(runtime):
    await runtime.pool.execute("INSERT INTO migrations VALUES (999)")

    with pytest.raises(UserError, match="from a newer heatbill"):
        async with open_runtime(runtime.settings):
            pass


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("mysql://me:secret@/db", "write postgresql://"),
        ("postgresql://me:secret@/db?host={}", "cannot be reached"),
        ("postgresql://me:secret@/db?host={}&sslmode=verify-full&sslrootcert=none.pem", "sslrootcert file"),
    ],
)
async def test_a_wrong_url_is_explained_without_its_password(url, complaint, tmp_path):
    with pytest.raises(UserError, match=complaint) as refusal:
        async with open_runtime(Settings(database_url=url.format(tmp_path))):
            pass

    assert "secret" not in str(refusal.value)


def test_the_embedded_server_starts_and_stops_by_itself_also_for_two_commands_at_once(tmp_path):
    folder = tmp_path / "Application Support" / "heatbill"
    heatbill = CommandLine(HEATBILL_DATA_DIR=str(folder))

    with ThreadPoolExecutor(2) as threads:
        outputs = [done.stdout for done in threads.map(heatbill, ["invoices", "blocked"])]

    assert outputs == ["There are no invoices.\n", "Nothing is blocked.\n"]
    assert (folder / "postgres" / "PG_VERSION").exists()
    assert not (folder / "postgres" / "postmaster.pid").exists()

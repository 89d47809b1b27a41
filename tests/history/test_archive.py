import gzip
import json
from hashlib import sha256

import pytest

from services.errors import UserError
from services.history import archive_format
from services.history.archive import export, restore
from services.history.verification import verify
from services.runtime import open_runtime
from services.settings import Settings
from services.store import outbox
from tests.history.story import tables
from tests.support.given import event, read

KEPT = ("event_log", "personal_data", "log_head", "outbox", "work")


@pytest.fixture
async def exported(rich, tmp_path):
    await export(rich, tmp_path / "log.jsonl")
    return tmp_path / "log.jsonl"


async def everything(runtime):
    record = await tables(runtime, "heatbill")
    return await tables(runtime) | {name: record[name] for name in KEPT}


def with_new_checksum(lines):
    body = b"".join(lines[:-1])
    return body + b'{"sha256":"%s"}\n' % sha256(body).hexdigest().encode()


@pytest.mark.parametrize("name", ["log.jsonl", "log.jsonl.gz"])
async def test_export_and_restore_keep_everything(rich, runtime, tmp_path, name):
    odd = 'a "quote", a \\, a line separator \u2028 and 🔥'
    await rich.publish([event("claim-held", contract_id="mover", reason=odd)])
    await rich.pool.execute("UPDATE outbox SET sent_through = 40; INSERT INTO work VALUES ('payer', 7)")

    head = await export(rich, tmp_path / name)
    restored = await restore(runtime, tmp_path / name)

    assert await everything(runtime) == await everything(rich)
    assert restored.head == head
    assert (await verify(runtime.pool, [head])).named == []
    assert [(file.name, file.stat().st_mode & 0o777) for file in tmp_path.iterdir()] == [(name, 0o600)]


async def test_billing_goes_on_with_the_next_number_and_what_was_queued(rich, runtime, tmp_path):
    await rich.engine.ingest([read("2023-12-31", 9000, "m-unread")])
    last = await rich.pool.fetchval("SELECT max(counter) FROM invoices WHERE year = 2024")
    await export(rich, tmp_path / "log")

    await restore(runtime, tmp_path / "log")
    await runtime.engine.settle()

    assert [row.number async for row in runtime.reader.invoices("unread")] == [f"2024-{last + 1:06}"]
    assert (await verify(runtime.pool)).named == []


@pytest.mark.parametrize(
    ("cursor", "send_all", "sent_after"), [(0, False, 10**6), (0, True, 0), (40, False, 40), (40, True, 0)]
)
async def test_a_new_broker_gets_old_events_only_if_they_were_due_or_asked_for(
    rich, database_url, tmp_path, cursor, send_all, sent_after
):
    await rich.pool.execute("UPDATE outbox SET sent_through = $1", cursor)
    await export(rich, tmp_path / "log")
    sent = []

    async def send(messages):
        sent.extend(json.loads(text)["id"] for _, _, text in messages)

    # A restore does not speak to the broker.
    async with open_runtime(Settings(database_url=database_url, kafka="broker.invalid:9092")) as clustered:
        restored = await restore(clustered, tmp_path / "log", send_all=send_all)
        async with clustered.pool.acquire() as connection:
            await outbox.relay(connection, send)

    query = "SELECT id FROM event_log WHERE source = 'heatbill' AND position > $1 ORDER BY position"
    assert sent == [row[0] for row in await rich.pool.fetch(query, sent_after)]
    assert restored.unsent == len(sent)
    assert bool(restored.held_back) == (not sent)


async def test_a_damaged_file_is_refused_and_leaves_the_target_empty(runtime, exported, monkeypatch):
    monkeypatch.setattr(archive_format, "MAX_LINE_BYTES", 100_000)
    whole = exported.read_bytes()
    lines = whole.splitlines(keepends=True)
    damages = [
        (b"", "not written by heatbill export"),
        (b"[" * 50_000, "not written by heatbill export"),
        (whole.replace(b'"version":1', b'"version":2', 1), "newer format"),
        (whole.replace(b'"sent_through":0', b'"sent_through":9'), "checksum does not match"),
        (whole.replace(b'"sent_through":0', b'"sent_through":-1'), "line 1: it cannot be read"),
        (whole[: len(whole) // 2].rpartition(b"\n")[0] + b"\n", "ends before its checksum"),
        (b"".join([*lines[:9], lines[9][:50]]), "line 10: it cannot be read"),
        (whole + lines[1], "after the checksum"),
        (lines[0] + b"[" * 200_000, "longer than"),
        (gzip.compress(whole)[:-200], "cannot be unpacked"),
        (whole.replace(b"553.35", b"553.34"), "its hash does not match"),
        (whole.replace(b"Erika", b"Erica"), "personal data was changed"),
        (with_new_checksum(lines[:5] + lines[6:]), "row 5 is missing"),
        (with_new_checksum(lines[:-3] + lines[-1:]), "no customer-forgotten says so"),
        (with_new_checksum([*lines[:-1], *[b'{"queued":"a","since":1}\n'] * 2, b""]), "PostgreSQL refuses"),
    ]
    empty = await everything(runtime)
    for content, says in damages:
        exported.write_bytes(content)
        with pytest.raises(UserError, match=says):
            await restore(runtime, exported)
        assert await everything(runtime) == empty


async def test_nothing_is_overwritten(rich, exported):
    with pytest.raises(UserError, match="not empty"):
        await restore(rich, exported)
    with pytest.raises(UserError, match="exists already"):
        await export(rich, exported)
    with pytest.raises(UserError, match="No such file"):
        await export(rich, exported.parent / "no folder" / "log")


def test_the_commands_move_a_log(on_rich, heatbill, tmp_path):
    head = on_rich("export", tmp_path / "log.gz").stdout.split()[-1]
    assert head in heatbill("restore", tmp_path / "log.gz").stdout

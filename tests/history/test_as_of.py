from datetime import timedelta

import pytest

from services.cli.app import app
from services.cli.options import position_of
from services.clock import BERLIN
from services.errors import UserError
from tests.history.story import INDEXED, on_gas
from tests.support import given


async def test_prices_invoices_and_the_account_show_what_was_known_then(
    runtime, database_url, monkeypatch, capsys
):
    monkeypatch.setenv("HEATBILL_DATABASE_URL", database_url)

    async def shown(*flags):
        texts = []
        for words in (["prices", "gas"], ["invoices"], ["account", "c"]):
            command, given_, _ = app.parse_args([*words, *flags])
            await command(*given_.args, **given_.kwargs)
            texts.append(capsys.readouterr().out)
        return texts

    facts = [given.tariff(INDEXED), given.index("gas", {"2025": 120}), *on_gas("c", "2025-01-01")]
    await runtime.publish([*facts, given.read("2025-12-31", 10_000, "m-c"), given.bill("2025-12-31")])
    then, position = await shown(), await runtime.reader.head()

    await runtime.publish([given.index("gas", {"2025": 140}), given.correct("2026-02-01")])

    assert await shown("--as-of", str(position)) == then
    assert all(now != old for now, old in zip(await shown(), then, strict=True))


async def test_a_time_or_a_day_stands_for_the_last_position_by_then(runtime):
    await runtime.publish([given.paid("2025-01-01", 1)])
    await runtime.publish([given.paid("2025-01-02", 1)])
    first, second = [row[0] for row in await runtime.pool.fetch("SELECT recorded_at FROM events ORDER BY 1")]
    expected = {
        (first - timedelta(microseconds=1)).isoformat(): 0,
        first.isoformat(): 1,
        first.astimezone(BERLIN).replace(tzinfo=None).isoformat(): 1,
        second.astimezone(BERLIN).date().isoformat(): 2,
    }
    assert {text: await position_of(runtime.reader, text) for text in expected} == expected
    for wrong in ("3", "yesterday", "2025-02-30", "9" * 40):
        with pytest.raises(UserError, match="--as-of"):
            await position_of(runtime.reader, wrong)

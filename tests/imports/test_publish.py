"""`heatbill publish`."""

import json

import pytest

from services.cli import publish as command
from services.errors import UserError
from tests.support import given

TARIFF = given.FLAT.replace("Made-up flat tariff", "Erfundene Nahwärme")


def reading(event_id, value=5, **more):
    data = {"meter_id": "Zähler-1", "date": "2024-12-31", "value": value, "unit": "kWh"} | more
    return json.dumps(given.document("meter-read", event_id, **data), ensure_ascii=False) + "\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return (tmp_path / name).relative_to(tmp_path)

    return write


async def test_a_fault_exits_1_and_publishes_nothing_and_twice_is_a_no_op(runtime, heatbill, write):
    files = write("t.toml", TARIFF), write("e.jsonl", reading("1") + "\n" + reading("2", unit="PS"))
    failed = heatbill("publish", *files, exits=1)
    assert failed.stderr.startswith("e.jsonl, line 3: data.unit: ")
    assert failed.stderr.endswith("Nothing was published.\n")
    assert await runtime.reader.head() == 0

    write("e.jsonl", reading("1"))
    assert heatbill("publish", *files).stdout == "Published 2 events.\n"
    head = await runtime.reader.head()
    assert heatbill("publish", *files).stdout == "Published 0 events; 2 already known.\n"
    assert await runtime.reader.head() == head


async def test_it_keeps_the_order_and_adds_no_event_of_its_own(runtime, stored, write):
    await command.publish_files(runtime, [write("e.jsonl", reading("2") + reading("1"))])
    assert [event.id for event in await stored()] == ["2", "1"]


async def test_the_faults_of_all_files_are_named_with_line_and_field(runtime, write):
    files = [
        write("t.toml", TARIFF.replace("base = 10", "bas = 10")),
        write("e.jsonl", "{oops\n" + reading("1", -1)),
    ]
    with pytest.raises(UserError) as refusal:
        await command.publish_files(runtime, files)
    for fault in (
        "t.toml, line 14: prices.AP.bas: unknown key",
        "e.jsonl, line 1: not JSON",
        "e.jsonl, line 2: data.value",
    ):
        assert fault in str(refusal.value)


async def test_an_id_that_stands_for_two_things_stops_all_even_in_a_later_chunk(runtime, write, monkeypatch):
    monkeypatch.setattr(command, "CHUNK", 2)
    await command.publish_files(runtime, [write("e.jsonl", reading("known"))])
    for last in (reading("1", 6), reading("known", 6)):
        with pytest.raises(UserError, match=r"e\.jsonl, line 3: id: "):
            await command.publish_files(runtime, [write("e.jsonl", reading("1") + reading("2") + last)])
    assert await runtime.reader.head() == 1


async def test_a_tariff_that_goes_back_to_an_older_text_counts(runtime, stored, write):
    for base in (10, 11, 10, 10):
        await command.publish_files(runtime, [write("t.toml", TARIFF.replace("base = 10", f"base = {base}"))])
    assert [event.data.prices[1].value for event in await stored("price-changed")] == [10, 11, 10]


async def test_files_saved_on_windows_are_the_same_files(runtime, write, capsys):
    await command.publish_files(runtime, [write("t.toml", TARIFF), write("e.jsonl", reading("1"))])
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        texts = {"T.TOML": TARIFF, "e.jsonl": reading("1")}
        files = [write(name, text.replace("\n", "\r\n").encode(encoding)) for name, text in texts.items()]
        intake = await command.publish_files(runtime, files)
        assert (intake.stored, intake.repeats) == (0, 2)
        assert ("T.TOML: read as cp1252" in capsys.readouterr().err) == (encoding == "cp1252")


async def test_another_script_needs_its_encoding_named(runtime, stored, write):
    file = write("t.toml", given.FLAT.replace("Made-up flat tariff", "Тариф").encode("cp1251"))
    with pytest.raises(UserError, match=r"t\.toml, line 3: .* give --encoding"):
        await command.publish_files(runtime, [file])
    await command.publish_files(runtime, [file], "cp1251")
    assert (await stored("tariff-defined"))[0].data.name == "Тариф"


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("t.toml", 'id = "Café"\n'.encode() + b'name = "\xe9"', "line 2: is not utf-8 text"),
        ("t.toml", 'id = "a"\nname = \n', "not TOML: .*line 2"),
        ("e.json", f"[\n{reading('1')}]", "write one event a line"),
        ("r.csv", "a;b", "see heatbill import"),
    ],
    ids=["two encodings", "syntax", "a list", "a table"],
)
async def test_a_file_of_another_form_is_refused_with_the_cause(runtime, write, name, content, cause):
    with pytest.raises(UserError, match=cause):
        await command.publish_files(runtime, [write(name, content)])

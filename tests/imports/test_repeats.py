"""Importing again: what adds nothing, and what counts as a correction."""

from dataclasses import replace
from datetime import date

import pytest

from services.imports import importing
from services.imports.importing import preview_import
from services.imports.options import Options
from tests.imports.reading import saved
from tests.support import given

READINGS = "Zähler;Datum;Stand (kWh)\n"
PAYMENTS = "Vertrag;Datum;Betrag\n"
CONTRACTS = "Vertrag;Tarif;Beginn;Name;Straße;PLZ;Ort\n"
PAID = "c;01.02.2025;80\n"
WITH_A_VALUE = {
    "readings": (READINGS + "m;31.12.2024;{}\n", {}, lambda data: data.value),
    "index": ("Jahr;Wert\n2024;{}\n", {"series": "s"}, lambda data: data.values["2024"]),
    "contracts": (CONTRACTS + "c;flat;01.01.2025;{};Weg 1;01234;Ort\n", {}, lambda data: data.customer.name),
}
FACTS = ("meter-read", "index-published", "contract-started")


@pytest.mark.parametrize("kind", WITH_A_VALUE)
async def test_a_repeat_adds_nothing_and_a_value_that_comes_back_counts(runtime, load, stored, kind):
    table, options, value_of = WITH_A_VALUE[kind]
    await runtime.publish([given.tariff()])
    reports = [await load(kind, table.format(value), **options) for value in "1121122"]
    assert [str(value_of(event.data)) for event in await stored(*FACTS)] == list("1212")
    assert [report.known for report in reports] == [0, 1, 0, 0, 1, 0, 1]
    assert [report.replacing for report in reports] == [0, 0, 1, 1, 0, 1, 0]


@pytest.mark.parametrize("kind", WITH_A_VALUE)
async def test_what_was_retracted_comes_back_only_when_asked_for(runtime, load, stored, kind):
    table, options, _ = WITH_A_VALUE[kind]
    await runtime.publish([given.tariff()])
    await load(kind, table.format(1), **options)
    await runtime.publish([given.retract(*await stored(*FACTS))])
    assert "retracted since" in "".join((await load(kind, table.format(1), **options)).notes)
    assert len(await stored(*FACTS)) == 1
    for _ in range(2):
        await load(kind, table.format(1), restore=True, **options)
    assert len(await stored(*FACTS)) == 2


@pytest.mark.parametrize(
    ("kind", "correction"),
    [("readings", given.read("2024-12-31", 2)), ("index", given.index("s", {"2024": 2}))],
)
async def test_an_old_file_does_not_undo_a_correction_from_elsewhere(runtime, load, stored, kind, correction):
    table, options, value_of = WITH_A_VALUE[kind]
    await load(kind, table.format(1), **options)
    await runtime.publish([correction])
    assert "corrected by other means" in "".join((await load(kind, table.format(1), **options)).notes)
    assert value_of((await stored(*FACTS))[-1].data) == 2
    await load(kind, table.format(1), restore=True, **options)
    assert value_of((await stored(*FACTS))[-1].data) == 1


async def test_overlapping_files_add_only_what_is_new_across_chunks(load, stored, monkeypatch):
    monkeypatch.setattr(importing, "CHUNK", 3)
    rows = [f"m;{day:02}.01.2025;{day}" for day in range(1, 11)]
    await load("readings", READINGS + "\n".join(rows[:7]))
    report = await load("readings", READINGS + ",00\n".join(reversed(rows[2:])))
    assert (report.new, report.known) == ({"meter-read": 3}, 5)
    assert [event.data.value for event in await stored("meter-read")] == list(range(1, 11))
    assert report.notes == [
        "No contract has these meters yet (mind leading zeros), so their readings wait: m"
    ]


async def test_a_mornings_reading_does_not_replace_that_of_the_evening(load, stored):
    for row in (
        "m;10.02.2025 06:00;5",
        "m;11.02.2025 00:00;9",
        "m;10.02.2025 06:00;5",
        "m;10.02.2025 18:00;7",
    ):
        await load("readings", READINGS + row)
    assert [event.data.value for event in await stored("meter-read")] == [5, 9]


async def test_equal_payments_stay_as_many_as_the_fullest_file_has(runtime, load, stored):
    added = [(await load("payments", PAYMENTS + PAID * count)).new for count in (2, 2, 1, 3)]
    assert added == [{"payment-received": 2}, {}, {}, {"payment-received": 1}]
    await runtime.publish([given.retract((await stored("payment-received"))[0])])
    assert (await load("payments", PAYMENTS + PAID * 3)).new == {}
    assert (await load("payments", PAYMENTS + PAID * 3, restore=True)).new == {"payment-received": 1}
    assert len(await stored("payment-received")) == 4


async def test_a_payment_that_may_be_known_from_elsewhere_is_noted(runtime, load):
    await runtime.publish([given.paid("2025-02-01", 80)])
    assert "The same amount is already known" in (await load("payments", PAYMENTS + PAID)).notes[0]


async def test_ids_stay_the_same_for_ever_and_do_not_depend_on_a_name(runtime, tmp_path):
    await runtime.publish([given.tariff()])
    for customer in ("Erika Mustermann;Weg 1;01234;Ort", "Max Beispiel;Allee 2;56789;Stadt"):
        files = saved(tmp_path, [f"{CONTRACTS}c;flat;01.01.2025;{customer}"])
        (event,) = (await preview_import(runtime, "contracts", files, Options())).first_events
        assert str(event.ref) == "heatbill-import#contract-started/c/797062d7664bda9097de"


async def test_contracts_whose_numbers_start_alike_are_kept_apart(runtime, load):
    await runtime.publish([given.tariff()])
    for number in ("7/1", "7", "7" * 200, "7" * 199):
        report = await load("contracts", f"{CONTRACTS}{number};flat;01.01.2025;Name;Weg 1;01234;Ort")
        assert (report.new, report.replacing) == ({"contract-started": 1}, 0)


async def test_an_erased_name_does_not_come_back_with_an_old_spreadsheet(runtime, load):
    table = WITH_A_VALUE["contracts"][0].format("Erika Mustermann")
    await runtime.publish([given.tariff()])
    await load("contracts", table)
    await runtime.pool.execute("DELETE FROM personal_data")
    assert (await load("contracts", table)).new == {}


async def test_a_longer_export_publishes_only_new_and_revised_values(load, stored):
    await load("index", "Jahr;Wert\n2022;1\n2023;2\n", series="s")
    await load("index", "Jahr;Wert\n2022;1,0\n2023;3\n2024;4\n", series="s")
    assert (await stored("index-published"))[-1].data.values == {"2023": 3, "2024": 4}


async def test_known_values_can_be_declared_complete_or_a_correction_once(load, stored):
    for value in (1, 2):
        await load("index", f"04.03.2024;{value}\n", series="s")
    for options in ({"complete_through": date(2024, 3, 31)}, {"correction": True}) * 2:
        await load("index", "04.03.2024;2\n", series="s", **options)
    complete, correction = (event.data for event in (await stored("index-published"))[2:])
    assert (complete.values, complete.complete_through) == ({}, date(2024, 3, 31))
    assert (correction.values, correction.correction) == ({"2024-03-04": 2}, True)


async def test_a_preview_stores_nothing_and_says_what_the_import_does(runtime, load, stored, tmp_path):
    table = READINGS + "m;31.12.2024;5\nm;gestern;6\n"
    preview = await preview_import(runtime, "readings", saved(tmp_path, [table]), Options())
    assert [row.place.line for row in preview.bad_rows] == [3]
    assert await load("readings", table) == preview
    assert await runtime.reader.head() == 0
    assert await load("readings", table, skip_bad_rows=True) == replace(preview, published=True)
    (event,) = await stored("meter-read")
    assert (event.ref, event.context) == (preview.first_events[0].ref, {"actor": "clerk"})

"""What holds for every table, shown on readings. All data is made up."""

from datetime import date, datetime

import pytest

from services.errors import UserError
from services.imports import files
from tests.imports.reading import clean, read, registers, workbook, zipped

HEAD = "Zählernummer;Ablesedatum;Zählerstand;Einheit\n"
CLEAN = HEAD + "0815;31.12.2024;1234,5;kWh\n0816;04.03.2024;20;MWh\n"
EXPECTED = ["0815 2024-12-31 1234.5 kWh", "0816 2024-03-04 20 MWh"]
SAVED_OTHERWISE = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    **{name: CLEAN.encode(name) for name in ("cp850", "mac-roman")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(";", "\t"),
    "pipes": CLEAN.replace(";", "|"),
    "commas": CLEAN.replace("1234,5", '"1,234.5"').replace(";", ","),
    "declared separator": "sep=;\n" + CLEAN,
    "padding": CLEAN.replace(";", " ; "),
    "upper case": CLEAN.upper(),
    "decomposed umlauts": CLEAN.replace("ä", "a\u0308"),
    "umlauts spelt out": CLEAN.replace("ä", "ae"),
    "English": CLEAN.replace(HEAD, "Meter number;Reading date;Meter reading;Unit\n"),
    "title": "Ablesung, Netz Nord\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n;;;\n\n"),
    "total": CLEAN + "Summe;;1254,5;\n",
    "joined files": CLEAN + "\ufeff" + CLEAN,
    "thousands": CLEAN.replace("1234,5", "1.234,5"),
    "guarded zeros": CLEAN.replace("0815", '="0815"').replace("0816", "'0816"),
    "month first": CLEAN.replace("31.12.2024", "12/31/2024").replace("04.03.2024", "03/04/2024"),
    "day first": CLEAN.replace("31.12.2024", "31/12/24").replace("04.03.2024", "04/03/24"),
    "month names": CLEAN.replace("31.12.2024", "Dec 31, 2024").replace("04.03.2024", "4. März 2024"),
    "serial days": CLEAN.replace("31.12.2024", "45657").replace("04.03.2024", "20240304"),
    "zip": zipped({"x.csv": CLEAN, "__MACOSX/._x.csv": b"\0\1"}),
}


@pytest.mark.parametrize("form", SAVED_OTHERWISE)
def test_a_file_saved_in_another_way_gives_the_same(form):
    assert registers(SAVED_OTHERWISE[form]) == EXPECTED


def test_a_workbook_keeps_the_zeros_that_it_shows_and_drops_binary_noise():
    rows = [HEAD.strip().split(";"), [815, date(2024, 12, 31), 1234.5000000000002, "kWh"]]
    rows.append(["0816", datetime(2024, 3, 4, 9, 30), "20", "MWh"])
    book = workbook({"A2": "0000"}, Stände=rows, Hinweise=[["Bitte ausfüllen"]])
    assert registers(book) == registers(zipped({"x.xlsx": book})) == EXPECTED
    assert "Sheet not read: a[Hinweise]" in read("readings", book).notes


@pytest.mark.parametrize(
    ("row", "flag", "options", "expected"),
    [
        ("1;31.12.2024;1.234;kWh", "--decimal comma or", {"decimal": "comma"}, "1 2024-12-31 1234 kWh"),
        ("1;31.12.2024;1.234;kWh", "or --decimal point", {"decimal": "point"}, "1 2024-12-31 1.234 kWh"),
        ("1;03/04/2024;5;kWh", "--date-order dmy or", {"date_order": "dmy"}, "1 2024-04-03 5 kWh"),
        ("1;03/04/2024;5;kWh", "or --date-order mdy", {"date_order": "mdy"}, "1 2024-03-04 5 kWh"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(row, flag, options, expected):
    with pytest.raises(UserError, match=f"a, line 2: .* is ambiguous.*{flag}"):
        read("readings", HEAD + row)
    assert registers(HEAD + row, **options) == [expected]


def test_the_last_row_of_a_column_can_settle_the_first():
    rows = "1;31.12.2024;1.234;kWh\n" + "2;31.12.2024;7;kWh\n" * 500
    assert registers(f"{HEAD}{rows}3;31.12.2024;0,5;kWh")[0] == "1 2024-12-31 1234 kWh"
    assert registers(f"{HEAD}{rows}3;31.12.2024;0.5;kWh")[0] == "1 2024-12-31 1.234 kWh"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1;30.02.2024;5;kWh", 'column "Ablesedatum": "30.02.2024" is no date'),
        ("1;31.12.2025;5;kWh", "2025-12-31 is in the future"),
        ("1;31.12.2024;#DIV/0!;kWh", '"#DIV/0!" is no number'),
        ("1;31.12.2024;;kWh", 'column "Zählerstand": is empty'),
        ("1;31.12.2024;-5;kWh", "must not be negative"),
        ("1;31.12.2024;5;", "has no unit"),
        ("1;31.12.2024;5;mWh", "milliwatt-hours"),
        ("1;31.12.2024;5 MWh;kWh", "differs from the value's own unit"),
        ("1;31.12.2024;5;kWh;7", "more cells than the header"),
        ("1,23457E+11;31.12.2024;5;kWh", "a spreadsheet has rounded"),
        ("4711.0;31.12.2024;5;kWh", "has been turned into a number"),
    ],
)
def test_a_bad_row_is_named_with_its_line_and_cause(row, cause):
    result = read("readings", f"{CLEAN}\n{row}\n")
    (bad,) = result.bad
    assert bad.startswith("a, line 5: ") and cause in bad
    assert len(result.data) == 2


def test_rows_that_disagree_are_both_bad_but_a_later_file_wins():
    other = "0815;31.12.2024;99;kWh\n"
    assert [bad[:32] for bad in read("readings", CLEAN + other).bad] == [
        "a, line 2: disagrees with line 4",
        "a, line 4: disagrees with line 2",
    ]
    assert registers(CLEAN, HEAD + other)[0] == "0815 2024-12-31 99 kWh"


def test_other_headings_can_be_named():
    table = "Gerät;Wann;Zählerstand (MWh)\n0815;31.12.2024;1,5\n"
    with pytest.raises(UserError, match='name it with --column "meter_id=HEADING"'):
        read("readings", table)
    assert registers(table, columns={"meter_id": "Gerät", "date": "Wann"}) == ["0815 2024-12-31 1.5 MWh"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (HEAD, "hold nothing to import"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected Excel file"),
        (zipped({"x.csv": CLEAN})[:-30], "damaged or cut short"),
        (zipped({"x.zip": zipped({"x.csv": CLEAN})}), "zip inside a zip"),
        (CLEAN + '"0817;31.12.2024;5;kWh\n', "line 4: a cell's quotes do not close"),
        (CLEAN.encode() + "Köln".encode("cp1252"), "line 4: is not utf-8 text"),
        ("Zählernummer;Datum;Datum;Stand\n", "could each be the date"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(content, cause):
    with pytest.raises(UserError, match=cause):
        read("readings", content)


def test_a_zip_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 2**20)
    assert registers(zipped({"x.csv": CLEAN})) == EXPECTED
    with pytest.raises(UserError, match="unpacks to more than the limit of 1 MiB"):
        read("readings", zipped({"x.csv": CLEAN + "\n" * 2**20}))


def test_an_accent_from_windows_is_not_taken_for_a_sharp_s_from_dos():
    table = "Vertrag;Datum;Betrag;Referenz\n1;01.02.2025;5;{}\n"
    for text, encoding in (("Kovács", "cp1252"), ("Straße", "cp850")):
        assert clean("payments", table.format(text).encode(encoding))[0].reference == text

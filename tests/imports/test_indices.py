"""Made-up values in the layouts of GENESIS, and plain tables."""

from datetime import date

import pytest

from services.errors import UserError
from tests.imports.reading import clean, read, workbook, zipped

LONG = """Tabelle: 61111-0002
Verbraucherpreisindex: Deutschland, Monate;;;;
Deutschland;;;;;
;;Verbraucherpreisindex;;Veränderung zum Vormonat;
;;2020=100;2020=100;in (%);in (%)
2023;November;150,1;e;-;
;Dezember;150,2;r;0,1;e
2024;Januar;151,0;p;-0,5;e
;Februar;...;;...;
__________
"Eine Fußnote;
über zwei Zeilen"
Stand: 22.02.2024 / 08:00:00
"""
ENGLISH = """GENESIS-Tabelle: 61111-0002
Consumer price index: Germany, months;;;
;;Consumer price index;Change on previous month
;;2020=100;in (%)
2023;November;150.1;-
2023;December;150.2;+0.1
2024;January;151.0;+0.5
2024;February;...;...
© Statistisches Bundesamt
"""
MONTHS = [(2024, "02", "..."), (2023, "12", "150,2"), (2023, "11", "150,1"), (2024, "01", "151,0")]
OLD_FLAT = (
    "Statistik_Code;Zeit;1_Merkmal_Code;1_Auspraegung_Code;2_Merkmal_Code;2_Auspraegung_Code;"
    "PREIS1__Verbraucherpreisindex__2020=100;PREIS1__CH0004\n"
) + "".join(f"61111;{year};DINSG;DG;MONAT;MONAT{month};{value};0,1\n" for year, month, value in MONTHS)
FLAT_HEAD = (
    "statistics_code;time;1_variable_code;1_variable_attribute_code;2_variable_code;"
    "2_variable_attribute_code;value;value_unit;value_variable_code\n"
)
NEW_FLAT = FLAT_HEAD + "".join(
    f"61111;{year};MONAT;MONAT{month};DINSG;DG;{measure};PREIS1\n"
    for year, month, value in MONTHS
    for measure in ("0,1;%", f"{value};2020=100")
)
SHEET = [
    ["Verbraucherpreisindex: Deutschland, Monate"],
    ["Jahr", None, "Verbraucherpreisindex", "Veränderung zum Vormonat"],
    [None, None, "2020=100", "in (%)"],
    ["2023", "November", 150.1, "-"],
    [None, "Dezember", 150.2, 0.1],
    ["2024", "Januar", 151, 0.5],
    [None, "Februar", "...", "..."],
]
WIDE = """Tabelle: 61241-0006
Erzeugerpreisindex gewerblicher Produkte (2021=100);;;;;
;;2023;;2024;
;;Dezember;;Januar;
GP19-352222;  Erdgas;201,5;e;-;
GP19-353000;  Fernwärme;140,0;e;141,5;e
"""
QUARTERS = """GENESIS-Tabelle: 62221-0002
Indizes der Tarifverdienste: Deutschland, Quartale;;;;
;;;Index der Stundenverdienste;Index der Monatsverdienste
;;;2020=100;2020=100
WZ08-D Energieversorgung;2023;4. Quartal;107,5;107,1
;2024;1. Quartal;109,0;108,6
"""
LAYOUTS = {
    "classic": LONG,
    "classic in Latin-1": LONG.encode("latin-1"),
    "English classic": ENGLISH,
    "old flat": OLD_FLAT,
    "new flat": NEW_FLAT,
    "flat through a data frame": NEW_FLAT.replace("61111;2023;", "61111.0;2023.0;"),
    "zip": zipped({"61111-0002.csv": "\ufeff" + LONG}),
    "xlsx": workbook(**{"61111-0002": SHEET}),
}


def values(*contents, **options):
    found = {}
    for data in clean("index", *contents, **options):
        found.setdefault((data.series, data.base_year), {}).update(
            {p: float(v) for p, v in data.values.items()}
        )
    return found


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_index_without_placeholders_or_rates(layout):
    expected = {"2023-11": 150.1, "2023-12": 150.2, "2024-01": 151}
    assert values(LAYOUTS[layout]) == {("destatis:vpi", 2020): expected}


def test_provisional_values_are_noted():
    assert "provisional: 2024-01" in read("index", LONG).notes


def test_a_wide_table_gives_each_series_under_its_code():
    assert values(WIDE) == {
        ("destatis:GP19-352222", 2021): {"2023-12": 201.5},
        ("destatis:GP19-353000", 2021): {"2023-12": 140, "2024-01": 141.5},
    }


def test_one_name_for_several_series_needs_a_code():
    with pytest.raises(UserError, match=r"(?s)2 series would be gas.*--code.*GP19-352222 \| Erdgas"):
        read("index", WIDE, series="gas")
    for code in ("gp19-352222", "Erdgas"):
        assert values(WIDE, series="gas", codes=(code,)) == {("gas", 2021): {"2023-12": 201.5}}
    with pytest.raises(UserError, match='holds no series "GP19-35"'):
        read("index", WIDE, codes=("GP19-35",))


def test_quarters_are_read_in_both_layouts():
    expected = {("destatis:WZ08-D", 2020): {"2023-Q4": 107.5, "2024-Q1": 109}}
    assert values(QUARTERS, codes=("Index der Stundenverdienste",)) == expected
    rows = "62221;2023;QUARTG;QUART4;WZ08C7;WZ08-D;107,5;2020=100;V1\n"
    rows += "62221;2024;QUARTG;QUART1;WZ08C7;WZ08-D;109,0;2020=100;V1\n"
    assert values(FLAT_HEAD + rows) == expected


def test_a_base_year_is_asked_for_and_never_overruled():
    years = workbook(
        **{"61111-0001": [["Year", "Consumer price index", "Annual change"], ["2019", 140.5, 1.4]]}
    )
    with pytest.raises(UserError, match="give it with --base-year"):
        read("index", years)
    assert values(years, base_year=2015) == {("destatis:vpi", 2015): {"2019": 140.5}}
    with pytest.raises(UserError, match="its base year is 2020, not 2015"):
        read("index", LONG, base_year=2015)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Tabelle: 12411-0001\nBevölkerung (Anzahl);\n;Insgesamt\n2023;1234\n", "holds no index series"),
        ("Monat;Veränderung zum Vorjahr\n01.2024;2,9\n", "rates of change"),
        ('{"Status": {"Code": 98, "Content": "zu gross"}}', 'answer of GENESIS with code 98: "zu gross"'),
    ],
)
def test_what_is_no_index_is_refused(content, cause):
    with pytest.raises(UserError, match=cause):
        read("index", content, series="s")


@pytest.mark.parametrize(
    ("content", "bad"),
    [
        (LONG.replace("Dezember", "Dezmber"), 'a, line 7: "Dezmber" is no month or quarter'),
        (LONG.replace("150,2", "0,0"), 'a, line 7: "0,0" is no index value'),
        (
            FLAT_HEAD + "61111;2.023;MONAT;MONAT01;DINSG;DG;1,0;2020=100;PREIS1",
            'a, line 2: "2.023" is no date',
        ),
    ],
    ids=["month", "value", "every row"],
)
def test_a_damaged_row_is_named_and_starts_no_series_of_its_own(content, bad):
    result = read("index", content)
    assert [row[: len(bad)] for row in result.bad] == [bad]
    assert {data.series for data in result.data} <= {"destatis:vpi"}


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        ("2024-03-04,31.25\n2024-03-05,-0.5\n2024-03-06,-\n", {}, {"2024-03-04": 31.25, "2024-03-05": -0.5}),
        ("Monat;Preis\n01.03.2024;31,25\n", {}, {"2024-03": 31.25}),
        ("Lieferung;THE\nQ1 2024;31,25\nApr 24;30\n", {}, {"2024-Q1": 31.25, "2024-04": 30}),
        ("Datum;Wert\n01.04.2024;31,25\n", {"period": "quarter"}, {"2024-Q2": 31.25}),
        (
            "gültig ab;Wert\n01.01.2024;1,5\n01.07.2024;2,5\n",
            {"complete_through": date(2024, 11, 30)},
            {"2024-01-01/2024-06-30": 1.5, "2024-07-01/2024-11-30": 2.5},
        ),
    ],
)
def test_a_plain_table_gives_its_periods(table, options, expected):
    assert values(table, series="s", **options) == {("s", None): expected}


def test_a_plain_table_needs_a_name_and_keeps_its_unit():
    table = "Jahr;Preis (€/MWh)\n2024;47,50\n"
    with pytest.raises(UserError, match="--series"):
        read("index", table)
    assert clean("index", table, series="s")[0].unit == "EUR/MWh"
    assert 'is in EUR/MWh, not in "ct/kWh"' in read("index", table, series="s", unit="ct/kWh").bad[0]

"""The flat layout (ffcsv): a row for each value, or before 2024 a column for each measure."""

import re
from collections.abc import Iterator
from itertools import islice

from events.periods import Period
from services.imports.findings import Findings, Place, quoted
from services.imports.indices.series import CONSUMER_PRICES, Cell, Series, base_year_in
from services.imports.tables.grid import Grid, Line
from services.imports.tables.headings import MAX_TITLE_ROWS
from services.imports.tables.periods import parse_any_period

_OLD_NAMES = {"statistik_code": "statistics_code", "zeit": "time"}
_VARIABLE = re.compile(r"(\d+)_(?:variable_attribute|auspraegung)_(code|label)")
_PART_OF_YEAR = re.compile(r"MONAT(0[1-9]|1[0-2])|QUART([1-4])|HALBJ?([12])", re.IGNORECASE)
_GERMANY = "DG"


def flat_header(grid: Grid) -> Line | None:
    for line, cells in islice(grid.rows(), MAX_TITLE_ROWS):
        if {"statistics_code", "time"} <= set(map(_name, cells)):
            return line, cells
    return None


def flat_cells(grid: Grid, header: Line, findings: Findings) -> Iterator[Cell]:
    """The index values. A rate of change has no base year, and so is left out."""
    header_line, headings = header
    names = list(map(_name, headings))
    variables = [m[1] for m in map(_VARIABLE.fullmatch, names) if m and m[2] == "code"]
    for line, cells in grid.rows():
        if line <= header_line or cells == headings:
            continue
        found: list[Cell] = []
        with findings.checking(Place(grid.name, line)):
            # A sheet drops the empty cells at the end of a row.
            if any(cells[len(names) :]) or (
                not grid.sheet and len(cells) < len(names) - ("value_q" in names)
            ):
                raise ValueError(f"has {len(cells)} cells, but the header has {len(names)}")
            row = dict(zip(names, cells + [""] * len(names), strict=False))
            found = list(_cells(line, row, headings, variables))
        yield from found


def _cells(line: int, row: dict[str, str], headings: list[str], variables: list[str]) -> Iterator[Cell]:
    period = parse_any_period(row["time"])
    codes: list[str] = []
    terms: list[str] = []
    for number in variables:
        code, label = (
            row.get(f"{number}_variable_attribute_{part}") or row.get(f"{number}_auspraegung_{part}", "")
            for part in ("code", "label")
        )
        variable = row.get(f"{number}_variable_code") or row.get(f"{number}_merkmal_code", "")
        if variable.upper() in ("MONAT", "QUARTG") and not code:
            continue  # The whole year.
        if part := _PART_OF_YEAR.fullmatch(code):
            period = _part_of(period, part)
        elif variable.upper() in ("MONAT", "QUARTG"):
            raise ValueError(f"{quoted(code)} is no month or quarter")
        elif code.upper() != _GERMANY:
            codes += [code.upper()] if code else []
            terms += filter(None, (code, label))
    for measure, label, unit, text, quality in _measures(row, headings):
        if base_year := base_year_in(unit):
            is_vpi = row["statistics_code"].removesuffix(".0") == "61111" and measure.upper() == "PREIS1"
            name = "/".join(codes) or (CONSUMER_PRICES if is_vpi else measure.upper())
            series = Series(name, base_year, (*terms, measure, label))
            yield Cell(line, series, period, text, quality.lower() == "p")


def _measures(row: dict[str, str], headings: list[str]) -> Iterator[tuple[str, str, str, str, str]]:
    if "value" in row:
        code, label = row.get("value_variable_code", ""), row.get("value_variable_label", "")
        yield code, label, row.get("value_unit", ""), row["value"], row.get("value_q", "")
    for heading in headings:
        # As in PREIS1__Verbraucherpreisindex__2020=100; its quality is in PREIS1__Verbraucherpreisindex__q.
        if len(parts := heading.split("__")) == 3:
            code, label, unit = parts
            yield (
                code,
                label.replace("_", " "),
                unit,
                row[_name(heading)],
                row.get(_name(f"{code}__{label}__q"), ""),
            )


def _part_of(year: Period, part: re.Match[str]) -> Period:
    month, quarter, half = part.groups()
    if half:
        return Period.of_months(year.first, 6 * int(half) - 6, 6 * int(half) - 1)
    if quarter:
        return Period.of_months(year.first, 3 * int(quarter) - 3, 3 * int(quarter) - 1)
    return Period.of_months(year.first, int(month) - 1, int(month) - 1)


def _name(heading: str) -> str:
    name = heading.lower().replace(" ", "_")
    return _OLD_NAMES.get(name, name)

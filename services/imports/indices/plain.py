"""A plain table of dates and values, as for exchange prices and levies."""

import re
from datetime import date
from decimal import Decimal
from itertools import islice, pairwise
from typing import NamedTuple

from events.indices import IndexPublished
from events.periods import DAY, Period
from services.errors import UserError
from services.imports.findings import Place, quoted
from services.imports.indices.classic import NAMES_A_CHANGE, NAMES_AN_INDEX
from services.imports.indices.series import PLACEHOLDERS, base_year_in
from services.imports.job import Job
from services.imports.options import Options, PeriodLength
from services.imports.tables.dates import Dates
from services.imports.tables.grid import Grid, NotThisTable
from services.imports.tables.headings import MAX_TITLE_ROWS, Header, column, find_header
from services.imports.tables.periods import ends_of, months_of, parse_any_period
from services.imports.tables.table import Row, Table
from services.imports.tables.words import Words, folded

MAX_ROWS = 100_000

_FROM = "gültig ab, valid from, ab, von, from, gültig von, Beginn"
COLUMNS = (
    column(
        "period",
        f"Datum, date, Zeitraum, Monat, month, Quartal, quarter, Handelstag, trading day, Tag, day, {_FROM}, "
        "Jahr, year",
        required=True,
    ),
    column(
        "value",
        "Wert, value, Preis, price, Index, Indexwert, Abrechnungspreis, settlement price",
        "number",
        required=True,
    ),
    column("to", "gültig bis, valid to, bis, until, Ende", "date"),
    column("unit", "Einheit"),
)
_LENGTHS: Words[PeriodLength] = Words(
    {"month": "Monat, month", "quarter": "Quartal, quarter", "year": "Jahr, year", "until-next": _FROM}
)
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_NO_VALUE = {*PLACEHOLDERS, "n/a", "N/A", "#N/A", "#NV", "NaN", "k.A.", "k. A."}
_PRICE_UNIT = re.compile(r"(EUR|Euro|€|ct|Cent) ?/ ?(kWh|MWh|GJ|hl|t|l|m3)\b", re.IGNORECASE)
_UNIT_SPELLING = Words({unit: unit for unit in ("kWh", "MWh", "GJ", "hl", "t", "l", "m3")})


class _Entry(NamedTuple):
    place: Place
    period: Period
    value: Decimal | None
    unit: str | None


def plain_header(grid: Grid, options: Options) -> Header | None:
    """Known headings, or two columns of which the first holds dates, under any heading or none."""
    top = list(islice(grid.rows(), MAX_TITLE_ROWS))
    if options.columns:
        return find_header(grid, COLUMNS, options.columns)
    if any(months_of(cell) for _, cells in top for cell in cells):
        return None  # Years and months stand apart, as in a GENESIS table.
    try:
        return find_header(grid, COLUMNS, {})
    except NotThisTable:
        pass
    above: tuple[int, list[str]] = (0, [])
    for line, cells in top:
        used = [position for position, cell in enumerate(cells) if cell]
        if len(used) > 2:
            return None
        if len(used) == 2 and _is_period(cells[used[0]]):
            headings = above[1] if any(above[1][used[1] :]) else []
            headings = headings + [""] * (len(cells) - len(headings))
            return Header(above[0], headings, {"period": used[0], "value": used[1]})
        above = line, cells
    return None


def read_plain(job: Job, grid: Grid, header: Header) -> None:
    options = job.options
    if not options.series:
        raise UserError(f"{grid.name}: does not name its series; give a name with --series")
    table = Table(grid, COLUMNS, options, job.findings, header)
    base_year = _base_year(table, options)
    dates = _date_order(table, options)
    length = options.period or (None if "to" in table.positions else _LENGTHS.get(table.headings["period"]))
    entries: list[_Entry] = []
    table.read_rows(lambda row: entries.append(_entry(row, options, dates, length)))
    if length == "until-next":
        entries = _until_next(job, entries)
    elif not options.complete_through and any(entry.period.days == 1 for entry in entries):
        job.findings.note(
            f"{options.series}: a mean of daily values waits for --complete-through, the last day that the "
            "values cover; if the dates stand for months or for changes, give --period"
        )
    for place, period, value, unit in entries:
        with job.findings.checking(place):
            if value is not None:
                values = {str(period): value}
                job.facts.add(
                    place,
                    IndexPublished(series=options.series, base_year=base_year, unit=unit, values=values),
                )


def _base_year(table: Table, options: Options) -> int | None:
    heading, name = table.headings["value"], table.grid.name
    if NAMES_A_CHANGE.search(heading):
        raise NotThisTable(f"{name}: {quoted(heading)} holds rates of change, which are no index values")
    titles = (
        " ".join(cells)
        for line, cells in islice(table.grid.rows(), MAX_TITLE_ROWS)
        if line <= table.header.line
    )
    stated = base_year_in(heading) or base_year_in(" ".join(titles))
    if stated and options.base_year not in (None, stated):
        raise UserError(f"{name}: its base year is {stated}, not {options.base_year}")
    if not (stated or options.base_year):
        if (options.series or "").startswith("destatis:"):
            raise UserError(
                f"{name}: does not state its base year (such as 2020=100); give it with --base-year"
            )
        if NAMES_AN_INDEX.search(heading):
            table.findings.note(f"{name}: states no base year; if the tariff names one, give --base-year")
    return stated or options.base_year


def _date_order(table: Table, options: Options) -> Dates:
    dates, position = Dates(options.date_order), table.positions["period"]
    for count, (line, cells) in enumerate(table.grid.rows()):
        if count > MAX_ROWS:
            raise UserError(f"{table.grid.name}: has more than the limit of {MAX_ROWS:,} rows for one series")
        if line > table.header.line and position < len(cells):
            for end in ends_of(cells[position]):
                dates.see(line, end)
    dates.settle(table.grid.name)
    return dates


def _entry(row: Row, options: Options, dates: Dates, length: PeriodLength | None) -> _Entry:
    period = row.read("period", lambda cell: parse_any_period(cell, dates.choice == "mdy"))
    if row.cell("to"):
        period = Period(period.first, row.day("to"))
    elif length in _MONTHS and period.days == 1:
        into = (period.first.month - 1) % _MONTHS[length]
        period = Period.of_months(period.first, -into, _MONTHS[length] - into - 1)
    if row.cell("value") in _NO_VALUE:
        return _Entry(row.place, period, None, None)
    value, written = row.quantity("value")
    stated = _price_unit(f"{row.cell('unit')} {written} {row.table.headings['value']}")
    if stated and options.unit and folded(stated) != folded(_price_unit(options.unit) or options.unit):
        raise row.fault("value", f"is in {stated}, not in {quoted(options.unit)}")
    return _Entry(row.place, period, value, options.unit or stated)


def _until_next(job: Job, entries: list[_Entry]) -> list[_Entry]:
    starts = sorted({entry.period.first for entry in entries})
    ends: dict[date, date] = {start: after - DAY for start, after in pairwise(starts)}
    through = job.options.complete_through
    if starts and through and through >= starts[-1]:
        ends[starts[-1]] = through
    elif starts:
        job.findings.note(
            f"{job.options.series}: the last value counts for {starts[-1]} only; "
            "--complete-through says how long"
        )
    return [
        e._replace(period=Period(e.period.first, ends.get(e.period.first, e.period.last))) for e in entries
    ]


def _price_unit(text: str) -> str | None:
    """Spelt as tariffs spell it, because a price is withheld if the two differ."""
    match = _PRICE_UNIT.search(text.replace("³", "3"))
    return match and f"{'ct' if match[1][0] in 'cC' else 'EUR'}/{_UNIT_SPELLING.get(match[2])}"


def _is_period(text: str) -> bool:
    for month_first in (False, True):
        try:
            return bool(parse_any_period(text, month_first))
        except ValueError:
            continue
    return False

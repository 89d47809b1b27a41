"""Reads a file of index values: knows its layout, picks its series and names them."""

import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from events.faults import printable
from events.indices import IndexPublished
from events.periods import FIRST_DAY
from services.errors import UserError
from services.imports.files import File
from services.imports.findings import Findings, Place, quoted
from services.imports.indices.classic import classic_cells, table_code
from services.imports.indices.flat import flat_cells, flat_header
from services.imports.indices.plain import plain_header, read_plain
from services.imports.indices.series import PLACEHOLDERS, Cell, Series
from services.imports.indices.status import read_status
from services.imports.job import Job
from services.imports.options import Options
from services.imports.tables.grid import Grid, NotThisTable, csv_grid
from services.imports.tables.numbers import Numbers
from services.imports.tables.words import folded
from services.imports.text import Text

PREFIX = "destatis:"
MAX_SERIES = 20_000
_SERIES_LISTED = 20


def read_index(job: Job, file: File) -> None:
    if file.is_workbook:
        return job.read_grids(file, partial(_read_grid, job))
    text = Text(file, job.options.encoding, job.findings)
    if (start := text.start()).startswith("{") and (status := read_status(start)):
        raise UserError(
            f"{file.name}: holds no table, but an answer of GENESIS with code {status.code}: "
            f'"{printable(status.text, 400)}"'
        )
    return _read_grid(job, csv_grid(text))


def _read_grid(job: Job, grid: Grid) -> None:
    if header := flat_header(grid):
        return _read_export(job, grid, partial(flat_cells, grid, header))
    if (job.options.columns or not table_code(grid)) and (plain := plain_header(grid, job.options)):
        return read_plain(job, grid, plain)
    return _read_export(job, grid, partial(classic_cells, grid, is_index=job.options.base_year is not None))


def _read_export(job: Job, grid: Grid, cells: Callable[[Findings], Iterator[Cell]]) -> None:
    numbers = Numbers(job.options.decimal)
    found: dict[Series, None] = {}
    # The second reading names the bad rows.
    with Path(os.devnull).open("w") as nowhere:
        trial = Findings(nowhere)
        for cell in cells(trial):
            found[cell.series] = None
            numbers.see(cell.line, cell.text)
            if len(found) > MAX_SERIES:
                raise UserError(f"{grid.name}: holds more than the limit of {MAX_SERIES:,} series")
    if not found and not (trial.bad_row_count and flat_header(grid)):
        raise _no_index(grid)
    names = _names(grid, _picked(grid, found, job.options), job.options) if found else {}
    numbers.settle(grid.name)
    for cell in cells(job.findings):
        if cell.series not in names or cell.text in PLACEHOLDERS:
            continue
        if cell.period.first < FIRST_DAY:
            job.findings.note(f"{grid.name}: values before {FIRST_DAY.year} are left out")
        else:
            _add(job, Place(grid.name, cell.line), cell, names[cell.series], numbers)


def _add(job: Job, place: Place, cell: Cell, name: str, numbers: Numbers) -> None:
    with job.findings.checking(place):
        value, flag = numbers.read(cell.text)
        if value <= 0 or flag not in ("", "e", "p", "r"):
            raise ValueError(f"{quoted(cell.text)} is no index value")
        base_year = cell.series.base_year or job.options.base_year
        job.facts.add(
            place, IndexPublished(series=name, base_year=base_year, values={str(cell.period): value})
        )
        if cell.provisional or flag == "p":
            job.findings.note(f"{name}: Destatis calls these values provisional", cell.period)


def _picked(grid: Grid, found: Collection[Series], options: Options) -> list[Series]:
    picked = [series for series in found if all(_is_called(series, code) for code in options.codes)]
    if not picked:
        wanted = " and ".join(map(quoted, options.codes))
        raise NotThisTable(f"{grid.name}: holds no series {wanted}. It holds:{_listed(found)}")
    if options.series and not options.codes:
        picked = [s for s in picked if _is_called(s, options.series.removeprefix(PREFIX))] or picked
    if options.base_year is None:
        if any(series.base_year is None for series in picked):
            raise UserError(
                f"{grid.name}: does not state its base year (such as 2020=100); give it with --base-year"
            )
        return picked
    if fitting := [series for series in picked if series.base_year in (None, options.base_year)]:
        return fitting
    raise UserError(f"{grid.name}: its base year is {picked[0].base_year}, not {options.base_year}")


def _is_called(series: Series, name: str) -> bool:
    # Codes are compared whole: GP19-35.1 and GP19-351 would fold to the same.
    codes = series.code.casefold().split("/")
    return name.casefold() in codes or folded(name) in map(folded, filter(None, series.terms))


def _names(grid: Grid, picked: list[Series], options: Options) -> dict[Series, str]:
    if not options.series and not all(series.code for series in picked):
        raise UserError(f"{grid.name}: does not name its series; give a name with --series")
    names = {series: options.series or PREFIX + series.code for series in picked}
    sharing = defaultdict(list)
    for series, name in names.items():
        sharing[name, series.base_year].append(series)
    for (name, _), twins in sharing.items():
        if len(twins) > 1:
            raise UserError(
                f"{grid.name}: {len(twins)} series would be {name}. Pick one by its code or label "
                f"with --code, more than once if need be:{_listed(twins)}"
            )
    return names


def _listed(found: Collection[Series]) -> str:
    lines = [
        " | ".join(dict.fromkeys(filter(None, (s.code, *s.terms)))) for s in islice(found, _SERIES_LISTED)
    ]
    more = [f"and {len(found) - len(lines):,} more"] if len(found) > len(lines) else []
    return "".join(f"\n  {printable(line, 300)}" for line in lines + more)


def _no_index(grid: Grid) -> NotThisTable:
    title = " ".join(next(filter(None, cells)) for _, cells in islice(grid.rows(), 2))
    return NotThisTable(
        f'{grid.name}: "{printable(title, 150)}" holds no index series. Expected are values with a base year '
        "such as 2020=100, not counts or rates of change, or else two columns of dates and values "
        '(among more columns, name them with --column "period=HEADING" --column "value=HEADING")'
    )

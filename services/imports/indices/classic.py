"""The classic layout, which is made for the eye: titles, a header, rows with labels at the left, a footer.

Time may run down or across, and a label is written only where it changes. So each value is described by
all the labels above it and left of it, and those are sorted into time, base year and series.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice, takewhile
from typing import NamedTuple

from services.imports.findings import Findings, Place, quoted
from services.imports.indices.series import BASE, CONSUMER_PRICES, PLACEHOLDERS, Cell, Series, base_year_in
from services.imports.tables.grid import Grid, Line
from services.imports.tables.headings import MAX_TITLE_ROWS
from services.imports.tables.numbers import is_number
from services.imports.tables.periods import YEAR, months_of, part_of_year, whole_months

NAMES_AN_INDEX = re.compile("index|indizes|indices", re.IGNORECASE)
NAMES_A_CHANGE = re.compile(
    r"ver(ä|ae)nderung|^(annual |monthly |rates? of )?change|inflationsrate|inflation rate", re.IGNORECASE
)

_OTHER_UNIT = re.compile(
    r"(^|\(|^in )(%|prozent|percent|promille|per mill?e?|anzahl|number|eur)\)?$", re.IGNORECASE
)
_TABLE = re.compile(r"(?:(?:GENESIS-)?(?:Tabelle|Table): *)?(\d{5}-\d{4})", re.IGNORECASE)
_CODE = re.compile(r"([A-Z]{2,}[0-9]*-[A-Z0-9][-A-Z0-9.]*|[A-Z]{2,}[0-9][A-Z0-9]*)(?: +(.+))?")
_FLAGS = frozenset({"e", "p", "r", "s", "v", "()"})
_CONSUMER_PRICE_TABLES = ("61111-0001", "61111-0002")
_CONSUMER_PRICES = re.compile(r"(Verbraucherpreisindex|Consumer price index)( \(.*\))?", re.IGNORECASE)
_ANNUAL_AVERAGE = re.compile("Jahresdurchschnitt|annual average", re.IGNORECASE)
_GERMANY = ("deutschland", "germany", "dg")


class _Labels(NamedTuple):
    """What a row's or a column's labels say."""

    year: int | None
    months: tuple[int, int] | None
    base_year: int | None
    is_other: bool
    codes: tuple[str, ...]
    terms: tuple[str, ...]


def table_code(grid: Grid) -> str | None:
    for text in (grid.sheet, *(_first_text(cells) for _, cells in islice(grid.rows(), 5))):
        if match := _TABLE.match(text):
            return match[1]
    return None


def classic_cells(grid: Grid, findings: Findings, *, is_index: bool) -> Iterator[Cell]:
    """With `is_index`, the user has said that values without a base year are an index."""
    rows = takewhile(lambda row: not _first_text(row[1]).startswith(("___", "©")), grid.rows())
    top: list[Line] = []
    for first in islice(rows, MAX_TITLE_ROWS):
        if _holds_values(first[1]):
            break
        top.append(first)
    else:
        return
    width = _stub_width(first[1], [cells for _, cells in top])
    header_at = [index for index, (_, cells) in enumerate(top) if any(cells[width:])]
    if not header_at:
        return
    titles = [_first_text(cells) for _, cells in top[: header_at[0]]]
    columns = _columns([top[index][1] for index in header_at], width)
    title_bases = {int(year) for title in titles for year in BASE.findall(title)}
    inherits = len(title_bases) == 1 and not any(column.base_year for column in columns)
    has_no_base = not title_bases and not any(column.base_year for column in columns)
    names_index = is_index or any(map(NAMES_AN_INDEX.search, chain(titles, *(c.terms for c in columns))))
    # The last title names the measure if there is only one, which may be a rate.
    title_base = min(title_bases) if inherits else None
    only_rates = not title_bases and bool(titles) and bool(_OTHER_UNIT.search(titles[-1]))
    table, month_at = table_code(grid), _month_column(grid, width)
    for line, labels, cells in _body(chain(top[header_at[-1] + 1 :], [first], rows), width):
        row = _sorted_labels(labels)
        found = []
        with findings.checking(Place(grid.name, line)):
            if any(cell not in _FLAGS and cell for cell in cells[len(columns) :]):
                raise ValueError("has more cells than the header; is a separator inside a value?")
            if month_at is not None and not row.months and not _is_whole_year(labels[month_at]):
                raise ValueError(f"{quoted(labels[month_at])} is no month or quarter")
            for column, text, flag in zip(columns, cells, [*cells[1:], ""], strict=False):
                base_year = column.base_year or row.base_year or title_base
                if text.lower() in _FLAGS or not text or row.is_other or column.is_other:
                    continue
                if base_year or (has_no_base and names_index and not only_rates):
                    year = column.year or row.year
                    if not year:
                        raise ValueError(f"no year stands above or left of {quoted(text)}")
                    period = part_of_year(year, column.months or row.months)
                    series = _series(table, base_year, row.codes + column.codes, row.terms + column.terms)
                    found.append(Cell(line, series, period, text, flag.lower() == "p"))
        yield from found


def _first_text(cells: list[str]) -> str:
    return next(filter(None, cells))


def _is_value(cell: str) -> bool:
    return cell in PLACEHOLDERS or cell.lower() in _FLAGS or (is_number(cell) and not YEAR.fullmatch(cell))


def _holds_values(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return any(map(_is_value, filled[1:]))


def _stub_width(first: list[str], top: list[list[str]]) -> int:
    """How many columns at the left hold labels."""
    width = len(first)
    while width > 1 and _is_value(first[width - 1]):
        width -= 1
    while width < len(first) and not any(width < len(cells) and cells[width] for cells in (first, *top)):
        width += 1
    # A mistyped value looks like a label, but it stands under a time or a base year.
    headed = (
        position
        for cells in top
        for position, cell in enumerate(cells)
        if position and (whole_months(cell) or months_of(cell) or BASE.fullmatch(cell))
    )
    return min([width, *headed])


def _month_column(grid: Grid, width: int) -> int | None:
    """Counted from the end of a row's labels. A mistyped month would pass for the name of a series."""
    rows = islice(grid.rows(), 2 * MAX_TITLE_ROWS)
    found = Counter(
        at - width for _, cells in rows for at, cell in enumerate(cells[:width]) if months_of(cell)
    )
    return next((at for at, count in found.most_common(1) if count > 1), None)


def _is_whole_year(label: str) -> bool:
    return (
        not label
        or bool(_ANNUAL_AVERAGE.fullmatch(label) or YEAR.fullmatch(label))
        or label.casefold() in ("insgesamt", "total")
    )


def _columns(header: list[list[str]], width: int) -> list[_Labels]:
    """A heading holds to its right, until it or one above it changes."""
    current = [""] * len(header)
    columns = []
    for position in range(width, max(map(len, header)) + 1):
        for level, cells in enumerate(header):
            cell = cells[position] if position < len(cells) else ""
            if cell and cell != current[level]:
                current[level:] = [cell] + [""] * (len(header) - level - 1)
        columns.append(_sorted_labels(tuple(current)))
    # The last value may have a flag beyond the header's end, but no second value.
    return columns[:-1]


def _body(rows: Iterator[Line], width: int) -> Iterator[tuple[int, tuple[str, ...], list[str]]]:
    """Each row of values with its labels: those of the subheadings above it, and those at its left."""
    stub = [""] * width
    sections: list[Sequence[str]] = []
    fresh: list[Sequence[str]] = []
    for line, cells in rows:
        own = (cells + [""] * width)[:width]
        start = next((position for position, cell in enumerate(own) if cell), None)
        has_values = any(cells[width:])
        if start is None and not any(map(_is_value, filter(None, cells))):
            fresh.append(cells)
        elif not has_values and not any(map(months_of, own)):
            fresh.append(own)
        else:
            # Subheadings that follow each other are levels, and the innermost changes most often.
            sections[max(len(sections) - len(fresh), 0) :], fresh = fresh, []
            if start is not None:
                stub[start:] = own[start:]
            yield line, (*chain(*sections), *stub), cells[width:]


@lru_cache(maxsize=4096)
def _sorted_labels(labels: tuple[str, ...]) -> _Labels:
    year = months = base_year = None
    is_other = False
    codes: list[str] = []
    terms: list[str] = []
    for label in (" ".join(label.split()) for label in labels if label):
        if period := whole_months(label):
            year = period.first.year
            months = months if YEAR.fullmatch(label) else (period.first.month - 1, period.last.month - 1)
        elif part := months_of(label):
            months = part
        elif _OTHER_UNIT.search(label) or NAMES_A_CHANGE.search(label):
            is_other = True
        elif label.casefold() not in _GERMANY and not _ANNUAL_AVERAGE.fullmatch(label):
            base_year = base_year_in(label) or base_year
            if code := _CODE.fullmatch(label):
                codes.append(code[1])
                terms += filter(None, code.groups())
            elif not BASE.fullmatch(label):
                terms.append(label)
    return _Labels(year, months, base_year, is_other, tuple(codes), tuple(terms))


@lru_cache(maxsize=4096)
def _series(
    table: str | None, base_year: int | None, codes: tuple[str, ...], terms: tuple[str, ...]
) -> Series:
    is_vpi = table in _CONSUMER_PRICE_TABLES and all(map(_CONSUMER_PRICES.fullmatch, terms))
    return Series("/".join(codes) or (CONSUMER_PRICES if is_vpi else table or ""), base_year, terms)

"""A table with known columns, read twice: once to settle its spellings, once for its rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import TypeVar

from services.imports.findings import Findings, Place, quoted
from services.imports.options import Options
from services.imports.tables.dates import Dates, Moment
from services.imports.tables.grid import Grid, Line
from services.imports.tables.headings import Column, Header, find_header, split_unit
from services.imports.tables.numbers import Exact, Numbers
from services.imports.tables.words import folded

T = TypeVar("T")

_SHORTENED = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)
_AS_FLOAT = re.compile(r"\d+[.,]0")
_TOTALS = {folded(word) for word in ("Summe", "Gesamt", "Gesamtsumme", "Insgesamt", "Total", "Sum")}
_EUROS = ("", "€", "eur", "euro")
_NOT_GROSS_EUROS = ("ct", "cent", "chf", "usd", "gbp", "netto", "net")


class Table:
    def __init__(
        self,
        grid: Grid,
        columns: Sequence[Column],
        options: Options,
        findings: Findings,
        header: Header | None = None,
    ) -> None:
        self.grid = grid
        self.findings = findings
        self.header = header or find_header(grid, columns, options.columns)
        self.positions = self.header.positions
        self.headings = {field: self.header.cells[position] for field, position in self.positions.items()}
        self.units = {field: split_unit(heading)[1] for field, heading in self.headings.items()}
        present = [column for column in columns if column.field in self.positions]
        self.numbers = {c.field: Numbers(options.decimal) for c in present if c.holds == "number"}
        self.dates = {c.field: Dates(options.date_order) for c in present if c.holds == "date"}
        self._settle_spellings()
        for position, heading in enumerate(self.header.cells):
            if heading and position not in self.positions.values():
                findings.note(f"{grid.name}: columns not read (--column names one)", quoted(heading))

    def read_rows(self, read: Callable[["Row"], None]) -> None:
        """A `ValueError` from `read` makes that row a bad one."""
        width = len(self.header.cells)
        for line, cells in self._body():
            place = Place(self.grid.name, line)
            if self._is_remark(cells):
                self.findings.note_line(place, "totals and comments are left out")
                continue
            with self.findings.checking(place):
                if any(cells[width:]):
                    raise ValueError("has more cells than the header; is a separator inside a value?")
                read(Row(self, place, cells))

    def _body(self) -> Iterator[Line]:
        header = self.header
        return (row for row in self.grid.rows() if row[0] > header.line and row[1] != header.cells)

    def _is_remark(self, cells: list[str]) -> bool:
        first = cells[0] or next(filter(None, cells))
        if first[0] == "#" and sum(map(bool, cells)) == 1:
            return True
        if first[0] not in "SGITsgit" or folded(first) not in _TOTALS:
            return False
        # A customer may be called Total, but has a date.
        dated = (cells[at] for field in self.dates if (at := self.positions[field]) < len(cells))
        return all(cell in ("", first) for cell in dated)

    def _settle_spellings(self) -> None:
        spellings = [(self.positions[field], s) for field, s in (*self.numbers.items(), *self.dates.items())]
        if undecided := [(position, spelling) for position, spelling in spellings if not spelling.choice]:
            for line, cells in self._body():
                for position, spelling in undecided:
                    if position < len(cells):
                        spelling.see(line, cells[position])
        for _, spelling in undecided:
            spelling.settle(self.grid.name)


class Row:
    """Each reader raises a `ValueError` that names the column, also if the cell is empty."""

    def __init__(self, table: Table, place: Place, cells: list[str]) -> None:
        self.table = table
        self.place = place
        self._cells = cells

    def cell(self, field: str) -> str:
        position = self.table.positions.get(field)
        return self._cells[position] if position is not None and position < len(self._cells) else ""

    def fault(self, field: str, cause: object) -> ValueError:
        heading = self.table.headings.get(field)
        return ValueError(f"column {quoted(heading)}: {cause}" if heading else f"{field}: {cause}")

    def read(self, field: str, parse: Callable[[str], T]) -> T:
        if not (cell := self.cell(field)):
            raise self.fault(field, "is empty" if field in self.table.positions else "has no column")
        try:
            return parse(cell)
        except ValueError as error:
            raise self.fault(field, error) from None

    def optional(self, field: str, read: Callable[[str], T]) -> T | None:
        return read(field) if self.cell(field) else None

    def text(self, field: str) -> str:
        return self.read(field, lambda cell: " ".join(cell.split()))

    def identifier(self, field: str) -> str:
        return self.read(field, _identifier)

    def quantity(self, field: str) -> tuple[Decimal, str]:
        """The number, and the unit that its cell or else its heading names."""
        value, unit = self.read(field, lambda cell: self.table.numbers[field].read(cell))
        return value, unit or self.table.units[field]

    def number(self, field: str) -> Decimal:
        value, unit = self.read(field, lambda cell: self.table.numbers[field].read(cell))
        if unit and folded(unit) not in folded(self.table.headings[field]):
            raise self.fault(field, f"write the number without {quoted(unit)}")
        return value

    def euros(self, field: str) -> Decimal:
        value, currency = self.read(field, lambda cell: self.table.numbers[field].read(cell))
        named = self.table.units[field]
        if currency.lower() not in _EUROS or named.lower() in _NOT_GROSS_EUROS:
            raise self.fault(field, f"must be gross and in euros, not {quoted(currency or named)}")
        return value

    def moment(self, field: str) -> Moment:
        return self.read(field, lambda cell: self.table.dates[field].read(cell))

    def day(self, field: str) -> date:
        return self.moment(field).day


def _identifier(cell: str) -> str:
    if _SHORTENED.fullmatch(cell) or (isinstance(cell, Exact) and len(cell) > 15):
        raise ValueError(f"a spreadsheet has rounded {quoted(cell)}; format the column as text")
    if _AS_FLOAT.fullmatch(cell):
        raise ValueError(f"{quoted(cell)} has been turned into a number; export the column as text")
    # ="0815" and '0815 are how exports keep a spreadsheet from dropping the zeros.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else str(cell).removeprefix("'")

"""Finds a table's header, and which column holds which field."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from services.errors import UserError
from services.imports.findings import Place, quoted
from services.imports.tables.grid import Grid, NotThisTable
from services.imports.tables.words import folded

MAX_TITLE_ROWS = 50

_UNIT = r"[kMG]?Wh|[MG]J|m3|m³|l|Liter|kW|m2|m²|EUR|Euro|€"
_NAME_AND_UNIT = re.compile(
    rf"(.+?) ?[(\[](?:in )?([^()\[\]]*)[)\]]|(.+?)(?:[ _]in)?[ _/]+({_UNIT})", re.IGNORECASE
)


class Column(NamedTuple):
    field: str
    headings: tuple[str, ...]
    """The best first. The field's own name is one too, and the first is the template's."""
    holds: Literal["text", "number", "date"] = "text"
    required: bool = False
    shared: bool = False
    """Whether a later field may read the same column."""


def column(
    field: str, headings: str, holds: Literal["text", "number", "date"] = "text", *, required: bool = False
) -> Column:
    return Column(field, tuple(headings.split(", ")), holds, required)


class Header(NamedTuple):
    line: int
    cells: list[str]
    positions: dict[str, int]


def split_unit(heading: str) -> tuple[str, str]:
    """`Zählerstand (MWh)` as its name and its unit."""
    match = _NAME_AND_UNIT.fullmatch(" ".join(heading[:200].split()))
    return (match[1] or match[3], match[2] or match[4] or "") if match else (heading, "")


def find_header(grid: Grid, columns: Sequence[Column], mapping: Mapping[str, str]) -> Header:
    """The first row that names every required column, and every column of `mapping`."""
    fields = [column.field for column in columns]
    for field in mapping.keys() - fields:
        raise UserError(f"--column: there is no field {quoted(field)}; use one of {', '.join(fields)}")
    needed = [column for column in columns if column.required or mapping.get(column.field)]
    nearest: tuple[int, list[str], dict[str, list[int]]] = (1, [], {})
    for line, cells in islice(grid.rows(), MAX_TITLE_ROWS):
        found = _match(cells, columns, mapping)
        if all(column.field in found for column in needed):
            return Header(line, cells, _one_each(Place(grid.name, line), cells, found))
        if len(found) > len(nearest[2]) or not nearest[1]:
            nearest = line, cells, found
    line, cells, found = nearest
    missing = [column for column in needed if column.field not in found]
    wanted = ", ".join(f"{c.field} ({quoted(mapping.get(c.field) or c.headings[0])})" for c in missing)
    raise NotThisTable(
        f"{Place(grid.name, line)}: no column for {wanted} among {', '.join(map(quoted, cells[:30]))}; "
        f'name it with --column "{missing[0].field}=HEADING"'
    )


def _match(cells: list[str], columns: Sequence[Column], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    whole: dict[str, list[int]] = {}
    without_unit: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        if cell:
            whole.setdefault(folded(cell), []).append(position)
            without_unit.setdefault(folded(split_unit(cell)[0]), []).append(position)
    found: dict[str, list[int]] = {}
    taken: set[int] = set()
    for column in sorted(columns, key=lambda column: column.field not in mapping):
        names = [mapping[column.field]] if column.field in mapping else [*column.headings, column.field]
        for name in map(folded, filter(None, names)):
            if free := [p for p in whole.get(name) or without_unit.get(name) or [] if p not in taken]:
                found[column.field] = free
                taken.update(() if column.shared else free)
                break
    return found


def _one_each(place: Place, cells: list[str], found: dict[str, list[int]]) -> dict[str, int]:
    for field, positions in found.items():
        if len(positions) > 1:
            twins = " and ".join(quoted(cells[position]) for position in positions[:5])
            raise UserError(
                f'{place}: {twins} could each be the {field}; rename one, or give --column "{field}=HEADING"'
            )
    return {field: positions[0] for field, positions in found.items()}

"""The sheets of an xlsx file, with each cell as the text that it stands for."""

import pickle
import re
import warnings
from collections.abc import Callable, Iterator
from datetime import datetime, time
from decimal import Decimal
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from unicodedata import normalize
from zipfile import ZipFile

from events.faults import printable
from events.values import plain
from services.errors import UserError
from services.imports.files import File
from services.imports.findings import quoted
from services.imports.tables.numbers import Exact

MAX_ROWS = 1_048_576
MAX_PART_BYTES = 64 * 2**20
"""Of each part that is held in memory, which is all but the sheets."""

Rows = Callable[[], Iterator[tuple[int, list[str]]]]

_LITERALS = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')


def sheets(file: File, wanted: str | None, scratch: Path) -> Iterator[tuple[str, Rows]]:
    """The visible sheets that hold something. Each is parsed once, and lasts until the next is asked for."""
    from openpyxl import load_workbook  # Takes a third of a second, which a CSV file need not wait for.

    _check_parts(file)
    copy = scratch / "sheet"
    # openpyxl warns of styles and extensions that it drops, none of which hold a value.
    warnings.filterwarnings("ignore", module=r"openpyxl\.")
    with file.path.open("rb") as stream:
        try:
            book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            for sheet in _chosen(file, book.worksheets, wanted):
                if _copy_rows(file, sheet, copy):
                    yield printable(sheet.title), partial(_copied_rows, copy)
        except UserError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise.
            raise UserError(f"{file.name}: is no readable xlsx file: {printable(str(error))}") from None


def _check_parts(file: File) -> None:
    with ZipFile(file.path) as archive:
        for part in archive.infolist():
            if part.file_size > MAX_PART_BYTES and not part.filename.startswith("xl/worksheets/"):
                raise UserError(
                    f"{file.name}: its texts or styles pass the limit of {MAX_PART_BYTES >> 20} MiB; "
                    "save it as CSV"
                )


def _chosen(file: File, all_sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in all_sheets if sheet.sheet_state == "visible"]
    if named := [sheet for sheet in all_sheets if sheet.title.casefold() == wanted.casefold()]:
        return named
    titles = ", ".join(quoted(sheet.title) for sheet in all_sheets)
    raise UserError(f"{file.name}: has no sheet {quoted(wanted)}, only {titles}")


def _copy_rows(file: File, sheet: Any, copy: Path) -> bool:
    # Some programs state a wrong size, at which openpyxl would stop.
    sheet.reset_dimensions()
    with copy.open("wb") as target:
        for line, row in enumerate(sheet.iter_rows(), 1):
            if line > MAX_ROWS:
                raise UserError(f"{file.name}: a sheet has more than the limit of {MAX_ROWS:,} rows")
            cells = [_text(cell) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                pickle.dump((line, cells), target)
        return target.tell() > 0


def _copied_rows(copy: Path) -> Iterator[tuple[int, list[str]]]:
    with copy.open("rb") as stream:
        while stream.peek(1):
            yield pickle.load(stream)


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            return _number(value, cell.number_format)
        case datetime():
            return _moment(value, _codes(cell.number_format))
        case _:
            return normalize("NFC", str(value))


def _number(value: float, style: str) -> str:
    # A spreadsheet shows 15 digits; what lies beyond is binary noise.
    text = str(value) if isinstance(value, int) else plain(Decimal(f"{value:.15g}"))
    if "%" in _codes(style):
        return f"{plain(Decimal(text).scaleb(2))} %"
    # A format such as 00000000 is how a sheet shows a meter number's leading zeros.
    return Exact(text.zfill(len(style)) if text.isdigit() and not style.strip("0") else text)


def _moment(value: datetime, codes: str) -> str:
    """A cell is a day or a timestamp only by its format, and their midnights mean different days."""
    if "h" in codes or value.time() != time():
        return value.isoformat(" ", "seconds")
    return f"{value:%Y-%m-%d}" if "d" in codes else f"{value:%Y-%m}"


@lru_cache(maxsize=256)
def _codes(style: str) -> str:
    return _LITERALS.sub("", style).lower()

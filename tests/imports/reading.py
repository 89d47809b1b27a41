"""Reads made-up files without a database."""

from datetime import date
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from openpyxl import Workbook

from services.imports.files import File
from services.imports.options import Options
from services.imports.reading import open_job, read_files
from tests.support import given

TODAY = date(2025, 6, 30)
HOUSE = given.FLAT.replace('"flat"', '"house"').replace("flat tariff", "house tariff") + (
    """
[attributes]
kw = { type = "number", label = "Anschlussleistung (kW)", min = 1 }
station = { type = "flag", default = false }
size = { type = "text", one_of = ["DN20", "DN25"], default = "DN20" }
"""
)
TARIFFS = {tariff.id: [tariff] for tariff in (given.tariff().data, given.tariff(HOUSE).data)}


class Result(NamedTuple):
    data: list
    bad: list[str]
    notes: str


def saved(folder, contents):
    """Messages call them a, b, and so on."""
    files = [File(Path(folder) / name, name) for name in "abcdef"[: len(contents)]]
    for file, content in zip(files, contents, strict=True):
        file.path.write_bytes(content.encode() if isinstance(content, str) else content)
    return files


def read(kind, *contents, **options):
    with TemporaryDirectory() as folder, open_job(Options(**options), TODAY, TARIFFS) as job:
        read_files(job, kind, saved(folder, contents))
        data = [fact.data for fact in job.facts.settled()]
        return Result(data, list(map(str, job.findings.bad_rows())), "\n".join(job.findings.notes))


def clean(kind, *contents, **options):
    result = read(kind, *contents, **options)
    assert result.bad == []
    return result.data


def registers(*contents, **options):
    return [f"{r.meter_id} {r.date} {r.value:f} {r.unit}" for r in clean("readings", *contents, **options)]


def workbook(formats=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, style in (formats or {}).items():
        book.worksheets[0][cell].number_format = style
    content = BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = BytesIO()
    with ZipFile(content, "w", ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()

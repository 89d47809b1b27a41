"""Reads a file of meter readings, whichever of the formats it has."""

from datetime import time
from functools import partial

from events.meters import ReadingQuality
from services.imports.files import File
from services.imports.findings import quoted
from services.imports.job import Job
from services.imports.meters.libmbus import read_libmbus
from services.imports.meters.registers import add_reading, is_supplied, register_in
from services.imports.meters.wmbusmeters import read_wmbusmeters
from services.imports.tables.dates import Moment, parse_moment
from services.imports.tables.grid import Grid, csv_grid
from services.imports.tables.headings import column
from services.imports.tables.table import Row
from services.imports.tables.words import Words
from services.imports.text import Text

METER_HEADINGS = (
    "Zählernummer, Zählernr, Zähler-ID, meter number, meter no, meter id, Gerätenummer, Gerätenr, "
    "Seriennummer, serial number, meter serial number, device id, Zähler, meter, serial"
)
COLUMNS = (
    column("meter_id", METER_HEADINGS, required=True),
    column(
        "date",
        "Ablesedatum, reading date, read date, date of reading, Ablesetag, Ablesezeitpunkt, abgelesen am, "
        "read at, Datum, date, Zeitstempel, timestamp, Zeitpunkt, Datum/Uhrzeit, Datum/Zeit, "
        "datetime, Stichtag",
        "date",
        required=True,
    ),
    column(
        "value",
        "Zählerstand, meter reading, Ablesewert, Ablesestand, reading, reading value, register, Stand, "
        "Messwert, Wert",
        "number",
        required=True,
    ),
    column("unit", "Einheit, Maßeinheit, Mengeneinheit, unit of measure, uom"),
    column("quality", "Ablesart, Ableseart, Qualität, reading type"),
    column("time", "Uhrzeit, Ablesezeit, Zeit"),
    column("medium", "Medium, Sparte, media, Zählerart"),
)
_QUALITIES: Words[ReadingQuality] = Words(
    {
        "remote": "Fernauslesung, remote, fern, Fernablesung, Funk, ZFA, M-Bus",
        "staff": "Ableser, staff, Mitarbeiter, Versorger, Monteur, vor Ort",
        "customer": "Kunde, customer, Kundenablesung, Selbstablesung, Kundenselbstablesung",
        "estimated": "geschätzt, estimated, estimate, Schätzung, Schätzwert, hochgerechnet, "
        "Ersatzwert, errechnet",
    }
)


def read_readings(job: Job, file: File) -> None:
    if file.is_workbook:
        return job.read_grids(file, partial(_read_table, job))
    text = Text(file, job.options.encoding, job.findings)
    start = text.start()
    if start.startswith("<"):
        return read_libmbus(job, text)
    # wmbusmeters may log a few lines of its own before the first telegram.
    if any(line.lstrip("[ ").startswith("{") for line in start.split("\n")):
        return read_wmbusmeters(job, text)
    return _read_table(job, csv_grid(text))


def _read_table(job: Job, grid: Grid) -> None:
    dated = job.options.date is not None
    columns = [c._replace(required=False) if dated and c.field == "date" else c for c in COLUMNS]
    job.table(grid, columns).read_rows(partial(_read_row, job))


def _read_row(job: Job, row: Row) -> None:
    if (medium := row.cell("medium")) and not is_supplied(medium):
        return job.findings.note_line(row.place, f"meters for {quoted(medium)} are left out")
    meter_id, moment = row.identifier("meter_id"), _moment(job, row)
    register = register_in(row, "value", job.options.unit)
    if moment.clock == time.min:
        job.findings.note(f"{row.place.file}: a reading at 00:00 counts as the end of the day before")
    return add_reading(job, row.place, meter_id, moment, register, _quality(job, row))


def _moment(job: Job, row: Row) -> Moment:
    undated = job.options.date and not row.cell("date")
    moment = Moment(job.options.date) if undated and job.options.date else row.moment("date")
    if row.cell("time") and moment.clock in (None, time.min):
        return row.read("time", lambda clock: parse_moment(f"{moment.day} {clock}"))
    return moment


def _quality(job: Job, row: Row) -> ReadingQuality | None:
    word = row.cell("quality")
    quality = _QUALITIES.get(word) if word else None
    if word and not quality:
        job.findings.note_line(row.place, f"the kind of reading {quoted(word)} is unknown, and is not kept")
    return quality or job.options.quality

"""What all sources of readings share: units, media, and which of a day's readings counts."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from events.meters import MeterRead, ReadingQuality
from events.units import CONVERSIONS, Measure, MeterUnit
from services.imports.findings import Place, quoted
from services.imports.job import Job
from services.imports.tables.dates import Moment, parse_moment
from services.imports.tables.table import Row
from services.imports.tables.words import Words, folded

UNITS: Words[MeterUnit] = Words(
    {
        "kWh": "kWh, Kilowattstunden, kWh_th",
        "MWh": "MWh, Megawattstunden, MWh_th",
        "Wh": "Wh",
        "GJ": "GJ, Gigajoule",
        "MJ": "MJ, Megajoule",
        "m3": "m3, cbm, Kubikmeter",
        "l": "l, Liter, litre, litres, liters",
    }
)
# A meter whose clock or due date was never set shows its epoch: 1999-11-30, 2000-00-00 or 2000-01-01.
_FIRST_SET_YEAR = 2001
_EITHER_ORDER = re.compile(r"\d\d?[-/]\d\d?[-/]\d{4}")
_NOT_SUPPLIED = re.compile(
    "cool|cold|kalt|kuhl|allocat|heizkosten|electric|strom|gas|oil|waste|abwasser|sensor|detector"
)


class Register(NamedTuple):
    value: Decimal
    unit: MeterUnit


def measure_of(unit: MeterUnit) -> Measure:
    return "heat" if CONVERSIONS[unit][0] == "kWh" else "hot_water"


def read_unit(text: str) -> MeterUnit:
    if text == "mWh":
        raise ValueError('"mWh" would be milliwatt-hours; write MWh if that is meant')
    return UNITS.read(text)


def register_in(row: Row, value_field: str, fallback_unit: str | None) -> Register:
    value, written = row.quantity(value_field)
    units = {row.read("unit", read_unit)} if row.cell("unit") else set()
    if written and (
        UNITS.get(written) or not (units or fallback_unit) or row.cell(value_field).endswith(written)
    ):
        units.add(row.read(value_field, lambda _: read_unit(written)))
    elif written and not units:
        row.table.findings.note(f"{row.place.file}: {quoted(written)} is no known unit, so --unit counts")
    if len(units) > 1:
        raise row.fault("unit", f"differs from the value's own unit, {quoted(written)}")
    if not units and not fallback_unit:
        raise row.fault(value_field, "has no unit; add a column Einheit, or give --unit")
    if value < 0:
        raise row.fault(value_field, "must not be negative")
    return Register(value, units.pop() if units else read_unit(fallback_unit or ""))


def is_supplied(medium: str) -> bool:
    """Whether a meter for `medium` may count heat or hot water. One for heat and cooling does."""
    name = folded(medium)
    return bool(re.search("(heat|warme)(and|und)?(cool|kalt)", name)) or not _NOT_SUPPLIED.search(name)


def meter_moment(text: object) -> Moment | None:
    """A date that a meter sent, unless it is unset."""
    if isinstance(text, str) and _EITHER_ORDER.match(text):
        raise ValueError(f"{quoted(text)} is not a date as a meter's tools write it, such as 2024-12-31")
    try:
        moment = parse_moment(text) if isinstance(text, str) else None
    except ValueError:
        return None
    return moment if moment and moment.day.year >= _FIRST_SET_YEAR else None


def add_reading(
    job: Job,
    place: Place,
    meter_id: str,
    moment: Moment,
    register: Register,
    quality: ReadingQuality | None,
    *,
    last_wins: bool = False,
) -> None:
    day = moment.register_day
    if day > job.today and quality != "estimated":
        raise ValueError(f"{day} is in the future, where only an estimated reading can be")
    reading = MeterRead(
        meter_id=meter_id, date=day, value=register.value, unit=register.unit, quality=quality
    )
    # A heat meter also counts the water that flows through it, which must not replace its energy.
    rank = f"{measure_of(register.unit) == 'heat':d} {moment.time_of_register_day}"
    clock = "" if moment.clock is None else f"{moment.clock:%H:%M:%S}".replace("00:00:00", "24:00:00")
    job.facts.add(place, reading, rank=rank, last_wins=last_wins, clock=clock)


@dataclass
class Telegram:
    """One answer of a meter, with only the registers that are billed."""

    meter_id: str
    current: Register | None
    meter_clock: Moment | None
    received: Moment | None
    stored: list[tuple[Moment, Register]] = field(default_factory=list)
    """Due-date values (Stichtagswerte)."""


def add_telegram(job: Job, place: Place, telegram: Telegram) -> None:
    now = _moment_of(job, place, telegram)
    readings = [
        (moment, register) for moment, register in telegram.stored if _has_passed(moment, now, job.today)
    ]
    if telegram.current and now:
        readings.insert(0, (now, telegram.current))
    elif telegram.current:
        job.findings.note_line(place, "current values without a date are left out (--date gives one)")
    elif not readings:
        job.findings.note_line(place, "telegrams without a known register of heat or water are left out")
    for moment, register in readings:
        # Meters send -0.001 or -32768 for "no value".
        if register.value >= 0:
            quality = job.options.quality or "remote"
            add_reading(job, place, telegram.meter_id, moment, register, quality, last_wins=True)
        else:
            job.findings.note_line(place, "negative registers are no value, and are left out")


def _moment_of(job: Job, place: Place, telegram: Telegram) -> Moment | None:
    received, clock = telegram.received, telegram.meter_clock
    if job.options.clock == "meter" and clock:
        return clock
    if received and clock and abs(received.day - clock.day).days > 1:
        job.findings.note_line(
            place, "the meter's clock is days off the time of receipt, which is used (--clock meter)"
        )
    return received or clock or (Moment(job.options.date) if job.options.date else None)


def _has_passed(due: Moment, now: Moment | None, today: date) -> bool:
    """Meters also send their next due date."""
    return due.register_day <= (now.day if now else today)

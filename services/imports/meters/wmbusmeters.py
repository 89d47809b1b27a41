"""The JSON lines of wmbusmeters.

Each driver names its fields in its own way, but all end a name with its unit. Without the words
that only say "the register", a due-date value and its date share what is left of their names:
`energy_at_set_date_kwh` and `set_date` share "set". Cooling, tariff and backward registers keep a word
that no date has.
"""

import json
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

from events.units import Measure, MeterUnit
from events.values import exact_number
from services.imports.findings import Place, quoted
from services.imports.job import Job
from services.imports.meters.registers import (
    UNITS,
    Register,
    Telegram,
    add_telegram,
    is_supplied,
    measure_of,
    meter_moment,
)
from services.imports.text import Text

MAX_BRACKETS = 100
MAX_LINES_OF_A_TELEGRAM = 1000

_REGISTER_WORDS = {"total", "energy", "consumption", "heat", "heating", "volume", "water"}
_DATE_WORDS = {"date", "datetime", "time", "timestamp"}
_CLOCKS = ("meter", "device", "current")
_OTHER_TAGS = {"prev": ("target", "previous")}


class _Name(NamedTuple):
    tag: str
    unit: MeterUnit | None
    is_date: bool


def read_wmbusmeters(job: Job, text: Text) -> None:
    for line, source in _objects(text):
        place = Place(text.file.name, line)
        with job.findings.checking(place):
            fields = _parse(source)
            medium = str(fields.get("media") or "")
            if is_supplied(medium):
                add_telegram(job, place, _telegram(job, place, fields, medium))
            else:
                job.findings.note_line(place, f"meters for {quoted(medium)} are left out")


def _objects(text: Text) -> Iterator[tuple[int, str]]:
    """One a line, or spread over lines as `--ppjson` writes them."""
    start = 0
    parts: list[str] = []
    for number, line in enumerate(map(str.strip, text.lines()), 1):
        if parts and (line.startswith("{") or len(parts) > MAX_LINES_OF_A_TELEGRAM):
            yield start, "".join(parts)
            parts = []
        if parts or line == "{":
            start = start if parts else number
            parts.append(line)
            if line.startswith("}"):
                yield start, "".join(parts)
                parts = []
        elif line not in ("", "[", "]"):
            yield number, line
    if parts:
        yield start, "".join(parts)


def _parse(source: str) -> dict[str, Any]:
    if source.count("{") + source.count("[") > MAX_BRACKETS:
        raise ValueError(f"has more than {MAX_BRACKETS} brackets; write one telegram a line")
    try:
        fields = json.loads(source.removesuffix(","), parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise ValueError(f"is not JSON: {error.msg} at column {error.colno}") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("id"), str):
        raise ValueError('has no "id", so it is no line of wmbusmeters; events go to `heatbill publish`')
    if "specversion" in fields:
        raise ValueError("is an event; give it to `heatbill publish`")
    return fields


def _telegram(job: Job, place: Place, fields: dict[str, Any], medium: str) -> Telegram:
    names = {key: _name(key) for key, value in fields.items() if value is not None}
    measure = _measure(job, medium, names)
    registers: dict[str, Register] = {}
    # Where a driver has both, `total_…` is the register and the other a period's consumption.
    for key in sorted(names, key=lambda key: not key.startswith("total")):
        tag, unit, _ = names[key]
        if unit and measure_of(unit) == measure and tag not in registers:
            registers[tag] = Register(_number(key, fields[key]), unit)
    moments = {n.tag: m for key, n in names.items() if n.is_date and (m := meter_moment(fields[key]))}
    clock = next((moments[tag] for tag in _CLOCKS if tag in moments), None)
    telegram = Telegram(fields["id"].strip(), registers.get(""), clock, meter_moment(fields.get("timestamp")))
    for tag, moment in moments.items():
        register = next((registers[t] for t in (tag, *_OTHER_TAGS.get(tag, ())) if t in registers), None)
        if not register or tag in ("", *_CLOCKS):
            continue
        if "history" in tag and clock and _is_counted_back(moments, clock.day.day):
            job.findings.note_line(
                place, "history values are left out, as their dates are only counted back from the clock"
            )
        else:
            telegram.stored.append((moment, register))
    return telegram


def _is_counted_back(moments: dict[str, Any], day_of_clock: int) -> bool:
    """Drivers date a month's closing register "n months ago today", which is not when it was stored."""
    days = {moment.day.day for tag, moment in moments.items() if "history" in tag}
    return day_of_clock in days


def _measure(job: Job, medium: str, names: dict[str, _Name]) -> Measure:
    if job.options.volume or "water" in medium.lower():
        return "hot_water"
    counts_energy = any(name.unit and measure_of(name.unit) == "heat" for name in names.values())
    return "heat" if counts_energy or "heat" in medium.lower() else "hot_water"


@lru_cache(maxsize=4096)
def _name(key: str) -> _Name:
    words = key.lower().split("_")
    unit = UNITS.get(words[-1]) if len(words) > 1 else None
    stem = words[:-1] if unit else words
    dated = not _DATE_WORDS.isdisjoint(stem)
    tag = " ".join(word for word in stem if word not in {*_REGISTER_WORDS, *_DATE_WORDS, "at"})
    if not tag and "at" in stem:
        tag = "at"
    elif not tag and stem == ["consumption"]:
        tag = "a period's"
    return _Name(tag, unit, dated and not unit)


def _number(key: str, value: object) -> Decimal:
    try:
        return exact_number(value)
    except ValueError as error:
        raise ValueError(f"{quoted(key)}: {error}") from None

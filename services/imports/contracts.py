"""A spreadsheet of contracts. A row gives a contract, and may give its meter, its Abschlag and its end."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

from events.base import Payload
from events.contracts import ContractEnded, ContractStarted, InstalmentPlanSet
from events.meters import MeterInstalled
from events.rounding import as_decimal
from events.tariff import Attribute, Tariff
from events.units import CONVERSIONS, Measure, RegisterUnit
from projections.prices.formulas import typed_value
from services.errors import UserError
from services.imports.contract_columns import COLUMNS, FIELDS, attribute_columns, attribute_field
from services.imports.files import File
from services.imports.findings import quoted
from services.imports.identity import without_end_zeros
from services.imports.job import Job
from services.imports.meters.registers import measure_of, read_unit, register_in
from services.imports.tables.grid import Grid
from services.imports.tables.table import Row
from services.imports.tables.words import Words, folded

_FLAGS = Words({True: "ja, yes, j, y, wahr, true, 1, x", False: "nein, no, n, falsch, false, 0"})
_MEASURES: Words[Measure] = Words(
    {
        "heat": "Wärme, heat, Fernwärme, Heizung, WMZ",
        "hot_water": "Warmwasser, hot water, warm water, WW, WWZ",
    }
)
_CYCLES = Words(
    {
        "year": "jährlich, year, yearly, annual, Jahr",
        "half-year": "halbjährlich, half-year, half-yearly, Halbjahr",
        "quarter": "vierteljährlich, quarter, quarterly, Quartal, quartalsweise",
        "month": "monatlich, month, monthly, Monat",
        "never": "nie, never",
    }
)
_COUNTRIES = Words(
    {"DE": "Deutschland, Germany, D, DEU", "AT": "Österreich, Austria", "CH": "Schweiz, Switzerland"}
)


def read_contracts(job: Job, file: File) -> None:
    job.read_grids(file, partial(_read_table, job))


def versions_of(tariffs: Mapping[str, Sequence[Tariff]], name: str) -> list[Tariff]:
    """The tariff with this id, or else the only one that has it as its name or in another letter case."""
    if name in tariffs:
        return list(tariffs[name])
    alike = [v for id, v in tariffs.items() if folded(name) in (folded(id), folded(v[-1].name))]
    if len(alike) != 1:
        known = f"; there are {', '.join(sorted(tariffs)[:20])}" if tariffs else ""
        raise ValueError(f"no tariff {quoted(name)} has been published{known}")
    return list(alike[0])


def _read_table(job: Job, grid: Grid) -> None:
    attributes = attribute_columns(tariff for versions in job.tariffs.values() for tariff in versions)
    table = job.table(grid, [*COLUMNS, *attributes])
    if "tariff_id" not in table.positions and not job.options.tariff:
        raise UserError(f"{grid.name}: has no column Tarif; add one, or give --tariff")
    table.read_rows(partial(_read_row, job))


def _read_row(job: Job, row: Row) -> None:
    # All or nothing of a row.
    for data in list(_events(job, row)):
        job.facts.add(row.place, data)


def _events(job: Job, row: Row) -> Iterator[Payload]:
    contract_id, start = row.identifier("contract_id"), row.day("start")
    name = row.cell("tariff_id") or job.options.tariff or row.text("tariff_id")
    versions = versions_of(job.tariffs, name)
    tariff = next((version for version in reversed(versions) if version.valid_from <= start), versions[0])
    if start < tariff.valid_from:
        job.findings.note_line(row.place, f"days before {tariff.valid_from} have no prices in {tariff.id}")
    yield ContractStarted.model_validate(
        {
            "contract_id": contract_id,
            "tariff_id": tariff.id,
            "start": start,
            "customer": _customer(job, row),
            "attributes": dict(_attributes(job, row, tariff)),
            "expected_kwh": row.optional("expected_kwh", partial(_yearly, row, "kWh")),
            "expected_m3": row.optional("expected_m3", partial(_yearly, row, "m3")),
            "billing_cycle": row.optional("billing_cycle", lambda f: {"every": row.read(f, _CYCLES.read)}),
        }
    )
    if row.cell("meter_id") or row.cell("value"):
        yield _meter(job, row, contract_id, start)
    if row.cell("instalment"):
        yield _plan(job, row, contract_id, start)
    if row.cell("last_day") and not _is_open_ended(row.cell("last_day")):
        if (last_day := row.day("last_day")) < start:
            raise row.fault("last_day", "is before the start")
        yield ContractEnded(contract_id=contract_id, last_day=last_day)


def _is_open_ended(cell: str) -> bool:
    return "9999" in cell or folded(cell) in ("", "unbefristet", "offen")


def _customer(job: Job, row: Row) -> dict[str, str | None]:
    country = row.cell("country") or "DE"
    country = _COUNTRIES.get(country) or country.upper()
    postcode = row.identifier("postcode")
    if country == "DE" and len(postcode) == 4 and postcode.isdigit():
        job.findings.note_line(row.place, "postcodes of four digits get back the 0 that a spreadsheet drops")
        postcode = f"0{postcode}"
    optional = ("supply_address", "email", "vat_id", "buyer_reference")
    return {
        "name": _joined(row, "first_name", "name", needs="name"),
        "street": _joined(row, "street", "house_number", needs="street"),
        "postcode": postcode,
        "city": row.text("city"),
        "country": country,
    } | {field: row.optional(field, row.text) for field in optional}


def _joined(row: Row, *fields: str, needs: str) -> str:
    return " ".join(row.text(field) for field in fields if field == needs or row.cell(field))


def _attributes(job: Job, row: Row, tariff: Tariff) -> Iterator[tuple[str, str | bool]]:
    for name, attribute in tariff.attributes.items():
        field = attribute_field(name)
        if row.cell(field):
            value = _attribute(row, field, attribute)
            try:
                typed_value(attribute, value)
            except ValueError as error:
                raise row.fault(field, error) from None
            yield name, value
        elif attribute.default is None:
            raise row.fault(field, f"is needed by tariff {tariff.id}")
        elif field not in row.table.positions:
            job.findings.note(f"{row.place.file}: attributes without a column take their default", name)
    read = {row.table.positions.get(attribute_field(name)) for name in tariff.attributes}
    for field, position in row.table.positions.items():
        if field not in FIELDS and position not in read and row.cell(field):
            job.findings.note_line(
                row.place, f"tariff {tariff.id} has no attribute {field}, so it is left out"
            )


def _attribute(row: Row, field: str, attribute: Attribute) -> str | bool:
    if attribute.type == "flag":
        return row.read(field, _FLAGS.read)
    if attribute.type == "number":
        # An attribute is stored as text, in which 12.50 would differ from 12.5.
        return without_end_zeros(row.number(field))
    text = row.text(field)
    alike = [choice for choice in attribute.one_of or () if str(choice).casefold() == text.casefold()]
    return alike[0] if len(alike) == 1 else text


def _yearly(row: Row, billed_in: RegisterUnit, field: str) -> Decimal:
    value, written = row.quantity(field)
    unit = row.read(field, lambda _: read_unit(written.partition("/")[0] or billed_in))
    converts_to, factor = CONVERSIONS[unit]
    if converts_to != billed_in:
        raise row.fault(field, f"is in {unit}, not in {billed_in}")
    return as_decimal(Fraction(value) * factor)


def _meter(job: Job, row: Row, contract_id: str, start: date) -> MeterInstalled:
    meter_id, (value, unit) = row.identifier("meter_id"), register_in(row, "value", job.options.unit)
    factor = row.optional("factor", row.number)
    measures = row.read("measures", _MEASURES.read) if row.cell("measures") else measure_of(unit)
    if measures != measure_of(unit) and factor is None:
        raise row.fault("measures", f"cannot be counted in {unit} without a factor")
    return MeterInstalled.model_validate(
        {
            "meter_id": meter_id,
            "contract_id": contract_id,
            "measures": measures,
            "date": row.optional("installed", row.day) or start,
            "value": value,
            "unit": unit,
            "digits": row.optional("digits", row.number),
            "factor": factor,
        }
    )


def _plan(job: Job, row: Row, contract_id: str, start: date) -> InstalmentPlanSet:
    announced_on = row.optional("announced_on", row.day) or job.options.announced_on
    if announced_on is None:
        job.findings.note(
            "Abschläge count as announced today, so none falls due before the notice has run; "
            "payments for earlier months are deducted all the same (see --announced-on)"
        )
    return InstalmentPlanSet.model_validate(
        {
            "contract_id": contract_id,
            "from": row.optional("instalment_from", row.day) or start,
            "amount": row.euros("instalment"),
            "day": row.cell("instalment_day").removesuffix(".") or None,
            "announced_on": announced_on,
        }
    )

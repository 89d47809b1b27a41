"""The columns of a spreadsheet of contracts."""

from collections.abc import Iterable

from events.tariff import Tariff
from services.imports.meters.readings import METER_HEADINGS
from services.imports.payments import CONTRACT_HEADINGS
from services.imports.tables.headings import Column, column

COLUMNS = (
    column("contract_id", CONTRACT_HEADINGS, required=True),
    column("tariff_id", "Tarif, tariff, Tarif-ID, Preisblatt"),
    column(
        "start",
        "Beginn, Abrechnungsbeginn, Lieferbeginn, Vertragsbeginn, "
        "start date, contract start, Startdatum, Einzug",
        "date",
        required=True,
    ),
    column("last_day", "Ende, Lieferende, end, end date, Auszug", "date"),
    column(
        "name",
        "Name, Kundenname, customer name, Nachname, last name, surname, Kunde, customer",
        required=True,
    ),
    column("first_name", "Vorname"),
    column(
        "street",
        "Straße, Straße und Hausnummer, Straße/Hausnummer, Str., Anschrift, Adresse, address",
        required=True,
    ),
    column("house_number", "Hausnummer, Hausnr"),
    column("postcode", "PLZ, Postleitzahl, postal code, zip, zip code", required=True),
    column("city", "Ort, Stadt, Wohnort, town", required=True),
    column("country", "Land"),
    column("supply_address", "Lieferstelle, Abnahmestelle, Verbrauchsstelle, Lieferadresse"),
    column("email", "E-Mail, E-Mail-Adresse, email address"),
    column("vat_id", "USt-IdNr., USt-ID"),
    column("buyer_reference", "Leitweg-ID"),
    column(
        "expected_kwh",
        "Jahresverbrauch (kWh), Jahresverbrauch, erwarteter Verbrauch, Vorjahresverbrauch, "
        "annual consumption",
        "number",
    ),
    column("expected_m3", "Warmwasserverbrauch (m³), Warmwasserverbrauch", "number"),
    column("billing_cycle", "Abrechnungsturnus, Turnus"),
    column("meter_id", METER_HEADINGS),
    column(
        "value",
        "Anfangsstand, Anfangszählerstand, opening register, opening reading, initial reading, Startstand, "
        "Zählerstand, meter reading, register",
        "number",
    ),
    column("unit", "Einheit, Maßeinheit"),
    column("measures", "Medium, Messgröße"),
    column("installed", "Zähler ab, meter from", "date"),
    column("digits", "Stellen, Vorkommastellen", "number"),
    column("factor", "Faktor, Zählerfaktor", "number"),
    column(
        "instalment",
        "Abschlag, Abschlagsbetrag, monatlicher Abschlag, Monatsabschlag, Abschlag brutto, installment, "
        "monthly instalment",
        "number",
    ),
    column("instalment_from", "Abschlag ab", "date"),
    column("instalment_day", "Abschlagstag, Fälligkeitstag, due day"),
    column("announced_on", "Abschlag mitgeteilt am, mitgeteilt am", "date"),
)

FIELDS = {column.field for column in COLUMNS}


def attribute_field(name: str) -> str:
    return f"attributes.{name}" if name in FIELDS else name


def attribute_columns(tariffs: Iterable[Tariff]) -> list[Column]:
    """A column for each attribute, headed by its name or its label. Tariffs may share a label."""
    columns: dict[str, Column] = {}
    for tariff in tariffs:
        for name, attribute in tariff.attributes.items():
            field = attribute_field(name)
            known = columns.get(field, Column(field, (field,), shared=True))
            columns[field] = known._replace(
                headings=(*known.headings, attribute.label) if attribute.label else known.headings,
                holds="number" if attribute.type == "number" else known.holds,
            )
    return list(columns.values())

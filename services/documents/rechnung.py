"""An invoice or a cancellation as a BO4E `Rechnung`. What has no field there is a `ZusatzAttribut`."""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from bo4e import Rechnung

from events.contracts import Customer
from events.invoices import InvoiceCancelled, InvoiceIssued, Line
from events.rounding import as_decimal
from events.supplier import Supplier
from events.units import price_unit
from events.values import plain
from projections.disclosures.usage import consumption_of
from services.clock import BERLIN
from services.documents.letters.amounts import line_label

Fields = dict[str, Any]

_TYPES = {"periodic": "TURNUSRECHNUNG", "final": "ABSCHLUSSRECHNUNG", "fees": "ENDKUNDENRECHNUNG"}
_UNITS = {"kWh": "KWH", "MWh": "MWH", "kW": "KW", "MW": "MW", "m3": "KUBIKMETER", "1": "STUECK"}
_TIMES = {"year": "JAHR", "month": "MONAT"}


def rechnung_json(
    document: InvoiceIssued | InvoiceCancelled, original: InvoiceIssued, supplier: Supplier, title: str
) -> bytes:
    """`original` is the document itself, or the invoice that it cancels. Amounts keep the event's signs."""
    fields: Fields = {
        "rechnungsnummer": document.number,
        "rechnungstitel": title,
        "rechnungstyp": _TYPES[original.kind],
        "sparte": "FERNWAERME",
        "rechnungsdatum": _moment(document.issue_date),
        "rechnungsperiode": _period(document.from_, document.to),
        "rechnungsersteller": _partner(supplier) | {"website": supplier.website},
        "rechnungsempfaenger": _partner(document.customer),
        "kaeuferreferenz": document.customer.buyer_reference,
        "vertrag": {"vertragsnummer": document.contract_id},
        "ist_storno": isinstance(document, InvoiceCancelled),
        "rechnungspositionen": [_position(place, line) for place, line in enumerate(document.lines, 1)],
        "steuerbetraege": [_tax(part.rate, part.net, part.tax) for part in document.vat],
        "gesamtnetto": _money(document.net),
        "gesamtsteuer": _money(document.tax),
        "gesamtbrutto": _money(document.gross),
        "vorauszahlungen": _advances(document),
        "zu_zahlen": _money(document.balance),
    }
    if isinstance(document, InvoiceCancelled):
        fields |= {"original_rechnungsnummer": document.cancels} | _extra(stornogrund=document.reason)
    else:
        fields |= _only_on_invoices(document, supplier)
    return (
        Rechnung.model_validate(fields).model_dump_json(by_alias=True, exclude_none=True, indent=2).encode()
    )


def _only_on_invoices(invoice: InvoiceIssued, supplier: Supplier) -> Fields:
    fields: Fields = {"faelligkeitsdatum": _moment(invoice.due_date)}
    fields["zaehler"] = [{"zaehlernummer": meter.meter_id} for meter in invoice.meters]
    if invoice.replaces:
        fields |= _extra(ersetzt=invoice.replaces)
    if invoice.next_instalment:
        fields["zukuenftiger_abschlag"] = _money(invoice.next_instalment.gross)
    if (kwh := consumption_of(invoice.meters, "heat")) is not None:
        period = _period(invoice.from_, invoice.to)
        fields["aktueller_verbrauch"] = {"zeitraum": period, "menge": {"wert": kwh, "einheit": "KWH"}}
    if supplier.iban:
        account = {"iban": supplier.iban, "bic": supplier.bic, "kontoinhaber": supplier.name}
        fields["zahlungsinformationen"] = [
            {"zahlungsart": "UEBERWEISUNG", "betreff": invoice.number, **account}
        ]
    return fields


def _position(place: int, line: Line) -> Fields:
    unit = price_unit(line.price_unit)
    counted = _UNITS.get(line.unit, "DIMENSIONSLOS")
    quantity, price, per = line.quantity, line.unit_price, counted
    if line.price_unit == "EUR/MWh":
        quantity, counted, per = quantity.scaleb(-3), "MWH", "MWH"
    fields: Fields = {
        "positionsnummer": place,
        "positionstext": line_label(line),
        "lieferungszeitraum": _period(line.from_, line.to),
        "positions_menge": {"wert": quantity, "einheit": counted},
        # A percentage of so many euros is that many cents for each.
        "einzelpreis": {
            "wert": price,
            "einheit": "CT" if line.price_unit in ("ct/kWh", "%") else "EUR",
            "bezugswert": per,
        },
        "gesamtpreis": _money(line.net),
        # No amount: VAT is worked out on the sum of the lines, and shares of it would not add up.
        "steuerbetrag": _tax(line.vat_rate, line.net, None),
    } | _extra(preis=line.price_id, preiseinheit=line.price_unit)
    if unit.per and line.duration is not None:
        time_unit = _TIMES[unit.per]
        fields |= {
            "zeiteinheit": time_unit,
            "zeitbezogene_menge": {"wert": as_decimal(line.duration), "einheit": time_unit},
        }
    return fields


def _advances(document: InvoiceIssued | InvoiceCancelled) -> list[Fields]:
    paid = [
        {"betrag": _money(each.gross), "datum": _moment(each.date), "referenz": each.origin}
        | _extra(netto=plain(each.net), steuersatz=plain(each.rate), steuerwert=plain(each.tax))
        for each in document.instalments.payments
    ]
    relief = {"betrag": _money(document.relief_total), "referenz": "Kostenentlastung"}
    return [*paid, relief] if document.relief_total else paid


def _partner(party: Supplier | Customer) -> Fields:
    """heatbill knows a name and a street as one text each, and does not guess at their parts."""
    ways = {"E_MAIL": party.email, "TELEFON": party.phone if isinstance(party, Supplier) else None}
    address = {"strasse": party.street, "postleitzahl": party.postcode, "ort": party.city}
    return {
        "organisationsname": party.name,
        "umsatzsteuer_id": party.vat_id,
        "adresse": address | {"landescode": party.country},
        "kontaktwege": [{"kontaktart": kind, "kontaktwert": way} for kind, way in ways.items() if way],
    } | (_extra(steuernummer=party.tax_number) if isinstance(party, Supplier) and party.tax_number else {})


def _tax(rate: Decimal, net: Decimal, tax: Decimal | None) -> Fields:
    return {
        "steuerart": "UST",
        "steuersatz": rate,
        "basiswert": net,
        "steuerwert": tax,
        "waehrungscode": "EUR",
    }


def _money(amount: Decimal) -> Fields:
    return {"wert": amount, "waehrung": "EUR"}


def _period(first: date, last: date) -> Fields:
    return {"startdatum": first, "enddatum": last}


def _moment(day: date) -> datetime:
    return datetime.combine(day, time.min, BERLIN)


def _extra(**values: str) -> Fields:
    return {"zusatz_attribute": [{"name": name, "wert": value} for name, value in values.items()]}

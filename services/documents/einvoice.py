"""An invoice or a cancellation in the terms of EN 16931, apart from any syntax."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from io import StringIO
from typing import NamedTuple

from iso3166 import countries_by_alpha2
from stdnum.iso7064 import mod_97_10

from events.contracts import Customer
from events.invoices import InvoiceCancelled, InvoiceIssued, Line
from events.rounding import as_decimal
from events.supplier import Supplier
from events.units import price_unit
from projections.disclosures.invoice import Disclosures
from services.documents import german as de
from services.documents.letters.account import plan_sentence
from services.documents.letters.amounts import remaining_vat
from services.documents.letters.cancellation import CONSEQUENCE, cancellation_title
from services.documents.letters.consumption import estimate_text
from services.documents.letters.invoice import invoice_title, settlement_text
from services.documents.letters.network import co2_sentences
from services.documents.orders import Format
from services.safe_csv import SafeCsv

INVOICE, CREDIT_NOTE, CORRECTED_INVOICE = "380", "381", "384"

_LEITWEG_ID = re.compile(r"[0-9]{2,12}(-[0-9A-Za-z]{1,30})?-[0-9]{2}")
_VAT_PREFIXES = {*countries_by_alpha2, "EL", "XI"}


class Attachment(NamedTuple):
    filename: str
    media_type: str
    description: str
    content: bytes


class Measured(NamedTuple):
    """A line's net is quantity × price ÷ base. The price is never negative (BR-27)."""

    quantity: Decimal
    unit: str
    price: Decimal
    base: int


@dataclass(frozen=True)
class EInvoice:
    type_code: str
    number: str
    issue_date: date
    invoice: InvoiceIssued
    """The amounts. A credit note repeats those that it cancels; its type carries the sign."""
    supplier: Supplier
    preceding: InvoiceIssued | None
    notes: list[str]
    terms: str
    due_date: date | None

    @property
    def list_of_instalments(self) -> Attachment | None:
        """BT-113 has no VAT of its own, so the list that UStG § 14(5) asks for travels inside the invoice."""
        payments = self.invoice.instalments.payments
        if not payments:
            return None
        text = StringIO()
        sheet = SafeCsv(text, german=True)
        sheet.write(["Datum", "Netto", "Steuersatz", "Umsatzsteuer", "Brutto"])
        for each in payments:
            sheet.write([de.day(each.date), each.net, each.rate, each.tax, each.gross])
        about = "Vereinnahmte Abschläge und die Umsatzsteuer darin (§ 14 Abs. 5 UStG)"
        return Attachment("abschlaege.csv", "text/csv", about, text.getvalue().encode())

    def faults(self, format: Format) -> Iterator[str]:
        """What would make a receiver's validator refuse it."""
        customer = self.invoice.customer
        for party, country in (("supplier", self.supplier.country), ("customer", customer.country)):
            if country not in countries_by_alpha2:
                yield f"{party}.country: {country} is no ISO 3166 code"
        if format == "bo4e":
            return
        if not self.invoice.lines:
            yield "a line: EN 16931 knows no invoice without one"
        if customer.vat_id and customer.vat_id[:2] not in _VAT_PREFIXES:
            yield "customer.vat_id: it must start with the country, as in DE123456789"
        if format == "xrechnung":
            for field in ("contact_name", "phone", "email"):
                if not getattr(self.supplier, field):
                    yield f"supplier-defined: supplier.{field}"
            if electronic_address(customer) is None:
                yield "customer.email, customer.vat_id, or a Leitweg-ID as customer.buyer_reference"


def einvoice_of(stated: Disclosures, supplier: Supplier) -> EInvoice:
    invoice = stated.invoice
    notes = [invoice_title(invoice), *_amount_notes(invoice)]
    notes += [
        f"Zähler {meter.meter_id}, {de.span(meter.from_, meter.to)}: "
        f"von {de.short(meter.start.value)} auf {de.short(meter.end.value)}, "
        f"Verbrauch {de.amount(meter.consumption, meter.unit)}."
        for meter in invoice.meters
    ]
    if invoice.estimated:
        notes.append(estimate_text(invoice))
    if invoice.next_instalment:
        notes.append(plan_sentence(invoice.next_instalment))
    return EInvoice(
        type_code=CORRECTED_INVOICE if invoice.replaces else INVOICE,
        number=invoice.number,
        issue_date=invoice.issue_date,
        invoice=invoice,
        supplier=supplier,
        preceding=stated.replaced,
        notes=[*notes, *co2_sentences(stated.co2), *stated.issuer.letterhead.imprint],
        terms=settlement_text(invoice, stated.replaced),
        due_date=invoice.due_date if invoice.balance > 0 else None,
    )


def credit_note_of(cancellation: InvoiceCancelled, original: InvoiceIssued, supplier: Supplier) -> EInvoice:
    return EInvoice(
        type_code=CREDIT_NOTE,
        number=cancellation.number,
        issue_date=cancellation.issue_date,
        invoice=original,
        supplier=supplier,
        preceding=original,
        notes=[cancellation_title(cancellation), f"Grund: {cancellation.reason}", *_amount_notes(original)],
        terms=CONSEQUENCE,
        due_date=None,
    )


def electronic_address(customer: Customer) -> tuple[str, str] | None:
    """With its code from the EAS list."""
    if customer.buyer_reference and _is_leitweg_id(customer.buyer_reference):
        return "0204", customer.buyer_reference
    if customer.email:
        return "EM", customer.email
    return ("9930", customer.vat_id) if customer.vat_id and customer.vat_id.startswith("DE") else None


def measured(line: Line) -> Measured:
    """EN 16931 has one quantity a line, so on a line over time the kW or m² go into the price."""
    unit = price_unit(line.price_unit)
    quantity, price, base = Fraction(line.quantity), Fraction(line.unit_price), unit.euros.denominator
    if line.duration is not None:
        price *= quantity
        quantity, code, base = _time(line.duration, line.days, unit.per == "year")
    elif line.kind == "surcharge":
        quantity, price, code = price, quantity, "P1"
    else:
        code = {"kWh": "KWH", "m3": "MTQ"}.get(line.unit, "C62")
    return Measured(as_decimal(-quantity if price < 0 else quantity), code, as_decimal(abs(price), 2), base)


def _time(duration: Fraction, days: int, is_yearly: bool) -> tuple[Fraction, str, int]:
    if not is_yearly:
        return duration, "MON", 1
    if duration.denominator > 1:
        for year in (365, 366):
            if duration == Fraction(days, year):
                return Fraction(days), "DAY", year
        if (12 * duration).denominator == 1:
            return 12 * duration, "MON", 12
    return duration, "ANN", 1


def _is_leitweg_id(text: str) -> bool:
    """Its check digits (ISO 7064, mod 97-10) tell it from an order number that only looks like one."""
    return bool(_LEITWEG_ID.fullmatch(text)) and mod_97_10.is_valid(text.replace("-", "").upper())


def _amount_notes(invoice: InvoiceIssued) -> Iterator[str]:
    for part in invoice.instalments.by_rate:
        yield (
            f"Abgezogene Abschläge zu {de.percent(part.rate)}: {de.euros(part.net)} netto, "
            f"{de.euros(part.tax)} Umsatzsteuer, {de.euros(part.gross)} brutto."
        )
    if invoice.instalments.payments:
        yield remaining_vat(invoice)
    for relief in invoice.relief:
        yield f"Kostenentlastung, im gezahlten Betrag enthalten: {relief.label}, {de.euros(relief.amount)}."

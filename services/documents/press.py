"""Carrying out an order. It reads no database and no clock, so the same order gives the same bytes."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from hashlib import sha256
from pathlib import Path

from events.accounts import InstalmentPlanChanged, ReminderIssued
from events.base import AnyEvent
from events.faults import printable
from events.invoices import InvoiceCancelled, InvoiceIssued
from events.periods import Period
from events.supplier import Supplier
from projections.blocked import Blocked
from projections.contract import Contract, contract_of
from projections.disclosures.invoice import disclosures_of
from projections.disclosures.issuer import issuer_in
from projections.disclosures.notice import notice_of
from projections.disclosures.price_sheet import price_sheet
from projections.disclosures.snapshots import SharedLog
from services.documents.blocks import Letter
from services.documents.cii import EN_16931, XRECHNUNG, cii_xml
from services.documents.einvoice import Attachment, EInvoice, credit_note_of, einvoice_of
from services.documents.letters.account import plan_letter, reminder_letter
from services.documents.letters.cancellation import cancellation_letter
from services.documents.letters.invoice import invoice_letter
from services.documents.letters.notice import notice_letter
from services.documents.letters.price_sheet import price_sheet_letter
from services.documents.orders import (
    CannotRender,
    EventOrder,
    NoSuchDocument,
    NoticeOrder,
    Order,
    PriceSheetOrder,
    Rendered,
)
from services.documents.typesetter import Typesetter

PDF = "application/pdf"
_FILES = {
    "pdf": (".pdf", PDF),
    "zugferd": (".zugferd.pdf", PDF),
    "xrechnung": (".xrechnung.xml", "application/xml"),
    "bo4e": (".bo4e.json", "application/json"),
}


class Press:
    """Not for two threads at once."""

    def __init__(self, shared: SharedLog, template: Path | None = None) -> None:
        self._shared, self._template = shared, template

    def render(self, order: Order) -> Rendered:
        """Raises `UserError`."""
        if isinstance(order, NoticeOrder):
            return self._notice(order)
        if isinstance(order, PriceSheetOrder):
            return self._price_sheet(order)
        position = order.event.position
        match order.event.data:
            case InvoiceIssued() as invoice:
                return self._invoice(order, invoice)
            case InvoiceCancelled() as cancellation:
                return self._cancellation(order, cancellation)
            case InstalmentPlanChanged() as plan:
                letter = plan_letter(
                    plan, self._contract(plan.contract_id, order.history, position), position
                )
                return self._pdf(letter, f"abschlagsplan-{_safe(plan.contract_id)}-{position}", order.draft)
            case ReminderIssued() as reminder:
                letter = reminder_letter(
                    reminder, self._contract(reminder.contract_id, order.history, position)
                )
                return self._pdf(letter, f"mahnung-{_safe(reminder.contract_id)}-{position}", order.draft)
        raise NoSuchDocument(f"{order.event.data.event_name} has no document.")

    @cached_property
    def _typesetter(self) -> Typesetter:
        return Typesetter(self._template)

    def _invoice(self, order: EventOrder, invoice: InvoiceIssued) -> Rendered:
        contract = self._contract(invoice.contract_id, order.history, invoice.as_of)
        stated = disclosures_of(invoice, contract, self._shared.at(invoice.as_of))
        remedy = (
            "An invoice keeps what was known when it was issued. Publish what is missing, then replace it: "
            f"heatbill correct {printable(invoice.contract_id, 200)} --number {invoice.number} --reason ..."
        )
        return self._numbered(
            order, invoice, invoice, invoice_letter(stated), lambda s: einvoice_of(stated, s), remedy
        )

    def _cancellation(self, order: EventOrder, cancellation: InvoiceCancelled) -> Rendered:
        invoices = (event.data for event in order.history if isinstance(event.data, InvoiceIssued))
        original = next(invoice for invoice in invoices if invoice.number == cancellation.cancels)
        letter = cancellation_letter(
            cancellation, original, issuer_in(self._shared.at(order.event.position).catalog)
        )
        remedy = "A cancellation keeps what was known when it was issued."
        return self._numbered(
            order, cancellation, original, letter, lambda s: credit_note_of(cancellation, original, s), remedy
        )

    def _numbered(
        self,
        order: EventOrder,
        document: InvoiceIssued | InvoiceCancelled,
        original: InvoiceIssued,
        letter: Letter,
        as_einvoice: Callable[[Supplier], EInvoice],
        remedy: str,
    ) -> Rendered:
        supplier, format = letter.issuer.supplier, order.format
        if format == "pdf":
            return self._pdf(letter, document.number, order.draft, remedy)
        if supplier is None:
            raise _refusal(document.number, letter, letter.faults, remedy)
        einvoice = as_einvoice(supplier)
        if lacking := [*letter.faults, *einvoice.faults(format)]:
            raise _refusal(document.number, letter, lacking, remedy)
        if format == "bo4e":
            from services.documents.rechnung import rechnung_json  # Slow to import.

            content = rechnung_json(document, original, supplier, letter.title)
        elif format == "zugferd":
            from services.documents.zugferd import declared_as_zugferd  # Slow to import.

            xml = cii_xml(einvoice, EN_16931, einvoice.list_of_instalments)
            content = declared_as_zugferd(self._typesetter.pdf(letter, xml), letter)
        else:
            # The chart and the derivations that heat law demands have no place in the XML itself.
            # The PDF lists the Abschläge too, and validators warn of a second attachment (CII-SR-475).
            about = "Rechnung mit den Angaben nach FFVAV, AVBFernwärmeV und CO2KostAufG"
            readable = Attachment(f"{document.number}.pdf", PDF, about, self._typesetter.pdf(letter))
            content = cii_xml(einvoice, XRECHNUNG, readable)
        suffix, media_type = _FILES[format]
        return Rendered(document.number + suffix, media_type, content, tuple(letter.gaps))

    def _notice(self, order: NoticeOrder) -> Rendered:
        contract = self._contract(order.contract_id, order.history, order.as_of)
        month = Period.of_months(order.month, 0, 0)
        try:
            notice = notice_of(contract, month, self._shared.at(order.as_of))
        except Blocked as block:
            text = f"Contract {printable(order.contract_id, 200)} gets no notice for {month}: {block}."
            raise CannotRender(text) from None
        name = f"verbrauch-{_safe(order.contract_id)}-{month}"
        return self._pdf(notice_letter(notice, contract), name, order.draft)

    def _price_sheet(self, order: PriceSheetOrder) -> Rendered:
        catalog = self._shared.at(order.as_of).catalog
        if order.tariff_id not in catalog.tariff_ids:
            known = ", ".join(catalog.tariff_ids) or "none"
            raise NoSuchDocument(f"There is no tariff {printable(order.tariff_id)}. Known tariffs: {known}.")
        try:
            sheet = price_sheet(catalog, order.tariff_id, order.day, order.attributes, order.kwh, order.m3)
        except Blocked as block:
            raise CannotRender(
                f"There is no price sheet for {order.day}: {printable(str(block), 1000)}."
            ) from None
        name = f"preisblatt-{_safe(order.tariff_id)}-{order.day}"
        return self._pdf(price_sheet_letter(sheet, catalog), name, order.draft)

    def _pdf(self, letter: Letter, name: str, draft: bool, remedy: str = "") -> Rendered:
        if letter.faults and not draft:
            raise _refusal(name, letter, letter.faults, f"{remedy}\n--draft shows it as it is.".lstrip())
        content = self._typesetter.pdf(letter)
        suffix = ".entwurf.pdf" if letter.faults else ".pdf"
        return Rendered(name + suffix, PDF, content, (*letter.faults, *letter.gaps))

    def _contract(self, contract_id: str, events: Sequence[AnyEvent], as_of: int) -> Contract:
        contract = contract_of(self._shared.at(as_of).history(contract_id, events, as_of))
        if contract is None:
            raise NoSuchDocument(f"There is no contract {printable(contract_id)}.")
        return contract


def _refusal(name: str, letter: Letter, faults: Sequence[str], remedy: str) -> CannotRender:
    """It names the gaps too, so that one replacement is enough."""
    missing = [*faults, *letter.gaps]
    listed = "".join(f"  {each}\n" for each in missing)
    return CannotRender(f"{name} cannot be rendered. It lacks:\n{listed}{remedy}", missing)


def _safe(id: str) -> str:
    """For a file name. The digest keeps ids apart that differ only in what is dropped."""
    if re.fullmatch(r"[A-Za-z0-9_-]{1,60}", id):
        return id
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '_', id)[:60]}-{sha256(id.encode()).hexdigest()[:8]}"

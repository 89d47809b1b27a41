"""Payments, returned debits and refunds from a table."""

from functools import partial
from zlib import crc32

from events.payments import MoneyMoved, PaymentReceived, PaymentReversed, RefundPaid
from services.imports.files import File
from services.imports.job import Job
from services.imports.tables.headings import column
from services.imports.tables.table import Row
from services.imports.tables.words import Words, folded

CONTRACT_HEADINGS = (
    "Vertragsnummer, Vertragsnr, Vertrags-ID, contract number, contract no, contract id, Vertrag, contract, "
    "Vertragskonto, Vertragskontonummer"
)
COLUMNS = (
    column("contract_id", CONTRACT_HEADINGS, required=True),
    column(
        "date",
        "Zahlungsdatum, payment date, Zahlungseingang, Eingangsdatum, Zahldatum, bezahlt am, Buchungsdatum, "
        "Buchungstag, booking date, Datum, date, Wertstellung, Valuta, Valutadatum, value date",
        "date",
        required=True,
    ),
    column(
        "amount",
        "Betrag, Zahlbetrag, Zahlungsbetrag, Bruttobetrag, Betrag brutto, gross amount, Umsatz, Zahlung",
        "number",
        required=True,
    ),
    column("kind", "Art, Buchungsart, type, Typ"),
    column(
        "reference",
        "Belegnummer, Belegnr, Beleg, Referenz, Zahlungsreferenz, transaction id, Transaktions-ID",
    ),
    column("applies_to", "Rechnungsnummer, Rechnungsnr, Forderung, invoice number, invoice, claim"),
    column("purpose", "Verwendungszweck, remittance information, description"),
    column("side", "Soll/Haben, S/H, Soll/Haben-Kennzeichen, debit/credit"),
    column("currency", "Währung"),
)
_KINDS: Words[type[MoneyMoved]] = Words(
    {
        PaymentReceived: "Zahlung, payment, payment-received, Zahlungseingang, Einzahlung, Abschlag, "
        "Nachzahlung, Lastschrift, SEPA-Lastschrift, Überweisung, Dauerauftrag, bar, transfer, direct debit",
        PaymentReversed: "Rücklastschrift, reversal, payment-reversed, reversed, Rückbuchung, returned debit",
        RefundPaid: "Erstattung, refund, refund-paid, Rückerstattung, Auszahlung, Rückzahlung",
    }
)
_IS_DEBIT = Words({True: "S, Soll, debit, D, DBIT", False: "H, Haben, credit, C, CRDT"})
_EURO = Words({True: "EUR, Euro"})


def read_payments(job: Job, file: File) -> None:
    job.read_grids(file, lambda grid: job.table(grid, COLUMNS).read_rows(partial(_read_row, job)))


def _read_row(job: Job, row: Row) -> None:
    contract_id, day, amount = row.identifier("contract_id"), row.day("date"), row.euros("amount")
    if day > job.today:
        raise row.fault("date", f"{day} is in the future, and only money that has moved counts")
    if row.cell("currency") not in ("", "€"):
        row.read("currency", _EURO.read)
    kind = row.read("kind", _KINDS.read) if row.cell("kind") else PaymentReceived
    goes_out = amount < 0 or (row.cell("side") and row.read("side", _IS_DEBIT.read))
    if goes_out and kind is PaymentReceived:
        raise row.fault("amount", "is money going out; say Rücklastschrift or Erstattung in a column Art")
    data = {"contract_id": contract_id, "date": day, "amount": abs(amount)}
    data["reference"] = row.optional("reference", row.identifier)
    if kind is not PaymentReversed:
        data["applies_to"] = row.optional("applies_to", row.identifier)
    job.facts.add(row.place, kind.model_validate(data), mark=_mark(row.cell("purpose")))


def _mark(purpose: str) -> str:
    """Tells payments apart by their purpose. That may name the payer, so too little is kept to tell who."""
    return f"{crc32(folded(purpose).encode()) & 0xFFFF:04x}" if purpose else ""

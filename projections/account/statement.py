"""The account as a customer or clerk reads it (Kontoauszug)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from events.invoices import InvoiceCancelled, InvoiceIssued
from events.payments import PaymentReceived, PaymentReversed, RefundPaid
from events.rounding import ZERO
from events.values import Computed, Model
from projections.account.dunning import holds
from projections.account.entries import (
    charged_fees,
    covering_invoice,
    first_billed_on,
    ledger_of,
    standing_instalments,
)
from projections.account.ledger import Claim
from projections.contract import Contract


class Posting(Model):
    date: date
    kind: str
    reference: str
    amount: Computed
    """Positive if the customer owes it."""
    balance: Computed


class OpenClaim(Model):
    claim: str
    kind: str
    due_date: date
    open: Computed
    overdue: bool
    on_hold: bool


class Statement(Model):
    contract_id: str
    postings: tuple[Posting, ...]
    open_claims: tuple[OpenClaim, ...]
    credit: Computed
    """Money that settles no claim yet, Abschläge paid ahead included."""
    balance: Computed


def statement_of(contract: Contract) -> Statement:
    balance, postings = ZERO, []
    for day, kind, reference, amount in sorted(_movements(contract), key=lambda movement: movement[0]):
        balance += amount
        postings.append(Posting(date=day, kind=kind, reference=reference, amount=amount, balance=balance))
    ledger, held, today = ledger_of(contract), holds(contract.history), contract.catalog.today
    claims = tuple(
        OpenClaim(
            claim=claim.id,
            kind=claim.kind,
            due_date=claim.due,
            open=claim.open,
            overdue=today is not None and claim.due < today,
            on_hold=any(key in held and held[key] >= (today or date.min) for key in (None, claim.id)),
        )
        for claim in ledger.open_claims
    )
    contract_id = contract.history.contract_id
    return Statement(
        contract_id=contract_id,
        postings=tuple(postings),
        open_claims=claims,
        credit=ledger.credit,
        balance=balance,
    )


def _movements(contract: Contract) -> Iterator[tuple[date, str, str, Decimal]]:
    history = contract.history
    invoices = history.supply_invoices
    merged: dict[tuple[date, str], Decimal] = {}
    for due in standing_instalments(history):
        yield due.due_date, "instalment", due.claim, due.gross
        if invoice := covering_invoice(contract, invoices, due.scheduled_for):
            key = max(first_billed_on(history, invoice), due.due_date), invoice.number
            merged[key] = merged.get(key, ZERO) + due.gross
    for (day, number), amount in merged.items():
        yield day, "instalments-merged", number, -amount
    for event in history.events:
        if isinstance(document := event.data, InvoiceIssued | InvoiceCancelled):
            kind = "invoice" if isinstance(document, InvoiceIssued) else "cancellation"
            yield document.issue_date, kind, document.number, document.gross
            if document.relief_total:
                yield document.issue_date, "relief", document.number, -document.relief_total
    for fee in charged_fees(contract):
        yield (
            (fee.owed_from, fee.kind, fee.id, fee.open)
            if isinstance(fee, Claim)
            else (fee.day, "fee", fee.origin, -fee.left)
        )
    for kind, model, sign in (
        ("payment", PaymentReceived, -1),
        ("reversal", PaymentReversed, 1),
        ("refund", RefundPaid, 1),
    ):
        for moved in history.of(model):
            yield moved.data.date, kind, moved.data.reference or str(moved.ref), sign * moved.data.amount

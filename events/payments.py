"""Money that moved, and claims that are not to be chased."""

from pydantic import Field

from events.base import Topic
from events.contracts import AboutContract, DatedEntry
from events.values import Day, Id, PositiveMoney, Text


class MoneyMoved(DatedEntry):
    topic = Topic.PAYMENTS

    amount: PositiveMoney
    reference: Text | None = None


class PaymentReceived(MoneyMoved):
    event_name = "payment-received"

    applies_to: Text | None = Field(None, description="The claim that the payer named.")


class RefundPaid(MoneyMoved):
    event_name = "refund-paid"

    applies_to: Text | None = Field(None, description="The invoice whose credit is paid out.")


class PaymentReversed(MoneyMoved):
    """A returned direct debit (Rücklastschrift)."""

    event_name = "payment-reversed"


class ClaimHeld(AboutContract):
    """No reminders for this claim (Mahnsperre), or for any if none is named."""

    event_name = "claim-held"
    topic = Topic.PAYMENTS

    claim: Id | None = None
    until: Day | None = None
    reason: Text


class ClaimReleased(AboutContract):
    """Ends the hold on this claim, or every hold if none is named."""

    event_name = "claim-released"
    topic = Topic.PAYMENTS

    claim: Id | None = None

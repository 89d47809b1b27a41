"""What happens on a contract's account between invoices."""

from datetime import date
from typing import Literal

from pydantic import Field

from events.base import EventId, Topic
from events.contracts import AboutContract
from events.values import Computed, Model

BlockCause = Literal[
    "contract",
    "tariff",
    "attribute",
    "price",
    "vat",
    "meter",
    "reading",
    "register-falls",
    "unusual-consumption",
    "fee",
    "error",
]


class BillingBlocked(AboutContract):
    """The request stays open, and is carried out when what is missing arrives."""

    event_name = "billing-blocked"
    topic = Topic.ACCOUNTS

    through: date
    reasons: tuple[str, ...]
    causes: tuple[BlockCause, ...] = Field(description="The kind of each reason, in the same order.")

    @property
    def business_date(self) -> date:
        return self.through


class BillingUnblocked(AboutContract):
    """A block ended without an invoice, as when its request was retracted."""

    event_name = "billing-unblocked"
    topic = Topic.ACCOUNTS

    through: date


class Forecast(Model):
    """A year's expected consumption and cost."""

    priced_on: date
    kwh: Computed
    m3: Computed
    net: Computed
    gross: Computed


class InstalmentPlan(Model):
    """What is to be paid each month (Abschlagsplan)."""

    from_: date = Field(alias="from")
    announced_on: date | None = Field(description="Null for an operator's plan from before time started.")
    first_due: date
    day: int
    free_month: int | None = Field(description="The month without an instalment, with 11 a year.")
    gross: Computed
    net: Computed
    tax: Computed
    vat_rate: Computed
    notice_days: int
    reason: Literal["start", "invoice", "price-change", "operator"]
    forecast: Forecast | None = None
    set_by: EventId | None = Field(None, description="The operator's `instalment-plan-set`.")


class InstalmentPlanChanged(InstalmentPlan, AboutContract):
    event_name = "instalment-plan-changed"
    topic = Topic.ACCOUNTS

    @property
    def business_date(self) -> date:
        return self.from_


class InstalmentDue(AboutContract):
    event_name = "instalment-due"
    topic = Topic.ACCOUNTS

    claim: str
    scheduled_for: date = Field(description="Decides which billing period it belongs to.")
    due_date: date
    gross: Computed
    net: Computed
    tax: Computed
    vat_rate: Computed
    set_by: EventId | None = None

    @property
    def business_date(self) -> date:
        return self.due_date


class RemindedClaim(Model):
    claim: str
    kind: str
    due_date: date
    open: Computed
    stage: int = Field(description="How often it has been reminded of, this time included.")


class ReminderIssued(AboutContract):
    """A reminder (Mahnung). Its fee holds no VAT and goes on the account."""

    event_name = "reminder-issued"
    topic = Topic.ACCOUNTS

    issue_date: date
    pay_by: date
    stage: int
    last_stage: bool
    claims: tuple[RemindedClaim, ...]
    fee: Computed
    total: Computed

    @property
    def business_date(self) -> date:
        return self.issue_date


class CustomerForgotten(AboutContract):
    """The customer's name and address were erased. Whoever holds a copy may do the same."""

    event_name = "customer-forgotten"
    topic = Topic.ACCOUNTS

    erased_on: date
    kept_until: date | None = Field(description="When the duty to keep them ended; null if there was none.")
    erased: tuple[int, ...] = Field(description="The log positions whose personal data is gone.")

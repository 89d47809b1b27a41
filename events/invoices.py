"""Invoices (Rechnungen), their cancellations, and notice that one no longer holds."""

from datetime import date
from typing import Literal

from pydantic import Field

from events.accounts import InstalmentPlan
from events.base import EventId, Topic
from events.contracts import AboutContract, Customer, ReliefGranted
from events.supplier import NetworkFactsPublished, Supplier
from events.units import Measure, PriceKind, RegisterUnit
from events.values import AttributeValue, Computed, Model, Ratio

RegisterBasis = Literal["read", "interpolated", "estimated"]


class Line(Model):
    """net = quantity × duration (if any) × unit_price, in euros, rounded to the cent."""

    price_id: str
    label: str
    kind: PriceKind
    tariff_id: str
    from_: date = Field(alias="from")
    to: date
    days: int
    quantity: Computed
    unit: str
    duration: Ratio | None = Field(None, description="In years or months, as `price_unit` says.")
    unit_price: Computed
    price_unit: str
    net: Computed
    vat_rate: Computed
    basis: str = Field(
        description="How the quantity came about: a proration, a register's basis, fee, lines or minimum."
    )
    provisional: bool = False
    price_events: tuple[str, ...] = Field((), description="Ids of the `price-changed` events behind it.")
    fee_event: EventId | None = None


class Register(Model):
    """A meter's register at the end of `date`, in billed units."""

    date: date
    value: Computed
    basis: RegisterBasis


class MeterUsage(Model):
    meter_id: str
    measures: Measure
    unit: RegisterUnit
    factor: Computed
    from_: date = Field(alias="from")
    to: date
    start: Register
    end: Register
    splits: tuple[Register, ...] = Field(description="The registers at which lines were cut.")
    consumption: Computed


class VatTotal(Model):
    rate: Computed
    net: Computed
    tax: Computed


class PaidAtRate(VatTotal):
    gross: Computed


class Deduction(PaidAtRate):
    """One Abschlag, as it was paid."""

    date: date
    kind: Literal["payment", "credit"]
    origin: str = Field(description="The payment as `source#id`, or the number of the invoice in credit.")


class Instalments(Model):
    gross: Computed
    by_rate: tuple[PaidAtRate, ...]
    payments: tuple[Deduction, ...]


class Amounts(Model):
    """balance = gross − instalments.gross − relief_total."""

    lines: tuple[Line, ...]
    vat: tuple[VatTotal, ...]
    net: Computed
    tax: Computed
    gross: Computed
    instalments: Instalments
    relief_total: Computed
    balance: Computed


class NumberedDocument(AboutContract):
    topic = Topic.INVOICES
    erasable = "customer"

    number: str
    from_: date = Field(alias="from")
    to: date
    issue_date: date
    currency: Literal["EUR"] = "EUR"
    customer: Customer

    @property
    def business_date(self) -> date:
        return self.issue_date


class InvoiceIssued(Amounts, NumberedDocument):
    event_name = "invoice-issued"

    kind: Literal["periodic", "final", "fees"] = Field(description="`fees` bills no day of supply.")
    due_date: date
    tariff_id: str
    tariff_name: str
    attributes: dict[str, AttributeValue] = Field(description="The contract's, on the last day.")
    meters: tuple[MeterUsage, ...]
    estimated: bool
    estimate_basis: Literal["earlier-invoices", "expected", "earlier-readings"] | None = None
    relief: tuple[ReliefGranted, ...]
    settlement: Literal["collect", "offset", "refund", "none"] = Field(
        description="What to do with the balance. A credit is offset if the next instalment covers it."
    )
    next_instalment: InstalmentPlan | None = None
    supplier: Supplier | None = None
    network_facts: tuple[NetworkFactsPublished, ...] = ()
    replaces: str | None = None
    follows: str | None = Field(None, description="The invoice at whose registers this one starts.")
    request: EventId | None = Field(None, description="Null when the contract's cycle called for it.")
    events: dict[str, tuple[str, ...]] = Field(description="The ids of the events behind it, by source.")
    as_of: int = Field(description="The log position up to which events were taken into account.")


class InvoiceCancelled(Amounts, NumberedDocument):
    """The stored amounts of an invoice, negated (Stornorechnung)."""

    event_name = "invoice-cancelled"

    cancels: str
    reason: str
    request: EventId
    beyond_two_years: bool = Field(description="The period began before the limit of AVBFernwärmeV § 21(2).")


class InvoiceOutdated(AboutContract):
    """A later fact would change the invoice. Sent again whenever the difference changes."""

    event_name = "invoice-outdated"
    topic = Topic.INVOICES

    number: str
    gross_difference: Computed | None = Field(description="New minus billed; null while it cannot be billed.")
    relief_difference: Computed | None
    cause: str
    events: tuple[EventId, ...] = Field(description="The later facts.")
    reasons: tuple[str, ...] = Field((), description="What is missing to work the period out again.")
    stands: bool = Field(False, description="True when the invoice has become right again.")
    beyond_two_years: bool = False

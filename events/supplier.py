"""Facts that hold for the whole installation: the supplier, its networks, VAT rates."""

from typing import Annotated, Literal

from pydantic import Field

from events.base import Payload, Topic
from events.contracts import Country
from events.values import Day, Id, Model, NonNegative, Percent, Text, Whole

Shares = Annotated[dict[Text, Percent], Field(max_length=30)]


class Supplier(Model):
    name: Text
    street: Text
    postcode: Text
    city: Text
    country: Country = "DE"
    vat_id: Text | None = None
    tax_number: Text | None = None
    iban: Text | None = None
    bic: Text | None = None
    bank: Text | None = None
    contact_name: Text | None = None
    phone: Text | None = None
    email: Text | None = None
    website: Text | None = None


class SupplierDefined(Payload):
    """Who issues the invoices. The latest one counts; issued invoices keep theirs."""

    event_name = "supplier-defined"
    topic = Topic.TARIFFS

    supplier: Supplier

    @property
    def key(self) -> str:
        return "supplier"


class NetworkFactsPublished(Payload):
    """What FFVAV § 5 and CO2KostAufG § 3 want on a bill, for one network and year."""

    event_name = "network-facts-published"
    topic = Topic.TARIFFS

    network_id: Id
    year: Annotated[Whole, Field(ge=1950, le=2099)]
    energy_mix: Shares
    primary_energy_factor: NonNegative
    renewable_percent: Percent

    @property
    def key(self) -> str:
        return self.network_id


class VatRateChanged(Payload):
    """A new rate in percent, from that day until the next change."""

    event_name = "vat-rate-changed"
    topic = Topic.TARIFFS

    vat: Literal["heat", "standard"]
    from_: Day = Field(alias="from")
    rate: Percent

    @property
    def key(self) -> str:
        return "vat"

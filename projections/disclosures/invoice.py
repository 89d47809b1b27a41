"""Everything that an invoice's document states beyond the event."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from events.invoices import InvoiceIssued
from events.periods import Period
from events.rounding import cents
from events.supplier import Levy, NetworkFactsPublished
from projections.contract import Contract
from projections.disclosures.co2 import Co2Statement, co2_statement
from projections.disclosures.comparison import (
    Average,
    Month,
    YearOnYear,
    average_customer,
    measured_months,
    year_on_year,
)
from projections.disclosures.derivations import ClauseUse, clauses_of_invoice
from projections.disclosures.issuer import Issuer, issuer_of
from projections.disclosures.snapshots import Snapshot
from projections.disclosures.usage import Usage, Used, consumption_of
from projections.disclosures.weather import months_of
from projections.vat import PERCENT

MAX_MONTHS = 13


@dataclass(frozen=True)
class Disclosures:
    invoice: InvoiceIssued
    issuer: Issuer
    replaced: InvoiceIssued | None
    network_id: str
    facts: NetworkFactsPublished | None
    """The newest that the invoice holds."""
    heat: Used | None
    hot_water: Decimal | None
    year_on_year: YearOnYear | None
    average: Average | None
    months: list[Month]
    co2: Co2Statement
    clauses: list[ClauseUse]

    @property
    def levies(self) -> list[tuple[Levy, Decimal]]:
        """Each with what it comes to for the heat billed."""
        if self.facts is None or self.heat is None:
            return []
        return [(levy, cents(self.heat.amount, levy.ct_per_kwh, PERCENT)) for levy in self.facts.levies]

    def gaps(self) -> Iterator[str]:
        """What heat law wants on this bill, and nobody had published when it was issued."""
        supplier, letterhead = self.issuer
        if supplier and not supplier.iban and self.invoice.balance > 0:
            yield "supplier-defined: supplier.iban, to which the customer can pay"
        if self.invoice.kind == "fees":
            return
        if supplier and not letterhead.dispute_resolution:
            yield "supplier-defined: letterhead.dispute_resolution (FFVAV § 5(1) no. 5)"
        facts, event = self.facts, f"network-facts-published for {self.network_id}"
        if facts is None:
            yield f"{event}: there is none for {self.invoice.to.year} or before (FFVAV § 5, CO2KostAufG § 3)"
            return
        if facts.year < self.invoice.to.year - 1:
            yield f"{event}: a year after {facts.year}, as the mix must be last year's (FFVAV § 5(1) no. 2a)"
        for field in ("energy_mix", "technology_mix"):
            if not getattr(facts, field):
                yield f"{event}: {field} (FFVAV § 5(1) no. 2a)"
        if facts.emissions_g_per_kwh is None and facts.emissions_tonnes is None:
            yield f"{event}: emissions_g_per_kwh or emissions_tonnes (FFVAV § 5(1) no. 2b)"
        if self.year_on_year and self.year_on_year.weather == "not-published":
            span = f"{self.year_on_year.earlier.period.first} to {self.year_on_year.later.period.last}"
            series = facts.degree_day_series
            lacks = f"index-published: {series} from {span}" if series else f"{event}: degree_day_series"
            yield f"{lacks} (FFVAV § 5(1) no. 3)"
        if self.heat and self.average is None:
            yield f"{event}: average_customers that fit the contract (FFVAV § 5(1) no. 6)"
        for year in self.co2.years_without_facts:
            yield f"{event}: co2 for {year} (CO2KostAufG § 3)"
        for part in self.co2.parts:
            for cost in part.costs:
                if cost.price is None:
                    field, year = (
                        ("ets_prices", self.invoice.issue_date.year)
                        if cost.is_ets
                        else ("prices", part.period.first.year)
                    )
                    yield f"{event}: co2.{field} for {year} (CO2KostAufG § 3)"


def disclosures_of(invoice: InvoiceIssued, contract: Contract, snapshot: Snapshot) -> Disclosures:
    period, usage = Period(invoice.from_, invoice.to), Usage(contract)
    facts = invoice.network_facts[-1] if invoice.network_facts else None
    kwh = consumption_of(invoice.meters, "heat")
    is_read = all(m.start.basis == m.end.basis == "read" for m in invoice.meters if m.measures == "heat")
    heat = None if kwh is None else Used(period, kwh, is_read)
    whole_months = [month for month, part in months_of(period) if part == month] if heat else []
    tariff = contract.tariff_on(invoice.to)
    return Disclosures(
        invoice=invoice,
        issuer=issuer_of(invoice, snapshot.catalog),
        replaced=next((i for i in contract.history.all(InvoiceIssued) if i.number == invoice.replaces), None),
        network_id=(tariff and tariff.network_id) or invoice.tariff_id,
        facts=facts,
        heat=heat,
        hot_water=consumption_of(invoice.meters, "hot_water"),
        year_on_year=heat and year_on_year(usage, heat, snapshot, facts),
        average=heat and average_customer(contract, period, facts),
        months=measured_months(usage, whole_months[-MAX_MONTHS:]),
        co2=co2_statement(invoice, contract),
        clauses=clauses_of_invoice(invoice, contract),
    )

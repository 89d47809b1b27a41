"""Reading invoices off the topic as an ERP would, and checking them with none of the product's arithmetic."""

import json
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from benchmarks.floors import batches
from benchmarks.portfolio import FIRST_DAY, LAST_DAY, Customer, Portfolio
from benchmarks.rig import Installation
from events.base import Topic

_EUROS = {"ct/kWh": Fraction(1, 100), "EUR/MWh": Fraction(1, 1000), "%": Fraction(1, 100)}


class WrongInvoice(Exception):
    """A time for wrong results is worth nothing."""


async def checked_invoices(installation: Installation, portfolio: Portfolio) -> dict[str, str]:
    """The text of each contract's invoice."""
    customers = {customer.contract_id: customer for customer in portfolio.customers}
    texts, counters = {}, set()
    topics = [installation.topic(Topic.INVOICES)]
    async for records in batches(installation.servers.kafka, topics, len(customers)):
        for record in records:
            invoice = json.loads(record.value)["data"]
            if faults := list(_faults(invoice, customers[invoice["contract_id"]])):
                raise WrongInvoice(f"{invoice['number']}: {', '.join(faults)}")
            texts[invoice["contract_id"]] = record.value.decode()
            counters.add(int(invoice["number"].rpartition("-")[2]))
    if texts.keys() != customers.keys() or counters != set(range(1, len(customers) + 1)):
        raise WrongInvoice("a contract has no invoice, or the numbers have a gap")
    return texts


def _faults(invoice: dict[str, Any], customer: Customer) -> Iterator[str]:
    if (invoice["from"], invoice["to"]) != (str(FIRST_DAY), str(LAST_DAY)):
        yield "period"
    net, kwh = Fraction(0), dict[str, Fraction]()
    for line in invoice["lines"]:
        quantity = Fraction(line["quantity"])
        exact = quantity * Fraction(line["duration"] or 1) * Fraction(line["unit_price"])
        if _cents(exact * _EUROS.get(line["price_unit"], 1)) != Fraction(line["net"]):
            yield f"line {line['price_id']}"
        net += Fraction(line["net"])
        if line["unit"] == "kWh":
            kwh[line["price_id"]] = kwh.get(line["price_id"], 0) + quantity
    if set(kwh.values()) != {customer.yearly_kwh}:
        yield "consumption"
    gross = net + _cents(net * Fraction(19, 100))
    if Fraction(invoice["gross"]) != gross:
        yield "gross"
    if Fraction(invoice["balance"]) != gross - 12 * customer.instalment:
        yield "balance"


def _cents(amount: Fraction) -> Fraction:
    return Fraction(int(amount * 100 + Fraction(1 if amount > 0 else -1, 2)), 100)

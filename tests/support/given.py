"""Made-up events, written as a sender would write them."""

import tomllib
from decimal import Decimal
from itertools import count

from events.base import Event
from events.envelope import from_document
from events.registry import cloudevent_type
from events.tariff import Tariff
from projections.prices.checks import check_tariff

SOURCE = "test"
CUSTOMER = {"name": "Erika Mustermann", "street": "Heidestraße 17", "postcode": "51147", "city": "Köln"}

FLAT = """
id = "flat"
name = "Made-up flat tariff"
valid_from = 2019-01-01

[prices.GP]
label = "Grundpreis"
unit = "EUR/year"
base = 365

[prices.AP]
label = "Arbeitspreis"
unit = "ct/kWh"
base = 10
"""

_ids = count(1)


def document(name, /, event_id=None, **data):
    """A CloudEvent as parsed JSON. `from_` stands for `from`."""
    data = {key.removesuffix("_"): value for key, value in data.items()}
    id = event_id or f"e-{next(_ids):06}"
    return {"specversion": "1.0", "id": id, "source": SOURCE, "type": cloudevent_type(name), "data": data}


def event(name, /, **data):
    return from_document(document(name, **data))


def tariff(toml=FLAT):
    data = Tariff.model_validate(tomllib.loads(toml, parse_float=Decimal))
    check_tariff(data)
    return Event(SOURCE, f"e-{next(_ids):06}", data)


def index(series, values, **more):
    return event("index-published", series=series, values=values, **more)


def contract(start, contract_id="c", tariff_id="flat", customer=CUSTOMER, **more):
    return event(
        "contract-started",
        contract_id=contract_id,
        tariff_id=tariff_id,
        start=start,
        customer=customer,
        **more,
    )


def ended(last_day, contract_id="c"):
    return event("contract-ended", contract_id=contract_id, last_day=last_day)


def installed(date, value=0, meter_id="m", contract_id="c", unit="kWh", measures="heat", **more):
    where = {"meter_id": meter_id, "contract_id": contract_id, "measures": measures}
    return event("meter-installed", **where, date=date, value=value, unit=unit, **more)


def read(date, value, meter_id="m", unit="kWh", **more):
    return event("meter-read", meter_id=meter_id, date=date, value=value, unit=unit, **more)


def removed(date, value, meter_id="m", unit="kWh"):
    return event("meter-removed", meter_id=meter_id, date=date, value=value, unit=unit)


def paid(date, amount, contract_id="c", **more):
    return event("payment-received", contract_id=contract_id, date=date, amount=amount, **more)


def bill(through, issue_date=None, **more):
    return event("billing-requested", through=through, issue_date=issue_date or through, **more)


def correct(issue_date, reason="Berichtigung", **more):
    return event("correction-requested", issue_date=issue_date, reason=reason, **more)


def day(date):
    return event("day-started", date=date)


def retract(target):
    return event("event-retracted", source=target.source, id=target.id, reason="sent in error")

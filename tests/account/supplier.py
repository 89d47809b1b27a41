"""A made-up supplier with round numbers: 365 EUR a year, 10 ct/kWh, and 19 % VAT in 2025."""

from datetime import date, timedelta

from tests.support import given
from tests.support.world import World

FEES = """
[prices.interim]
label = "Zwischenrechnung"
unit = "EUR"
base = 10
vat = "standard"

[prices.reminder]
label = "Mahnung"
unit = "EUR"
base = 2.50
vat = "none"

[prices.bank]
label = "Bankkosten"
unit = "EUR"
base = 0
vat = "none"
at_cost = true
"""
INSTALMENTS = "[instalments]\nday = 15\n"
DUNNING = '[dunning]\nstages = [{ after_days = 14 }, { after_days = 14, fee = "reminder" }]\n'


def tariff(tables="", valid_from="2019-01-01", ct=10):
    text = given.FLAT.replace("2019-01-01", valid_from).replace("base = 10", f"base = {ct}")
    return given.tariff(text + FEES + tables)


def customer(tables="", start="2025-01-01", today=None, **terms):
    """Contract `c`, with meter `m` at 0. A year of 10,000 kWh costs 1365.00 net and 1624.35 gross."""
    clock = [given.day(today)] if today else []
    return World(*clock, tariff(tables), given.contract(start, **terms), given.installed(start))


def about(name, **data):
    return given.event(name, contract_id="c", **data)


def plan(amount=100, from_="2025-01-01", day=15, **more):
    return about("instalment-plan-set", from_=from_, amount=amount, day=day, **more)


def paid_monthly(amount=100, months=range(1, 13), year=2025):
    return [given.paid(date(year, month, 15), amount) for month in months]


def year_billed(value=10_000, year=2025):
    """The reading, and a request that is dated 10 January and so falls due on the 28th."""
    return [given.read(f"{year}-12-31", value), given.bill(f"{year}-12-31", f"{year + 1}-01-10")]


def days(first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    return [given.day(first + timedelta(number)) for number in range((last - first).days + 1)]


def told(things, *fields):
    """Each as one line of text, to be compared at a glance."""
    return [" ".join(str(getattr(thing, field)) for field in fields) for thing in things]


def open_claims(world):
    return told(world.statement().open_claims, "claim", "open")

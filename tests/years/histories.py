"""Random histories of two tenants on one meter: the everyday, and the late, wrong and withdrawn.

Each step is a method that takes a `random.Random` and returns the events to send. All data is made up.
"""

from datetime import date, timedelta
from decimal import Decimal

from events.commands import DayStarted, EventRetracted
from events.meters import MeterInstalled
from tests.support import given

START = date(2023, 1, 1)
CYCLES = (
    None,
    {"every": "year", "wait_days": 10, "estimate_after_days": 30},
    {"every": "half-year", "ends": "02-29", "estimate_after_days": 5},
    {"every": "quarter", "wait_days": 5},
    {"every": "month", "ends": "01-31", "estimate_after_days": 20},
)

TARIFF = """
id = "{id}"
name = "Made-up tariff"
valid_from = {valid_from}
attributes.kw = {{ type = "number", default = 10 }}
indices.G = {{ series = "gas", base = 100 }}
clauses.gas = {{ formula = "base * G / G0", adjusts = ["01-01", "07-01"], round = 2 }}
billing = {{ interim_fee = "interim", split = "{split}" }}
{tables}

[prices]
GP = {{ label = "Grundpreis", unit = "EUR/kW/year", base = {standing}, quantity = "kw" }}
AP = {{ label = "Arbeitspreis", unit = "ct/kWh", base = 10, clause = "gas" }}
interim = {{ label = "Zwischenrechnung", unit = "EUR", base = 15, vat = "standard" }}
reminder = {{ label = "Mahnung", unit = "EUR", base = 2.5, vat = "none" }}
bank = {{ label = "Bankkosten", unit = "EUR", base = 0, vat = "none", at_cost = true }}
"""
TABLES = {
    "full": """
instalments = { day = 15, follow_prices = true }
dunning.stages = [{ after_days = 14 }, { after_days = 14, fee = "reminder" }]
""",
    "eleven": "instalments = { day = 31, per_year = 11, notice_days = 30 }",
    "plain": "",
}

STEPS = {
    "let_time_pass": 14,
    "read": 7,
    "read_late": 3,
    "pay": 6,
    "move_money_back": 2,
    "bill": 4,
    "correct": 4,
    "publish_index": 4,
    "define_tariff": 1,
    "change_contract": 2,
    "correct_term": 1,
    "set_plan": 1,
    "charge": 2,
    "hold": 1,
    "accept": 1,
    "exchange_meter": 1,
    "change_tenant": 1,
    "change_vat": 1,
    "withdraw": 3,
}
"""With how often each comes."""


def tariff(id, valid_from="2022-01-01", standing=30, split="degree-days"):
    text = TARIFF.format(id=id, valid_from=valid_from, standing=standing, split=split, tables=TABLES[id])
    return given.tariff(text)


class Histories:
    def __init__(self):
        self.today, self.tenants, self.sent = START, ["c"], []
        self.meter, self.installed_on, self.zero = "m1", START, 85_000

    def opening(self, random):
        self.digits = random.choice([{}, {"digits": 5}])
        self.has_clock = random.random() < 0.85
        gas = {str(year): random.randint(80, 140) for year in range(2022, random.choice([2024, 2027]))}
        events = [*map(tariff, TABLES), given.index("gas", gas), self._contract(random, "c", START)]
        events.append(given.installed(START, self.zero, self.meter, **self.digits))
        random.shuffle(events)
        return events

    def step(self, name, random):
        events = getattr(self, name)(random)
        self.sent += events
        return events

    def any_step(self, random):
        return self.step(random.choices(list(STEPS), list(STEPS.values()))[0], random)

    def let_time_pass(self, random):
        self.today += timedelta(random.choice([1, 3, 9, 15, 20, 31, 45, 90]))
        return [given.day(self.today)] if self.has_clock else []

    def read(self, random):
        return [self._reading(random, max(self.installed_on, self._recently(random, 0)))]

    def read_late(self, random):
        return [self._reading(random, max(self.installed_on, self._recently(random, 300)))]

    def pay(self, random):
        day = self.today + timedelta(random.choice([0, 0, 0, -40, -200, 10]))
        named = random.choice([None, None, f"instalment-{day:%Y-%m}", f"{day.year}-000001"])
        return [given.paid(day, self._amount(random), self._tenant(random), applies_to=named)]

    def move_money_back(self, random):
        name = random.choice(["payment-reversed", "refund-paid"])
        day = self.today + timedelta(random.choice([0, 0, -40, 10]))
        return [given.event(name, contract_id=self._tenant(random), date=day, amount=self._amount(random))]

    def bill(self, random):
        whose = random.choice([None, self._tenant(random)])
        asked = whose is not None and random.random() < 0.3
        issue_date = self.today + timedelta(random.choice([0, 0, 0, 5]))
        more = {"contract_id": whose, "estimate": random.random() < 0.5, "customer_asked": asked}
        return [given.bill(self._recently(random, 40), issue_date, **more)]

    def correct(self, random):
        if random.random() < 0.2:
            number = f"{self.today.year}-{random.randint(1, 3):06}"
            return [given.correct(self.today, contract_id=self._tenant(random), number=number)]
        return [given.correct(self.today, contract_id=random.choice([None, self._tenant(random)]))]

    def publish_index(self, random):
        year = self.today.year + random.choice([-1, 0, 0, 1])
        return [given.index("gas", {str(year): random.randint(80, 140)})]

    def define_tariff(self, random):
        valid_from = random.choice(["2022-01-01", self._around_today(random)])
        split = random.choice(["degree-days", "days"])
        return [tariff(random.choice(list(TABLES)), valid_from, random.randint(25, 60), split)]

    def change_contract(self, random):
        change = random.choice(
            [
                {"attributes": {"kw": random.randint(5, 20)}},
                {"tariff_id": random.choice(list(TABLES))},
                {"billing_cycle": random.choice(CYCLES) or {"every": "never"}},
                {"expected_kwh": random.randint(8000, 20_000)},
            ]
        )
        return [self._about("contract-changed", random, from_=self._around_today(random), **change)]

    def correct_term(self, random):
        if random.random() < 0.5:
            return [self._contract(random, "c", START + timedelta(random.choice([0, 20, 100])))]
        return [given.ended(self._around_today(random), self._tenant(random))]

    def set_plan(self, random):
        plan = {"amount": random.choice([0, 100, 150]), "day": random.choice([None, 1, 31])}
        told = random.choice([None, None, self.today - timedelta(100)])
        since = self._around_today(random)
        return [self._about("instalment-plan-set", random, from_=since, announced_on=told, **plan)]

    def charge(self, random):
        name, data = random.choice(
            [
                ("fee-charged", {"price_id": "interim"}),
                ("fee-charged", {"price_id": "bank", "amount": random.choice([7, -30, -200])}),
                ("relief-granted", {"label": "Preisbremse", "amount": 40}),
            ]
        )
        return [self._about(name, random, date=self._around_today(random), **data)]

    def hold(self, random):
        if random.random() < 0.4:
            return [self._about("claim-released", random)]
        until = random.choice([None, self.today + timedelta(40)])
        return [self._about("claim-held", random, until=until, reason="disputed")]

    def accept(self, random):
        return [self._about("consumption-accepted", random, through=self.today)]

    def exchange_meter(self, random):
        day = max(self.installed_on, self._recently(random, 60))
        out = given.removed(day, self._register(day), self.meter)
        self.meter, self.installed_on, self.zero = f"m{len(self.sent) + 2}", day + timedelta(1), 0
        return [out, given.installed(self.installed_on, 0, self.meter, self.tenants[-1], **self.digits)]

    def change_tenant(self, random):
        last_day = self._recently(random, 30)
        if len(self.tenants) > 1 or last_day < self.installed_on:
            return []
        self.tenants.append("d")
        first_day, value = last_day + timedelta(1), random.choice([None, self._register(last_day)])
        moving_in = [
            self._contract(random, "d", first_day),
            given.installed(first_day, value, self.meter, "d"),
        ]
        return [given.ended(last_day), *moving_in]

    def change_vat(self, random):
        vat, rate = random.choice(["heat", "standard"]), random.choice([7, 16, 19])
        return [given.event("vat-rate-changed", vat=vat, from_=self._around_today(random), rate=rate)]

    def withdraw(self, random):
        facts = [e for e in self.sent if not isinstance(e.data, EventRetracted | DayStarted | MeterInstalled)]
        return [given.retract(random.choice(facts[-15:]))] if facts else []

    def _contract(self, random, contract_id, start):
        terms = {"billing_cycle": random.choice(CYCLES), "expected_kwh": random.choice([None, 9000, 30_000])}
        return given.contract(start, contract_id, random.choice(["full", *TABLES]), **terms)

    def _reading(self, random, day):
        value = self._register(day, random.choice([0] * 8 + [-150, 150, 3000]))
        return given.read(day, value, self.meter, quality=random.choice([None] * 9 + ["estimated"]))

    def _register(self, day, error=0):
        value = max(0, self.zero + 40 * ((day - self.installed_on).days + 1) + error)
        return value % 100_000 if self.digits else value

    def _recently(self, random, days):
        """Often a month's end, where cycles end."""
        day = self.today - timedelta(random.randint(0, days))
        return random.choice([day, day.replace(day=1) - timedelta(1)])

    def _around_today(self, random):
        return self.today + timedelta(random.randint(-120, 90))

    def _tenant(self, random):
        return random.choice(self.tenants)

    def _amount(self, random):
        return random.choice([100, 150, 150, 600, Decimal("33.33")])

    def _about(self, name, random, **data):
        return given.event(name, contract_id=self._tenant(random), **data)

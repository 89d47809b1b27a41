from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from events.rounding import rounded
from tests.support.given import FLAT, bill, contract, event, index, installed, paid, read, tariff
from tests.support.world import World

QUARTERLY = """
id = "flat"
name = "Made up"
valid_from = 2022-01-01
attributes.kw = { type = "number", default = 10 }
indices.G = { series = "gas", base = 100 }
clauses.c = { formula = "base * G / G0", adjusts = ["01-01", "04-01", "07-01", "10-01"], round = 3 }
prices.AP = { label = "Arbeitspreis", unit = "ct/kWh", base = 9.87, clause = "c" }
prices.LP = { label = "Leistungspreis", unit = "EUR/kW/year", base = 41.3, quantity = "kw" }
"""
GAS = [
    index("gas", {f"{year}-Q{quarter}": 90 + year % 7 * quarter for quarter in (1, 2, 3, 4)})
    for year in (2022, 2023, 2024, 2025)
]
EUROS = {"ct/kWh": Fraction(1, 100), "EUR/kW/year": 1}

days = st.dates(date(2022, 1, 1), date(2025, 12, 30))
rises = st.decimals(0, 20_000, places=3)
accepted = event("consumption-accepted", contract_id="c", through="2099-12-31")


@st.composite
def meter_histories(draw):
    """A start, and rising registers by day."""
    start, *later = sorted(draw(st.sets(days, min_size=2, max_size=7)))
    registers, value = {}, Decimal(0)
    for day in later:
        value += draw(rises)
        registers[day] = value
    return start, registers


@settings(max_examples=60)
@given(meter_histories(), st.sets(days, max_size=3), st.sampled_from(["degree-days", "days"]))
def test_the_parts_of_a_consumption_add_up_to_the_metered_whole(meter, cuts, split):
    start, registers = meter
    last = max(registers)
    world = World(
        tariff(f'{QUARTERLY}billing.split = "{split}"'),
        *GAS,
        contract(start),
        accepted,
        installed(start),
        *(read(day, value) for day, value in registers.items()),
        *(bill(day) for day in sorted({last, *(cut for cut in cuts if cut < last)})),
    )

    lines = [line for invoice in world.invoices() for line in invoice.lines]
    parts = [line for line in lines if line.price_id == "AP"]
    assert sum(part.quantity for part in parts) == registers[last]
    assert all(part.quantity >= 0 for part in parts)
    assert [part.from_ for part in parts] == [start, *(part.to + timedelta(1) for part in parts[:-1])]
    for line in lines:
        exact = (
            Fraction(line.quantity)
            * (line.duration or 1)
            * Fraction(line.unit_price)
            * EUROS[line.price_unit]
        )
        assert line.net == rounded(exact, 2)


@settings(max_examples=60)
@given(
    st.sampled_from([2019, 2021, 2023, 2025, 2028, 2032]),
    st.decimals("0.01", 1_000_000, places=2),
    st.sampled_from(["days", "months"]),
)
def test_a_full_calendar_year_at_one_yearly_price_costs_that_price(year, price, proration):
    toml = f'{FLAT.replace("365", str(price))}[billing]\nproration = "{proration}"'
    start, end = date(year, 1, 1), date(year, 12, 31)

    world = World(tariff(toml), contract(start), installed(start), read(end, 0), bill(end))

    assert world.invoices()[0].net == price


@settings(max_examples=40)
@given(meter_histories(), st.lists(st.tuples(days, st.integers(1, 500)), max_size=5), days, st.randoms())
def test_order_and_repeats_of_the_facts_change_no_amount(meter, payments, change_day, random):
    start, registers = meter
    facts = [
        tariff(QUARTERLY),
        *GAS,
        contract(start),
        event("contract-changed", contract_id="c", from_=change_day, attributes={"kw": 13}),
        installed(start),
        *(read(day, value) for day, value in registers.items()),
        *(paid(day, amount) for day, amount in payments),
    ]
    request = bill(max(registers), "2026-01-15")
    jumbled = facts + random.sample(facts, 4)
    random.shuffle(jumbled)

    one_by_one = World()
    for fact in [*jumbled, request, request]:
        one_by_one.given(fact)

    (expected,), (actual,) = World(*facts, request).invoices(), one_by_one.invoices()
    provenance = {"events": True, "as_of": True, "lines": {"__all__": {"price_events"}}}
    assert actual.model_dump(exclude=provenance) == expected.model_dump(exclude=provenance)

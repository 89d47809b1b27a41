"""What must hold for any input. Hypothesis checks it on every run, and atheris on request."""

from fractions import Fraction

from events.envelope import decode, encode, from_document
from events.faults import Invalid
from events.prices import PriceChanged
from events.tariff import Tariff
from projections.prices.checks import check_tariff
from projections.prices.expressions import ExpressionError
from projections.prices.formulas import Formulas
from projections.prices.pricing import Pricing
from services.store.rows import entry_of, event_from
from tests.support.given import document, index

GAS = index("gas", {"2024": "0", "2025": "187.3"})


def a_record_is_stored_faithfully_or_refused(raw):
    try:
        event = decode(raw)
        if isinstance(event.data, Tariff):
            check_tariff(event.data)
    except Invalid as refusal:
        assert str(refusal).isprintable() and str(refusal)
        return
    assert decode(encode(event).encode()) == event
    entry = entry_of(event)
    for text in filter(None, entry):
        # PostgreSQL takes no NUL, and the hash separates fields by line breaks.
        assert not {0, 10} & set(text.encode())
    data = f"{entry.data[:-1]},{entry.personal}}}" if entry.personal else entry.data
    assert event_from((0, *entry[:3], entry.context, data)) == event
    if isinstance(event.data, Tariff):
        priced(event, GAS)


def a_formula_is_priced_or_refused(formula):
    try:
        event = from_document(tariff_with(formula))
        check_tariff(event.data)
    except Invalid as refusal:
        assert str(refusal).isprintable() and str(refusal)
        return
    priced(event, GAS)
    scope = dict.fromkeys(("G", "G0", "prev(G)", "base", "previous", "year", "month"), Fraction(3, 7))
    try:
        value = Formulas(event.data).value(formula, scope | {"kw": Fraction(0), "kind": "a"})
    except ExpressionError:
        return
    assert isinstance(value, Fraction | bool)


def priced(*events):
    """The sheets, each of which must survive being stored."""
    pricing = Pricing()
    for event in events:
        pricing.evolve(event)
    sheets = pricing.decide(pricing.tariffs_touched_by(list(events)))
    assert all(PriceChanged.model_validate_json(sheet.model_dump_json()) == sheet for sheet in sheets)
    return sheets


def tariff_with(formula, **changes):
    tariff = {
        "id": "t",
        "name": "Made-up tariff",
        "valid_from": "2024-01-01",
        "attributes": {"kw": {"type": "number"}, "kind": {"type": "text"}},
        "terms": {"half": "0.5"},
        "indices": {"G": {"series": "gas", "base": 100, "role": "fuel"}},
        "clauses": {"c": {"formula": formula, "adjusts": ["2024-01-01", "2025-01-01"], "round": 2}},
        "prices": {"AP": {"label": "Arbeitspreis", "unit": "ct/kWh", "base": 10, "clause": "c"}},
    }
    return document("tariff-defined", **tariff | changes)

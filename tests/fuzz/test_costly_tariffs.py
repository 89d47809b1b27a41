import json
from datetime import date

import pytest

from events.envelope import decode
from events.faults import Invalid
from projections.prices import allowance
from projections.prices.allowance import TOO_COSTLY
from projections.prices.checks import check_tariff
from tests.fuzz.costly import ALL_TERMS, CASES, MANY_PRICES, PRICE, heavy_terms
from tests.fuzz.targets import priced, tariff_with
from tests.support.given import document

STEPS = 100_000
ENDS = {
    "huge constants": "too many steps",
    "many unknown names": "unknown name",
    "a change next to nothing": None,
    "many choices": None,
}


def sheets_of(documents):
    events = [decode(json.dumps(each)) for each in documents]
    check_tariff(events[0].data)
    return priced(*events)


@pytest.mark.parametrize("name", CASES)
def test_a_costly_tariff_is_priced_refused_or_cut_short_with_the_reason(name, monkeypatch):
    monkeypatch.setattr(allowance, "STEPS_PER_VERSION", STEPS)
    try:
        sheets = sheets_of(CASES[name])
    except Invalid as refusal:
        assert ENDS[name] in str(refusal)
        return
    reasons = {reason for sheet in sheets for price in sheet.pending for reason in price.reasons}
    assert reasons == {ENDS.get(name, TOO_COSTLY)} - {None}
    assert sum(len(sheet.model_dump_json()) for sheet in sheets) < 2 * STEPS * allowance.BYTES_PER_STEP


def test_the_periods_before_the_cut_stand(monkeypatch):
    clauses = {"c": {"formula": "base + year", "adjusts": ["01-01"], "round": 2}}
    whole = sheets_of([tariff_with("", clauses=clauses)])
    monkeypatch.setattr(allowance, "STEPS_PER_VERSION", 1000)

    *before, last = sheets_of([tariff_with("", clauses=clauses)])

    assert before == whole[: len(before)] != []
    assert (last.prices, last.pending[0].valid_to, last.pending[0].reasons) == ((), None, (TOO_COSTLY,))


def test_a_sheet_stays_small_enough_for_kafka(monkeypatch):
    monkeypatch.setattr(allowance, "BYTES_PER_SHEET", 20_000)
    (sheet,) = sheets_of([tariff_with("base", prices=MANY_PRICES)])
    assert {price.reasons for price in sheet.pending} == {(TOO_COSTLY,)}


def test_a_price_among_twenty_can_follow_five_indices_monthly_for_twenty_years(monkeypatch):
    monkeypatch.setattr(allowance, "STEPS_PER_VERSION", allowance.STEPS_PER_VERSION // 20)
    monthly = {f"{year}-{month:02}": "101.5" for year in range(1991, 2026) for month in range(1, 13)}
    indices = {name: {"series": "gas", "base": 100, "months": [-12, -1], "role": "fuel"} for name in "ABCDE"}
    formula = f"base * ({' + '.join(f'0.2 * {name} / {name}0' for name in indices)})"
    clauses = {"c": {"formula": formula, "adjusts": [f"{m:02}-01" for m in range(1, 13)], "round": 2}}
    tariff = tariff_with("", valid_from="2006-01-01", indices=indices, clauses=clauses, prices={"P": PRICE})

    sheets = sheets_of([tariff, document("index-published", series="gas", values=monthly)])

    assert [sheet.effective_date for sheet in sheets if sheet.prices][-1] == date(2026, 1, 1)


def test_one_evaluation_has_a_limit_of_its_own():
    terms = heavy_terms("year")
    sheets = sheets_of([tariff_with(ALL_TERMS, terms=terms)])
    assert "too many steps" in sheets[0].pending[0].reasons[0]

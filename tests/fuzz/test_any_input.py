import json
import random
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from projections.prices.evaluation import evaluate
from projections.prices.expressions import parse
from tests.fuzz import samples
from tests.fuzz.targets import a_formula_is_priced_or_refused, a_record_is_stored_faithfully_or_refused

ATOMS = ["base", "G", "G0", "prev(G)", "previous", "year", "kw", "kind", "'a'", "0", "0.1", "1200", "1e14"]
SHAPES = [
    *(f"({{}} {symbol} {{}})" for symbol in ("+", "-", "*", "/", "**", "<", "==", "and", "or", "%", ",")),
    *(f"{name}({{}}, {{}})" for name in ("min", "round", "trunc", "abs", "prev")),
    "({} if {} else 1)",
    "-{}{}",
]


def formulas(atoms, shapes):
    def grown(parts):
        return st.builds(str.format, st.sampled_from(shapes), parts, parts)

    return st.recursive(atoms, grown, max_leaves=12)


def test_spoilt_events_are_stored_faithfully_or_refused():
    chance = random.Random(4)
    for record in samples.records() * 40:
        spoilt = samples.mutated(json.loads(record), chance)
        a_record_is_stored_faithfully_or_refused(json.dumps(spoilt).encode())


@given(st.data(), st.binary(max_size=8))
def test_spoilt_bytes_are_stored_faithfully_or_refused(data, noise):
    record = data.draw(st.sampled_from(samples.records())).encode()
    place = data.draw(st.integers(0, len(record)))
    a_record_is_stored_faithfully_or_refused(record[:place] + noise + record[place + 1 :])


@settings(max_examples=300)
@given(formulas(st.sampled_from(ATOMS), SHAPES) | st.text(st.characters(exclude_categories=()), max_size=30))
def test_any_formula_is_priced_or_refused(formula):
    a_formula_is_priced_or_refused(formula)


@given(formulas(st.decimals(0, 99, places=3).map("F('{}')".format), ["{} + {}", "({} - {})", "-{} * {}"]))
def test_arithmetic_agrees_with_pythons_fractions(code):
    formula = code.replace("F('", "").replace("')", "")
    assert evaluate(parse(formula), None) == eval(code, {"F": Fraction})

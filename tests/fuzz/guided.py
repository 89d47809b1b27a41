"""`python -m tests.fuzz.guided records|formulas [libFuzzer's flags]`, after `pip install atheris`."""

import json
import random
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["events", "projections"]):
    from tests.fuzz import samples, targets


def mutate_record(data, max_size, seed):
    """Changed bytes are seldom JSON, so most changes swap a value."""
    chance = random.Random(seed)
    try:
        if chance.random() < 0.7:
            return json.dumps(samples.mutated(json.loads(data), chance)).encode()[:max_size]
    except (ValueError, RecursionError):
        pass
    return atheris.Mutate(data, max_size)


def formula(data):
    targets.a_formula_is_priced_or_refused(data.decode(errors="surrogateescape"))


if __name__ == "__main__":
    if sys.argv[1:2] not in (["records"], ["formulas"]):
        sys.exit(__doc__)
    with TemporaryDirectory() as corpus:
        of_records = sys.argv[1] == "records"
        for number, text in enumerate(samples.records() if of_records else samples.FORMULAS):
            Path(corpus, str(number)).write_text(text, "utf-8")
        arguments = [sys.argv[0], "-timeout=60", *sys.argv[2:], corpus]
        if of_records:
            target = targets.a_record_is_stored_faithfully_or_refused
            atheris.Setup(arguments, target, custom_mutator=mutate_record)
        else:
            atheris.Setup(arguments, formula)
        atheris.Fuzz()

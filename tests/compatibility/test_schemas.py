import json
from typing import Literal

import pytest
from jsonschema import Draft7Validator
from pydantic import Field, create_model

from events.base import Payload, Topic
from events.registry import BY_NAME, INCOMING
from events.values import Day, Id, Model, NonNegative, Number, Text, Whole
from services.schemas import json_schemas
from services.schemas.asyncapi import asyncapi_document
from services.schemas.files import schema_files
from services.schemas.json_schemas import event_schema
from tests.compatibility.breaks import breaks, promise, promises
from tests.compatibility.freeze import RELEASED, ROOT
from tests.support.given import document


def test_the_published_schemas_are_current():
    published = {file.name: file.read_text("utf-8") for file in (ROOT / "docs" / "schemas").glob("*.json")}
    stale = {name for name, _ in published.items() ^ schema_files().items()}
    assert not stale, "Run: python -m services.schemas docs/schemas"


@pytest.mark.parametrize("release", sorted(RELEASED.iterdir()), ids=lambda folder: folder.name)
def test_no_change_breaks_a_sender_or_consumer_of_a_release(release):
    released = json.loads((release / "schemas.json").read_text("utf-8"))
    assert list(breaks(released, promises())) == []


def test_every_event_is_on_a_channel_of_its_direction_and_has_a_sound_schema():
    api = asyncapi_document()
    travels = {
        (operation["action"], channel["address"], name)
        for operation in api["operations"].values()
        for channel in [api["channels"][operation["channel"]["$ref"].rpartition("/")[2]]]
        for name in channel["messages"]
    }
    for name, model in BY_NAME.items():
        assert ("receive" if model in INCOMING else "send", model.topic, name) in travels
        assert api["components"]["messages"][name]["payload"]["schema"]["$ref"] == f"./{name}.json"
        Draft7Validator.check_schema(event_schema(model))


def test_what_real_senders_write_fits_the_schemas():
    validators = {model.event_name: Draft7Validator(event_schema(model)) for model in INCOMING}
    files = [
        file for file in (ROOT / "tests" / "acceptance").rglob("*.jsonl") if file.parent.name != "options"
    ]
    events = [json.loads(line) for file in files for line in file.read_text("utf-8").splitlines()]
    assert len(events) > 200
    for event in events:
        validators[event["type"].split(".")[1]].validate(event)


@pytest.mark.parametrize(
    "change", [{"digits": 16}, {"value": -1}, {"value": "1,5"}, {"unit": "kW"}, {"x": 1}]
)
def test_a_schema_refuses_what_heatbill_refuses(change):
    data = {"meter_id": "m", "contract_id": "c", "measures": "heat", "date": "2025-01-01", "unit": "kWh"}
    validator = Draft7Validator(event_schema(BY_NAME["meter-installed"]))
    assert validator.is_valid(document("meter-installed", **data, value="1.5", digits="6"))
    assert not validator.is_valid(document("meter-installed", **data | {"value": 1} | change))


class Sample(Payload):
    event_name = "sample"
    topic = Topic.CONTRACTS


def part(**fields):
    return create_model("Part", __base__=Model, **fields)


SENDERS, CONSUMERS, BOTH, NOBODY = {True}, {False}, {True, False}, set()
CHANGES = {
    "an optional field is added": ({}, {"a": (int, 0)}, NOBODY),
    "a description changes": ({"a": int}, {"a": (int, Field(description="A."))}, NOBODY),
    "a required field is added": ({}, {"a": int}, SENDERS),
    "a field is removed": ({"a": int}, {}, BOTH),
    "an optional field is removed": ({"a": (int, 0)}, {}, BOTH),
    "a field is renamed": ({"a": int}, {"b": int}, BOTH),
    "a field becomes required": ({"a": (int, 0)}, {"a": int}, SENDERS),
    "a field becomes optional": ({"a": int}, {"a": (int, 0)}, CONSUMERS),
    "a default changes": ({"a": (int, 0)}, {"a": (int, 1)}, SENDERS),
    "a type changes": ({"a": int}, {"a": str}, BOTH),
    "null becomes possible": ({"a": int}, {"a": int | None}, CONSUMERS),
    "null becomes impossible": ({"a": int | None}, {"a": int}, SENDERS),
    "a choice is added": ({"a": Literal["x"]}, {"a": Literal["x", "y"]}, CONSUMERS),
    "a choice is removed": ({"a": Literal["x", "y"]}, {"a": Literal["x"]}, SENDERS),
    "text gets shorter": ({"a": Text}, {"a": Id}, SENDERS),
    "text gets longer": ({"a": Id}, {"a": Text}, CONSUMERS),
    "text must be a date": ({"a": str}, {"a": Day}, SENDERS),
    "a limit is lowered": ({"a": (Whole, Field(le=9))}, {"a": (Whole, Field(le=8))}, SENDERS),
    "a number must not be negative": ({"a": Number}, {"a": NonNegative}, SENDERS),
    "a list's entries change": ({"a": tuple[int, ...]}, {"a": tuple[str, ...]}, BOTH),
    "a pair grows": ({"a": tuple[int, int]}, {"a": tuple[int, int, int]}, BOTH),
    "a table's values change": ({"a": dict[str, int]}, {"a": dict[str, str]}, BOTH),
    "a table's keys get shorter": ({"a": dict[Text, int]}, {"a": dict[Id, int]}, SENDERS),
    "a nested field is removed": (
        {"a": tuple[part(b=int), ...] | None},
        {"a": tuple[part(), ...] | None},
        BOTH,
    ),
}


@pytest.mark.parametrize(("old", "new", "broken"), CHANGES.values(), ids=CHANGES)
def test_the_check_tells_whom_a_change_breaks(monkeypatch, old, new, broken):
    models = [create_model("Sample", __base__=Sample, **fields) for fields in (old, new)]
    for incoming in (True, False):
        monkeypatch.setattr(json_schemas, "INCOMING", models if incoming else ())
        released, current = ({"sample": promise(model, incoming)} for model in models)
        assert any(breaks(released, current)) == (incoming in broken)


def test_the_check_notices_an_event_that_is_gone_or_has_moved():
    released = {"sample": promise(Sample, False)}
    moved = {"sample": released["sample"] | {"topic": Topic.PAYMENTS}}
    assert list(breaks(released, {})) == ["sample: the event is gone"]
    assert list(breaks(released, moved)) == ["sample: its topic or direction changed"]

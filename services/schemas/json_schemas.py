"""One JSON Schema for each type of event, envelope included. Draft 7, which AsyncAPI builds on."""

import inspect
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from events.base import OWN_SOURCE, Payload
from events.envelope import MAX_CONTEXT_LENGTH
from events.registry import INCOMING, cloudevent_type
from events.values import NumberAsText

Schema = dict[str, Any]

_ID = {"type": "string", "minLength": 1, "maxLength": 200}
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum", "lt": "exclusiveMaximum"}


def event_schema(model: type[Payload]) -> Schema:
    """What heatbill accepts for an incoming event, and what it promises for an outgoing one."""
    is_incoming = model in INCOMING
    data = model.model_json_schema(
        mode="validation" if is_incoming else "serialization",
        ref_template="#/definitions/{model}",
        schema_generator=_Generator,
    )
    definitions = data.pop("$defs", None)
    envelope = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": model.event_name,
        "type": "object",
        "required": ["specversion", "id", "source", "type", "data"],
        "properties": {
            "specversion": {"type": "string", "const": "1.0"},
            "id": _ID,
            "source": _ID | ({"not": {"const": OWN_SOURCE}} if is_incoming else {"const": OWN_SOURCE}),
            "type": {"type": "string", "const": cloudevent_type(model.event_name)},
            "data": data,
        },
        "additionalProperties": {
            "description": "Further CloudEvents attributes, such as `time`.",
            "type": ["string", "integer", "boolean", "null"],
            "maxLength": MAX_CONTEXT_LENGTH,
        },
    }
    schema: Schema = _in_draft_7(envelope | ({"definitions": definitions} if definitions else {}))
    return schema


def summary_of(model: type[Payload]) -> str | None:
    return inspect.cleandoc(model.__doc__) if model.__doc__ else None


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        made = super().model_schema(schema)
        if self.mode == "serialization":
            # A later release may add fields, and a consumer must let them pass.
            del made["additionalProperties"]
        return made

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        """pydantic describes the type that comes out of these validators, not what they take."""
        made = super().function_before_schema(schema)
        inner: CoreSchema = schema["schema"]
        if self.mode == "serialization":
            return made
        if schema["function"]["function"] is NumberAsText.func:
            return {"anyOf": [*made.get("anyOf", [made]), {"type": "number"}]}
        return (
            made | {"type": ["integer", "string"], "pattern": "^-?[0-9]+$"}
            if inner["type"] == "int"
            else made
        )


def _in_draft_7(part: Any, *, holds_names: bool = False) -> Any:
    """`holds_names`: its keys are fields or definitions, not keywords."""
    if isinstance(part, list):
        return [_in_draft_7(each) for each in part]
    if not isinstance(part, dict):
        return part
    if holds_names:
        return {name: _in_draft_7(each) for name, each in part.items()}
    keywords = _BOUNDS | {"prefixItems": "items"}
    made = {
        keywords.get(key, key): value if key == "default" else _in_draft_7(value, holds_names=key in _NAMED)
        for key, value in part.items()
    }
    # Draft 7 ignores whatever stands beside a reference.
    return {"allOf": [{"$ref": made.pop("$ref")}], **made} if "$ref" in made and len(made) > 1 else made


_NAMED = ("properties", "definitions")

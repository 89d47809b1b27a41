"""Which changes to the events would break a sender or a consumer.

Whatever a sender could send must still be accepted. Whatever heatbill issues must fit what it promised.
"""

from math import inf

from events.registry import BY_NAME, INCOMING
from services.schemas.json_schemas import event_schema

_NOTES = {"$schema", "title", "description", "default", "definitions"}
_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_COMPARED = {"type", "enum", "properties", "required", "additionalProperties", "propertyNames", "items"}


def promise(model, is_incoming):
    return {"incoming": is_incoming, "topic": model.topic.value, "schema": event_schema(model)}


def promises():
    return {name: promise(model, model in INCOMING) for name, model in BY_NAME.items()}


def breaks(released, current):
    for name, old in released.items():
        if (new := current.get(name)) is None:
            yield f"{name}: the event is gone"
        elif (old["topic"], old["incoming"]) != (new["topic"], new["incoming"]):
            yield f"{name}: its topic or direction changed"
        else:
            was, is_ = (_inlined(each["schema"], each["schema"]) for each in (old, new))
            sent, read = (was, is_) if old["incoming"] else (is_, was)
            yield from _misfits(sent, read, name, old["incoming"])


def _inlined(part, root):
    if isinstance(part, list):
        return [_inlined(each, root) for each in part]
    if not isinstance(part, dict):
        return part
    if "$ref" in part:
        return _inlined(root["definitions"][part["$ref"].rpartition("/")[2]], root)
    made = {key: _inlined(value, root) for key, value in part.items()}
    if "allOf" in made:
        (only,) = made.pop("allOf")
        return only | made
    if "const" in made:
        made["enum"] = [made.pop("const")]
    return made


def _alternatives(schema):
    """Each has one type."""
    if "anyOf" in schema:
        shared = {key: value for key, value in schema.items() if key != "anyOf"}
        return [each for option in schema["anyOf"] for each in _alternatives(shared | option)]
    types = schema.get("type")
    return [schema | {"type": type_} for type_ in (types if isinstance(types, list) else [types])]


def _misfits(sent, read, path, incoming):
    """Why something that fits `sent` might not fit `read`."""
    if read is True or sent is False:
        return
    if read is False or sent is True:
        yield f"{path}: is no longer allowed"
        return
    if incoming and "default" in sent and sent["default"] != read.get("default", sent["default"]):
        yield f"{path}: its default changed"
    for option in _alternatives(sent):
        fitting = (option["type"], None, "number" if option["type"] == "integer" else None)
        tries = [
            list(_of_one_type(option, r, path, incoming)) for r in _alternatives(read) if r["type"] in fitting
        ]
        yield from min(tries, key=len, default=[f"{path}: the reader does not expect {option['type']}"])


def _of_one_type(sent, read, path, incoming):
    if "enum" in read and not ("enum" in sent and all(value in read["enum"] for value in sent["enum"])):
        yield f"{path}: the reader knows only {read['enum']}"
    yield from (f"{path}: {key}" for key in _LOWER if sent.get(key, -inf) < read.get(key, -inf))
    yield from (f"{path}: {key}" for key in _UPPER if sent.get(key, inf) > read.get(key, inf))
    # A pattern, a format, or a keyword that is not understood here: any change counts.
    for key in read.keys() - {*_NOTES, *_LOWER, *_UPPER, *_COMPARED}:
        if sent.get(key) != read[key]:
            yield f"{path}: its {key} changed"
    if sent["type"] == "object":
        yield from _of_objects(sent, read, path, incoming)
    elif sent["type"] == "array":
        items = [schema.get("items", True) for schema in (sent, read)]
        count = max(len(each) if isinstance(each, list) else 1 for each in items)
        lists = (each if isinstance(each, list) else [each] * count for each in items)
        for pair in zip(*lists, strict=False):
            yield from _misfits(*pair, f"{path}[]", incoming)


def _of_objects(sent, read, path, incoming):
    sent_fields, read_fields = sent.get("properties", {}), read.get("properties", {})
    for name in set(read.get("required", ())) - set(sent.get("required", ())):
        yield f"{path}.{name}: the reader needs it, and it may be missing"
    for name in sent_fields if incoming else read_fields:
        if name in sent_fields and name in read_fields:
            yield from _misfits(sent_fields[name], read_fields[name], f"{path}.{name}", incoming)
        else:
            yield f"{path}.{name}: the field is gone"
    for key in ("additionalProperties", "propertyNames"):
        yield from _misfits(sent.get(key, True), read.get(key, True), f"{path}.*", incoming)

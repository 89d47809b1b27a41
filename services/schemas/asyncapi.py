"""The AsyncAPI document: which events travel on which topic, and in which direction."""

from events.base import OUTGOING_TOPICS, Payload, Topic
from events.commands import EventRetracted
from events.envelope import CONTENT_TYPE
from events.registry import BY_NAME, cloudevent_type
from services.schemas.json_schemas import Schema, summary_of

_KEYS = {
    Topic.TARIFFS: "The tariff's or network's id, `supplier` or `vat`.",
    Topic.INDICES: "The series.",
    Topic.CONTRACTS: "The contract's id.",
    Topic.READINGS: "The meter's id.",
    Topic.PAYMENTS: "The contract's id.",
    Topic.COMMANDS: "`commands`, so that they keep their order.",
    Topic.PRICES: "The tariff's id.",
    Topic.INVOICES: "The contract's id.",
    Topic.ACCOUNTS: "The contract's id.",
    Topic.REJECTED: "The topic that the record came from.",
}
_DESCRIPTION = (
    "Billing for district heating. Events are CloudEvents 1.0 in JSON. heatbill writes structured mode, and "
    "reads structured and binary mode. An event can arrive more than once: `(source, id)` identifies it. "
    "HEATBILL_TOPIC_PREFIX stands before each topic's name."
)


def asyncapi_document() -> Schema:
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "heatbill", "version": "1", "description": _DESCRIPTION},
        "defaultContentType": CONTENT_TYPE,
        "servers": {
            "kafka": {"host": "localhost:9092", "protocol": "kafka", "description": "Set by HEATBILL_KAFKA."}
        },
        "channels": {topic.name.lower(): _channel(topic) for topic in Topic},
        "operations": dict(map(_operation, Topic)),
        "components": {"messages": {name: _message(model) for name, model in BY_NAME.items()}},
    }


def _channel(topic: Topic) -> Schema:
    # A retraction travels on the topic of the event that it names.
    names = [
        name
        for name, model in BY_NAME.items()
        if model.topic is topic or (model is EventRetracted and topic not in OUTGOING_TOPICS)
    ]
    return {
        "address": topic.value,
        "description": f"Key: {_KEYS[topic]}",
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
        "bindings": {"kafka": {"topicConfiguration": {"cleanup.policy": ["delete"]}}},
    }


def _operation(topic: Topic) -> tuple[str, Schema]:
    action, channel = "send" if topic in OUTGOING_TOPICS else "receive", topic.name.lower()
    return f"{action}-{channel}", {"action": action, "channel": {"$ref": f"#/channels/{channel}"}}


def _message(model: type[Payload]) -> Schema:
    summary = summary_of(model)
    return {
        "name": cloudevent_type(model.event_name),
        **({"summary": summary} if summary else {}),
        "payload": {
            "schemaFormat": "application/schema+json;version=draft-07",
            "schema": {"$ref": f"./{model.event_name}.json"},
        },
    }

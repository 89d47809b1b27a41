"""The generated files."""

import json

from events.registry import BY_NAME
from services.schemas.asyncapi import asyncapi_document
from services.schemas.json_schemas import event_schema


def schema_files() -> dict[str, str]:
    """Their texts, by name."""
    documents = {"asyncapi": asyncapi_document()} | {name: event_schema(m) for name, m in BY_NAME.items()}
    return {
        f"{name}.json": json.dumps(d, indent=2, ensure_ascii=False) + "\n" for name, d in documents.items()
    }

"""The JSON with which GENESIS says why it sends no table, mostly under HTTP 200."""

import json
from typing import NamedTuple


class Status(NamedTuple):
    code: int
    text: str


def read_status(content: bytes | str) -> Status | None:
    try:
        document = json.loads(content)
        # A failed login is told without the envelope.
        status = document.get("Status", document)
        return Status(int(status["Code"]), " ".join(str(status["Content"]).split()))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return None

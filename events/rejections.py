"""Records that could not be taken in."""

from pydantic import Field

from events.base import Payload, Topic
from events.values import Model

MAX_KEPT_BYTES = 600_000
"""In Base64 this still fits into a Kafka record of the default size."""


class Original(Model):
    value_base64: str
    key_base64: str | None = None
    headers: tuple[tuple[str, str], ...] = Field((), description="Names, with their values in Base64.")


class EventRejected(Payload):
    event_name = "event-rejected"
    topic = Topic.REJECTED
    erasable = "original"

    origin: str = Field(description="The topic that it came from.")
    partition: int | None = None
    offset: int | None = None
    reason: str
    size: int
    truncated: bool = Field(False, description="Only the start is kept; the whole is still at its origin.")
    original: Original | None = Field(description="Null once it has been erased.")

    @property
    def key(self) -> str:
        return self.origin

"""What can be rendered, and what comes of it. An order holds its contract's events, and crosses processes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from events.base import AnyEvent
from services.errors import UserError

Format = Literal["pdf", "zugferd", "xrechnung", "bo4e"]


@dataclass(frozen=True)
class EventOrder:
    """An invoice, a cancellation, an Abschlag plan or a reminder."""

    event: AnyEvent
    history: Sequence[AnyEvent]
    format: Format = "pdf"
    draft: bool = False


@dataclass(frozen=True)
class NoticeOrder:
    contract_id: str
    month: date
    as_of: int
    history: Sequence[AnyEvent]
    draft: bool = False


@dataclass(frozen=True)
class PriceSheetOrder:
    tariff_id: str
    day: date
    as_of: int
    attributes: Mapping[str, bool | str]
    kwh: Decimal
    m3: Decimal
    draft: bool = False


Order = EventOrder | NoticeOrder | PriceSheetOrder


@dataclass(frozen=True)
class Rendered:
    filename: str
    """ASCII, and safe in a path or a header."""
    media_type: str
    content: bytes
    missing: tuple[str, ...] = ()
    """What the law wants on it and it lacks."""


class NoSuchDocument(UserError):
    """The number, contract, tariff or event is not known."""


class CannotRender(UserError):
    """Something is missing without which the document would not be valid."""

    def __init__(self, message: str, missing: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.missing = tuple(missing)

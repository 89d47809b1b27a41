"""What both layouts of a GENESIS export come down to."""

import re
from typing import NamedTuple

from events.periods import Period

PLACEHOLDERS = frozenset({"", ".", "..", "...", "…", "-", "–", "—", "/", "x", "X"})
BASE = re.compile(r"(?<!\d)((?:19|20)\d\d) ?= ?100(?!\d)")
CONSUMER_PRICES = "vpi"
"""The overall consumer price index has no code in its tables."""


class Series(NamedTuple):
    code: str
    """What it is called after `destatis:`; empty if the file does not say."""
    base_year: int | None
    terms: tuple[str, ...]
    """Its codes and labels, any of which `--code` may name."""
    unit: str | None = None


class Cell(NamedTuple):
    line: int
    series: Series
    period: Period
    text: str
    provisional: bool = False


def base_year_in(text: str) -> int | None:
    match = BASE.search(text)
    return int(match[1]) if match else None

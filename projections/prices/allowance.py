"""How much work one price may take. Pricing holds the log's lock, so no tariff may keep it busy for long.

A price that overdraws its share is pending from that adjustment on. Its earlier periods stand.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from events.tariff import Index
from events.values import Model
from projections.prices.formulas import Formulas
from projections.prices.series import Extent

STEPS_PER_VERSION = 4_000_000
"""Shared equally by the prices that have a clause. A step is about one operation on small numbers."""
BYTES_PER_STEP = 10
BYTES_PER_SHEET = 8_000_000
"""Keeps a `price-changed` within what Kafka is set to take."""

TOO_COSTLY = (
    "working it out takes more than heatbill allows; "
    "start a new version of the tariff, or use fewer prices, adjustments or index values"
)


class Allowance:
    def __init__(self, formulas: Formulas, read: Mapping[str, Index], extents: Mapping[str, Extent]) -> None:
        """`read` are the indices that the price's clause reads."""
        tariff = formulas.tariff
        sharing = sum(price.clause is not None for price in tariff.prices.values()) or 1
        self._formulas = formulas
        self._left, self._max_bytes = STEPS_PER_VERSION // sharing, BYTES_PER_SHEET // sharing
        self._per_adjustment = 20 + sum(1 + 2 * len(index.rebased) for index in tariff.indices.values())
        for name, index in read.items():
            months = index.months[1] - index.months[0] + 1 if index.months else 0
            self._per_adjustment += 20 + 4 * (months + len(index.rebased)) + extents[name].searched // 10

    @property
    def is_overdrawn(self) -> bool:
        return self._left < 0

    def covers_another(self) -> bool:
        """Counts what an adjustment takes apart from its formula."""
        self._left -= self._per_adjustment
        return not self.is_overdrawn

    @contextmanager
    def counting(self) -> Iterator[None]:
        before = self._formulas.spent
        yield
        self._left -= self._formulas.spent - before

    def count_stored(self, *parts: Model | None) -> None:
        size = sum(len(part.model_dump_json().encode()) for part in parts if part)
        self._left = self._left - size // BYTES_PER_STEP if size <= self._max_bytes else -1

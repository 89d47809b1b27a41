"""While facts pour in, the worker waits. It would look at each contract again after every few of them."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

LARGE_BATCH = 1000
LULL_SECONDS = 0.1
_LOOKS = 10


class Backlog:
    """Of one process. A command does not depend on it: that works the queue off by itself."""

    def __init__(self) -> None:
        self._large_batches = 0
        self._lasts_until = 0.0

    @contextmanager
    def taking_in(self, records: int) -> Iterator[None]:
        is_large = records >= LARGE_BATCH
        self._large_batches += is_large
        try:
            yield
        finally:
            self._large_batches -= is_large
            if is_large:
                self._lasts_until = time.monotonic() + LULL_SECONDS

    async def once_over(self, step: Callable[[], Awaitable[int]]) -> int:
        """Gives up after a second with nothing done, so that its loop still shows signs of life."""
        for _ in range(_LOOKS):
            if not self._large_batches and time.monotonic() >= self._lasts_until:
                return await step()
            await asyncio.sleep(LULL_SECONDS)
        return 0

"""Waiting until consumer groups have stored all that Kafka has acknowledged so far."""

import asyncio
import time
from collections.abc import Callable, Sequence

from services.bus.cluster import Group
from services.bus.offsets import Offsets

FACTS = (Group.PRICING, Group.BILLING)

Waiting = Callable[[Group, int, float], None]
"""Told the group waited for, its records to go, and for how many seconds it has stood still."""


async def wait_for(groups: Sequence[Group], offsets: Offsets, waiting: Waiting | None = None) -> None:
    """Offsets are committed after the database, and prices are stored with the facts behind them. So when
    this returns, the log holds it all, whichever instance read it. It waits for as long as that takes."""
    ends = await offsets.ends([topic for group in groups for topic in group.topics])
    started = moved = time.monotonic()
    for group in groups:
        before = None
        while behind := sum((await offsets.behind(group, ends)).values()):
            now = time.monotonic()
            if behind != before:
                before, moved = behind, now
            if waiting:
                waiting(group, behind, now - moved)
            # Quick at first, for latency; at leisure once it is clear that this will take a while.
            await asyncio.sleep(min(0.002 + (now - started) / 10, 0.5))

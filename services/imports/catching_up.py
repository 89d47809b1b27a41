"""With Kafka the log lags behind what was sent, and an import must not compare with a stale one."""

import asyncio
import time

from events.base import EventId
from services.errors import UserError
from services.runtime import Runtime

PATIENCE_SECONDS = 60.0
_POLL_SECONDS = 0.2
_IS_IT_RUNNING = "Nothing was imported. Is heatbill serve running?"


async def wait_for_earlier_events(runtime: Runtime) -> None:
    """For as long as the services make progress."""
    if runtime.settings.kafka is None:
        return
    # Slow to import, and not needed without a broker.
    from services.bus.barrier import FACTS
    from services.bus.cluster import Cluster
    from services.bus.offsets import Offsets

    async with Offsets(Cluster(runtime.settings)) as offsets:
        ends = await offsets.ends([topic for group in FACTS for topic in group.topics])
        for group in FACTS:
            before, moved = 0, time.monotonic()
            while behind := sum((await offsets.behind(group, ends)).values()):
                if behind != before:
                    before, moved = behind, time.monotonic()
                elif time.monotonic() - moved > PATIENCE_SECONDS:
                    raise UserError(f"{behind:,} earlier events still wait in Kafka. {_IS_IT_RUNNING}")
                await asyncio.sleep(_POLL_SECONDS)


async def wait_for_the_day(runtime: Runtime, day: EventId) -> None:
    """Topics are not ordered against each other, so a contract could overtake it."""
    started = time.monotonic()
    while await runtime.reader.event(day) is None:
        if time.monotonic() - started > PATIENCE_SECONDS:
            raise UserError(f"Today's day-started has not been stored. {_IS_IT_RUNNING}")
        await asyncio.sleep(_POLL_SECONDS)

"""Publishing within a request, which must be answered even while a bill run fills the queue."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import structlog

from events.base import AnyEvent, EventId
from services.engine import Intake
from services.errors import UserError, describe
from services.runtime import Runtime
from services.web.problems import Problem

PATIENCE_SECONDS = 5.0

log = structlog.get_logger()


def sent_by(actor: str, event: AnyEvent) -> AnyEvent:
    """Whatever the event itself claims."""
    return replace(event, context=(event.context or {}) | {"actor": actor})


class Publisher:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._unfinished: set[asyncio.Task[Intake]] = set()

    async def publish(self, events: Sequence[AnyEvent]) -> Intake:
        """Publishes nothing if one is refused. Returns once they are safe; consequences may still follow."""
        expected = await self._runtime.engine.check(events)
        if expected.refused or not expected.stored:
            return expected
        task = asyncio.create_task(self._runtime.publish(events))
        self._unfinished.add(task)
        task.add_done_callback(self._finished)
        while not (await asyncio.wait([task], timeout=PATIENCE_SECONDS))[0]:
            found = await self._runtime.engine.check(events)
            if not found.stored:
                return Intake(expected.stored, expected.repeats, found.refused)
        try:
            return task.result()
        except UserError as error:
            raise Problem(503, str(error)) from None

    async def wait_briefly_for(self, ref: EventId) -> None:
        """Until the event has had its consequences, if that is soon."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._runtime.wait_until_handled(ref), PATIENCE_SECONDS)

    async def close(self) -> None:
        """What is left stays in the database's queue."""
        for task in self._unfinished:
            task.cancel()
        await asyncio.gather(*self._unfinished, return_exceptions=True)

    def _finished(self, task: asyncio.Task[Intake]) -> None:
        self._unfinished.discard(task)
        if not task.cancelled() and (error := task.exception()):
            log.error("publishing failed", cause=describe(error))

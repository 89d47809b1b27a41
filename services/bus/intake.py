"""What a consumer does with a batch: store the events, and reject the records that are none."""

import time
from collections.abc import Sequence

import asyncpg
import structlog
from aiokafka import ConsumerRecord

from events.base import AnyEvent
from events.faults import Invalid
from services.bus import barrier, receipts
from services.bus.backlog import Backlog
from services.bus.cluster import Cluster, Group
from services.bus.consumer import Membership
from services.bus.loop import Loop, Stopping
from services.bus.offsets import Offsets
from services.bus.records import event_of, rejection_of
from services.bus.topics import ensure_topics
from services.errors import describe
from services.runtime import Runtime

STANDSTILL_SECONDS = 30
"""How long a command may wait for a group that does not move before that counts as trouble."""
LOSS_CHECK_SECONDS = 60

_Read = tuple[ConsumerRecord, AnyEvent]
_Refused = tuple[ConsumerRecord, str]

log = structlog.get_logger()


async def consume(runtime: Runtime, cluster: Cluster, group: Group, backlog: Backlog, loop: Loop) -> None:
    """Until the loop is stopped, or Kafka fails."""
    async with Offsets(cluster) as offsets:
        intake = _Intake(runtime, cluster, group, offsets, loop)
        receipt = await loop.unless_stopped(intake.prepare())

        async def handle(records: Sequence[ConsumerRecord]) -> str:
            with backlog.taking_in(0 if group is Group.COMMANDS else len(records)):
                return await intake.handle(records)

        await Membership(cluster, group, handle, receipt, loop).run()


class _Intake:
    def __init__(
        self, runtime: Runtime, cluster: Cluster, group: Group, offsets: Offsets, loop: Loop
    ) -> None:
        self._engine, self._pool = runtime.engine, runtime.pool
        self._cluster, self._group, self._offsets, self._loop = cluster, group, offsets, loop
        self._topics = {cluster.topic(topic): topic for topic in group.topics}
        self._receipt, self._losses_checked = "", 0.0

    async def prepare(self) -> str:
        # A consumer would have the broker create a missing topic, in the broker's shape and not ours.
        if not await self._offsets.are_served(self._group.topics):
            await ensure_topics(self._cluster)
        await self._report_losses()
        await receipts.check_committed(self._pool, self._offsets)
        return await self._new_receipt()

    async def handle(self, records: Sequence[ConsumerRecord]) -> str:
        await receipts.check(self._pool, [self._receipt])
        reads: list[_Read] = []
        refused: list[_Refused] = []
        for record in records:
            try:
                reads.append((record, event_of(record, self._topics[record.topic])))
            except Invalid as error:
                refused.append((record, str(error)))
            except Exception as error:
                refused.append((record, _failed(error)))
        if reads and self._group is Group.COMMANDS:
            await self._loop.unless_stopped(barrier.wait_for(barrier.FACTS, self._offsets, self._waiting))
            await receipts.check_committed(self._pool, self._offsets)
            refused += await self._ingest(reads)
        elif reads:
            refused += await self._ingest_facts(reads)
        if refused:
            await self._engine.reject([rejection_of(record, reason) for record, reason in refused])
        for record, _ in refused:
            # Not the reason, which can quote the record.
            log.warning(
                "rejected a record", topic=record.topic, partition=record.partition, offset=record.offset
            )
        if time.monotonic() - self._losses_checked > LOSS_CHECK_SECONDS:
            await self._report_losses()
        return await self._new_receipt()

    async def _report_losses(self) -> None:
        """The client skips to the oldest record left without a word, as after a long outage."""
        for (topic, partition), count in (await self._offsets.lost(self._group)).items():
            self._loop.activity.lost += count
            log.error(
                "Kafka deleted records before their turn", topic=topic, partition=partition, count=count
            )
        self._losses_checked = time.monotonic()

    async def _new_receipt(self) -> str:
        self._receipt = await receipts.newest(self._pool)
        return self._receipt

    async def _ingest_facts(self, reads: list[_Read]) -> list[_Refused]:
        """Halves the batch to find a fact that the engine fails on, so that it holds up no other.

        Not so for commands: they work the queue off first, and a failure there is not theirs.
        """
        try:
            return await self._ingest(reads)
        except Exception as error:
            if not _would_happen_again(error):
                raise
            if len(reads) == 1:
                return [(reads[0][0], _failed(error))]
        half = len(reads) // 2
        return await self._ingest_facts(reads[:half]) + await self._ingest_facts(reads[half:])

    async def _ingest(self, reads: list[_Read]) -> list[_Refused]:
        intake = await self._engine.ingest([event for _, event in reads], self._billed)
        reasons = {id(refusal.event): refusal.reason for refusal in intake.refused}
        return [(record, reasons[id(event)]) for record, event in reads if id(event) in reasons]

    def _billed(self, _: int) -> None:
        """A command can wait minutes for the bill run before it. Stopping need not: it comes again."""
        if self._loop.stopping:
            raise Stopping
        self._loop.activity.progressed()

    def _waiting(self, group: Group, behind: int, still_seconds: float) -> None:
        if still_seconds > STANDSTILL_SECONDS:
            self._loop.hold_up(f"waiting for {group}, which stands still with {behind} records to go")
        else:
            self._loop.activity.progressed()


def _would_happen_again(error: Exception) -> bool:
    """True for what the data causes. An outage must never reject a record."""
    if isinstance(error, OSError | asyncpg.InterfaceError):
        return False
    in_python = ValueError | ArithmeticError | LookupError | RecursionError
    return isinstance(error, in_python | asyncpg.DataError | asyncpg.ProgramLimitExceededError)


def _failed(error: Exception) -> str:
    log.error("failed on a record", cause=describe(error))
    return f"heatbill failed on this record: {describe(error)}"

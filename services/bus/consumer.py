"""One consumer group's member, on FastStream. It commits an offset only when its record is stored."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

import structlog
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import CommitFailedError, IllegalStateError
from faststream import AckPolicy, StreamMessage
from faststream.kafka import KafkaBroker, Topic

from services.bus.cluster import (
    CLIENT_ID,
    REQUEST_TIMEOUT_MS,
    RETRY_BACKOFF_MS,
    Cluster,
    Group,
    KafkaAway,
    close_in_time,
)
from services.bus.loop import Loop, Stopping
from services.bus.offsets import Marks

Handler = Callable[[Sequence[ConsumerRecord]], Awaitable[str]]
"""Stores a batch, and gives the receipt to commit with its offsets."""

MAX_BATCH = 5000
MAX_POLL_INTERVAL_MS = 300_000
# FastStream sleeps as long again after a poll that timed out, so none may. A poll ends with its first record.
_NEVER_MS = 10**12
_IDLE_TICK_SECONDS = 0.1
_COMMIT_SECONDS = 15

log = structlog.get_logger()


class Membership:
    """One stay in the group. FastStream carries on after any error, and would skip the records concerned.
    So the first error ends the stay, and the next stay starts from the committed offsets."""

    def __init__(self, cluster: Cluster, group: Group, handle: Handler, receipt: str, loop: Loop) -> None:
        self._cluster = cluster
        self._handle, self._receipt = handle, receipt
        self._loop = loop
        self._failure: BaseException | None = None
        self._busy = asyncio.Lock()
        self._batches = 0
        self._committed: dict[TopicPartition, int] = {}
        self._last_answer = time.time()
        self._broker = KafkaBroker(
            cluster.servers,
            security=cluster.security(),
            client_id=CLIENT_ID,
            request_timeout_ms=REQUEST_TIMEOUT_MS,
            retry_backoff_ms=RETRY_BACKOFF_MS,
            metadata_max_age_ms=30_000,
            consumer_only=True,
            apply_types=False,
            graceful_timeout=None,
            logger=self,
        )
        session_ms = cluster.options.session_timeout_seconds * 1000
        self._subscriber = self._broker.subscriber(
            *(Topic(cluster.topic(topic), declare=False) for topic in group.topics),
            group_id=cluster.group(group),
            batch=True,
            max_records=MAX_BATCH,
            batch_timeout_ms=_NEVER_MS,
            ack_policy=AckPolicy.MANUAL,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            session_timeout_ms=session_ms,
            # A rebalance is one request, and must be over before that times out.
            rebalance_timeout_ms=min(session_ms, REQUEST_TIMEOUT_MS - 5000),
            heartbeat_interval_ms=min(1000, session_ms // 4),
            max_poll_interval_ms=MAX_POLL_INTERVAL_MS,
            parser=_unparsed,
            decoder=_undecoded,
            no_reply=True,
        )
        self._subscriber(self._on_batch)

    async def run(self) -> None:
        """Consumes until the loop is stopped, and finishes its batch then. Raises what ended it early."""
        try:
            await self._loop.unless_stopped(asyncio.wait_for(self._broker.start(), 2 * self._patience))
            while self._failure is None and await self._loop.pause(_IDLE_TICK_SECONDS):
                await self._look_after_idle_partitions()
            async with self._busy:
                if self._failure:
                    raise self._failure
        finally:
            self._failure = self._failure or Stopping()
            await self._leave()

    def log(self, level: int, msg: Any, /, *, exc_info: Any = None, extra: Any = None) -> None:
        """FastStream's logger, which is the only place where it tells of an error in polling."""
        if isinstance(exc_info, BaseException):
            self._failure = self._failure or exc_info

    async def _on_batch(self, records: Sequence[ConsumerRecord]) -> None:
        async with self._busy:
            self._batches += 1
            if self._failure or self._loop.stopping:
                self._failure = self._failure or Stopping()
                await asyncio.sleep(_IDLE_TICK_SECONDS)
                return
            try:
                self._receipt = await self._loop.persist(lambda: self._handle(records))
                await self._commit({TopicPartition(r.topic, r.partition): r.offset + 1 for r in records})
            except BaseException as error:
                self._failure = error
                if not isinstance(error, Exception):
                    raise
            else:
                self._last_answer = time.time()
                self._loop.activity.progressed(len(records))

    async def _look_after_idle_partitions(self) -> None:
        """Commits past what no handler gets to see: transaction markers, aborted and expired records."""
        if self._busy.locked():
            return
        batches = self._batches
        try:
            async with asyncio.timeout(1):
                positions = {tp: await self._consumer.position(tp) for tp in self._consumer.assignment()}
        except (IllegalStateError, TimeoutError):
            positions = {}
        self._require_answers()
        if moved := {tp: offset for tp, offset in positions.items() if offset != self._committed.get(tp)}:
            # A position may stand past records that are on their way to the handler. They would be there now.
            await asyncio.sleep(0.01)
            if batches == self._batches and self._failure is None:
                async with self._busy:
                    await self._commit(moved)

    def _require_answers(self) -> None:
        """aiokafka retries in silence, so a lost broker or a dead fetcher looks like an empty topic."""
        answers = [self._consumer.last_poll_timestamp(tp) for tp in self._consumer.assignment()]
        latest = max((answer or 0) / 1000 for answer in answers) if answers else time.time()
        if latest > self._last_answer and not self._busy.locked():
            self._last_answer = latest
            self._loop.activity.progressed()
        elif time.time() - self._last_answer > self._patience and not self._busy.locked():
            raise KafkaAway(f"{self._cluster} has not answered a fetch for {self._patience} s")

    async def _commit(self, offsets: Marks) -> None:
        assigned = self._consumer.assignment()
        ours = {partition: offset for partition, offset in offsets.items() if partition in assigned}
        if not ours:
            return
        try:
            async with asyncio.timeout(_COMMIT_SECONDS):
                await self._consumer.commit(
                    {partition: (ours[partition], self._receipt) for partition in ours}
                )
        except (CommitFailedError, IllegalStateError):
            log.info(
                "the group rebalanced; records that come again are repeats", loop=self._loop.activity.name
            )
        else:
            self._committed.update(ours)

    async def _leave(self) -> None:
        consumer = self._subscriber.consumer
        await close_in_time(self._broker.stop)
        if consumer:
            # A `stop` that failed or ran out of time leaves the fetcher and the connections running.
            with suppress(AttributeError):
                await close_in_time(consumer._fetcher.close)
            await close_in_time(consumer._client.close)

    @property
    def _consumer(self) -> AIOKafkaConsumer:
        return self._subscriber.consumer

    @property
    def _patience(self) -> int:
        return 15 + self._cluster.options.session_timeout_seconds


async def _unparsed(records: Sequence[ConsumerRecord]) -> StreamMessage[Sequence[ConsumerRecord]]:
    """FastStream's own parser fails the whole batch on one header that is not text."""
    return StreamMessage(raw_message=records, body=b"")


async def _undecoded(message: StreamMessage[Sequence[ConsumerRecord]]) -> Any:
    return message.raw_message

"""Writing events to Kafka, in structured mode, acknowledged by every replica in sync."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Self

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError
from aiokafka.partitioner import DefaultPartitioner

from events.base import AnyEvent, Topic
from events.envelope import CONTENT_TYPE, encode
from services.bus.cluster import Cluster, KafkaAway, KafkaRefuses, close_in_time
from services.bus.topics import MAX_OUTGOING_BYTES, ensure_topics
from services.settings import Settings

_HEADERS = [("content-type", CONTENT_TYPE.encode())]
_BATCH_BYTES = 512 * 1024
# An idempotent producer never gives up by itself.
_ACKNOWLEDGE_SECONDS = 60


class KafkaPublisher:
    """After an error it must be left and entered again: what it had in flight is in doubt."""

    def __init__(self, settings: Settings) -> None:
        self._cluster = Cluster(settings)
        self._partitioner = DefaultPartitioner()

    async def __aenter__(self) -> Self:
        await ensure_topics(self._cluster)
        self._producer = AIOKafkaProducer(
            **self._cluster.client_arguments(),
            acks="all",
            enable_idempotence=True,
            compression_type=self._cluster.options.compression,
            max_batch_size=_BATCH_BYTES,
            max_request_size=MAX_OUTGOING_BYTES,
        )
        try:
            async with asyncio.timeout(_ACKNOWLEDGE_SECONDS):
                await self._producer.start()
        except BaseException as error:
            await self.__aexit__()
            if isinstance(error, KafkaError | TimeoutError):
                raise self._explained(error) from None
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        # `stop` would first wait for unacknowledged batches, and go on retrying them in the background.
        await close_in_time(self._producer.stop)
        await close_in_time(self._producer._sender.close)
        await close_in_time(self._producer.client.close)

    async def send(self, messages: Sequence[tuple[Topic, str, AnyEvent]]) -> None:
        """Returns when all are acknowledged. A command is sent only once all before it are, because it
        takes into account what Kafka had acknowledged by then."""
        for _, run in groupby(messages, key=lambda message: message[0] is Topic.COMMANDS):
            await self.send_encoded((topic, key, encode(event)) for topic, key, event in run)

    async def send_encoded(self, messages: Iterable[tuple[Topic, str, str]]) -> None:
        """Like `send`, for events that are JSON already. Only those of one topic and key keep their order."""
        by_topic: dict[Topic, list[tuple[bytes, bytes]]] = defaultdict(list)
        for topic, key, text in messages:
            by_topic[topic].append((key.encode(), text.encode()))
        try:
            for topic, records in by_topic.items():
                await self._send_to(self._cluster.topic(topic), records)
        except (KafkaError, TimeoutError) as error:
            raise self._explained(error) from None

    async def _send_to(self, topic: str, records: list[tuple[bytes, bytes]]) -> None:
        numbers = sorted(await self._producer.partitions_for(topic))
        by_partition: dict[int, list[tuple[bytes, bytes]]] = defaultdict(list)
        for record in records:
            by_partition[self._partitioner(record[0], numbers, numbers)].append(record)
        try:
            async with asyncio.TaskGroup() as sending:
                for number, share in by_partition.items():
                    sending.create_task(self._send_batches(topic, number, share))
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None

    async def _send_batches(self, topic: str, partition: int, records: list[tuple[bytes, bytes]]) -> None:
        """Whole batches, which spares a future for each record."""
        sent = 0
        while sent < len(records):
            batch = self._producer.create_batch()
            # An empty batch takes a record of any size.
            while sent < len(records) and batch.append(
                key=records[sent][0], value=records[sent][1], timestamp=None, headers=_HEADERS
            ):
                sent += 1
            async with asyncio.timeout(_ACKNOWLEDGE_SECONDS):
                await (await self._producer.send_batch(batch, topic, partition=partition))

    def _explained(self, error: Exception) -> KafkaAway | KafkaRefuses:
        if isinstance(error, KafkaError) and not error.retriable:
            return KafkaRefuses(f"{self._cluster} refuses the events: {error}")
        return KafkaAway(f"{self._cluster} did not acknowledge every event; sending them again is safe")

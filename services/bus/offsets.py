"""How far the partitions reach, and how far each consumer group has stored them."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from aiokafka import TopicPartition, errors
from aiokafka.client import AIOKafkaClient, CoordinationType
from aiokafka.protocol.admin import DeleteGroupsRequest
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.offset import OffsetRequest

from events.base import Topic
from services.bus.cluster import Cluster, Group, KafkaRefuses, close_in_time

Marks = Mapping[TopicPartition, int]
"""An offset for each partition."""

_END, _START = -1, -2
_ANY_CLIENT = -1
_READ_UNCOMMITTED = 0
_COORDINATOR_SECONDS = 10


class Offsets:
    """Asks the brokers afresh each time, and creates nothing. aiokafka's consumer answers from cached
    metadata, which would miss a new partition, and its admin client takes an error for "no offsets"."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._client = AIOKafkaClient(**cluster.client_arguments())
        self._coordinators: dict[Group, int] = {}
        self._connected = False

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await close_in_time(self._client.close)

    async def ends(self, topics: Sequence[Topic]) -> Marks:
        """Just past all that Kafka has acknowledged. That includes open transactions, because a committed
        record can stand behind one. A topic that does not exist has no partitions."""
        return await self._list(topics, _END)

    async def starts(self, topics: Sequence[Topic]) -> Marks:
        return await self._list(topics, _START)

    async def are_served(self, topics: Sequence[Topic]) -> bool:
        try:
            ends = await self.ends(topics)
        except errors.KafkaError as error:
            if error.retriable:
                return False
            raise
        return len({partition.topic for partition in ends}) == len(topics)

    async def committed(self, group: Group) -> Marks:
        return {partition: offset for partition, offset, _ in await self._commits(group)}

    async def receipts(self, group: Group) -> set[str]:
        """The texts that were committed along with the offsets."""
        return {receipt for _, _, receipt in await self._commits(group)}

    async def behind(self, group: Group, ends: Marks) -> dict[TopicPartition, int]:
        """How many records before `ends` the group has yet to store, for each partition with any."""
        names = {self._cluster.topic(topic) for topic in group.topics}
        wanted = {partition: end for partition, end in ends.items() if end and partition.topic in names}
        short = _short_of(wanted, await self.committed(group)) if wanted else {}
        if not short:
            return {}
        # Nobody can read what retention has deleted.
        left = _short_of(wanted, await self.starts(group.topics))
        return {
            partition: min(count, left[partition]) for partition, count in short.items() if partition in left
        }

    async def lost(self, group: Group) -> dict[TopicPartition, int]:
        """How many offsets retention deleted before the group had stored them."""
        starts = await self.starts(group.topics)
        committed = await self.committed(group)
        return _short_of({p: start for p, start in starts.items() if p in committed}, committed)

    async def delete_groups(self) -> None:
        """With them go their offsets. Their members must have stopped."""
        for group in Group:
            response = await self._ask_coordinator(group, DeleteGroupsRequest([self._cluster.group(group)]))
            for name, code in response.results:
                if code == errors.NonEmptyGroup.errno:
                    raise KafkaRefuses(f"The group {name} still has members: stop every heatbill serve first")
                if code not in (errors.NoError.errno, errors.GroupIdNotFound.errno):
                    raise KafkaRefuses(
                        f"Kafka does not delete the group {name}: {errors.for_code(code).__name__}"
                    )

    async def _commits(self, group: Group) -> list[tuple[TopicPartition, int, str]]:
        response = await self._ask_coordinator(group, OffsetFetchRequest(self._cluster.group(group), None))
        return [
            (TopicPartition(topic, partition), offset, receipt or "")
            for topic, partitions in response.topics
            for partition, offset, receipt, code in partitions
            if _checked(code, topic) and offset >= 0
        ]

    async def _list(self, topics: Sequence[Topic], which: int) -> Marks:
        by_leader: dict[int, dict[str, list[tuple[int, int]]]] = defaultdict(lambda: defaultdict(list))
        for partition, leader in await self._leaders(topics):
            by_leader[leader][partition.topic].append((partition.partition, which))
        marks = {}
        for leader, wanted in by_leader.items():
            request = OffsetRequest(_ANY_CLIENT, _READ_UNCOMMITTED, list(wanted.items()))
            for topic, partitions in (await self._client.send(leader, request)).topics:
                for number, code, _, offset, *_ in partitions:
                    _checked(code, topic)
                    marks[TopicPartition(topic, number)] = offset
        return marks

    async def _leaders(self, topics: Sequence[Topic]) -> Iterable[tuple[TopicPartition, int]]:
        await self._connect()
        request = MetadataRequest([self._cluster.topic(t) for t in topics], allow_auto_topic_creation=False)
        response = await self._client.send(self._client.get_random_node(), request)
        leaders = []
        for code, topic, _, partitions in response.topics:
            if code != errors.UnknownTopicOrPartitionError.errno:
                _checked(code, topic)
                leaders += [(TopicPartition(topic, number), leader) for _, number, leader, *_ in partitions]
        if any(leader < 0 for _, leader in leaders):
            raise errors.LeaderNotAvailableError
        return leaders

    async def _ask_coordinator(self, group: Group, request: Any) -> Any:
        """Coordinators move, and a new cluster appoints them only when first asked."""
        await self._connect()
        name = self._cluster.group(group)
        deadline = asyncio.get_running_loop().time() + _COORDINATOR_SECONDS
        while True:
            try:
                if (node := self._coordinators.get(group)) is None:
                    node = await self._client.coordinator_lookup(CoordinationType.GROUP, name)
                response = await self._client.send(node, request)
                _checked(getattr(response, "error_code", errors.NoError.errno), name)
            except errors.KafkaError as error:
                self._coordinators.pop(group, None)
                if not isinstance(error, _COORDINATOR_MOVES) or asyncio.get_running_loop().time() > deadline:
                    raise
                await asyncio.sleep(0.1)
            else:
                self._coordinators[group] = node
                return response

    async def _connect(self) -> None:
        if not self._connected:
            await self._cluster.probe()
            await self._client.bootstrap()
            self._connected = True


_COORDINATOR_MOVES = (
    errors.CoordinatorNotAvailableError,
    errors.NotCoordinatorError,
    errors.CoordinatorLoadInProgressError,
)


def _short_of(ends: Marks, reached: Marks) -> dict[TopicPartition, int]:
    return {partition: gap for partition, end in ends.items() if (gap := end - reached.get(partition, 0)) > 0}


def _checked(code: int, subject: str) -> bool:
    if code != errors.NoError.errno:
        raise errors.for_code(code)(subject)
    return True

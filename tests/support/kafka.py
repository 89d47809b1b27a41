"""A pytest plugin: real Apache Kafka for the tests."""

import os
from contextlib import contextmanager
from uuid import uuid4

import pytest

from deploy.local_kafka import LocalKafka, ToolMissing
from services.runtime import open_runtime
from services.settings import Settings


@contextmanager
def own_broker(directory, **options):
    """A broker that the test may stop and start. Skips the test where none can be had."""
    broker = LocalKafka(directory, **options)
    try:
        broker.start()
    except ToolMissing as missing:
        pytest.skip(str(missing))
    try:
        yield broker
    finally:
        broker.stop(kill=True)


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    """Bootstrap servers. All tests share the broker, so each needs a topic prefix of its own."""
    if servers := os.environ.get("HEATBILL_TEST_KAFKA"):
        yield servers
    else:
        with own_broker(tmp_path_factory.mktemp("kafka")) as broker:
            yield broker.bootstrap_servers


@pytest.fixture
async def kafka_runtime(kafka, database_url, monkeypatch):
    """Kafka mode, with topics of its own. No service runs yet."""
    monkeypatch.setenv("HEATBILL_KAFKA_PARTITIONS", "2")
    settings = Settings(database_url=database_url, kafka=kafka, topic_prefix=f"{uuid4().hex[:8]}.")
    async with open_runtime(settings) as opened:
        yield opened

import pytest

from services.bus.cluster import Cluster
from services.bus.topics import ensure_topics
from tests.kafka.outside import Outside


@pytest.fixture
async def outside(kafka_runtime):
    """A plain client, on topics that exist."""
    settings = kafka_runtime.settings
    await ensure_topics(Cluster(settings))
    return Outside(settings.kafka, settings.topic_prefix)

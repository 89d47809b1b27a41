import asyncio
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest

from services.runtime import open_runtime
from services.settings import Settings
from tests.history import story
from tests.support.postgres import CommandLine, new_database


@pytest.fixture(scope="session")
def told(postgres):
    """The name of a database that holds the story, and is only ever copied."""

    async def tell(url):
        async with open_runtime(Settings(database_url=url)) as runtime:
            await story.tell(runtime)

    with new_database(postgres) as url, ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, tell(url)).result()
        yield urlsplit(url).path[1:]


@pytest.fixture
def rich_url(postgres, told):
    with new_database(postgres, template=told) as url:
        yield url


@pytest.fixture
async def rich(rich_url):
    """An installation that has been through the story."""
    async with open_runtime(Settings(database_url=rich_url)) as runtime:
        yield runtime


@pytest.fixture
def on_rich(rich_url):
    return CommandLine(HEATBILL_DATABASE_URL=rich_url)

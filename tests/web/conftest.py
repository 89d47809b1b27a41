import asyncio
from datetime import date
from urllib.parse import urlsplit

import pytest

from services import clock
from services.demo.loading import load_demo
from services.runtime import open_runtime
from services.settings import Settings
from tests.support.postgres import new_database
from tests.web.served import serving


@pytest.fixture(autouse=True)
def _the_day_after_the_demo(monkeypatch):
    monkeypatch.setattr(clock, "today", lambda: date(2026, 12, 17))


@pytest.fixture(scope="session")
def demo_template(postgres):
    async def load(url):
        async with open_runtime(Settings(database_url=url)) as runtime:
            await load_demo(runtime)

    with new_database(postgres) as url:
        with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
            runner.run(load(url))
        yield urlsplit(url).path[1:]


@pytest.fixture
async def demo(postgres, demo_template):
    """The console on a copy of the demo's data."""
    with new_database(postgres, demo_template) as url:
        async with open_runtime(Settings(database_url=url)) as runtime, serving(runtime) as client:
            yield client


@pytest.fixture
async def web(runtime):
    """The console on an empty installation."""
    async with serving(runtime) as client:
        yield client

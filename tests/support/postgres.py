"""A pytest plugin: real PostgreSQL, with an empty database for each test."""

import asyncio
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from urllib.parse import urlsplit
from uuid import uuid4

import asyncpg
import pytest

from services.runtime import open_runtime
from services.settings import Settings
from services.store.embedded import embedded_postgres

HEATBILL = [sys.executable, "-m", "services.cli"]


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    """The URL of a server that all tests share."""
    with embedded_postgres(tmp_path_factory.mktemp("pg")) as url:
        yield url


@contextmanager
def new_database(server, template="template1"):
    """Yields its URL."""

    async def execute(statement):
        connection = await asyncpg.connect(server)
        await connection.execute(statement)
        await connection.close()

    def run(statement):
        # In a thread, because the caller may be inside an event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, execute(statement)).result()

    name = f"test_{uuid4().hex}"
    run(f"CREATE DATABASE {name} TEMPLATE {template}")
    try:
        yield urlsplit(server)._replace(path=f"/{name}").geturl()
    finally:
        run(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def database_url(postgres):
    with new_database(postgres) as url:
        yield url


@pytest.fixture
async def runtime(database_url):
    """Embedded mode."""
    async with open_runtime(Settings(database_url=database_url)) as opened:
        yield opened


class CommandLine:
    """Runs `heatbill` as a user would, in a process of its own."""

    def __init__(self, **environment):
        self.environment = environment

    def __call__(self, *arguments, exits=0, cwd=None):
        done = subprocess.run(
            [*HEATBILL, *map(str, arguments)],
            env=os.environ | self.environment,
            cwd=cwd,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == exits, done.stderr
        return done

    def json(self, *arguments):
        """The lines of standard output, parsed."""
        return [json.loads(line) for line in self(*arguments).stdout.splitlines()]


@pytest.fixture
def heatbill(database_url):
    """The command line, on the same database as `runtime`."""
    return CommandLine(HEATBILL_DATABASE_URL=database_url)

import pytest

from services import clock
from services.imports.importing import run_import
from services.imports.options import Options
from services.store.rows import event_from
from tests.imports.reading import TODAY, saved


@pytest.fixture
def load(runtime, tmp_path, monkeypatch):
    """Imports made-up files, on a fixed day."""
    monkeypatch.setattr(clock, "today", lambda: TODAY)

    async def load(kind, *contents, **options):
        return await run_import(runtime, kind, saved(tmp_path, contents), Options(**options), "clerk")

    return load


@pytest.fixture
def stored(runtime):
    """The log's events of some types."""

    async def stored(*names):
        return [event_from(row) async for page in runtime.reader.rows(names) for row in page]

    return stored

"""Loading the demo, embedded and through Kafka."""

import asyncio
import re
import socket

import pytest
from aiokafka.admin import AIOKafkaAdminClient

from events.invoices import InvoiceCancelled, InvoiceIssued
from services.demo import loading, store
from services.demo.loading import load_demo
from services.demo.store import Prepared, prepare_demo
from services.demo.story import demo_events, demo_steps
from services.errors import UserError
from services.runtime import open_runtime
from services.settings import Settings
from services.store.embedded import embedded_postgres
from tests.support.given import paid
from tests.support.world import World

LOADED, RELOADED, KEPT = Prepared(True, False), Prepared(True, True), Prepared(False, False)


@pytest.fixture
def settings(tmp_path):
    settings = Settings(data_dir=tmp_path)
    with embedded_postgres(settings.for_demo().data_dir):
        yield settings


@pytest.fixture
def short_story(monkeypatch):
    steps = demo_steps()[:4]
    monkeypatch.setattr(loading, "demo_steps", lambda: steps)


async def documents(runtime):
    numbers = [row.number async for row in runtime.reader.invoices()]
    return [(await runtime.reader.document(number)).data for number in numbers]


def comparable(document):
    """Each store draws its own ids for what it issues, and has its own order of the facts."""
    return re.sub(r"[0-9a-f-]{36}", "id", document.model_dump_json(exclude={"as_of"}))


async def play(settings):
    payment = paid("2023-01-05", 1, "V-1001")
    async with open_runtime(settings.for_demo()) as runtime:
        await runtime.publish([payment])
    return payment


async def is_stored(settings, event):
    async with open_runtime(settings.for_demo()) as runtime:
        return await runtime.reader.event(event.ref) is not None


async def test_a_store_gives_the_stories_amounts_and_loading_again_adds_nothing(runtime):
    await load_demo(runtime)
    head = await runtime.reader.head()
    await load_demo(runtime)
    assert await runtime.reader.head() == head
    told = World(*demo_events()).all(InvoiceIssued | InvoiceCancelled)
    assert [(d.number, d.balance) for d in await documents(runtime)] == [(d.number, d.balance) for d in told]


async def test_changes_are_kept_until_a_fresh_start_or_new_example_data(settings, short_story, monkeypatch):
    assert sorted(await asyncio.gather(prepare_demo(settings), prepare_demo(settings))) == [KEPT, LOADED]
    payment = await play(settings)
    assert await prepare_demo(settings) == KEPT
    assert await prepare_demo(settings.for_demo()) == KEPT
    assert await is_stored(settings, payment)

    async with open_runtime(settings.for_demo()):
        with pytest.raises(UserError, match="another heatbill is using it"):
            await prepare_demo(settings, fresh=True)
    assert await is_stored(settings, payment)
    assert await prepare_demo(settings, fresh=True) == RELOADED
    assert not await is_stored(settings, payment)

    monkeypatch.setattr(store, "demo_events", lambda: demo_events()[1:])
    assert await prepare_demo(settings) == RELOADED


async def test_foreign_events_are_not_deleted_unasked_but_an_interrupted_load_is(settings, short_story):
    def interrupt(_):
        raise InterruptedError

    payment = await play(settings)
    with pytest.raises(UserError, match="events that the demo did not load"):
        await prepare_demo(settings)
    assert await is_stored(settings, payment)

    with pytest.raises(InterruptedError):
        await prepare_demo(settings, fresh=True, sent=interrupt)
    assert await prepare_demo(settings) == RELOADED

    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        away = settings.model_copy(update={"kafka": f"127.0.0.1:{closed.getsockname()[1]}"})
        with pytest.raises(UserError, match="Kafka"):
            await prepare_demo(away)
    assert await prepare_demo(settings) == KEPT


@pytest.mark.xdist_group("kafka")
async def test_kafka_gives_the_same_invoices_and_keeps_no_topic(settings, runtime, kafka):
    through_kafka = settings.model_copy(update={"kafka": kafka, "topic_prefix": "own."})
    admin = AIOKafkaAdminClient(bootstrap_servers=kafka)
    await admin.start()

    async def topics():
        return [name for name in await admin.list_topics() if name.startswith("own.")]

    try:
        sending = asyncio.Event()
        preparing = asyncio.create_task(prepare_demo(through_kafka, sent=lambda _: sending.set()))
        await asyncio.wait_for(sending.wait(), 120)
        used = await topics()
        assert await preparing == LOADED
        assert used and all(name.startswith("own.demo-") for name in used)
        assert await topics() == []
    finally:
        await admin.close()

    await load_demo(runtime)
    async with open_runtime(settings.for_demo()) as demo:
        assert list(map(comparable, await documents(demo))) == list(map(comparable, await documents(runtime)))
        assert await demo.reader.blocks() == await runtime.reader.blocks()
        assert await demo.reader.head() == await runtime.reader.head()
    assert [await prepare_demo(through_kafka), await prepare_demo(settings)] == [KEPT, KEPT]

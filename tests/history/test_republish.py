import asyncio
import json
from uuid import uuid4

import pytest
from aiokafka import AIOKafkaConsumer

from events.base import Topic
from services.bus.cluster import Cluster
from services.cli.republish import send_again
from services.errors import UserError
from services.history.resending import Choice, chosen
from services.settings import Settings
from services.store import outbox
from tests.history.story import tables
from tests.support.postgres import CommandLine

END = 10**6


async def messages(runtime, choice):
    return [message async for page in chosen(runtime.pool, choice) for message in page]


async def test_events_are_sent_again_exactly_as_the_relay_sent_them(rich):
    relayed = []

    async def send(page):
        relayed.extend(page)

    async with rich.pool.acquire() as connection:
        await outbox.relay(connection, send)
    assert await messages(rich, Choice(0, END)) == relayed != []


async def test_an_event_must_fit_every_part_of_the_choice(rich):
    async def numbers(*range_, **parts):
        return [
            json.loads(text)["data"]["number"] for *_, text in await messages(rich, Choice(*range_, **parts))
        ]

    first, *later = [row async for row in rich.reader.invoices("payer") if row.kind != "cancellation"]
    payers = {"types": ["invoice-issued"], "contract_ids": ["payer"]}

    assert await numbers(first.position, END, **payers) == [row.number for row in later] != []
    assert await numbers(0, first.position, **payers) == [first.number]
    assert await numbers(0, END, numbers=[first.number]) == [first.number]
    with pytest.raises(UserError, match="no invoice or cancellation 1999-1"):
        await numbers(0, END, numbers=["1999-1"])
    with pytest.raises(UserError, match="HEATBILL_KAFKA is not set"):
        await send_again(rich, Choice(0, END))


@pytest.mark.xdist_group("kafka")
async def test_chosen_invoices_reach_the_topic_under_their_own_ids(rich, rich_url, kafka):
    prefix = f"{uuid4().hex}."
    heatbill = CommandLine(HEATBILL_DATABASE_URL=rich_url, HEATBILL_KAFKA=kafka, HEATBILL_TOPIC_PREFIX=prefix)
    before = await tables(rich, "heatbill")
    query = "SELECT id FROM events WHERE type = 'invoice-issued' AND subject = 'payer' ORDER BY position"
    ids = [row[0] for row in await rich.pool.fetch(query)]

    assert "Sent 2 events" in heatbill("republish", "--type", "invoice-issued", "--contract", "payer").stdout

    topic = Cluster(Settings(kafka=kafka, topic_prefix=prefix)).topic(Topic.INVOICES)
    async with AIOKafkaConsumer(topic, bootstrap_servers=kafka, auto_offset_reset="earliest") as consumer:
        records = [await asyncio.wait_for(consumer.getone(), 120) for _ in ids]
    assert [(record.key, json.loads(record.value)["id"]) for record in records] == [
        (b"payer", id) for id in ids
    ]
    assert await tables(rich, "heatbill") == before

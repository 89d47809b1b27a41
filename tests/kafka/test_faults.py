"""Nothing is lost or billed twice, whatever dies and whenever."""

import asyncio
import os
import random
import time
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import chain

import pytest

from services.bus.cluster import Cluster
from services.bus.topics import ensure_topics
from services.errors import UserError
from services.monitoring.figures import consumer_lag, stored_figures
from services.runtime import open_runtime
from services.settings import Settings
from tests.kafka import town
from tests.kafka.outside import Outside, Record, binary, structured
from tests.kafka.processes import Serve, own_postgres, settled, until
from tests.support.kafka import own_broker

pytestmark = pytest.mark.xdist_group("kafka")


async def test_a_few_faults_change_no_invoice(postgres, tmp_path):
    plan = [["kill", "kill", "database"], ["kill", "broker crash", "kill"]]
    await bill_under_faults(postgres, tmp_path, contracts=250, plan=plan, seed=1)


@pytest.mark.faults
async def test_many_faults_change_no_invoice(postgres, tmp_path):
    seed = int(os.environ.get("HEATBILL_TEST_SEED") or random.randrange(10**6))
    print(f"\nHEATBILL_TEST_SEED={seed}")
    chance = random.Random(seed)
    outages = ["database", "broker crash", "database", "broker restart", "database", "broker crash"]
    plan = [chance.sample(["kill"] * 5 + [outage], 6) for outage in outages]
    print(await bill_under_faults(postgres, tmp_path, contracts=2000, plan=plan, seed=seed))


async def bill_under_faults(postgres, folder, contracts, plan, seed):
    """`plan` lists the faults for each month. They strike while that month is being billed."""
    started = time.monotonic()
    months = list(town.months(contracts, len(plan), seed))
    with ExitStack() as stack:
        broker = stack.enter_context(own_broker(folder / "kafka"))
        database = stack.enter_context(own_postgres(folder / "data"))
        settings = Settings(database_url=database.url, kafka=broker.bootstrap_servers)
        await ensure_topics(Cluster(settings))
        services = [
            stack.enter_context(Serve(settings, folder / f"{name}-{number}.log", name))
            for name in ("pricing", "billing")
            for number in (1, 2)
        ]
        outside = Outside(broker.bootstrap_servers)
        async with open_runtime(settings) as runtime:
            chaos = Chaos(random.Random(seed), runtime, broker, database, services)
            for events, faults in zip(months, plan, strict=True):
                await outside.send(chaos.records_of(events))
                for fault in faults:
                    await chaos.strike(fault)
                await settled(runtime)
            log = await town.stored(runtime)
        assert [service.process.poll() for service in services] == [None] * 4
        delivered = {
            topic: await outside.read(topic) for topic in ("invoices", "prices", "accounts", "rejected")
        }

    invoices = [event for event in log if event["type"] == "heatbill.invoice-issued.v1"]
    assert len(invoices) == contracts * len(plan)
    assert town.but_for_numbers(invoices) == await town.billed_embedded(postgres, chain(*months))
    counters = [int(invoice["data"]["number"].rpartition("-")[2]) for invoice in invoices]
    assert sorted(counters) == list(range(1, len(invoices) + 1))

    assert sorted(e["id"] for e in log if e["source"] != "heatbill") == sorted(
        e["id"] for e in chain(*months)
    )
    issued = {event["id"]: event for event in log if event["source"] == "heatbill"}
    arrived = list(chain(*delivered.values()))
    assert {event["id"] for event in arrived} == issued.keys()
    assert all(event == issued[event["id"]] for event in arrived)
    assert len({event["id"] for event in delivered["rejected"]}) == chaos.counts["unreadable records"] > 0
    assert not [line for service in services for line in service.lines() if line["level"] == "error"]
    return {
        "invoices": len(invoices),
        "events in the log": len(log),
        **chaos.counts,
        "events delivered again": len(arrived) - len(issued),
        "seconds": round(time.monotonic() - started),
    }


class Chaos:
    def __init__(self, chance, runtime, broker, database, services):
        self._chance, self._runtime = chance, runtime
        self._broker, self._database, self._services = broker, database, services
        self._sent = []
        self.counts = Counter()

    def records_of(self, events):
        """In either mode, among repeats of any earlier event and records that are none."""
        for event in events:
            yield self._chance.choice([structured, binary])(event)
            self._sent.append(event)
            if self._chance.random() < 0.05:
                self.counts["repeated records"] += 1
                yield structured(self._chance.choice(self._sent))
            if self._chance.random() < 0.01:
                self.counts["unreadable records"] += 1
                topic = self._chance.choice(["indices", "contracts", "readings", "payments", "commands"])
                yield Record(topic, None, self._chance.randbytes(40))

    async def strike(self, fault):
        """Soon after the services have got something done, which is when they have the next thing in hand."""
        before = await self._backlog()

        async def has_moved():
            return not any(now := await self._backlog()) or now != before

        await until(has_moved)
        await asyncio.sleep(self._chance.uniform(0, 0.3))
        self.counts[fault] += 1
        self.counts[f"{fault} with work pending"] += any(await self._backlog())
        if fault == "kill":
            [victim] = self._chance.choices(self._services, weights=[1, 1, 2, 2])
            assert victim.process.poll() is None
            victim.kill()
            victim.start()
        elif fault == "database":
            self._database.crash()
            await asyncio.sleep(self._chance.uniform(0.5, 2))
            self._database.start()
        else:
            await asyncio.to_thread(self._broker.restart, kill=fault == "broker crash")
            await until(self._kafka_answers)

    async def _backlog(self):
        settings = self._runtime.settings
        figures = await stored_figures(self._runtime.pool, settings)
        return figures.queued_contracts, figures.outbox_events, *(await until(self._kafka_answers)).values()

    async def _kafka_answers(self):
        with suppress(UserError):
            return await consumer_lag(self._runtime.settings)

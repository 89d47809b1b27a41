"""Ingest, replay and bill run, each beside what it is compared with."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ProcessPoolExecutor
from contextlib import AsyncExitStack
from datetime import date
from multiprocessing import get_context

import psutil

from benchmarks import floors, peer
from benchmarks.checks import checked_invoices
from benchmarks.portfolio import EVENTS_PER_CONTRACT, Portfolio, bill_run
from benchmarks.rig import Installation, Servers, until
from events.base import Topic
from services.bus.cluster import Group
from services.garbage import collect_garbage_rarely
from services.history.replay import replay
from services.runtime import open_runtime
from services.serve import caught_up
from services.settings import Settings

Figures = dict[str, float]
_Measure = Callable[..., float | Coroutine[None, None, float]]


async def ingest(installation: Installation, portfolio: Portfolio) -> Figures:
    """From the first batch stored until every event is, and every contract's read model is up to date."""
    runtime = installation.runtime
    async with installation.serving("pricing"):
        await installation.send(portfolio.shared())
        await caught_up(runtime)
    await installation.send(portfolio.facts())
    await installation.quiet()
    before = await runtime.reader.head()
    count = len(portfolio.customers) * EVENTS_PER_CONTRACT

    async def has_stored(events: int) -> bool:
        return await runtime.reader.head() >= before + events

    async with installation.serving("billing", ready=False) as peak_memory:
        started = await until(lambda: has_stored(1))
        await until(lambda: has_stored(count))
        await caught_up(runtime)
        return {"ingest_s": time.perf_counter() - started, "ingest_mb": peak_memory()}


async def rivals(installation: Installation, portfolio: Portfolio) -> Figures:
    """On the topics that `ingest` filled, and before a bill run adds to the log."""
    servers, count = installation.servers, len(portfolio.customers) * EVENTS_PER_CONTRACT
    topics = [installation.topic(topic) for topic in Group.BILLING.topics]
    figures = {}
    async with servers.database() as name:
        figures["ingest_floor_s"] = await _apart(
            floors.ingest, servers.kafka, topics, servers.url(name), count
        )
    async with servers.database() as name:
        figures["ingest_peer_s"] = await _apart(peer.ingest, servers.kafka, topics, servers.url(name), count)
        await installation.quiet()
        figures["replay_peer_s"] = await _apart(peer.replay, servers.url(name), count)
    return figures | {"replay_s": await replayed(installation)}


async def replayed(installation: Installation) -> float:
    await installation.quiet()
    return await _apart(_replay, installation.runtime.settings)


async def _replay(settings: Settings) -> float:
    async with open_runtime(settings) as runtime:
        started = time.perf_counter()
        await replay(runtime.pool)
        return time.perf_counter() - started


async def bill(installation: Installation, portfolio: Portfolio, processes: int = 1) -> Figures:
    """From the request to the last invoice on the topic."""
    async with AsyncExitStack() as stack:
        peaks = [await stack.enter_async_context(installation.serving("billing")) for _ in range(processes)]
        # A command that finds nothing to do shows that the group has settled who reads the commands.
        await installation.send(
            [bill_run(contract_id=portfolio.customers[0].contract_id, through=date(2025, 1, 1))]
        )
        await caught_up(installation.runtime)
        await installation.quiet()
        psutil.cpu_percent()
        started = time.perf_counter()
        await installation.send([bill_run()])
        await installation.topic_holds(Topic.INVOICES, len(portfolio.customers))
        seconds, busy = time.perf_counter() - started, psutil.cpu_percent()
        await caught_up(installation.runtime)
        return {"bill_s": seconds, "bill_mb": max(peak() for peak in peaks), "bill_cpu_percent": busy}


async def bill_floor(installation: Installation, invoices: dict[str, str], as_of: int) -> Figures:
    await installation.quiet()
    topic, kafka = installation.topic(Topic.ACCOUNTS), installation.servers.kafka
    return {
        "bill_floor_s": await _apart(
            floors.bill, kafka, topic, installation.url, dict(sorted(invoices.items())), as_of
        ),
        "invoice_bytes": sum(map(len, invoices.values())) // len(invoices),
    }


async def bill_a_copy_in_two_processes(servers: Servers, database: str, portfolio: Portfolio) -> Figures:
    async with servers.database(copy_of=database) as name, servers.installation(name) as installation:
        figures = await bill(installation, portfolio, processes=2)
        await checked_invoices(installation, portfolio)
    return {name.replace("bill_", "bill_two_"): value for name, value in figures.items()}


async def _apart(measure: _Measure, *arguments: object) -> float:
    """In a fresh process and with the same garbage collection, as heatbill's services have."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return await asyncio.wrap_future(pool.submit(_run, measure, *arguments))


def _run(measure: _Measure, *arguments: object) -> float:
    collect_garbage_rarely()
    result = measure(*arguments)
    return result if isinstance(result, float) else asyncio.run(result)

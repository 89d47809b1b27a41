"""Runs the measurements, prints the table and writes every figure as JSON."""

import asyncio
import json
import logging
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import cyclopts
import psutil

from benchmarks import reactions, report, throughput
from benchmarks.checks import checked_invoices
from benchmarks.portfolio import Portfolio
from benchmarks.rig import Servers
from benchmarks.steps import steps
from benchmarks.throughput import Figures
from deploy.local_kafka import LocalKafka
from services.garbage import collect_garbage_rarely
from services.logs import configure_logging
from services.store.embedded import POSTGRES_VERSION, embedded_postgres

_LIBRARIES = ("aiokafka", "asyncpg", "eventsourcing", "faststream", "pydantic")


def main(
    *, contracts: int = 10_000, large: int = 100_000, runs: int = 3, out: Path = Path("build/bench.json")
) -> None:
    """Measure heatbill beside its floors and a peer.

    Parameters
    ----------
    contracts
        The portfolio on which all comparisons run.
    large
        The portfolio that shows how it scales; 0 leaves that out.
    runs
        How often each is measured. The table has the medians.
    out
        Where the figures of every run go.
    """
    configure_logging(logging.WARNING)
    collect_garbage_rarely()
    with (
        TemporaryDirectory(prefix="heatbill-bench-") as folder,
        embedded_postgres(Path(folder)) as postgres,
        LocalKafka(Path(folder) / "kafka") as kafka,
    ):
        servers = Servers(kafka.bootstrap_servers, postgres)
        small_runs, large_runs = [], []
        # In turns, so that a machine that slows down does so for both sizes.
        for _ in range(runs):
            small_runs.append(
                _told(contracts, asyncio.run(_compare(servers, Portfolio(contracts))) | steps())
            )
            if large:
                large_runs.append(_told(large, asyncio.run(_scale(servers, Portfolio(large)))))
    small = report.medians(small_runs)
    rows = list(report.compared(small, contracts))
    if large:
        rows += report.scaled(small, contracts, report.medians(large_runs), large)
    print(report.as_markdown([*rows, *report.reactions(small)]))
    print(f"\n{report.where_the_time_goes(small, contracts)}")
    out.parent.mkdir(parents=True, exist_ok=True)
    results = {"machine": _machine(), "runs": {contracts: small_runs, large: large_runs}}
    out.write_text(json.dumps(results, indent=1))


async def _compare(servers: Servers, portfolio: Portfolio) -> Figures:
    async with servers.database() as database:
        async with servers.installation(database) as installation:
            figures = await throughput.ingest(installation, portfolio)
            figures |= await throughput.rivals(installation, portfolio)
            unbilled = await installation.runtime.reader.head()
        figures |= await throughput.bill_a_copy_in_two_processes(servers, database, portfolio)
        async with servers.installation(database) as installation:
            figures |= await throughput.bill(installation, portfolio)
            invoices = await checked_invoices(installation, portfolio)
            figures |= await throughput.bill_floor(installation, invoices, unbilled)
            figures["replay_billed_s"] = await throughput.replayed(installation)
            figures |= await reactions.new_day(installation)
            figures |= await reactions.revisions(installation, portfolio)
            figures |= await reactions.latency(installation)
    async with servers.database() as database, servers.installation(database) as installation:
        return figures | await reactions.daily_meters(installation)


async def _scale(servers: Servers, portfolio: Portfolio) -> Figures:
    async with servers.database() as database, servers.installation(database) as installation:
        figures = await throughput.ingest(installation, portfolio)
        figures |= await throughput.bill(installation, portfolio)
        await checked_invoices(installation, portfolio)
        size = await installation.runtime.pool.fetchval("SELECT pg_database_size(current_database())")
        return figures | {"database_mb": size / 2**20}


def _told(contracts: int, figures: Figures) -> Figures:
    print(
        f"{contracts:,} contracts:",
        *(f"{name}={value:.2f}" for name, value in figures.items()),
        file=sys.stderr,
    )
    return figures


def _machine() -> dict[str, object]:
    return {
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "platform": platform.platform(),
        "python": platform.python_version(),
        "postgresql": POSTGRES_VERSION,
        **{library: version(library) for library in _LIBRARIES},
    }


if __name__ == "__main__":
    cyclopts.run(main)

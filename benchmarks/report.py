"""The medians, as a table of ratios beside their targets."""

from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from benchmarks.portfolio import EVENTS_PER_CONTRACT
from benchmarks.throughput import Figures

MEMORY_LIMIT_MB = 500


class Row(NamedTuple):
    work: str
    heatbill: str
    beside: str = ""
    ratio: str = ""
    target: str = ""


def medians(runs: list[Figures]) -> Figures:
    return {name: median(run[name] for run in runs) for name in runs[0]}


def as_markdown(rows: list[Row]) -> str:
    lines = [("Work", "heatbill", "Beside", "Ratio", "Target"), ("---",) * len(Row._fields), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def compared(figures: Figures, contracts: int) -> Iterator[Row]:
    events = contracts * EVENTS_PER_CONTRACT
    for work, ours, theirs, rival, count, unit, least in (
        ("Ingest", "ingest_s", "ingest_floor_s", "the floor", events, "events", 0.7),
        ("Ingest", "ingest_s", "ingest_peer_s", "`eventsourcing`", events, "events", 1.5),
        ("Replay", "replay_s", "replay_peer_s", "`eventsourcing`", events, "events", 2),
        ("Replay, once billed", "replay_billed_s", "replay_peer_s", "the same", events, "events", 2),
        ("Bill run", "bill_s", "bill_floor_s", "the floor", contracts, "invoices", 0.33),
        ("Bill run, two processes", "bill_two_s", "bill_s", "one process", contracts, "invoices", 1),
    ):
        ratio = figures[theirs] / figures[ours]
        rate, their_rate = count / figures[ours], count / figures[theirs]
        verdict = _verdict(f"at least {least}", ratio >= least)
        yield Row(work, f"{rate:,.0f} {unit}/s", f"{rival}: {their_rate:,.0f}", f"{ratio:.2f}", verdict)


def scaled(small: Figures, contracts: int, large: Figures, many: int) -> Iterator[Row]:
    for work, key in (("Ingest", "ingest"), ("Bill run", "bill")):
        ours, before = 1000 * large[f"{key}_s"] / many, 1000 * small[f"{key}_s"] / contracts
        yield Row(
            f"{work}, {many:,} contracts",
            f"{ours:.2f} ms a contract, {large[f'{key}_s']:.0f} s",
            f"{contracts:,}: {before:.2f} ms",
            f"{ours / before:.2f}",
            _verdict("at most 1.2", ours / before <= 1.2),
        )
    ours, before = (max(figures["ingest_mb"], figures["bill_mb"]) for figures in (large, small))
    yield Row(
        f"Peak memory, {many:,} contracts",
        f"{ours:.0f} MB",
        f"{contracts:,}: {before:.0f} MB",
        f"{ours / before:.2f}",
        _verdict(f"at most 1.5, under {MEMORY_LIMIT_MB} MB", ours / before <= 1.5 and ours < MEMORY_LIMIT_MB),
    )


def reactions(figures: Figures) -> Iterator[Row]:
    many, few = (
        f"{figures[f'revision_{name}_invoices']:,.0f} invoices in {figures[f'revision_{name}_s']:.2f} s"
        for name in ("many", "few")
    )
    yield Row("One revised index value", many, f"another value: {few}")
    percentiles = f"p50 {figures['latency_p50_ms']:.0f} ms, p99 {figures['latency_p99_ms']:.0f} ms"
    yield Row("A reading that unblocks an invoice", percentiles)
    yield Row("A day on which instalments fall due", f"{figures['day_per_s']:,.0f} contracts/s")
    yield Row(
        "Ten years of daily readings",
        f"{figures['daily_ms']:.1f} ms an invoice, {figures['daily_mb']:.0f} MB",
    )


def where_the_time_goes(figures: Figures, contracts: int) -> str:
    lines = ["| For one contract | µs |", "| --- | ---: |"]
    for name, label in (
        ("decode", "Ingest: decode and check its 26 events"),
        ("encode", "Ingest: write them in their stored form, and hash them"),
        ("load", "Ingest, bill run: parse its stored events"),
        ("look", "Ingest: find that nothing is due, and where it stands"),
        ("decide", "Bill run: work out the invoice, the new Abschlag and where it stands"),
        ("write", "Bill run: write them as JSON"),
    ):
        lines.append(f"| {label} | {figures[f'step_{name}_us']:,.0f} |")
    for name, label in (("ingest", "ingest"), ("bill", "bill run")):
        lines.append(f"| The floor's whole {label} | {1e6 * figures[f'{name}_floor_s'] / contracts:,.0f} |")
    return "\n".join(lines)


def _verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else '**missed**'}"

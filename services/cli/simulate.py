"""`heatbill simulate`."""

import heapq
import sys
from collections.abc import AsyncIterator
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from events.base import AnyEvent
from projections.audit.what_if import Outcome, Totals
from services.cli.options import Day, Flag, Json, connected, known_contract
from services.cli.output import console, counted, number, print_json, progress, table
from services.errors import UserError
from services.history import simulation
from services.imports.event_files import read_events
from services.safe_csv import SafeCsv

MAX_ROWS = 50
MAX_NOTES = 10
MAX_EVENTS = 10_000


async def simulate(
    files: Annotated[list[Path], Parameter(name="FILE")],
    /,
    *,
    contract: str | None = None,
    since: Day | None = None,
    forecast: Day | None = None,
    as_csv: Annotated[Flag, Parameter(name="--csv")] = False,
    german: Flag = False,
    as_json: Json = False,
    encoding: str | None = None,
) -> None:
    """Bill history again as if these files had been published, and show the difference. Nothing is stored.

    Parameters
    ----------
    files
        Tariffs (.toml), and index values, VAT rates or retractions (.jsonl).
    contract
        Only this contract.
    since
        Only invoices whose period ends on or after this day.
    forecast
        Look ahead instead: a year's expected consumption at the prices of this day.
    as_csv
        Print CSV: every contract, then the total.
    german
        Print CSV with semicolons and decimal commas.
    encoding
        The files' encoding, if it is not recognised.
    """
    if since and forecast:
        raise UserError("--since looks back and --forecast looks ahead; give one of them.")
    if as_json and (as_csv or german):
        raise UserError("Give --json or --csv, not both.")
    supposed = _read(files, encoding)
    async with connected() as runtime:
        if contract is not None:
            await known_contract(runtime.reader, contract)
        run = await simulation.simulate(
            runtime.pool, supposed, contract_id=contract, since=since, forecast_on=forecast
        )
        with progress("Simulating", len(run.contract_ids)) as done:
            if as_json:
                totals = await _print_json(run.outcomes(done))
            elif as_csv or german:
                totals = await _print_csv(run.outcomes(done), german)
            else:
                totals, largest = await _largest(run.outcomes(done))
    if not (as_json or as_csv or german):
        _print_table(largest, totals, forecast)
    for note in _notes(run, totals, forecast):
        print(note, file=sys.stderr)


def _read(files: list[Path], encoding: str | None) -> list[AnyEvent]:
    events = []
    for read in (read for file in files for read in read_events(file, encoding)):
        if read.event is None:
            raise UserError("\n".join(read.faults))
        events.append(read.event)
        if len(events) > MAX_EVENTS:
            raise UserError(f"{read.place}: a simulation takes at most {MAX_EVENTS:,} events")
    return events


async def _print_json(outcomes: AsyncIterator[Outcome]) -> Totals:
    totals = Totals()
    async for outcome in outcomes:
        totals.add(outcome)
        print_json(outcome._asdict())
    print_json({"total": asdict(totals)})
    return totals


async def _print_csv(outcomes: AsyncIterator[Outcome], german: bool) -> Totals:
    totals, file = Totals(), SafeCsv(sys.stdout, german=german)
    file.write(Outcome._fields)
    async for outcome in outcomes:
        totals.add(outcome)
        file.write(outcome)
    file.write(("total", None, totals.billed, totals.baseline, totals.simulated, totals.difference, None))
    return totals


async def _largest(outcomes: AsyncIterator[Outcome]) -> tuple[Totals, list[Outcome]]:
    """Those that cannot be worked out come first."""
    totals, largest = Totals(), list[Outcome]()
    async for outcome in outcomes:
        totals.add(outcome)
        largest.append(outcome)
        if len(largest) > 20 * MAX_ROWS:
            largest = _top(largest)
    return totals, _top(largest)


def _top(outcomes: list[Outcome]) -> list[Outcome]:
    return heapq.nlargest(MAX_ROWS, outcomes, key=lambda o: (bool(o.problem), abs(o.difference or 0)))


def _print_table(largest: list[Outcome], totals: Totals, forecast: date | None) -> None:
    fields = ["baseline", "simulated", "difference"] if forecast else Outcome._fields[2:6]
    title = f"A year at the prices of {forecast}" if forecast else "Invoices billed again"
    rows = table("Contract", *(f">{field.title()}" for field in fields), "", title=f"{title}, gross in EUR")
    for outcome in largest:
        rows.add_row(outcome.contract_id, *(number(getattr(outcome, f)) for f in fields), outcome.problem)
    rows.add_row("Total", *(number(getattr(totals, field)) for field in fields), style="bold")
    console().print(rows)
    print(f"{totals.changed:,} of {counted(totals.contracts, 'contract')} would pay another amount.")
    if totals.contracts + totals.problems > len(largest):
        print(f"These are the {MAX_ROWS} largest differences; --csv lists them all.")


def _notes(run: simulation.Simulation, totals: Totals, forecast: date | None) -> list[str]:
    notes = run.stand_ins()[:MAX_NOTES]
    if totals.problems:
        notes.append(f"The total leaves out {counted(totals.problems, 'contract')} that cannot be billed.")
    elif not totals.changed and not run.sheets:
        notes.append("The files change no price. Check the series, base years and periods in them.")
    elif not totals.changed and not forecast:
        first = min(sheet.effective_date for sheet in run.sheets)
        notes.append(f"Prices change from {first}, but no invoice does. --forecast {first} looks ahead.")
    return notes

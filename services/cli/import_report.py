"""Carries an import out for `heatbill import` and `heatbill index pull`, and tells how it went."""

import sys
from collections.abc import Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from events.envelope import dump_data, encode
from services.cli.options import actor
from services.cli.output import counted, print_json, progress
from services.errors import UserError
from services.imports.files import File
from services.imports.importing import Prepared, Report, prepare
from services.imports.options import Kind, Options
from services.runtime import Runtime

_LINE_LENGTH = 400


async def carry_out(
    runtime: Runtime,
    kind: Kind,
    files: Sequence[Path | File],
    options: Options,
    *,
    dry_run: bool,
    as_json: bool,
) -> None:
    """Bad rows and notes go to standard error."""
    async with AsyncExitStack() as stack:
        with progress("Reading"):
            prepared = await stack.enter_async_context(prepare(runtime, kind, files, options))
        report = prepared.report
        for row in prepared.bad_rows():
            print(row, file=sys.stderr)
        for note in report.notes:
            print(f"Note: {note}", file=sys.stderr)
        if not prepared.is_publishable:
            raise UserError(
                f"{counted(report.bad_row_count, 'bad row')}. Nothing was published; "
                "--skip-bad-rows would publish the others."
            )
        if dry_run:
            return _show(prepared, as_json)
        with progress("Publishing", sum(report.new.values())) as sent:
            await prepared.publish(actor(), sent)
    if as_json:
        counts = ("new", "index_values", "replacing", "known", "bad_row_count", "notes")
        return print_json({name: getattr(report, name) for name in counts})
    return print(_summary("Sent" if runtime.settings.kafka else "Published", report))


def _show(prepared: Prepared, as_json: bool) -> None:
    report = prepared.report
    if as_json:
        for event in prepared.events():
            print(encode(event))
        return
    for event in report.first_events:
        line = f"{event.data.event_name} {dump_data(event.data)}"
        print(line if len(line) <= _LINE_LENGTH else f"{line[: _LINE_LENGTH - 100]} ... {line[-95:]}")
    if more := sum(report.new.values()) - len(report.first_events):
        print(f"and {more:,} more; --json prints them all")
    print(_summary("Would publish", report))


def _summary(verb: str, report: Report) -> str:
    new = ", ".join(f"{count:,} {name}" for name, count in report.new.items())
    parts = [
        f"{verb} {counted(report.index_values, 'index value') if report.index_values else new or 'nothing'}"
    ]
    if report.replacing:
        parts.append(f"{report.replacing:,} in place of earlier ones")
    if report.known:
        parts.append(f"{report.known:,} already known")
    if report.bad_row_count:
        parts.append(f"{counted(report.bad_row_count, 'bad row')} skipped")
    return "; ".join(parts) + "."

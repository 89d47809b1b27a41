"""`heatbill rejected`."""

import sys
from typing import Annotated

from cyclopts import App, Parameter

from events.faults import printable
from services.cli.options import Flag, Json, connected
from services.cli.output import console, counted, print_json, table
from services.clock import BERLIN
from services.errors import UserError
from services.history import rejections as rejected

MAX_ROWS = 200

app = App(name="rejected")


@app.default
async def list_(*, all_: Annotated[Flag, Parameter(name="--all")] = False, as_json: Json = False) -> None:
    """List the records that were refused, newest first.

    Parameters
    ----------
    all_
        Also those whose event has been stored since.
    """
    rows = table(">Position", "Refused", "From", "State", "Reason")
    count = 0
    async with connected() as runtime:
        async for position, recorded_at, state, record in rejected.rejections(runtime.pool):
            if state == "resolved" and not all_:
                continue
            count += 1
            if as_json:
                head = {"position": position, "recorded_at": recorded_at, "state": state}
                print_json(head | record.model_dump(exclude={"original"}))
            elif count <= MAX_ROWS:
                place = (record.origin, record.partition, record.offset)
                origin = ":".join(str(part) for part in place if part is not None)
                when = f"{recorded_at.astimezone(BERLIN):%Y-%m-%d %H:%M}"
                rows.add_row(str(position), when, origin, state, printable(record.reason, 1000))
    if not as_json:
        console().print(rows if count else "No record is refused.")
        if count > MAX_ROWS:
            print(f"These are the newest {MAX_ROWS} of {count:,}; --json lists them all.")


@app.command
async def show(position: int, /) -> None:
    """Print a record as it came, to correct and publish it.

    Parameters
    ----------
    position
        Its position in the list.
    """
    async with connected() as runtime:
        record = (await rejected.rejection_at(runtime.pool, position)).record
    if record.original is None:
        raise UserError(f"The record at position {position} was erased.")
    value = rejected.value_of(record.original)
    if sys.stdout.isatty():
        # Anybody's bytes, which must not steer the terminal.
        print("\n".join(printable(line, len(line)) for line in value.decode(errors="replace").splitlines()))
    else:
        sys.stdout.buffer.write(value)
    if record.truncated:
        print(f"These are the first {len(value):,} of {record.size:,} bytes.", file=sys.stderr)


@app.command
async def retry(*positions: int, all_: Annotated[Flag, Parameter(name="--all")] = False) -> None:
    """Try records again, oldest first. Exits 1 if any is still refused.

    Parameters
    ----------
    positions
        Their positions in the list.
    all_
        Every open one.
    """
    if bool(positions) == all_:
        raise UserError("Name the records by their positions, or give --all.")
    async with connected() as runtime:
        wanted = {(await rejected.rejection_at(runtime.pool, position)).position for position in positions}
        if all_:
            wanted = {
                each.position async for each in rejected.rejections(runtime.pool) if each.state == "open"
            }
        refusals = []
        for position in sorted(wanted):
            if reason := await rejected.retry(runtime, await rejected.rejection_at(runtime.pool, position)):
                refusals.append(f"Position {position} is still refused: {reason}")
    print(f"Published {counted(len(wanted) - len(refusals), 'record')}.")
    if refusals:
        raise UserError("\n".join(refusals))

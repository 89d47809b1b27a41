"""Rendering many documents into a folder, on all cores."""

import asyncio
import os
from collections.abc import AsyncIterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import NamedTuple

from events.base import AnyEvent
from projections.disclosures.snapshots import SharedLog
from services.documents.library import Documents
from services.documents.orders import CannotRender, Order
from services.documents.press import Press
from services.errors import UserError, describe
from services.processes import process_pool

_press: Press
"""Each worker process has its own."""


class Outcome(NamedTuple):
    name: str
    file: Path | None
    missing: tuple[str, ...] = ()
    error: str | None = None


def write_whole(file: Path, content: bytes) -> None:
    """Whoever watches the folder never sees half a file."""
    unfinished = file.with_name(f".{file.name}.{os.getpid()}.part")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)


async def render_all(
    documents: Documents, orders: AsyncIterator[tuple[str, Order]], folder: Path, jobs: int, strict: bool
) -> AsyncIterator[Outcome]:
    """One outcome for each named order, as they finish. A document that fails does not stop the others.

    The orders must be of events that are stored by now. With `strict`, nothing is written that has gaps.
    """
    pool = process_pool(jobs, partial(_start, await documents.shared_events(), documents.template))
    running: set[asyncio.Future[Outcome]] = set()
    try:
        async for name, order in orders:
            running.add(asyncio.wrap_future(pool.submit(_carry_out, name, order, folder, strict)))
            # Enough to keep every process busy, and no more in memory.
            if len(running) >= 4 * jobs:
                done, running = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
                for future in done:
                    yield future.result()
        for finishing in asyncio.as_completed(running):
            yield await finishing
    except BrokenProcessPool:
        raise UserError("A rendering process died, perhaps for lack of memory. Try fewer --jobs.") from None
    finally:
        for future in running:
            future.cancel()
        pool.shutdown(cancel_futures=True)


def _start(shared: Sequence[AnyEvent], template: Path | None) -> None:
    global _press
    _press = Press(SharedLog(shared), template)


def _carry_out(name: str, order: Order, folder: Path, strict: bool) -> Outcome:
    try:
        rendered = _press.render(order)
    except UserError as error:
        if isinstance(error, CannotRender):
            return Outcome(name, None, error.missing, str(error))
        return Outcome(name, None, (), f"{name}: {error}")
    except Exception as error:
        return Outcome(name, None, (), f"{name} failed: {describe(error)}")
    if strict and rendered.missing:
        return Outcome(name, None, rendered.missing, f"{name} is not complete.")
    write_whole(folder / rendered.filename, rendered.content)
    return Outcome(name, folder / rendered.filename, rendered.missing)

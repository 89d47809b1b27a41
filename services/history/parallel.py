"""Spreading work on batches of contracts over the machine's cores."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from functools import partial
from typing import Any, TypeVar

from services.garbage import collect_garbage_rarely
from services.logs import configure_logging
from services.processes import process_pool, usable_cores

B = TypeVar("B")
R = TypeVar("R")

BATCH = 200
WORTH_PROCESSES = 3000
"""Fewer contracts or invoices than this are done before another process has started."""
MAX_PROCESSES = 8

_job: Callable[[Any], Any]


async def in_parallel(
    make_job: Callable[[], Callable[[B], R]], batches: AsyncIterator[B], size: int
) -> AsyncGenerator[R]:
    """The results, in order. Each process makes its job once; `make_job` and the batches are pickled."""
    processes = min(usable_cores(), MAX_PROCESSES)
    if size < WORTH_PROCESSES or processes == 1:
        job = await asyncio.to_thread(make_job)
        async for batch in batches:
            yield await asyncio.to_thread(job, batch)
        return
    pool = process_pool(processes, partial(_start, make_job))
    running: deque[asyncio.Future[R]] = deque()
    try:
        async for batch in batches:
            running.append(asyncio.wrap_future(pool.submit(_run, batch)))
            if len(running) > 2 * processes:
                yield await running.popleft()
        while running:
            yield await running.popleft()
    finally:
        for future in running:
            future.cancel()
        await asyncio.to_thread(pool.shutdown, cancel_futures=True)


def _start(make_job: Callable[[], Callable[[Any], Any]]) -> None:
    global _job
    configure_logging(logging.WARNING)
    collect_garbage_rarely()
    _job = make_job()


def _run(batch: object) -> Any:
    return _job(batch)

"""Spreading work on batches of contracts over the machine's cores."""

import asyncio
import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from concurrent.futures import ProcessPoolExecutor
from threading import Thread
from typing import Any, TypeVar

from services.garbage import collect_garbage_rarely
from services.logs import configure_logging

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
    processes = min(_cores(), MAX_PROCESSES)
    if size < WORTH_PROCESSES or processes == 1:
        job = await asyncio.to_thread(make_job)
        async for batch in batches:
            yield await asyncio.to_thread(job, batch)
        return
    # A forked process would share the database connections.
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start, (make_job,))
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


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(make_job: Callable[[], Callable[[Any], Any]]) -> None:
    global _job
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_end_with_parent, daemon=True).start()
    configure_logging(logging.WARNING)
    collect_garbage_rarely()
    _job = make_job()


def _end_with_parent() -> None:
    """A parent that is killed cannot shut its pool down."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(batch: object) -> Any:
    return _job(batch)

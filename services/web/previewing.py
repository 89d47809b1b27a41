"""Previews a request on every contract that it concerns, without holding up the server."""

from collections.abc import Sequence
from contextlib import aclosing
from dataclasses import dataclass, replace
from functools import partial

from events.accounts import BillingBlocked
from events.base import AnyEvent
from events.commands import CorrectionRequested
from projections.catalog import Catalog
from projections.history import History
from projections.previews import Outcome, Request, Totals, preview
from services import clock
from services.errors import describe
from services.history.loading import Histories, catalog_events, in_batches
from services.history.parallel import in_parallel
from services.store import work
from services.store.connection import Pool
from services.store.log import head_position
from services.store.rows import event_from
from services.web.jobs import Job
from services.web.queries.contracts import contracts_to_preview


@dataclass(frozen=True)
class Preview:
    request: Request
    totals: Totals
    as_of: int


async def preview_request(pool: Pool, request: Request, job: Job) -> Preview:
    only_outdated = isinstance(request, CorrectionRequested)
    ids = [request.contract_id] if request.contract_id else await contracts_to_preview(pool, only_outdated)
    job.total, totals = len(ids), Totals()
    async with pool.acquire() as connection:
        as_of = await head_position(connection)
        shared, is_decided = (
            await catalog_events(connection, as_of),
            await work.is_done_through(connection, as_of),
        )
        make = partial(_Previewer, shared, request, as_of, is_decided)
        async with aclosing(in_parallel(make, in_batches(connection, ids, as_of), len(ids))) as batches:
            async for count, part in batches:
                totals.merge(part)
                job.advance(count)
    return Preview(request, totals, as_of)


class _Previewer:
    def __init__(self, shared: Sequence[AnyEvent], request: Request, as_of: int, is_decided: bool) -> None:
        self._request, self._as_of, self._is_decided = request, as_of, is_decided
        self._catalog = Catalog()
        for event in shared:
            self._catalog.evolve(event)
        if self._catalog.today is None or self._catalog.today < request.issue_date:
            # The real request starts the day first, too.
            self._as_of, self._is_decided = as_of + 1, False
            self._catalog.evolve(replace(clock.day_started(request.issue_date), position=self._as_of))

    def __call__(self, histories: Histories) -> tuple[int, Totals]:
        totals = Totals()
        for contract_id, rows in histories.items():
            history = History(contract_id, map(event_from, rows), self._catalog, self._as_of)
            try:
                totals.add(preview(history, self._request, self._is_decided))
            except Exception as error:
                totals.add(self._parked(contract_id, error))
        return len(histories), totals

    def _parked(self, contract_id: str, error: Exception) -> Outcome:
        """As the real run would: one contract's fault blocks that contract alone."""
        reason = f"heatbill failed on this contract: {describe(error)}"
        day = self._request.issue_date
        block = BillingBlocked(contract_id=contract_id, through=day, reasons=(reason,), causes=("error",))
        return Outcome(contract_id, blocks=(block,))

"""A what-if on the stored history. It only reads."""

import asyncio
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from datetime import date
from functools import partial

from events.base import AnyEvent
from events.commands import EventRetracted
from events.prices import PriceChanged
from events.supplier import VatRateChanged
from projections.audit.what_if import SUPPOSABLE, Outcome, WhatIf, repriced, with_their_prices
from services.errors import UserError
from services.history.loading import Histories, catalog_events, in_batches
from services.history.parallel import in_parallel
from services.store import inbox
from services.store.connection import Connection, Pool
from services.store.histories import load_pricing
from services.store.log import head_position
from services.store.rows import event_from


@dataclass(frozen=True)
class Simulation:
    sheets: list[PriceChanged]
    """The price sheets that would change."""
    contract_ids: list[str]
    """The contracts that this can concern."""
    _pool: Pool
    _as_of: int
    _make_what_if: Callable[[], WhatIf]

    def stand_ins(self) -> list[str]:
        """In a forecast, the prices for which earlier ones are used."""
        return list(self._make_what_if().stand_ins(dict.fromkeys(sheet.tariff_id for sheet in self.sheets)))

    async def outcomes(self, progress: Callable[[int], None] | None = None) -> AsyncGenerator[Outcome]:
        """By contract id. `progress` is told how many more of `contract_ids` are done."""
        job = partial(_Comparison, self._make_what_if, self._as_of)
        async with self._pool.acquire() as connection:
            batches = in_batches(connection, self.contract_ids, self._as_of)
            async with aclosing(in_parallel(job, batches, len(self.contract_ids))) as results:
                async for outcomes in results:
                    for outcome in filter(None, outcomes):
                        yield outcome
                    if progress:
                        progress(len(outcomes))


async def simulate(
    pool: Pool,
    supposed: Sequence[AnyEvent],
    *,
    contract_id: str | None = None,
    since: date | None = None,
    forecast_on: date | None = None,
) -> Simulation:
    """Prices the supposed events, whose tariffs have passed `check_tariff`. Raises `UserError`."""
    async with pool.acquire() as connection:
        await _check(connection, supposed)
        as_of = await head_position(connection)
        shared = await catalog_events(connection, as_of)
        pricing = await load_pricing(connection, as_of)
        events = await asyncio.to_thread(with_their_prices, pricing, supposed, as_of)
        sheets = repriced(events)
        rows = await connection.fetch(
            "SELECT contract_id FROM contracts WHERE CASE WHEN $1::text IS NULL THEN $2 OR tariff_ids && $3 "
            "ELSE contract_id = $1 END ORDER BY contract_id",
            contract_id,
            any(isinstance(event.data, VatRateChanged | EventRetracted) for event in supposed),
            list({sheet.tariff_id for sheet in sheets}),
        )
    what_if = partial(WhatIf, shared, events, since, forecast_on)
    return Simulation(sheets, [row[0] for row in rows], pool, as_of, what_if)


async def _check(connection: Connection, supposed: Sequence[AnyEvent]) -> None:
    for event in supposed:
        if not isinstance(event.data, SUPPOSABLE):
            names = ", ".join(model.event_name for model in SUPPOSABLE)
            raise UserError(f"{event.ref}: {event.data.event_name} cannot be simulated, only {names}")
    targets = [event.data.target for event in supposed if isinstance(event.data, EventRetracted)]
    stored = await inbox.stored_entries(connection, targets)
    if unknown := [target for target in targets if target not in stored]:
        raise UserError(f"{unknown[0]} is not stored, so retracting it would change nothing")


class _Comparison:
    def __init__(self, make_what_if: Callable[[], WhatIf], as_of: int) -> None:
        self._what_if, self._as_of = make_what_if(), as_of

    def __call__(self, histories: Histories) -> list[Outcome | None]:
        return [
            self._what_if.outcome(contract_id, [event_from(row) for row in rows], self._as_of)
            for contract_id, rows in histories.items()
        ]

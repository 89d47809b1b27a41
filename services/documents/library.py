"""The documents of one installation: finds what each is made from, and has it rendered."""

import asyncio
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from threading import Lock

from events.accounts import InstalmentPlanChanged, ReminderIssued
from events.base import AnyEvent, EventId
from events.contracts import AboutContract
from events.faults import printable
from events.periods import Period
from projections.catalog import Catalog
from projections.disclosures.price_sheet import SAMPLE_KWH, SAMPLE_M3
from projections.disclosures.snapshots import SharedLog
from services.documents.orders import (
    EventOrder,
    Format,
    NoSuchDocument,
    NoticeOrder,
    Order,
    PriceSheetOrder,
    Rendered,
)
from services.documents.press import Press
from services.settings import FromEnvironment
from services.store.histories import load_histories
from services.store.reader import Reader
from services.store.rows import EVENT_COLUMNS, event_from

AccountLetter = type[InstalmentPlanChanged] | type[ReminderIssued]


class DocumentSettings(FromEnvironment):
    template_dir: Path | None = None


class Documents:
    """Keep one for the life of a process: it holds the fonts and the shared part of the log.

    Every method raises `NoSuchDocument`, `CannotRender` or another `UserError`. With `draft`, a PDF that
    lacks the supplier is marked as a draft instead of being refused.
    """

    def __init__(self, reader: Reader, template: Path | None = None) -> None:
        self.reader, self.template = reader, template or DocumentSettings.from_environment().template_dir
        self._shared = SharedLog()
        self._press, self._pressing = Press(self._shared, self.template), Lock()

    async def invoice(self, number: str, format: Format = "pdf", *, draft: bool = False) -> Rendered:
        """An invoice or a cancellation."""
        return await self.render(await self.invoice_order(number, format, draft))

    async def letter(self, ref: EventId, *, draft: bool = False) -> Rendered:
        """That of an `instalment-plan-changed` or a `reminder-issued`."""
        event = await self.reader.event(EventId(*(printable(part, 1000) for part in ref)))
        if event is None:
            raise NoSuchDocument(f"There is no event {printable(str(ref))}.")
        return await self.render(await self.event_order(event, "pdf", draft))

    async def notice(
        self, contract_id: str, month: date, *, as_of: int | None = None, draft: bool = False
    ) -> Rendered:
        """The consumption information for the month of that day."""
        position = await self.reader.head() if as_of is None else as_of
        return await self.render(await self.notice_order(contract_id, month, position, draft))

    async def price_sheet(
        self,
        tariff_id: str,
        day: date,
        *,
        attributes: Mapping[str, bool | str] | None = None,
        kwh: Decimal = SAMPLE_KWH,
        m3: Decimal = SAMPLE_M3,
        as_of: int | None = None,
        draft: bool = False,
    ) -> Rendered:
        """`attributes`, `kwh` and `m3` describe the sample household."""
        position = await self.reader.head() if as_of is None else as_of
        return await self.render(PriceSheetOrder(tariff_id, day, position, attributes or {}, kwh, m3, draft))

    async def render(self, order: Order) -> Rendered:
        """In a thread, so that a server goes on answering."""

        def press() -> Rendered:
            with self._pressing:
                return self._press.render(order)

        await self.shared_events()
        return await asyncio.to_thread(press)

    async def shared_events(self) -> list[AnyEvent]:
        """The catalog's events and the index values, up to now."""
        known = self._shared.events
        rows = await self.reader.pool.fetch(
            f"SELECT {EVENT_COLUMNS} FROM events "
            "WHERE stream IN ('catalog', 'indices') AND position > $1 ORDER BY position",
            known[-1].position if known else 0,
        )
        for row in rows:
            # Another task may have got further while this one waited.
            if not known or row["position"] > known[-1].position:
                known.append(event_from(row))
        return known

    async def invoice_order(self, number: str, format: Format, draft: bool) -> EventOrder:
        event = await self.reader.document(printable(number))
        if event is None:
            raise NoSuchDocument(f"There is no invoice {printable(number)}.")
        return await self.event_order(event, format, draft)

    async def event_order(self, event: AnyEvent, format: Format, draft: bool) -> EventOrder:
        if not isinstance(event.data, AboutContract):
            raise NoSuchDocument(f"{event.data.event_name} has no document.")
        return EventOrder(event, await self._history(event.data.contract_id, event.position), format, draft)

    async def notice_order(self, contract_id: str, month: date, as_of: int, draft: bool) -> NoticeOrder:
        history = await self._history(printable(contract_id, 200), as_of)
        return NoticeOrder(contract_id, month, as_of, history, draft)

    async def letters(
        self, kind: AccountLetter, contract_id: str | None = None, dated: date | None = None
    ) -> list[AnyEvent]:
        """The events of plans or of reminders, oldest first, without the plans that were taken back."""
        rows = await self.reader.pool.fetch(
            f"SELECT {EVENT_COLUMNS} FROM events WHERE source = 'heatbill' AND type = $1 "
            "AND ($2::text IS NULL OR subject = $2) AND CASE WHEN type = $1 THEN $3::text IS NULL OR $3 = "
            "coalesce(data::json ->> 'issue_date', data::json ->> 'announced_on', data::json ->> 'from') END "
            "ORDER BY position",
            kind.event_name,
            contract_id and printable(contract_id, 200),
            dated and dated.isoformat(),
        )
        retracted = (await self.reader.catalog()).retractions
        return [e for e in map(event_from, rows) if getattr(e.data, "set_by", None) not in retracted]

    async def contracts_supplied(self, period: Period) -> list[str]:
        rows = await self.reader.pool.fetch(
            "SELECT contract_id FROM contracts WHERE start <= $2 AND coalesce(last_day, $1) >= $1 ORDER BY 1",
            *period,
        )
        return [row[0] for row in rows]

    async def _history(self, contract_id: str, through: int) -> list[AnyEvent]:
        async with self.reader.pool.acquire() as connection:
            return next(await load_histories(connection, [contract_id], Catalog(), through)).events

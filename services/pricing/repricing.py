"""Prices are stored in the transaction of the facts behind them, so the log never holds one alone."""

from collections.abc import Sequence

from events.base import AnyEvent
from events.commands import EventRetracted
from events.indices import IndexPublished
from events.prices import PriceChanged
from events.tariff import Tariff
from services.store.histories import load_pricing
from services.store.log import LogWriter, own_entry

_PRICE_FACTS = (Tariff, IndexPublished, EventRetracted)


async def reprice(log: LogWriter, appended: Sequence[AnyEvent]) -> list[PriceChanged]:
    facts = [event for event in appended if type(event.data) in _PRICE_FACTS]
    if not facts:
        return []
    pricing = await load_pricing(log.connection, log.position)
    changes = pricing.decide(pricing.tariffs_touched_by(facts))
    await log.append([own_entry(change) for change in changes])
    return changes

"""Prices are stored in the transaction of the facts behind them, so the log never holds one alone."""

from collections.abc import Mapping, Sequence

from events.base import AnyEvent, EventId
from events.commands import EventRetracted
from events.indices import IndexPublished
from events.prices import PriceChanged
from events.tariff import Tariff
from services.store.histories import load_pricing
from services.store.log import LogWriter, own_entry
from services.store.rows import Entry

_PRICE_FACTS = {Tariff.event_name, IndexPublished.event_name}


async def reprice(
    log: LogWriter, appended: Sequence[AnyEvent], retracted: Mapping[EventId, Entry]
) -> list[PriceChanged]:
    """`retracted` holds the stored events that a retraction among those appended names."""
    withdrawn = {ref for ref, entry in retracted.items() if entry.type in _PRICE_FACTS}
    facts = [
        event
        for event in appended
        if event.data.event_name in _PRICE_FACTS
        or (type(event.data) is EventRetracted and event.data.target in withdrawn)
    ]
    if not facts:
        return []
    pricing = await load_pricing(log.connection, log.position)
    changes = pricing.decide(pricing.tariffs_touched_by(facts))
    await log.append([own_entry(change) for change in changes])
    return changes

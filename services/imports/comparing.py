"""Tells which rows are news to the log. Index values have their own way, in `indices.comparing`."""

from collections.abc import Container, Sequence
from itertools import count

from events.base import AnyEvent, EventId, Payload
from events.contracts import ERASED_CUSTOMER, ContractStarted
from events.meters import MeterRead
from events.payments import MoneyMoved
from services.imports import stored
from services.imports.facts import Fact
from services.imports.identity import content, numbered, subject
from services.imports.job import Job
from services.imports.plan import READ_AT, Plan
from services.store.connection import Pool


class Comparison:
    def __init__(self, job: Job, plan: Plan, pool: Pool, retracted: Container[EventId]) -> None:
        self._job, self._plan, self._pool, self._retracted = job, plan, pool, retracted
        self._last_checked = ""

    async def add(self, facts: Sequence[Fact]) -> None:
        subjects = [subject(fact.data) for fact in facts]
        imported = await stored.imported(self._pool, subjects)
        others = await self._sent_otherwise(facts, imported)
        for fact, about in zip(facts, subjects, strict=True):
            decide = self._add_payment if isinstance(fact.data, MoneyMoved) else self._add_statement
            decide(fact, about, imported.get(about, []), self._standing(others.get(about, [])))
        await self._note_strangers(facts)

    def _add_statement(self, fact: Fact, about: str, own: list[AnyEvent], others: list[AnyEvent]) -> None:
        """A value that comes back after another one needs an id of its own, or the log would drop it."""
        last_imported = next(reversed(self._standing(own)), None)
        holding = max(filter(None, (last_imported, *others)), key=lambda e: e.position, default=None)
        restore = self._job.options.restore
        if last_imported and holding and _says(holding.data, fact.data):
            self._plan.known += 1
        elif not restore and last_imported and _says(last_imported.data, fact.data):
            self._plan.leave_out(about, "corrected by other means")
        elif not restore and self._was_retracted(fact.data, own):
            self._plan.leave_out(about, "retracted")
        elif holding and fact.clock and fact.clock < str((holding.context or {}).get(READ_AT, "")):
            self._plan.known += 1
        else:
            if last_imported:
                self._plan.replaces(about)
                self._note_leftovers(last_imported.data, fact.data)
            self._plan.add(unused_id(fact.id, own), fact.data, fact.clock)

    def _add_payment(self, fact: Fact, about: str, own: list[AnyEvent], others: list[AnyEvent]) -> None:
        """The n-th of a file's equal payments is new if the log has fewer than n."""
        equal = [event for event in own if event.id == fact.id or event.id.startswith(f"{fact.id}/")]
        if fact.copy <= len(self._standing(equal)):
            self._plan.known += 1
        elif fact.copy <= len(equal) and not self._job.options.restore:
            self._plan.leave_out(about, "retracted")
        else:
            retracted = len(equal) - len(self._standing(equal)) if self._job.options.restore else 0
            self._plan.add(numbered(fact.id, fact.copy + retracted), fact.data)
            unlike = [event for event in self._standing(own) if event not in equal] + others
            if any(_amount(event.data) == _amount(fact.data) for event in unlike):
                self._job.findings.note(
                    "The same amount is already known for that day, with other details or from another "
                    "source; these count as further ones",
                    about,
                )

    async def _sent_otherwise(self, facts: Sequence[Fact], imported: stored.BySubject) -> stored.BySubject:
        after = {fact.data.key: 0 for fact in facts if isinstance(fact.data, MoneyMoved)}
        for first, *_ in imported.values():
            after[first.data.key] = min(first.position, after.get(first.data.key, first.position))
        return await stored.sent_otherwise(self._pool, after, {fact.data.event_name for fact in facts})

    def _standing(self, events: list[AnyEvent]) -> list[AnyEvent]:
        return [event for event in events if event.ref not in self._retracted]

    def _was_retracted(self, data: Payload, own: list[AnyEvent]) -> bool:
        last = next((event for event in reversed(own) if _says(event.data, data)), None)
        return last is not None and last.ref in self._retracted

    def _note_leftovers(self, old: Payload, new: Payload) -> None:
        if isinstance(old, ContractStarted) and old.business_date != new.business_date:
            self._job.findings.note(
                "These contracts get another start; a meter or Abschlag imported for the old one stays "
                "until it is retracted",
                new.key,
            )

    async def _note_strangers(self, facts: Sequence[Fact]) -> None:
        # Facts are sorted, so only the last key of one chunk can come again in the next.
        fresh = [fact.data for fact in facts if fact.data.key != self._last_checked]
        self._last_checked = facts[-1].data.key
        for meter in await stored.unknown_meters(self._pool, {d.key for d in fresh if type(d) is MeterRead}):
            self._job.findings.note(
                "No contract has these meters yet (mind leading zeros), so their readings wait", meter
            )
        payers = {data.key for data in fresh if isinstance(data, MoneyMoved)}
        for contract in await stored.unknown_contracts(self._pool, payers):
            self._job.findings.note("These contracts are not known yet, so their payments wait", contract)


def unused_id(id: str, events: Sequence[AnyEvent]) -> str:
    taken = {event.id for event in events}
    return next(free for number in count(1) if (free := numbered(id, number)) not in taken)


def _says(known: Payload, data: Payload) -> bool:
    """A name that has been erased does not come back with an old spreadsheet."""
    personal = not (isinstance(known, ContractStarted) and known.customer == ERASED_CUSTOMER)
    return known == data or content(known, personal=personal) == content(data, personal=personal)


def _amount(data: Payload) -> object:
    return data.amount if isinstance(data, MoneyMoved) else None

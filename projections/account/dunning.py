"""Reminders for overdue claims, in stages (Mahnwesen)."""

from datetime import date, timedelta
from decimal import Decimal

from events.accounts import InstalmentDue, RemindedClaim, ReminderIssued
from events.base import OWN_SOURCE, Event
from events.commands import DayStarted
from events.contracts import ContractStarted, FeeCharged, InstalmentPlanSet
from events.payments import ClaimHeld, ClaimReleased
from events.periods import DAY
from events.rounding import ZERO
from events.tariff_rules import DunningRules
from projections.account.ledger import Claim, Ledger
from projections.billing.fees import fee_line
from projections.billing.lines import total
from projections.billing.own_prices import OwnPrices
from projections.contract import Contract
from projections.history import History


def holds(history: History) -> dict[str | None, date]:
    """The last day of each hold, by claim. `None` stands for all claims."""
    found: dict[str | None, date] = {}
    events: list[Event[ClaimHeld | ClaimReleased]] = [*history.of(ClaimHeld), *history.of(ClaimReleased)]
    for event in sorted(events, key=lambda event: event.position):
        if isinstance(event.data, ClaimHeld):
            found[event.data.claim] = event.data.until or date.max
        else:
            found = {claim: day for claim, day in found.items() if event.data.claim not in (None, claim)}
    return found


class Dunning:
    def __init__(self, contract: Contract, ledger: Ledger, today: date) -> None:
        self.contract, self.today = contract, today
        tariff = contract.tariff_on(today)
        # Nobody is reminded whose account as a whole is settled.
        self.rules = tariff.dunning if tariff and ledger.balance > 0 else None
        # Instalments can have fallen due before the contract's end was known.
        self.claims = [c for c in ledger.open_claims if (c.scheduled_for or date.min) <= contract.term.last]
        self.holds = holds(contract.history)
        self.reminders = contract.history.all(ReminderIssued)
        self.reminded = {c.claim: (c.stage, r.issue_date) for r in self.reminders for c in r.claims}

    def next_reminder(self) -> date | None:
        rules = self.rules
        return (
            min(filter(None, (self._ripe_on(claim, rules) for claim in self.claims)), default=None)
            if rules
            else None
        )

    def reminder(self) -> ReminderIssued | None:
        """One letter, dated today, for everything overdue. Raises `Blocked` if its fee is not known."""
        day = self.next_reminder()
        if self.rules is None or day is None or day > self.today:
            return None
        overdue = [
            claim for claim in self.claims if claim.due < self.today and self._held_until(claim) < self.today
        ]
        ripe = {claim.id for claim in overdue if (self._ripe_on(claim, self.rules) or date.max) <= self.today}
        claims = tuple(
            RemindedClaim(
                claim=claim.id,
                kind=claim.kind,
                due_date=claim.due,
                open=claim.open,
                stage=self._stage(claim) + (claim.id in ripe),
            )
            for claim in overdue
        )
        stage = max(claim.stage for claim in claims if claim.claim in ripe)
        fee = self._fee(self.rules.stages[stage - 1].fee)
        return ReminderIssued(
            contract_id=self.contract.history.contract_id,
            issue_date=self.today,
            pay_by=self.today + timedelta(self.rules.pay_within_days),
            stage=stage,
            last_stage=stage == len(self.rules.stages),
            claims=claims,
            fee=fee,
            total=total(claim.open for claim in claims) + fee,
        )

    def _ripe_on(self, claim: Claim, rules: DunningRules) -> date | None:
        stage = self._stage(claim)
        held_until = self._held_until(claim)
        if claim.kind == "reminder-fee" or stage >= len(rules.stages) or held_until == date.max:
            return None
        if (
            stage == 0
            and claim.due + timedelta(rules.max_age_days) < self.today
            and not self._was_held(claim)
        ):
            return None  # Old history is left to a person.
        since = self.reminded[claim.id][1] if stage else max(claim.due, self._known_since(claim))
        after_last_letter = self.reminders[-1].pay_by + DAY if self.reminders else date.min
        return max(since + timedelta(rules.stages[stage].after_days), held_until + DAY, after_last_letter)

    def _known_since(self, claim: Claim) -> date:
        """When its contract or plan was loaded. The payments of old history may be loaded after it."""
        history, catalog = self.contract.history, self.contract.catalog
        plans = {due.set_by for due in history.all(InstalmentDue) if due.claim == claim.id}
        loaded = [event.position for event in history.of(InstalmentPlanSet) if event.ref in plans]
        position = max([history.of(ContractStarted)[0].position, *loaded])
        return catalog.today_at(position) or catalog.of(DayStarted)[0].data.date

    def _stage(self, claim: Claim) -> int:
        return self.reminded[claim.id][0] if claim.id in self.reminded else 0

    def _held_until(self, claim: Claim) -> date:
        return max(self.holds.get(claim.id, date.min), self.holds.get(None, date.min))

    def _was_held(self, claim: Claim) -> bool:
        return any(hold.claim in (None, claim.id) for hold in self.contract.history.all(ClaimHeld))

    def _fee(self, price_id: str | None) -> Decimal:
        if price_id is None or not OwnPrices.on(self.contract, self.today).factor(price_id):
            return ZERO
        fee = FeeCharged(contract_id=self.contract.history.contract_id, date=self.today, price_id=price_id)
        return fee_line(self.contract, Event(OWN_SOURCE, "reminder", fee)).net

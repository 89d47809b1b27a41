"""How much is paid each month (Abschlagsplan, AVBFernwärmeV § 25)."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from events.accounts import Forecast, InstalmentPlan, InstalmentPlanChanged
from events.base import Event, EventId
from events.contracts import InstalmentPlanSet
from events.rounding import cents, rounded
from events.tariff_rules import DEFAULT_NOTICE_DAYS
from projections.account.instalments import automatic_rules, earliest_due, plans_in_force, scheduled_days
from projections.billing.expectations import Earlier, Expectations
from projections.billing.forecast import forecast
from projections.blocked import Blocked
from projections.contract import Contract
from projections.vat import net_in

PlanReason = Literal["start", "invoice", "price-change", "operator"]


def announce(contract: Contract, plan: InstalmentPlan | None) -> None:
    if plan:
        contract.history.record(InstalmentPlanChanged(contract_id=contract.history.contract_id, **vars(plan)))


def record_operators_plans(contract: Contract) -> None:
    announced = {plan.set_by for plan in contract.history.all(InstalmentPlanChanged)}
    for event in contract.history.of(InstalmentPlanSet):
        if event.ref not in announced:
            announce(contract, _operators_plan(contract, event))


def record_own_plan(contract: Contract) -> None:
    """Sets a plan that is lacking, or moves the current one with the prices.

    Not before the first `day-started`: a plan announced back in old history would fall due all at once.
    """
    history, today = contract.history, contract.catalog.today
    if today is None:
        return
    if lacks_own_plan(contract, today):
        invoices = history.supply_invoices
        day = max(today, invoices[-1].issue_date) if invoices else today
        announce(contract, plan_from_consumption(contract, day, [invoice.meters for invoice in invoices]))
    elif plan := _current_plan(contract, today):
        announce(contract, _moved_plan(contract, plan, today))


def lacks_own_plan(contract: Contract, today: date) -> bool:
    """There is none, or the last invoice could not renew the automatic one."""
    plan = _current_plan(contract, today)
    if plan is None or plan.set_by:
        return plan is None
    announced_on = plan.announced_on or date.min
    return any(announced_on < invoice.issue_date for invoice in contract.history.supply_invoices[-1:])


def plan_from_consumption(contract: Contract, announced_on: date, billed: Earlier) -> InstalmentPlan | None:
    """None if the tariff plans no Abschläge, or the consumption or a price is not known."""
    rules = automatic_rules(contract, announced_on)
    if rules is None:
        return None
    start = max(contract.start, earliest_due(announced_on, rules.notice_days))
    try:
        expectations = Expectations(contract, billed, contract.version_on(start).tariff.billing, start)
        heat, water = expectations.yearly("heat"), expectations.yearly("hot_water")
        if contract.term.last < start or not (heat or billed):
            return None
        year = forecast(
            contract, start, rounded(heat[0] if heat else 0, 0), rounded(water[0] if water else 0, 3)
        )
    except Blocked:
        return None
    amount = _whole_euros(Fraction(year.gross) / rules.per_year)
    return _plan(contract, start, announced_on, rules.day, amount, "invoice" if billed else "start", year)


def next_price_review(contract: Contract, today: date) -> date | None:
    """The day on which the next known change of a price, of VAT or of the contract must be announced."""
    rules = automatic_rules(contract, today)
    if not rules or contract.ends_by(today) or not (rules.follow_prices or lacks_own_plan(contract, today)):
        return None
    notice, catalog = timedelta(rules.notice_days), contract.catalog
    sheets = catalog.price_list(contract.terms_on(today + notice).tariff_id).sheets
    days = [sheet.data.effective_date for sheet in sheets if sheet.data.prices]
    days += [*catalog.vat.changes("heat"), *catalog.vat.changes("standard")]
    days += [terms.since for terms in contract.timeline]
    days += [plan.from_ for plan in plans_in_force(contract.history) if plan.set_by]
    return min((day - notice for day in days if day - notice > today), default=None)


def _current_plan(contract: Contract, today: date) -> InstalmentPlan | None:
    """The one that a plan announced today would follow. An operator's for a later day leaves room for it."""
    rules = automatic_rules(contract, today)
    start = max(contract.start, earliest_due(today, rules.notice_days)) if rules else date.max
    plans = [plan for plan in plans_in_force(contract.history) if not plan.set_by or plan.from_ <= start]
    return plans[-1] if plans else None


def _moved_plan(contract: Contract, plan: InstalmentPlan, today: date) -> InstalmentPlan | None:
    """§ 25(2): by the percentage of the price change."""
    rules, old = automatic_rules(contract, today), plan.forecast
    if not rules or not rules.follow_prices or not old or old.gross <= 0:
        return None
    start = max(plan.from_, earliest_due(today, rules.notice_days))
    try:
        new = forecast(contract, start, old.kwh, old.m3)
    except Blocked:
        return None
    amount = _whole_euros(Fraction(plan.gross) * Fraction(new.gross) / Fraction(old.gross))
    if amount == plan.gross or contract.term.last < start:
        return None
    announced_on = max(today, plan.announced_on or today)  # An invoice can be dated ahead.
    return _plan(contract, start, announced_on, plan.day, amount, "price-change", new)


def _operators_plan(contract: Contract, event: Event[InstalmentPlanSet]) -> InstalmentPlan | None:
    """It waits for the tariff, which has the due day and the notice."""
    data, tariff = event.data, contract.tariff_on(event.data.from_)
    if tariff is None:
        return None
    day = data.day or (tariff.instalments.day if tariff.instalments else data.from_.day)
    announced_on = data.announced_on or contract.catalog.today_at(event.position)
    return _plan(contract, data.from_, announced_on, day, data.amount, "operator", None, event.ref)


def _plan(
    contract: Contract,
    start: date,
    announced_on: date | None,
    day: int,
    gross: Decimal,
    reason: PlanReason,
    year: Forecast | None,
    set_by: EventId | None = None,
) -> InstalmentPlan:
    tariff = contract.tariff_on(start)
    rules = tariff.instalments if tariff else None
    notice_days = rules.notice_days if rules else DEFAULT_NOTICE_DAYS
    free_month = _month_of_the_bill(contract, start) if rules and rules.per_year == 11 else None
    first = next(scheduled_days(max(start, contract.start, announced_on or start), day, free_month))
    first_due = max(first, earliest_due(announced_on, notice_days))
    rate = contract.catalog.vat.on("heat", first_due)
    net = net_in(gross, rate)
    return InstalmentPlan(
        from_=start,
        announced_on=announced_on,
        first_due=first_due,
        day=day,
        free_month=free_month,
        gross=gross,
        net=net,
        tax=gross - net,
        vat_rate=rate,
        notice_days=notice_days,
        reason=reason,
        forecast=year,
        set_by=set_by,
    )


def _month_of_the_bill(contract: Contract, day: date) -> int:
    cycle = contract.terms_on(day).billing_cycle
    return int(cycle.ends[:2]) % 12 + 1 if cycle else 1


def _whole_euros(amount: Fraction) -> Decimal:
    return cents(rounded(max(amount, Fraction(0)), 0))

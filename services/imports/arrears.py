"""Keeps a move from another system from reminding customers who have paid."""

from collections.abc import Sequence
from datetime import timedelta

from events.contracts import ContractStarted, InstalmentPlanSet
from services.errors import UserError
from services.imports import stored
from services.imports.findings import EXAMPLES
from services.imports.job import Job
from services.imports.plan import Plan
from services.store.connection import Pool

_LONG_AGO = timedelta(31)


async def check_arrears(job: Job, plan: Plan, pool: Pool) -> None:
    """An Abschlag that was announced long ago falls due for all the months since, the moment it is stored."""
    if job.options.allow_arrears:
        return
    back_dated: set[str] = set()
    reminded: list[str] = []
    for event in plan.events():
        match event.data:
            case InstalmentPlanSet() as data if data.amount and data.announced_on:
                if max(data.from_, data.announced_on) < job.today - _LONG_AGO:
                    back_dated.add(data.contract_id)
            case ContractStarted() as data if data.contract_id in back_dated:
                if any(tariff.dunning for tariff in job.tariffs[data.tariff_id]):
                    reminded.append(data.contract_id)
    if unpaid := await stored.never_paid(pool, reminded):
        raise UserError(
            f"No payment is known for {_some(unpaid)}, whose past Abschläge would fall due at once and be "
            "reminded. Import the payments first. If they really have not paid, give --allow-arrears."
        )


def _some(ids: Sequence[str]) -> str:
    more = f" and {len(ids) - EXAMPLES:,} more" if len(ids) > EXAMPLES else ""
    return ", ".join(ids[:EXAMPLES]) + more

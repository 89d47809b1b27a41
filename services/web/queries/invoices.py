"""Lists of invoices and cancellations."""

from asyncpg import Record

from events.base import EventId
from services.store.connection import Pool
from services.web.queries.paging import LAST_POSITION, PAGE_SIZE, Page, key_of, page_of

_ROWS = """
    SELECT number, position, kind, contract_id, first_day AS "from", last_day AS "to", issue_date, due_date,
           net, tax, gross, balance, replaces, cancels, cancelled_by,
           (SELECT true FROM outdated WHERE number = invoices.number) IS NOT NULL AS outdated,
           (SELECT customer_name FROM contracts WHERE contract_id = invoices.contract_id)
    FROM invoices
"""


async def newest_invoices(
    pool: Pool, contract_id: str | None, after: str | None, size: int = PAGE_SIZE
) -> Page[Record]:
    rows = await pool.fetch(
        f"{_ROWS} WHERE position < $1 AND ($2::text IS NULL OR contract_id = $2) "
        "ORDER BY position DESC LIMIT $3",
        *key_of(after, LAST_POSITION),
        contract_id,
        size + 1,
    )
    return page_of(rows, size, lambda row: [row["position"]])


async def invoice_row(pool: Pool, number: str) -> Record | None:
    return await pool.fetchrow(f"{_ROWS} WHERE number = $1", number)


async def replacement_of(pool: Pool, contract_id: str, number: str) -> str | None:
    query = "SELECT number FROM invoices WHERE contract_id = $1 AND replaces = $2"
    found: str | None = await pool.fetchval(query, contract_id, number)
    return found


async def totals_of_request(pool: Pool, request: EventId) -> Record:
    """What a bill run or a correction has issued."""
    row = await pool.fetchrow(
        """SELECT count(*) - count(cancels) AS invoices, count(cancels) AS cancellations,
                  coalesce(sum(net), 0) AS net, coalesce(sum(tax), 0) AS tax,
                  coalesce(sum(gross), 0) AS gross, coalesce(sum(balance), 0) AS balance
           FROM invoices WHERE request = $3
           AND position > (SELECT position FROM event_log WHERE source = $1 AND id = $2)""",
        *request,
        str(request),
    )
    assert row is not None
    return row

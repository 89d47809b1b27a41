"""`heatbill invoices`, `invoice` and `blocked`."""

from collections.abc import Iterable

from rich.table import Table

from events.base import EventId
from events.envelope import encode
from events.faults import printable
from services.cli.invoice_view import invoice_view
from services.cli.options import AsOf, Json, connected, known_contract, position_of
from services.cli.output import console, counted, number, print_json, table
from services.errors import UserError
from services.store.reader import BlockRow, InvoiceRow

MAX_TABLE_ROWS = 2000


async def invoices(
    contract: str | None = None,
    /,
    *,
    year: int | None = None,
    request: str | None = None,
    as_of: AsOf = None,
    as_json: Json = False,
) -> None:
    """List invoices and cancellations, oldest first.

    Parameters
    ----------
    contract
        Only this contract's.
    year
        Only those issued in this year.
    request
        Only those of this bill run, as source#id.
    """
    if year is not None and not 1950 <= year <= 2099:
        raise UserError("--year: must lie between 1950 and 2099")
    run = EventId(*request.partition("#")[::2]) if request else None
    rows, count = [], 0
    async with connected() as runtime:
        position = await position_of(runtime.reader, as_of)
        async for row in runtime.reader.invoices(contract and printable(contract, 200), run, year, position):
            count += 1
            if as_json:
                print_json(row._asdict())
            elif count <= MAX_TABLE_ROWS:
                rows.append(row)
        if contract and not count and not as_json:
            await known_contract(runtime.reader, contract)
    if not as_json:
        console().print(invoice_table(rows) if rows else "There are no invoices.")
        if count > len(rows):
            print(f"The first {len(rows):,} of {counted(count, 'document')}; --json prints all.")


async def invoice(number: str, /, *, as_json: Json = False) -> None:
    """Show one invoice or cancellation, line by line.

    Parameters
    ----------
    number
        Its number.
    """
    async with connected() as runtime:
        document = await runtime.reader.document(printable(number))
        if document is None:
            raise UserError(f"There is no invoice {printable(number)}.")
        rows = [row async for row in runtime.reader.invoices(document.data.contract_id)]
    if as_json:
        print(encode(document))
    else:
        console().print(invoice_view(document.data, _state(next(r for r in rows if r.number == number))))


async def blocked(contract: str | None = None, /, *, as_json: Json = False) -> None:
    """List what cannot be billed, and why.

    Parameters
    ----------
    contract
        Only this contract.
    """
    async with connected() as runtime:
        rows = await runtime.reader.blocks(contract and printable(contract, 200))
        if contract and not rows and not as_json:
            await known_contract(runtime.reader, contract)
    if as_json:
        for row in rows:
            print_json(row._asdict())
        return
    console().print(block_table(rows[:MAX_TABLE_ROWS]) if rows else "Nothing is blocked.")
    if len(rows) > MAX_TABLE_ROWS:
        print(f"The first {MAX_TABLE_ROWS:,} of {len(rows):,}; --json prints all.")


def invoice_table(rows: Iterable[InvoiceRow]) -> Table:
    listed = table("Number", "Contract", "From", "To", "Issued", ">Gross", ">Balance", "")
    for row in rows:
        days = map(str, (row.first_day, row.last_day, row.issue_date))
        listed.add_row(
            row.number, row.contract_id, *days, number(row.gross), number(row.balance), _state(row)
        )
    return listed


def block_table(rows: Iterable[BlockRow]) -> Table:
    listed = table("Contract", "Through", "Blocked because")
    for row in rows:
        listed.add_row(row.contract_id, str(row.through), "\n".join(row.reasons))
    return listed


def _state(row: InvoiceRow) -> str:
    notes = (
        row.cancels and f"cancels {row.cancels}",
        row.replaces and f"replaces {row.replaces}",
        f"cancelled by {row.cancelled_by}" if row.cancelled_by else row.outdated and "outdated",
    )
    return ", ".join(note for note in notes if note)

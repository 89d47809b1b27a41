"""`heatbill account`."""

from rich.text import Text

from projections.account.instalments import coming_instalments
from projections.account.statement import statement_of
from services.cli.options import AsOf, Json, connected, known_contract, position_of
from services.cli.output import console, number, print_json, table


async def account(contract: str, /, *, as_of: AsOf = None, as_json: Json = False) -> None:
    """Show a contract's statement of account, and what is open.

    Parameters
    ----------
    contract
        The contract's id.
    """
    async with connected() as runtime:
        known = await known_contract(runtime.reader, contract, await position_of(runtime.reader, as_of))
    statement = statement_of(known)
    if as_json:
        print_json(statement)
        return
    out = console()
    out.print(Text(f"Account of {contract}, {known.timeline[-1].customer.name}", "bold"))
    postings = table("Date", "What", "Reference", ">EUR", ">Balance")
    for p in statement.postings:
        postings.add_row(str(p.date), p.kind, p.reference, number(p.amount), number(p.balance))
    out.print(postings)
    if statement.open_claims:
        claims = table("Open claim", "Due", ">EUR", "")
        for claim in statement.open_claims:
            state = "on hold" if claim.on_hold else "overdue" if claim.overdue else ""
            claims.add_row(claim.claim, str(claim.due_date), number(claim.open), state)
        out.print(claims)
    owes = "The customer owes" if statement.balance >= 0 else "The customer is in credit by"
    out.print(f"{owes} {number(abs(statement.balance))} EUR.")
    if coming := next(coming_instalments(known), None):
        out.print(f"Next instalment: {number(coming.gross)} EUR on {coming.due_date}.")

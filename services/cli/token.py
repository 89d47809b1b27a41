"""`heatbill token`."""

from datetime import UTC, datetime, timedelta
from typing import Annotated

from cyclopts import App, Parameter, validators

from services.cli.options import Json, actor, connected
from services.cli.output import console, print_json, table
from services.clock import BERLIN
from services.web.tokens import Role, Token, Tokens

app = App(name="token", help="Manage access to the console and the API.")


@app.command
async def create(
    name: str,
    /,
    *,
    role: Role,
    days: Annotated[int | None, Parameter(validator=validators.Number(gte=1, lte=3660))] = None,
) -> None:
    """Make a token and print it, once. From the first one on, every request needs a token.

    Parameters
    ----------
    name
        The person or system. It is recorded with all that they do, and the log keeps it for good.
    role
        publish-readings sends meter events, read sees everything, operate may do everything.
    days
        Let it expire after so many days.
    """
    async with connected() as runtime:
        print(await Tokens(runtime.pool).create(name, role, actor(), timedelta(days) if days else None))
    console(stderr=True).print(f"This is the token of {name} ({role}). It cannot be shown again.")


@app.command(name="list")
async def list_tokens(*, as_json: Json = False) -> None:
    """List the tokens, without their secrets."""
    async with connected() as runtime:
        tokens = await Tokens(runtime.pool).all()
    if as_json:
        for token in tokens:
            print_json(token._asdict())
        return
    listed = table("Name", "Role", "Created", "By", "State")
    for token in tokens:
        listed.add_row(token.name, token.role, _day(token.created_at), token.created_by, _state(token))
    console().print(listed if tokens else "There is no token: the console is open, on this machine only.")


@app.command
async def revoke(name: str, /) -> None:
    """End a token and its sessions at once.

    Parameters
    ----------
    name
        The token's name.
    """
    async with connected() as runtime:
        await Tokens(runtime.pool).revoke(name)
    print(f"Revoked the token of {name}.")


def _state(token: Token) -> str:
    if token.revoked_at:
        return f"revoked on {_day(token.revoked_at)}"
    if token.expires_at is None:
        return "valid"
    return (
        f"{'valid until' if token.expires_at > datetime.now(UTC) else 'expired on'} {_day(token.expires_at)}"
    )


def _day(moment: datetime) -> str:
    return str(moment.astimezone(BERLIN).date())

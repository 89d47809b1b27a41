"""`heatbill events`."""

import sys
from typing import Annotated

from cyclopts import Parameter

from events.faults import printable
from events.registry import BY_NAME
from services.cli.options import connected
from services.errors import UserError
from services.store.rows import text_from


async def events(*, types: Annotated[list[str] | None, Parameter(name="--type", negative="")] = None) -> None:
    """Print the stored events as JSON Lines, oldest first.

    Parameters
    ----------
    types
        Only this type, such as invoice-issued. It can be given several times.
    """
    names = event_names(types or [])
    async with connected() as runtime:
        async for page in runtime.reader.rows(names):
            sys.stdout.buffer.write("".join(f"{text_from(row)}\n" for row in page).encode())


def event_names(types: list[str]) -> list[str]:
    """From names, or whole CloudEvents types."""
    names = [type_.removeprefix("heatbill.").removesuffix(".v1") for type_ in types]
    if unknown := [name for name in names if name not in BY_NAME]:
        raise UserError(f"--type: {printable(unknown[0])} is unknown; use one of {', '.join(BY_NAME)}")
    return names

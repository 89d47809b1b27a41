"""Who is calling, and whether they may."""

from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Request

from services.web.problems import Problem
from services.web.site import Site, TheSite
from services.web.tokens import Caller, Role

SESSION_COOKIE = "heatbill_session"
LOCAL_USER = Caller("(local)", "operate")
"""Whoever sits at this machine, until the first token is made. No token can have this name."""

_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")


def is_api(request: Request) -> bool:
    return str(request.scope["path"]).startswith("/api/")


async def identified(request: Request, site: TheSite) -> Caller:
    caller = await _caller(request, site)
    if caller is None:
        detail = "Send a valid token, as `Authorization: Bearer TOKEN`."
        raise Problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
    request.state.caller = caller
    return caller


AnyCaller = Annotated[Caller, Depends(identified)]


def needs(role: Role) -> Callable[[Caller], Awaitable[Caller]]:
    async def permitted(caller: AnyCaller) -> Caller:
        if not caller.may(role):
            raise Problem(403, f"This needs the role {role}, and the token has the role {caller.role}.")
        return caller

    return permitted


async def _caller(request: Request, site: Site) -> Caller | None:
    if "authorization" in request.headers:
        scheme, _, secret = request.headers["authorization"].partition(" ")
        return await site.tokens.bearer(secret.strip()) if scheme.lower() == "bearer" else None
    # The API takes no cookie, so a browser's session cannot be turned against it.
    session = None if is_api(request) else request.cookies.get(SESSION_COOKIE)
    if session and (caller := await site.tokens.signed_in(session)):
        return caller
    is_local = site.settings.is_local and not any(name in request.headers for name in _PROXY_HEADERS)
    return LOCAL_USER if is_local and not await site.tokens.are_set_up() else None

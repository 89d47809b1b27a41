"""Signing in with a token, and out."""

import re

from fastapi import APIRouter, Response

from services.web.console.forms import Form, Submitted
from services.web.console.view import TheView
from services.web.tokens import new_secret

router = APIRouter()

_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/sign-in")
async def sign_in_page(view: TheView) -> Response:
    return view.page("sign_in.html", form=Form(view, {"next": view.request.query_params.get("next", "")}))


@router.post("/sign-in")
async def sign_in(view: TheView, form: Submitted) -> Response:
    tokens, secret = view.site.tokens, form.values.pop("token", "").strip()
    caller = await tokens.bearer(secret)
    if caller is None or not caller.may("read"):
        form.refuse(
            "token", "is only for publishing readings" if caller else "is unknown, expired or revoked"
        )
        return view.page("sign_in.html", 403, form=form)
    await tokens.end_session(view.session)
    view.session = await tokens.start_session(secret)
    target = form.values.get("next", "")
    return view.redirect(target if _OWN_ADDRESS.fullmatch(target) else "/")


@router.post("/sign-out")
async def sign_out(view: TheView, _: Submitted) -> Response:
    await view.site.tokens.end_session(view.session)
    view.session = new_secret()
    return view.redirect("/sign-in")

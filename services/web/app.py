"""Puts the console and the API together."""

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.staticfiles import StaticFiles

from services.web import api, console
from services.web.access import is_api
from services.web.guard import Guard
from services.web.problems import problem_of
from services.web.site import Site


def create_app(site: Site) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside.
    app = FastAPI(openapi_url=None, docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.site = site
    app.add_middleware(Guard, settings=site.settings, refuse=_refuse)
    app.add_exception_handler(HTTPException, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse)
    app.include_router(api.router)
    app.include_router(console.router)
    app.mount("/static", StaticFiles(packages=[("services.web", "static")]))
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    problem = problem_of(error)
    return problem.as_json() if is_api(request) else console.problem_page(request, problem)

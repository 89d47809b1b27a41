"""What all requests share."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, cast

from fastapi import Depends, Request

from services.documents.library import Documents
from services.runtime import Runtime
from services.web.jobs import Jobs
from services.web.publishing import Publisher
from services.web.settings import WebSettings
from services.web.tokens import Tokens


class Site:
    def __init__(self, runtime: Runtime, settings: WebSettings) -> None:
        self.runtime, self.settings = runtime, settings
        self.pool, self.reader = runtime.pool, runtime.reader
        self.tokens = Tokens(runtime.pool)
        self.publisher = Publisher(runtime)
        self.documents = Documents(runtime.reader)
        self.jobs = Jobs()


@asynccontextmanager
async def open_site(runtime: Runtime, settings: WebSettings) -> AsyncIterator[Site]:
    site = Site(runtime, settings)
    try:
        yield site
    finally:
        await site.jobs.close()
        await site.publisher.close()


async def site_of(request: Request) -> Site:
    return cast(Site, request.app.state.site)


TheSite = Annotated[Site, Depends(site_of)]

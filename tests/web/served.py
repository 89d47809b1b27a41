"""The console and the API on a real port, and a client that fills in forms as a browser would."""

import asyncio
import re
import socket
from contextlib import asynccontextmanager
from html import unescape

import httpx
from lxml import html

from services.web.server import serve_on
from services.web.settings import WebSettings
from services.web.tokens import Tokens


class Web(httpx.AsyncClient):
    def __init__(self, runtime, address):
        headers = {"Accept-Language": "en"}
        super().__init__(
            base_url=address, headers=headers, timeout=120, follow_redirects=True, trust_env=False
        )
        self.runtime, self.address, self.tokens = runtime, address, Tokens(runtime.pool)

    async def bearer(self, role, name=None):
        """The header of a new token."""
        return {"Authorization": f"Bearer {await self.tokens.create(name or role, role, 'test')}"}

    async def sign_in(self, name="clerk", role="operate"):
        token = await self.tokens.create(name, role, "test")
        return await self.submit(await self.get("/sign-in"), "/sign-in", token=token)

    async def submit(self, page, action, /, files=None, **typed):
        """Sends the form on `page` whose action ends so, and waits for the job that it may start."""
        [form] = [f for f in html.fromstring(page.text).forms if f.action.endswith(action)]
        answer = await self.post(form.action, data=dict(form.form_values()) | typed, files=files)
        while "refresh" in answer.headers:
            await asyncio.sleep(0.1)
            answer = await self.get(answer.url)
        return answer

    async def stored(self, kind):
        """The events of that type that came through the console."""
        query = "SELECT context, data FROM events WHERE type = $1 AND source = 'heatbill-console'"
        return await self.runtime.pool.fetch(query, kind)


def words(page):
    """What a page says, with single spaces."""
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", page.text.partition("<main")[2])).split())


def links(page):
    return html.fromstring(page.text).xpath("//a/@href")


@asynccontextmanager
async def serving(runtime, **settings):
    stop = asyncio.Event()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        server = asyncio.create_task(serve_on(listener, runtime, WebSettings(**settings), stop))
        try:
            async with Web(runtime, address) as client:
                yield client
        finally:
            stop.set()
            await server

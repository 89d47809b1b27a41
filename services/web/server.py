"""Runs the console and the API until it is told to stop."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from services.errors import UserError
from services.runtime import Runtime
from services.web.app import create_app
from services.web.settings import WebSettings
from services.web.site import open_site
from services.web.tokens import Tokens

_GRACE_SECONDS = 5


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """They are the caller's, who may run other services too."""
        yield


async def serve_web(runtime: Runtime, stop: asyncio.Event) -> None:
    """Prints its address, and returns when `stop` is set."""
    settings = WebSettings.from_environment()
    if not settings.is_local and not await Tokens(runtime.pool).are_set_up():
        raise UserError(
            "The console can be reached from other machines only once there is a token. "
            "Make one with: heatbill token create NAME --role operate"
        )
    with _listen(settings) as listener:
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        print(f"Console: http://{host}:{listener.getsockname()[1]}/", flush=True)
        await serve_on(listener, runtime, settings, stop)


async def serve_on(
    listener: socket.socket, runtime: Runtime, settings: WebSettings, stop: asyncio.Event
) -> None:
    async with open_site(runtime, settings) as site:
        config = uvicorn.Config(
            create_app(site),
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,  # A search puts a customer's name into the address.
            server_header=False,
            proxy_headers=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
        )
        server = _Server(config)
        stopping = asyncio.create_task(stop.wait())
        stopping.add_done_callback(lambda _: setattr(server, "should_exit", True))
        try:
            await server.serve([listener])
        finally:
            stopping.cancel()


def _listen(settings: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        raise UserError(
            f"The console cannot listen on {settings.host}, port {settings.port}: {error.strerror}. "
            "Set HEATBILL_WEB_HOST or HEATBILL_WEB_PORT."
        ) from None
    # Connections inherit it. asyncio sets it only on sockets that it made itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener

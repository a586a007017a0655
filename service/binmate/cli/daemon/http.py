"""Serves the pages, the metrics and the health routes."""

import asyncio
import os
import socket
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager

import uvicorn

from binmate.endpoint import Endpoint, ServerError
from binmate.web.app import create_app
from binmate.web.served_line import ServedLine


class _Server(uvicorn.Server):
    """It sleeps until it is stopped, where uvicorn's own would look ten times a second."""

    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.stop: Future[None] = Future()

    async def main_loop(self) -> None:
        stop = asyncio.wrap_future(self.stop)
        while not stop.done():
            await self.on_tick(0)  # This renews the Date header.
            await asyncio.wait([stop], timeout=1)


def listen(endpoint: Endpoint) -> socket.socket:
    """Open the HTTP port, or raise ServerError."""
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    try:
        listener = socket.create_server(endpoint, family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "No such host"
        raise ServerError(
            f"cannot serve HTTP on {endpoint}: {cause.lower()}; give another with --http"
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener


@contextmanager
def serving(listener: socket.socket, host: str, lines: Mapping[str, ServedLine]) -> Iterator[None]:
    """Serve HTTP on a thread of its own, for the length of a `with` block."""
    config = uvicorn.Config(
        create_app(lines, host),
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=0,  # A live page never finishes by itself.
    )
    server = _Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], name="http", daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.stop.set_result(None)
        thread.join(2)

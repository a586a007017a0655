"""A loopback TCP proxy that loses connections at chosen moments."""

import select
import socket
import threading
from contextlib import suppress

from support.waiting import free_port


class Proxy:
    """Stands in front of one of the test's own servers."""

    def __init__(self, server):
        self._target = ("127.0.0.1", server.port)
        port = free_port()
        self._listener = socket.create_server(("127.0.0.1", port))
        self.url = f"{server.scheme}://127.0.0.1:{port}"
        self.blocked = False  # while set, every connection is closed
        self.cuts = 0
        self._marker, self._times = b"", 0
        self._closed = False
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closed = True

    def lose_reply(self, marker, times=1):
        """Let the next requests that hold `marker` through, and hang up in place of the reply."""
        self._marker, self._times = marker, times

    def _accept(self):
        with self._listener:
            while not self._closed:
                if select.select([self._listener], [], [], 0.1)[0]:
                    client = self._listener.accept()[0]
                    threading.Thread(target=self._relay, args=[client], daemon=True).start()

    def _relay(self, client):
        doomed = False
        with suppress(OSError), client, socket.create_connection(self._target) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while not (self._closed or self.blocked):
                for source in select.select([client, server], [], [], 0.1)[0]:
                    if not (data := source.recv(1 << 20)):
                        return
                    if source is server and doomed:
                        self.cuts += 1
                        return
                    if source is client and self._times and self._marker in data:
                        self._times -= 1
                        doomed = True
                    (server if source is client else client).sendall(data)

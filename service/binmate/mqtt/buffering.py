"""Buffers a paho client's socket.

paho makes three system calls to read a packet and two to write one. Each also gives up the
interpreter lock, which a busy page or another line then keeps for milliseconds.
"""

import io
import ssl
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client

CHUNK_BYTES = 65536  # more than a TLS record, so that none is left half read


class BufferedSocket:
    """It puts itself between a connected client and its socket. Nothing is sent until `drain`."""

    def __init__(self, client: Client) -> None:
        self._socket: Any = client.socket()
        self._received, self._size = io.BytesIO(), 0
        self.unsent = bytearray()
        # paho has no public way to do either. Should it rename them, it is merely unbuffered.
        client._sock = self
        with suppress(AttributeError):
            client._reset_sockets(sockpair_only=True)  # which wakes a network loop; there is none

    @property
    def has_unread(self) -> bool:
        """Bytes that `select` would not report."""
        in_tls = isinstance(self._socket, ssl.SSLSocket) and self._socket.pending() > 0
        return in_tls or self._received.tell() < self._size

    def recv(self, size: int) -> bytes:
        if data := self._received.read(size):
            return data
        chunk = self._socket.recv(CHUNK_BYTES)
        self._received, self._size = io.BytesIO(chunk), len(chunk)
        return self._received.read(size)

    def send(self, data: bytes | bytearray) -> int:
        self.unsent += data
        return len(data)

    def drain(self) -> None:
        """Send as much as the socket takes just now."""
        with suppress(BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            while self.unsent:
                del self.unsent[: self._socket.send(self.unsent)]

    def fileno(self) -> int:
        return int(self._socket.fileno())

    def setblocking(self, flag: bool) -> None:
        self._socket.setblocking(flag)

    def close(self) -> None:
        with suppress(OSError):  # paho closes straight after its DISCONNECT
            self.drain()
        self._socket.close()

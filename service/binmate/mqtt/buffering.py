"""Buffers a paho client's socket.

paho makes three system calls to read a packet and two to write one. Each also gives up the
interpreter lock, which a busy page or another line then keeps for milliseconds.
"""

import io
import ssl
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client

CHUNK_BYTES = 65536  # This is more than a TLS record, so none is left half read.


class BufferedSocket:
    """Stands between a connected client and its socket. Nothing is sent until `drain`."""

    def __init__(self, client: Client) -> None:
        self._socket: Any = client.socket()
        self._received, self._size = io.BytesIO(), 0
        self.unsent = bytearray()
        # paho has no public way to replace its socket, or to close the socket pair that would wake
        # its network loop. If it renames these members, the client works on without a buffer.
        client._sock = self
        with suppress(AttributeError):
            client._reset_sockets(sockpair_only=True)

    @property
    def has_unread(self) -> bool:
        """Whether bytes have been received that `select` would not report."""
        in_tls = isinstance(self._socket, ssl.SSLSocket) and self._socket.pending() > 0
        return in_tls or self._received.tell() < self._size

    def recv(self, size: int) -> bytes:
        """Read from the buffer, and refill it from the socket when it is empty."""
        if data := self._received.read(size):
            return data
        chunk = self._socket.recv(CHUNK_BYTES)
        self._received, self._size = io.BytesIO(chunk), len(chunk)
        return self._received.read(size)

    def send(self, data: bytes | bytearray) -> int:
        """Add to the bytes that `drain` will send."""
        self.unsent += data
        return len(data)

    def drain(self) -> None:
        """Send as much as the socket takes just now."""
        with suppress(BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            while self.unsent:
                del self.unsent[: self._socket.send(self.unsent)]

    def fileno(self) -> int:
        """The socket's file descriptor."""
        return int(self._socket.fileno())

    def setblocking(self, flag: bool) -> None:
        """Set whether the socket blocks."""
        self._socket.setblocking(flag)

    def close(self) -> None:
        """Send what is left, since paho closes straight after its DISCONNECT, and close."""
        with suppress(OSError):
            self.drain()
        self._socket.close()

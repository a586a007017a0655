"""Two shortcuts through paho, which would otherwise take most of a reading's processor time.

Both reach into paho's private members. If it renames those, it works on without the shortcuts.
"""

import io
import ssl
from contextlib import suppress
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

CHUNK_BYTES = 65536  # This is more than a TLS record, so none is left half read.


def shorten_acknowledgements(client: Client) -> None:
    """Keep paho from building MQTT 5's reason and properties anew for every PUBACK.

    In MQTT 3.1.1 a PUBACK holds only a packet id, so one pair of them serves for all.
    """
    if not all(hasattr(client, name) for name in ("_in_packet", "_out_messages", "_do_on_publish")):
        return
    reason = ReasonCode(PacketTypes.PUBACK)
    properties = Properties(PacketTypes.PUBACK)  # type: ignore[no-untyped-call]

    def handle(_kind: str) -> MQTTErrorCode:
        packet = int.from_bytes(client._in_packet["packet"][:2])
        if packet in client._out_messages:
            return client._do_on_publish(packet, reason, properties)
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    client._handle_pubackcomp = handle  # type: ignore[method-assign, assignment]


class BufferedSocket:
    """Stands between a connected client and its socket. Nothing is sent until `drain`.

    paho makes three system calls to read a packet and two to write one. Each also gives up the
    interpreter lock, which a busy page or another line then keeps for milliseconds.
    """

    def __init__(self, client: Client) -> None:
        self._socket: Any = client.socket()
        self._received, self._size = io.BytesIO(), 0
        self.unsent = bytearray()
        client._sock = self
        with suppress(AttributeError):
            # This closes the socket pair that would wake paho's network loop, which is not used.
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

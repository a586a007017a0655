"""One connection of a line to the broker, driven by the line's own thread.

paho's thread is not used, so no callback can die unseen. A Link is never reconnected: what it
delivered can only be acknowledged on the connection that it came by.
"""

import select
import socket
import time
from array import array
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import orjson
from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from binmate import limits
from binmate.endpoint import ServerError
from binmate.line.messages import Json
from binmate.mqtt.buffering import BufferedSocket
from binmate.mqtt.connection import Broker
from binmate.mqtt.topics import Topics

ONLINE = b'{"state":"online"}'
KEEPALIVE_SECONDS = 10
FAREWELL_SECONDS = 2.0
READ_PACKETS = 500  # at a time
# A broker may send a whole backlog before it confirms any answer. A message waits more cheaply
# here than its answer would in paho.
INBOX_MESSAGES = 50_000
INBOX_BYTES = 8 * 1024 * 1024
UNCONFIRMED_MESSAGES = 2000


def offline(reason: str = "") -> Json:
    return {"state": "offline"} | ({"reason": reason} if reason else {})


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False  # a copy that the broker sent because of a new subscription
    arrived: float = 0.0  # monotonic
    receipt: int = 0  # the message id to acknowledge, if any


class Link:
    """Making one blocks until it is connected. Its methods raise ServerError once it is lost."""

    def __init__(self, broker: Broker, topics: Topics) -> None:
        self._broker, self._status = broker, topics.of("status")
        self._inbox: deque[Delivery] = deque()
        self._inbox_bytes = self._unconfirmed = self._packets = 0
        self._fingerprints = array("q", [0]) * 65536  # of the last message under each id
        self._filters: list[str] = []
        self._granted: list[ReasonCode] | None = None
        self.contradicted = False  # someone else has published this line's status

        client = broker.client(f"binmate-{topics.line}", clean_session=False, manual_ack=True)
        client.will_set(self._status, orjson.dumps(offline()), qos=1, retain=True)
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        client.on_subscribe = self._on_subscribe
        broker.connect(client, KEEPALIVE_SECONDS)
        client.on_socket_register_write = lambda *_: None  # so that paho writes only in flush()
        self._client, self._socket = client, BufferedSocket(client)

    def subscribe(self, filters: list[str], retired: list[str]) -> None:
        """At QoS 1, since paho acknowledges QoS 2 before anything is committed."""
        if retired:
            self._client.unsubscribe(retired)
        self._filters, self._granted = filters, None
        self._client.subscribe([*((each, 1) for each in filters), (self._status, 0)])

    @property
    def subscribed(self) -> bool:
        for topic_filter, code in zip(self._filters, self._granted or [], strict=False):
            if code.value != 1:
                raise ServerError(f"{self._broker} does not grant QoS 1 on {topic_filter}")
        return self._granted is not None

    def wait(self, seconds: float, wake: socket.socket) -> None:
        """Sleep until there is traffic or `wake` is readable, and take in what has arrived."""
        self.flush()
        if not self._can_deliver:
            self._select([wake], seconds)
        at_first = self._packets
        while not self._full and self._packets - at_first < READ_PACKETS:
            before = self._packets
            self._check(self._client.loop_read())
            if self._packets == before:
                break
        # In a backlog the answer to a ping waits its turn, which paho would take for silence.
        if self._packets == at_first and not self._can_deliver:
            self._check(self._client.loop_misc())

    def next(self) -> Delivery | None:
        if not self._can_deliver:
            return None
        self._inbox_bytes -= len(self._inbox[0].payload)
        return self._inbox.popleft()

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        self._check(self._client.publish(topic, payload, qos=1, retain=retain).rc)
        self._unconfirmed += 1

    def acknowledge(self, delivery: Delivery) -> None:
        if delivery.receipt:
            self._client.ack(delivery.receipt, qos=1)

    def flush(self) -> None:
        if self._client.want_write():
            self._check(self._client.loop_write())
        try:
            self._socket.drain()
        except OSError:
            self._check(MQTTErrorCode.MQTT_ERR_CONN_LOST)

    def leave(self, reason: str) -> bool:
        """Say that the line is offline, and hang up. Returns whether the broker heard it."""
        self._client.on_message = None  # unacknowledged, so the broker will send them again
        self._inbox.clear()
        self._inbox_bytes = 0
        deadline = time.monotonic() + FAREWELL_SECONDS
        with suppress(ServerError):
            self.publish(self._status, orjson.dumps(offline(reason)), retain=True)
            while self._unconfirmed and time.monotonic() < deadline:
                self.flush()
                self._select([], 0.05)
                self._check(self._client.loop_read())
            if not self._unconfirmed:
                self._client.disconnect()
                self.flush()
        self.drop()
        return not self._unconfirmed

    def drop(self) -> None:
        """Hang up without a word, at which the broker publishes the last will."""
        self._socket.unsent.clear()
        self._socket.close()

    @property
    def _full(self) -> bool:
        return len(self._inbox) >= INBOX_MESSAGES or self._inbox_bytes >= INBOX_BYTES

    @property
    def _can_deliver(self) -> bool:
        """While the broker is slow to take answers, work waits, and so is not acknowledged.

        With a full inbox the broker's confirmations are stuck behind more work, so that goes on.
        """
        keeping_up = self._unconfirmed < UNCONFIRMED_MESSAGES or self._full
        return bool(self._inbox) and keeping_up and not self._socket.unsent

    def _select(self, others: list[socket.socket], seconds: float) -> None:
        if self._full or not self._socket.has_unread:
            own = [self._socket.fileno()]
            reading = [each.fileno() for each in others] + ([] if self._full else own)
            select.select(reading, own if self._socket.unsent else [], [], seconds)

    def _check(self, outcome: MQTTErrorCode) -> None:
        if outcome != MQTTErrorCode.MQTT_ERR_SUCCESS or self._client.socket() is None:
            raise ServerError(f"lost the MQTT broker at {self._broker}")

    def _on_message(self, _client: object, _data: object, message: MQTTMessage) -> None:
        self._packets += 1
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "\N{REPLACEMENT CHARACTER}"
        if topic == self._status:
            self.contradicted |= not message.retain and message.payload != ONLINE
            return
        payload = bytes(message.payload[: limits.PAYLOAD_BYTES + 1])  # enough to be refused
        receipt = message.mid if message.qos == 1 else 0
        fingerprint = hash((topic, payload))
        if message.dup and self._fingerprints[receipt] == fingerprint:
            return  # an impatient broker sent it again; the first copy is or will be acknowledged
        self._fingerprints[receipt] = fingerprint
        self._inbox.append(Delivery(topic, payload, message.retain, message.timestamp, receipt))
        self._inbox_bytes += len(payload)

    def _on_publish(self, *_: object) -> None:
        self._packets += 1
        self._unconfirmed -= 1

    def _on_subscribe(
        self, _client: object, _data: object, _mid: int, codes: list[ReasonCode], _: object
    ) -> None:
        self._granted = codes

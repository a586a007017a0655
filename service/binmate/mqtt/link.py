"""One connection of a line to the broker, driven by the line's own thread.

paho's thread is not used, so no callback can die unseen. A Link is never reconnected, because a
message can only be acknowledged on the connection that delivered it.
"""

import select
import socket
import time
from array import array
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import orjson
from paho.mqtt.client import ConnectFlags, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from binmate import limits
from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.mqtt.paho_speedups import BufferedSocket, shorten_acknowledgements
from binmate.mqtt.repeats import RetainedRepeats
from binmate.mqtt.round_trip import PROBE_LEVEL, RoundTripWatch
from binmate.mqtt.topics import Topics

ONLINE = b'{"state":"online"}'
KEEPALIVE_SECONDS = 10  # The probes are more frequent than this, so no pings are needed.
LEAVE_SECONDS = 2.0
READ_PACKETS = 500  # at a time
# A broker may send a whole backlog before it confirms any answer. A message waits more cheaply
# here than its answer would in paho.
INBOX_MESSAGES = 50_000
INBOX_BYTES = 8 * 1024 * 1024
UNCONFIRMED_MESSAGES = 2000


def offline_status(reason: str = "") -> bytes:
    """The payload of `status` for a line that is not online."""
    return orjson.dumps({"state": "offline"} | ({"reason": reason} if reason else {}))


class Delivery(NamedTuple):
    """A message from the broker."""

    topic: str
    payload: bytes
    retained: bool = False  # It is a copy that the broker sent because of a new subscription.
    arrived: float = 0.0  # on the monotonic clock
    packet: int = 0  # the packet id to acknowledge, or 0 for a message at QoS 0
    repeated: bool = False  # The broker may have delivered it before.


class Link:
    """Making one blocks until it is connected. Its methods raise ServerError once it is lost."""

    def __init__(self, broker: Broker, topics: Topics) -> None:
        self.session_present = False  # The broker had kept the line's subscriptions and queue.
        self.status_overwritten = False  # Someone else has said that this line is not online.
        self._broker, self._status = broker, topics.of("status")
        self._inbox: deque[Delivery] = deque()
        self._taken: list[int] = []  # the packet ids that `acknowledge` will confirm
        self._inbox_bytes = self._unconfirmed = self._packets = 0
        self._unwritten: set[int] = set()  # the packet ids of queued messages at QoS 0
        self._fingerprints = array("q", [0]) * 65536  # of the last message under each packet id
        self._filters: list[str] = []
        self._granted: list[ReasonCode] | None = None
        self._answer_topics: set[str] = set()
        self._watch = RoundTripWatch(broker, topics.of(PROBE_LEVEL))
        self._repeats = RetainedRepeats()

        client = broker.client(f"binmate-{topics.line}", clean_session=False, manual_ack=True)
        client.will_set(self._status, offline_status(), qos=1, retain=True)
        client.on_connect = self._on_connect
        client.on_message = self._on_message
        client.on_publish = self._on_publish
        client.on_subscribe = self._on_subscribe
        broker.connect(client, KEEPALIVE_SECONDS)
        client.on_socket_register_write = lambda *_: None  # so that paho writes only in flush()
        shorten_acknowledgements(client)
        self._client, self._socket = client, BufferedSocket(client)

    def subscribe(
        self, filters: list[str], retired: list[str], answer_topics: Sequence[str] = ()
    ) -> None:
        """Subscribe to `filters`, and drop the `retired` ones of earlier line files.

        The QoS is 1, since paho would acknowledge QoS 2 before anything is committed. The link
        also listens on each of the `answer_topics` until one of its own answers has come back.
        """
        if retired:
            self._client.unsubscribe(retired)
        self._filters, self._granted = [*filters, self._watch.topic], None
        self._answer_topics.update(answer_topics)
        self._watch.watch_answers(answer_topics)
        own = [(topic, 0) for topic in (self._status, *answer_topics)]
        self._client.subscribe([(each, 1) for each in self._filters] + own)

    @property
    def subscribed(self) -> bool:
        """Whether the broker has granted the last subscription. A refusal raises ServerError."""
        for topic_filter, code in zip(self._filters, self._granted or [], strict=False):
            if code.value != 1:
                raise ServerError(f"{self._broker} does not grant QoS 1 on {topic_filter}")
        return self._granted is not None

    @property
    def has_messages(self) -> bool:
        """Whether `next` has a message to give.

        While the broker is slow to take answers, messages wait, and so are not acknowledged. With
        a full inbox the broker's confirmations are stuck behind more messages, so work goes on.
        """
        keeping_up = self._unconfirmed < UNCONFIRMED_MESSAGES or self._full
        return bool(self._inbox) and keeping_up and not self._socket.unsent

    def wait(self, seconds: float, wake: socket.socket) -> None:
        """Sleep until there is traffic or `wake` is readable, and take in what has arrived."""
        self.flush()
        if not self.has_messages:
            self._select([wake], seconds)
        limit, caught_up = self._packets + READ_PACKETS, False
        while not (caught_up or self._full) and self._packets < limit:
            before = self._packets
            self._check(self._client.loop_read())
            caught_up = self._packets == before
        if self._watch.is_due:
            # A broker that takes no more bytes is at fault, however much of its data is unread.
            caught_up |= bool(self._socket.unsent)
            probe = self._watch.next_probe(self._unconfirmed, caught_up=caught_up)
            for qos in (0, 1):
                self._publish(self._watch.topic, probe, qos, retain=False)
        for topic, payload in self._repeats.take_due():
            self._publish(topic, payload, qos=1, retain=True)

    def next(self) -> Delivery | None:
        """Take the oldest message that is waiting, if any."""
        while self.has_messages:
            delivery = self._inbox.popleft()
            self._inbox_bytes -= len(delivery.payload)
            if delivery.packet:
                self._taken.append(delivery.packet)
            if delivery.topic != self._watch.topic:
                return delivery
        return None

    def acknowledge(self) -> None:
        """Tell the broker that every message taken so far has been dealt with."""
        for packet in self._taken:
            self._client.ack(packet, qos=1)
        self._taken.clear()

    def publish(self, topic: str, payload: bytes, *, retain: bool = False, qos: int = 1) -> None:
        """Queue a message, which the next `flush` sends."""
        self._publish(topic, payload, qos, retain=retain)
        if topic in self._watch.unproven:
            self._watch.note_answer(topic, payload)
        if retain and self._broker.embedded:
            self._repeats.note(topic, payload)

    def flush(self) -> None:
        """Send as much of what is queued as the socket takes without blocking."""
        if self._client.want_write():
            self._check(self._client.loop_write())
        try:
            self._socket.drain()
        except OSError:
            self._check(MQTTErrorCode.MQTT_ERR_CONN_LOST)

    def leave(self, reason: str) -> bool:
        """Say that the line is offline, and disconnect. Returns whether the broker heard it."""
        self._client.on_message = None  # They stay unacknowledged, so the broker sends them again.
        self._inbox.clear()
        self._inbox_bytes = 0
        deadline = time.monotonic() + LEAVE_SECONDS
        with suppress(ServerError):
            self.publish(self._status, offline_status(reason), retain=True)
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
        """Close the socket without disconnecting, so that the broker publishes the last will."""
        self._socket.unsent.clear()
        self._socket.close()

    @property
    def _full(self) -> bool:
        return len(self._inbox) >= INBOX_MESSAGES or self._inbox_bytes >= INBOX_BYTES

    def _publish(self, topic: str, payload: bytes, qos: int, *, retain: bool) -> None:
        sent = self._client.publish(topic, payload, qos, retain)
        self._check(sent.rc)
        if qos:
            self._unconfirmed += 1
        else:
            self._unwritten.add(sent.mid)

    def _select(self, others: list[socket.socket], seconds: float) -> None:
        if self._full or not self._socket.has_unread:
            own = [self._socket.fileno()]
            reading = [each.fileno() for each in others] + ([] if self._full else own)
            select.select(reading, own if self._socket.unsent else [], [], seconds)

    def _check(self, outcome: MQTTErrorCode) -> None:
        if outcome != MQTTErrorCode.MQTT_ERR_SUCCESS or self._client.socket() is None:
            raise ServerError(f"lost the MQTT broker at {self._broker}")

    def _on_connect(self, _client: object, _data: object, flags: ConnectFlags, *_: object) -> None:
        self.session_present = flags.session_present

    def _on_message(self, _client: object, _data: object, message: MQTTMessage) -> None:
        self._packets += 1
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = "\N{REPLACEMENT CHARACTER}"
        if not message.retain:
            self._watch.note_arrival(topic, message.qos)
        if topic == self._status:
            self.status_overwritten |= not message.retain and message.payload != ONLINE
        elif topic not in self._answer_topics:
            self._keep(topic, message)
        elif topic in self._watch.unproven:
            self._watch.note_answer_returned(topic)
            self._client.unsubscribe(topic)

    def _keep(self, topic: str, message: MQTTMessage) -> None:
        payload = bytes(message.payload[: limits.PAYLOAD_BYTES + 1])  # enough to be refused
        packet = message.mid if message.qos == 1 else 0
        fingerprint = hash((topic, payload))
        if message.dup and self._fingerprints[packet] == fingerprint:
            return  # The broker sent it again while the first copy was still being dealt with.
        self._fingerprints[packet] = fingerprint
        self._inbox.append(
            Delivery(topic, payload, message.retain, message.timestamp, packet, message.dup)
        )
        self._inbox_bytes += len(payload)

    def _on_publish(self, _client: object, _data: object, packet: int, *_: object) -> None:
        if packet in self._unwritten:  # paho has only written it, which says nothing of the broker.
            self._unwritten.remove(packet)
            return
        self._packets += 1
        self._unconfirmed -= 1
        self._watch.note_confirmation()

    def _on_subscribe(
        self, _client: object, _data: object, _packet: int, codes: list[ReasonCode], _: object
    ) -> None:
        self._granted = codes

"""A line's session with the broker, which the line's own thread drives.

A Link is never reconnected, because a message can only be acknowledged on the connection that
delivered it. The Connector makes a new one instead.
"""

import socket
import threading
import time
from array import array
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import NamedTuple

import orjson
from paho.mqtt.client import MQTTMessage

from binmate import limits
from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker, Connection, Publication
from binmate.mqtt.round_trip import PROBE_LEVEL, BrokerDenies, RoundTripWatch, prove_broker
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
# The second repeat is for a subscription that is slow because the broker's disk is busy.
REPEAT_AFTER_SECONDS = (0.5, 3.0)
RETRY_SECONDS = 0.5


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
        self.status_overwritten = False  # Someone else has said that this line is not online.
        self._broker, self._status = broker, topics.of("status")
        self._inbox: deque[Delivery] = deque()
        self._taken: list[int] = []  # the packet ids that `acknowledge` will confirm
        self._inbox_bytes = self._unconfirmed = self._packets = 0
        self._unwritten: set[int] = set()  # the packet ids of queued messages at QoS 0
        self._fingerprints = array("q", [0]) * 65536  # of the last message under each packet id
        self._filters: list[str] = []
        self._answer_topics: set[str] = set()
        self._watch = RoundTripWatch(broker, topics.of(PROBE_LEVEL))
        self._repeats = RetainedRepeats()
        self._connection = Connection(
            broker,
            session=f"binmate-{topics.line}",
            will=Publication(self._status, offline_status()),
            keepalive=KEEPALIVE_SECONDS,
            on_message=self._on_message,
        )
        self._client = self._connection.client
        self._client.on_publish = self._on_publish
        self.session_present = self._connection.session_present

    def subscribe(
        self, filters: list[str], retired: list[str], answer_topics: Sequence[str] = ()
    ) -> None:
        """Subscribe to `filters`, and drop the `retired` ones of earlier line files.

        The QoS is 1, since paho would acknowledge QoS 2 before anything is committed. The link
        also listens on each of the `answer_topics` until one of its own answers has come back.
        """
        for each in retired:
            self._client.unsubscribe(each)
        self._filters = [*filters, self._watch.topic]
        self._answer_topics.update(answer_topics)
        self._watch.watch_answers(answer_topics)
        self._connection.request(self._filters, qos=1)
        self._connection.request([self._status, *answer_topics], qos=0)

    @property
    def subscribed(self) -> bool:
        """Whether the broker has granted the last subscription. A refusal raises ServerError."""
        if not self._connection.is_answered:
            return False
        for each in self._filters:
            if self._connection.granted[each].value != 1:
                raise ServerError(self._why_not_granted(each))
        return True

    @property
    def has_messages(self) -> bool:
        """Whether `next` has a message to give.

        While the broker is slow to take answers, messages wait, and so are not acknowledged. With
        a full inbox the broker's confirmations are stuck behind more messages, so work goes on.
        """
        keeping_up = self._unconfirmed < UNCONFIRMED_MESSAGES or self._full
        return bool(self._inbox) and keeping_up and not self._connection.is_blocked

    def wait(self, seconds: float, wake: socket.socket) -> None:
        """Sleep until there is traffic or `wake` is readable, and take in what has arrived."""
        self.flush()
        if not self.has_messages:
            self._connection.sleep(seconds, wake, reading=not self._full)
        limit, caught_up = self._packets + READ_PACKETS, False
        while not (caught_up or self._full) and self._packets < limit:
            before = self._packets
            self._connection.read()
            caught_up = self._packets == before
        if self._watch.is_due:
            # A broker that takes no more bytes is at fault, however much of its data is unread.
            caught_up |= self._connection.is_blocked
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
        self._connection.flush()

    def leave(self, reason: str) -> bool:
        """Say that the line is offline, and disconnect. Returns whether the broker heard it."""
        self._client.on_message = None  # They stay unacknowledged, so the broker sends them again.
        with suppress(ServerError):
            self.publish(self._status, offline_status(reason), retain=True)
            if self._connection.comes_within(LEAVE_SECONDS, lambda: not self._unconfirmed):
                self._connection.close()
        self.drop()
        return not self._unconfirmed

    def drop(self) -> None:
        """Close the socket without disconnecting, so that the broker publishes the last will."""
        self._connection.drop()

    @property
    def _full(self) -> bool:
        return len(self._inbox) >= INBOX_MESSAGES or self._inbox_bytes >= INBOX_BYTES

    def _publish(self, topic: str, payload: bytes, qos: int, *, retain: bool) -> None:
        sent = self._connection.queue(topic, payload, qos, retain)
        if qos:
            self._unconfirmed += 1
        else:
            self._unwritten.add(sent.mid)

    def _why_not_granted(self, topic: str) -> str:
        if " " in topic:
            broker = "binmate's own broker" if self._broker.embedded else str(self._broker)
            return (
                f"{broker} refuses the topic {topic!r}, which has a space in it: rename it in the "
                "gateway and in the gauge table, or use a broker such as Mosquitto"
            )
        return f"{self._broker} does not grant QoS 1 on {topic}"

    def _on_message(self, message: MQTTMessage) -> None:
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
        payload = bytes(message.payload[: limits.SPARKPLUG_BYTES + 1])  # enough to be refused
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


class RetainedRepeats:
    """Publishes retained state again, for a broker that can lose it to a new subscriber.

    NATS looks up the retained messages for a subscription before the subscription takes effect. A
    message that is published in between reaches that client in neither way. A repeat does reach
    it, and a client that subscribes during the repeat finds the first copy already stored.
    """

    def __init__(self) -> None:
        # One queue for each delay, in which the topics stand in the order that they fall due.
        self._queues: list[dict[str, tuple[float, bytes]]] = [{} for _ in REPEAT_AFTER_SECONDS]

    def note(self, topic: str, payload: bytes) -> None:
        """This payload has just been published as retained."""
        for queue, delay in zip(self._queues, REPEAT_AFTER_SECONDS, strict=True):
            queue.pop(topic, None)
            queue[topic] = time.monotonic() + delay, payload

    def take_due(self) -> list[Publication]:
        """The messages to publish again now."""
        due = []
        for queue in self._queues:
            while queue and queue[topic := next(iter(queue))][0] <= time.monotonic():
                due.append(Publication(topic, queue.pop(topic)[1]))
        return due


class Connector:
    """Makes one attempt at a time, and calls `wake` when the attempt has ended.

    The line's session is opened only after the broker has proved that it passes messages on.
    Until then readings stay with the broker, so no part is booked whose answer would be dropped.
    """

    def __init__(self, broker: Broker, topics: Topics, wake: Callable[[], None]) -> None:
        self._broker, self._topics, self._wake = broker, topics, wake
        self._attempt: Future[Link] | None = None
        self._not_before = 0.0
        self._dropped: Publication | None = None

    @property
    def is_due(self) -> bool:
        """Whether it is time for another attempt."""
        return self._attempt is None and time.monotonic() >= self._not_before

    def start(self) -> None:
        """Begin an attempt."""
        self._attempt = Future()
        self._not_before = time.monotonic() + RETRY_SECONDS
        threading.Thread(target=self._connect, args=[self._attempt], daemon=True).start()

    def take_link(self) -> Link | None:
        """The new link, once there is one. Raises ServerError if the attempt has failed."""
        if self._attempt is None or not self._attempt.done():
            return None
        attempt, self._attempt = self._attempt, None
        link, self._dropped = attempt.result(), None
        return link

    def note_loss(self, fault: ServerError) -> None:
        """A link has ended. If the broker dropped an answer, that must get through first."""
        if isinstance(fault, BrokerDenies):
            self._dropped = fault.dropped

    def cancel(self) -> None:
        """Close the link that an attempt under way may still make."""
        if self._attempt:
            self._attempt.add_done_callback(_drop_link)

    def _connect(self, attempt: Future[Link]) -> None:
        topics = self._topics
        try:
            prove_broker(self._broker, topics.of(PROBE_LEVEL), self._dropped)
            attempt.set_result(Link(self._broker, topics))
        except Exception as error:
            attempt.set_exception(error)
        self._wake()


def _drop_link(attempt: Future[Link]) -> None:
    if not attempt.exception():
        attempt.result().drop()

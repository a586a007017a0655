"""Proves that the broker passes a line's messages on, by sending some and hearing them back.

An open socket proves little. Mosquitto acknowledges a message that the login may not publish and
then drops it, and NATS goes on accepting connections after its storage has failed.
"""

import secrets
import time
from collections.abc import Iterable

import orjson

from binmate.endpoint import ServerError
from binmate.mqtt.connection import (
    ANSWER_SECONDS,
    RETAINED_SECONDS,
    Broker,
    BrokerSilent,
    Connection,
    HungUp,
    Publication,
)

PROBE_LEVEL = "probe"
PROBE_SECONDS = 3.0
LOST_PROBES = 2  # So many in a row end the connection.
RETAINED_TRIES = 5  # A broker may take a moment to store a retained message.


class BrokerDenies(ServerError):
    """The broker drops what is published on a topic. `dropped` is the message that showed it."""

    def __init__(self, broker: Broker, dropped: Publication) -> None:
        user = f"the user {broker.login.username!r}" if broker.login.username else "binmate"
        prefix = "/".join(dropped.topic.split("/")[:2])
        super().__init__(
            f"the MQTT broker at {broker} does not pass on what is published on {dropped.topic}: "
            f"allow {user} to publish and subscribe on {prefix}/#"
        )
        self.dropped = dropped


class BrokerKeepsNothing(ServerError):
    """The broker has retained messages turned off."""


def prove_broker(broker: Broker, topic: str, dropped: Publication | None = None) -> None:
    """Raise ServerError unless a message on `topic` comes back, and a retained one is kept.

    `dropped` is an answer that the broker did not pass on earlier. It must come back as well.
    """
    probe = Publication(topic, orjson.dumps({"probe": secrets.token_hex(4)}))
    with Connection(broker) as side:
        for message in [probe, *([dropped] if dropped and dropped.topic != topic else [])]:
            if not _comes_back(side, message):
                raise _silent(broker) if broker.embedded else BrokerDenies(broker, message)
        if not _is_kept(side, probe):
            if broker.embedded:
                raise _silent(broker)
            raise BrokerKeepsNothing(
                f"the MQTT broker at {broker} does not keep retained messages, and stations need "
                "them: turn them on (in Mosquitto, retain_available true)"
            )


def _comes_back(side: Connection, message: Publication) -> bool:
    try:
        if not side.subscribe([message.topic], qos=1):
            return False
        side.publish(*message)
        return side.comes_within(
            ANSWER_SECONDS,
            lambda: any((each.topic, each.payload) == message for each in side.heard),
        )
    except HungUp:  # Some brokers refuse a message by closing the connection.
        return False


def _is_kept(side: Connection, message: Publication) -> bool:
    try:
        side.publish(*message, retain=True)
        return any(
            side.read_retained([message.topic]).get(message.topic) == message.payload
            or side.comes_within(RETAINED_SECONDS, lambda: False)
            for _ in range(RETAINED_TRIES)
        )
    except HungUp:
        return False


def _silent(broker: Broker) -> BrokerSilent:
    return BrokerSilent(f"the MQTT broker at {broker} has stopped passing messages on")


class RoundTripWatch:
    """Keeps up the proof on a line's own connection. It does no I/O itself.

    Each probe is published twice. The copy at QoS 0 overtakes any backlog of readings, and shows
    that the line may publish. The copy at QoS 1 shows that the session's queue moves, and so does
    any reading that arrives in its place. The first placement for each component must come back
    too, since a broker's rules can differ from topic to topic.
    """

    def __init__(self, broker: Broker, topic: str) -> None:
        self.topic = topic
        self.unproven: set[str] = set()  # answer topics on which nothing has come back yet
        self._broker, self._due = broker, time.monotonic() + PROBE_SECONDS
        self._echoed = self._queue_moved = True
        self._awaited: dict[str, bytes] = {}  # the last answer sent on each unproven topic
        self._awaited_at_probe: set[str] = set()
        self._probes = self._lost = self._ahead = 0

    @property
    def is_due(self) -> bool:
        """Whether it is time for the next probe."""
        return time.monotonic() >= self._due

    def next_probe(self, unconfirmed: int, *, caught_up: bool) -> bytes:
        """Judge the last probe, and return the payload of the next. Raises ServerError.

        `unconfirmed` messages are still on their way to the broker. Unless the line has
        `caught_up` with what the broker has sent, the echo may simply be unread.
        """
        overdue = sorted(self._awaited_at_probe & self._awaited.keys())
        probe_returned = self._echoed and self._queue_moved
        if probe_returned and not overdue:
            self._lost = 0
        else:
            self._lost += caught_up
        if self._lost >= LOST_PROBES:
            if not probe_returned:
                raise _silent(self._broker)
            raise BrokerDenies(self._broker, Publication(overdue[0], self._awaited[overdue[0]]))
        if not self._lost:
            self._ahead = unconfirmed
        self._echoed = self._queue_moved = False
        self._awaited_at_probe = set(self._awaited)
        self._due = time.monotonic() + PROBE_SECONDS
        self._probes += 1
        return orjson.dumps({"probe": self._probes})

    def watch_answers(self, topics: Iterable[str]) -> None:
        """Expect the first message on each of these topics to come back."""
        self.unproven, self._awaited = set(topics), {}

    def note_answer(self, topic: str, payload: bytes) -> None:
        """The line has published on an unproven topic."""
        self._awaited[topic] = payload

    def note_confirmation(self) -> None:
        """The broker has taken a message. While those were ahead of the probe, it is only slow."""
        if self._ahead:
            self._ahead, self._lost = self._ahead - 1, 0

    def note_arrival(self, topic: str, qos: int) -> None:
        """A message has arrived that is not a retained copy."""
        if qos:
            self._queue_moved = True
        elif topic == self.topic:
            self._echoed = True

    def note_answer_returned(self, topic: str) -> None:
        """An answer has come back on an unproven topic."""
        self.unproven.discard(topic)
        self._awaited.pop(topic, None)

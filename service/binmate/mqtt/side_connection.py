"""Short connections to the broker that leave the line's own session alone."""

import secrets
import time
from collections.abc import Callable
from typing import Self

from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker

ANSWER_SECONDS = 5.0
# MQTT never says that nothing is retained, and some brokers look it up in the background.
RETAINED_SECONDS = 0.2


class HungUp(ServerError):
    """The broker closed a connection that it had accepted."""


class BrokerSilent(ServerError):
    """The broker holds the connection open, but does not answer or pass messages on."""


class SideConnection:
    """A connection with a clean session, for a `with` block. Its methods raise ServerError.

    `name` goes into the client id. `heard` has every message that has arrived.
    """

    def __init__(self, broker: Broker, name: str) -> None:
        self.heard: list[MQTTMessage] = []
        self._broker = broker
        self._confirmed: dict[int | None, list[ReasonCode]] = {}  # by packet id
        self._client = broker.client(f"binmate-{name}-side-{secrets.token_hex(4)}")
        self._client.on_message = lambda _client, _data, message: self.heard.append(message)
        self._client.on_subscribe = self._client.on_unsubscribe = self._on_confirmation
        broker.connect(self._client)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.disconnect()

    def subscribe(self, topics: list[str], qos: int) -> bool:
        """Subscribe, and return whether the broker granted all of it."""
        _, packet = self._client.subscribe([(topic, qos) for topic in topics])
        self._require(lambda: packet in self._confirmed)
        return not any(code.is_failure for code in self._confirmed[packet])

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Publish at QoS 1, and return once the broker has acknowledged it."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        self._require(lambda: not sent.rc and sent.is_published())

    def read_retained(self, topics: list[str]) -> dict[str, bytes]:
        """The retained payloads of those topics that have one."""

        def found() -> dict[str, bytes]:
            return {each.topic: bytes(each.payload) for each in self.heard if each.retain}

        self.heard.clear()
        self.subscribe(topics, qos=0)
        # A broker answers in order, so this confirmation comes after the retained messages.
        _, packet = self._client.unsubscribe(f"{topics[0]}/none")
        self._require(lambda: packet in self._confirmed)
        self.comes_within(RETAINED_SECONDS, lambda: len(found()) == len(topics))
        return found()

    def comes_within(self, seconds: float, done: Callable[[], bool]) -> bool:
        """Serve the connection until `done()` is true, and return whether that was in time."""
        deadline = time.monotonic() + seconds
        while not done():
            if time.monotonic() > deadline:
                return False
            if self._client.loop(0.05) != MQTTErrorCode.MQTT_ERR_SUCCESS:
                raise HungUp(f"the MQTT broker at {self._broker} closed the connection")
        return True

    def _require(self, done: Callable[[], bool]) -> None:
        if not self.comes_within(ANSWER_SECONDS, done):
            raise BrokerSilent(f"the MQTT broker at {self._broker} stopped answering")

    def _on_confirmation(
        self, _client: object, _data: object, packet: int, codes: list[ReasonCode], _: object
    ) -> None:
        self._confirmed[packet] = codes

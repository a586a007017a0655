"""A connection that hears a plant's topics beside a running line, and takes nothing from it."""

import time
from collections import deque
from collections.abc import Iterator

from paho.mqtt.client import MQTTMessage
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from binmate.endpoint import ServerError
from binmate.mqtt.connection import CONNECT_SECONDS, Broker

POLL_SECONDS = 0.2


class Listener:
    """Making one connects and subscribes. It raises ServerError if either fails, then or later."""

    def __init__(self, broker: Broker, filters: list[str]) -> None:
        self._broker, self._client = broker, broker.client()
        self._heard: deque[MQTTMessage] = deque()
        granted: list[ReasonCode] = []
        self._client.on_message = lambda _client, _data, message: self._heard.append(message)
        self._client.on_subscribe = lambda _client, _data, _id, codes, _: granted.extend(codes)
        broker.connect(self._client)
        self._client.subscribe([(each, 1) for each in filters])
        deadline = time.monotonic() + CONNECT_SECONDS
        while not granted and time.monotonic() < deadline:
            self._poll()
        if not granted or any(code.is_failure for code in granted):
            self.close()
            raise ServerError(f"{broker} does not let this login subscribe to {', '.join(filters)}")

    def messages(self, seconds: float | None) -> Iterator[tuple[str, bytes]]:
        """The topic and payload of each message, for so many seconds, or for ever."""
        deadline = None if seconds is None else time.monotonic() + seconds
        while deadline is None or time.monotonic() < deadline:
            if self._heard:
                message = self._heard.popleft()
                yield message.topic, bytes(message.payload)
            else:
                self._poll()

    def publish(self, topic: str, payload: bytes) -> None:
        """Send a message at QoS 0."""
        self._client.publish(topic, payload)

    def close(self) -> None:
        """Leave the broker."""
        self._client.disconnect()

    def _poll(self) -> None:
        if self._client.loop(POLL_SECONDS) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise ServerError(f"lost the MQTT broker at {self._broker}")

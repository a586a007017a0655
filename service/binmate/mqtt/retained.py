"""Brief connections that leave the line's own session alone."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import MQTTErrorCode

from binmate.endpoint import ServerError
from binmate.mqtt.connection import CONNECT_SECONDS, Broker

# MQTT never says that nothing is retained, and some brokers look it up in the background.
GRACE_SECONDS = 0.2


def read_retained(broker: Broker, line: str, topics: list[str]) -> dict[str, bytes]:
    found: dict[str, bytes] = {}
    passed: list[float] = []
    with _visit(broker, line) as client:
        client.on_message = lambda _c, _d, heard: found.update({heard.topic: bytes(heard.payload)})
        # A broker answers in order, so the second answer follows the first's retained messages.
        client.on_subscribe = lambda client, *_: client.unsubscribe(f"{topics[0]}/none")
        client.on_unsubscribe = lambda *_: passed.append(time.monotonic() + GRACE_SECONDS)
        client.subscribe([(topic, 0) for topic in topics])
        _until(
            broker,
            client,
            lambda: len(found) == len(topics) or any(time.monotonic() > end for end in passed),
        )
    return found


def publish_retained(broker: Broker, line: str, topic: str, payload: bytes) -> None:
    with _visit(broker, line) as client:
        sent = client.publish(topic, payload, qos=1, retain=True)
        _until(broker, client, lambda: not sent.rc and sent.is_published())


@contextmanager
def _visit(broker: Broker, line: str) -> Iterator[Client]:
    client = broker.client(f"binmate-{line}-visit-{secrets.token_hex(4)}")
    broker.connect(client)
    try:
        yield client
    finally:
        client.disconnect()


def _until(broker: Broker, client: Client, done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + CONNECT_SECONDS
    while not done():
        if client.loop(0.05) != MQTTErrorCode.MQTT_ERR_SUCCESS or time.monotonic() > deadline:
            raise ServerError(f"the MQTT broker at {broker} stopped answering")

"""A gauge's side of the protocol: send each reading until its placement is seen."""

import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import orjson
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode

from binmate.endpoint import ServerError
from binmate.gauges.files.parts import FilePart
from binmate.line.messages import Json
from binmate.mqtt.connection import Broker
from binmate.mqtt.topics import Topics
from binmate.product.linefile import LineFile

WINDOW = 200  # readings that may be unanswered at once
RESEND_SECONDS = 3.0
Answer = tuple[FilePart, Json]  # a placement, or a refusal with its "reason"


class NoAnswer(Exception):
    """The line has not answered in time."""


class Sender:
    def __init__(self, broker: Broker, line_file: LineFile, notify: Callable[[str], None]) -> None:
        """Connects, or raises ServerError. `notify` is told whenever it starts to wait, and why."""
        self._broker, self._line_file, self._notify = broker, line_file, notify
        self._topics = Topics(line_file.line)
        self._unanswered: dict[tuple[str, str | None], FilePart] = {}
        self._answers: deque[Answer] = deque()
        self._online = False
        self._client: Client | None = self._connect()

    def close(self) -> None:
        if self._client:
            self._client.disconnect()

    def send(
        self, parts: Sequence[FilePart], timeout: float | None, interval: float = 0.0
    ) -> Iterator[Answer]:
        """Send the parts in order, and give each one's answer. Their ids must differ."""
        waiting, notified = deque(parts), False
        answered = resent = due = time.monotonic()
        while waiting or self._unanswered:
            now = time.monotonic()
            while waiting and self._online and len(self._unanswered) < WINDOW and now >= due:
                part, due = waiting.popleft(), now + interval
                self._unanswered[part.component, part.id] = part
                self._publish(part)
            self.idle(0.02)
            if self._answers or (self._online and not self._unanswered):
                answered, resent, notified = now, now, False
            while self._answers:
                yield self._answers.popleft()
            if timeout is not None and now > answered + timeout:
                left = len(waiting) + len(self._unanswered)
                raise NoAnswer(f"{self._silence()}; {left} of {len(parts)} parts have no placement")
            if now > resent + RESEND_SECONDS:
                if not notified:
                    self._notify(f"waiting: {self._silence()}")
                resent, notified = now, True
                for part in self._unanswered.values() if self._online else ():
                    self._publish(part)

    def idle(self, seconds: float) -> None:
        """Serve the connection for at most this long, making it again if it was lost."""
        try:
            self._client = self._client or self._connect()
        except ServerError:
            time.sleep(1)
            return
        if self._client.loop(seconds) != MQTTErrorCode.MQTT_ERR_SUCCESS:
            self._client, self._online = None, False

    def _connect(self) -> Client:
        """Always a new client, so that paho resends nothing from an earlier connection."""
        client = self._broker.client(f"binmate-feed-{uuid.uuid4().hex[:10]}")
        client.on_message = self._hear
        self._broker.connect(client)
        # Status comes last: once it is heard, the subscriptions for the answers stand.
        for levels in (("placement", "+"), ("refused",), ("status",)):
            client.subscribe(self._topics.of(*levels), qos=1)
        return client

    def _publish(self, part: FilePart) -> None:
        features = self._line_file.components[part.component].features
        sizes: Json = {"value": part.sizes[0]}
        if features:
            sizes = {"values": dict(zip(features, part.sizes, strict=True))}
        # `corrected` keeps the line from applying a gauge's unit or offset to a true size.
        reading = {"id": part.id, **sizes, "unit": self._line_file.unit, "corrected": True}
        if self._client:
            self._client.publish(
                self._topics.of("reading", part.component), orjson.dumps(reading), 1
            )

    def _hear(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            body = orjson.loads(message.payload)
        except orjson.JSONDecodeError:
            body = None
        body = body if isinstance(body, dict) else {}
        match self._topics.levels(message.topic):
            case ["status"]:
                self._online = body.get("state") == "online"
            case ["placement", component] if "status" in body:
                self._answer((component, str(body.get("id"))), body)
            case ["refused"]:
                for key in self._refused(str(body.get("topic")), str(body.get("reason"))):
                    self._answer(key, {"status": "refused", "reason": str(body.get("reason"))})

    def _refused(self, topic: str, reason: str) -> list[tuple[str, str | None]]:
        """A refusal names its reading only in words, or is of every reading on the topic."""
        keys = [key for key in self._unanswered if self._topics.of("reading", key[0]) == topic]
        if "unknown component" in reason or "takes no readings" in reason:
            return keys
        return [key for key in keys if repr(key[1]) in reason][:1]

    def _answer(self, key: tuple[str, str | None], body: Json) -> None:
        if part := self._unanswered.pop(key, None):
            self._answers.append((part, body))

    def _silence(self) -> str:
        if self._client is None:
            return f"the broker at {self._broker} cannot be reached"
        state = "does not answer" if self._online else "is not online"
        return f"the line {self._line_file.line} {state} at {self._broker}"

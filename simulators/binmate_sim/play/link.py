"""A connection to the broker that remembers what the line has said, and asks until answered."""

import json
import threading
import time
from collections.abc import Callable, Sequence
from random import Random
from typing import Any

from paho.mqtt.client import Client, MQTTMessage

from binmate.line.messages import Json
from binmate.mqtt.connection import Broker
from binmate.mqtt.topics import Topics

RESEND_SECONDS = 1.0
PATIENCE_SECONDS = 60.0
TELL_AFTER_SECONDS = 3.0
STATES = ("status", "stock", "refused", "station/+/instruction")
ANSWERS = ("placement/+", "response/+")

Request = tuple[str, Json]  # a topic below the line's prefix, and a payload


class NoAnswer(Exception):
    """The line has not answered within the link's patience."""


class Link:
    """Topics are given without the line's prefix. `repeat` is the share of messages sent twice."""

    def __init__(
        self,
        url: str,
        line: str,
        *,
        repeat: float = 0.0,
        seed: int = 0,
        patience: float = PATIENCE_SECONDS,
        tell: Callable[[str], None] | None = None,
    ) -> None:
        self.patience, self._tell = patience, tell
        self._repeat, self._rng = repeat, Random(seed)
        self._topics = Topics(line)
        self._latest: dict[str, Json] = {}
        self._answers: dict[tuple[str, str], Json | None] = {}
        self._changed = threading.Condition()
        self.on_message: Callable[[str, Json, Json], None] | None = None  # topic, before, now
        broker = Broker.from_url(url)
        self._client = broker.client()
        self._client.on_connect = self._subscribe
        self._client.on_message = self._remember
        broker.connect(self._client)
        self._client.loop_start()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def says(self, topic: str) -> Json:
        """The last payload on a topic that holds a state; empty if there has been none."""
        return self._latest.get(topic, {})

    def instruction(self, station: str) -> Json:
        return self.says(f"station/{station}/instruction")

    def ask(self, what: str, requests: Sequence[Request], answer_kind: str) -> list[Json]:
        """Send readings or commands until each is answered under its id."""
        keys = [(f"{answer_kind}/{topic.split('/')[1]}", body["id"]) for topic, body in requests]
        with self._changed:
            self._answers = dict.fromkeys(keys)
        self.wait(what, lambda: all(self._answers.values()), requests)
        return [answer for answer in self._answers.values() if answer]

    def wait(self, what: str, done: Callable[[], object], requests: Sequence[Request] = ()) -> None:
        """Return once `done()`, sending the requests again and again until then."""
        started, refusal, told = time.monotonic(), self.says("refused"), False
        while True:
            self._send(requests)
            if self.comes_within(RESEND_SECONDS, done):
                return
            waited = time.monotonic() - started
            if waited > self.patience:
                raise NoAnswer(f"waited {waited:.0f} s for {what}{self._likely_cause(refusal)}")
            if waited > TELL_AFTER_SECONDS and self._tell and not told:
                self._tell(f"Waiting for {what}{self._likely_cause(refusal)}.")
                told = True

    def comes_within(self, seconds: float, done: Callable[[], object]) -> bool:
        with self._changed:
            return bool(self._changed.wait_for(done, seconds))

    def _likely_cause(self, earlier_refusal: Json) -> str:
        if not self._client.is_connected():
            return ": the broker cannot be reached"
        if self.says("status").get("state") != "online":
            return f": no daemon is running line {self._topics.line} on this broker"
        if (refusal := self.says("refused")) is not earlier_refusal:
            return f": the line refused a message: {refusal.get('reason')}"
        return ""

    def _send(self, requests: Sequence[Request]) -> None:
        if not self._client.is_connected():
            return  # paho would queue every try, and send them all at the next connection
        for topic, body in requests:
            for _ in range(2 if self._rng.random() < self._repeat else 1):
                self._client.publish(self._topics.of(topic), json.dumps(body), qos=1)

    def _subscribe(self, client: Client, *_: Any) -> None:
        # QoS 0 will do: states are retained, and a lost answer is asked for again.
        client.subscribe([(self._topics.of(topic), 0) for topic in STATES + ANSWERS])

    def _remember(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            body = json.loads(message.payload)
        except (ValueError, RecursionError):
            return  # such as the empty payload that clears a retained message
        if not isinstance(body, dict):
            return
        topic = "/".join(self._topics.levels(message.topic))
        with self._changed:
            before, self._latest[topic] = self.says(topic), body
            if (key := (topic, str(body.get("id")))) in self._answers:
                self._answers[key] = body
            if self.on_message:
                self.on_message(topic, before, body)
            self._changed.notify_all()

"""A client of a running line, which sends each request again until the line answers it.

This is what a gauge or a station has to do, so `binmate feed` and the simulator both use it.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

import orjson
from paho.mqtt.client import MQTTMessage

from binmate.line.protocol.messages import Json
from binmate.mqtt.connection import Broker, Connection
from binmate.mqtt.topics import Topics

WINDOW = 200  # how many requests may be unanswered at once
RESEND_SECONDS = 1.0
NOTIFY_AFTER_SECONDS = 3.0
POLL_SECONDS = 0.1
GAUGE_TOPICS = ("placement/+", "refused")
# A refusal with one of these codes holds for every request on its topic, so it names no id.
TOPIC_REFUSALS = ("unknown_topic", "unknown_component", "unknown_station", "not_gauged")


class NoAnswer(Exception):
    """The line has not answered within the client's patience. The text gives the likely cause."""


class Request(NamedTuple):
    """A message for the line. The topic leaves out the line's prefix, as in "reading/hub"."""

    topic: str
    body: Json


class Reply(NamedTuple):
    """What the line said to the request at this position in the caller's list."""

    position: int
    body: Json  # a placement, response or verdict, or else the payload of `refused`
    refused: bool


@dataclass
class _Silence:
    """A stretch of time in which the line has not given what the caller is waiting for."""

    began: float
    last_sent: float
    earlier_refusal: Json
    reported: bool = False


class LineClient:
    """Connects when it is made, or raises ServerError, and then reconnects by itself.

    It subscribes to `status` and to the `follow` topics, which must include those of the answers
    that it is to wait for. `patience` is the longest silence in seconds, and None waits for ever.
    `notify` is told once about each long wait. `copies` says how many times to publish a
    message, so that a simulator can send duplicates.
    """

    def __init__(
        self,
        broker: Broker,
        line: str,
        *,
        follow: Sequence[str] = GAUGE_TOPICS,
        patience: float | None = None,
        notify: Callable[[str], None] | None = None,
        copies: Callable[[], int] = lambda: 1,
    ) -> None:
        self.patience = patience
        # Called on the network thread with each topic, its previous payload and its new one.
        self.on_message: Callable[[str, Json, Json], None] | None = None
        self._broker, self._topics = broker, Topics(line)
        self._notify, self._copies = notify, copies
        self._latest: dict[str, Json] = {}
        self._unanswered: dict[tuple[str, str], tuple[int, Request]] = {}  # by topic and id
        self._answers: deque[Reply] = deque()
        self._changed = threading.Condition()
        self._connection = Connection(broker, on_message=self._receive)
        # QoS 0 is enough, because states are retained and a lost answer is asked for again.
        # The status comes last, so the other subscriptions stand by the time that it arrives.
        topics = [self._topics.of(topic) for topic in (*follow, "status")]
        self._connection.follow(topics, qos=0, on_loss=lambda: self._latest.update(status={}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Disconnect from the broker."""
        self._connection.close()

    @property
    def online(self) -> bool:
        """Whether the broker is connected and says that a daemon is running the line."""
        return self.latest("status").get("state") == "online"

    def latest(self, topic: str) -> Json:
        """The last payload on a followed topic. It is empty if there has been none."""
        return self._latest.get(topic, {})

    def last_parts(self, components: Sequence[str]) -> dict[str, str]:
        """The id of each gauge's last part, if that was stored. It shows who else feeds the line.

        It is empty if the login may not read the lights. Raises NoAnswer or ServerError.
        """
        self.wait("the line", lambda: self.online)
        names = {self._topics.of(f"light/{name}"): name for name in components}
        with Connection(self._broker) as side:
            lights = side.read_retained(list(names))
        found = {}
        for topic, payload in lights.items():
            with suppress(ValueError, LookupError, TypeError):
                found[names[topic]] = str(orjson.loads(payload)["place"]["id"])
        return found

    def ask(self, what: str, requests: Sequence[Request], interval: float = 0.0) -> Iterator[Reply]:
        """Send the requests in order, `interval` seconds apart, and yield each one's answer.

        They are readings, commands or picks, and those on one topic must have different ids.
        `what` names the answers in messages, as in "the placements". Raises NoAnswer.
        """
        unsent = deque(enumerate(requests))
        with self._changed:
            self._unanswered, self._answers = {}, deque()
        silence, due = self._new_silence(), 0.0
        for _ in requests:
            while not self._answers:
                while unsent and self._has_room() and time.monotonic() >= due:
                    position, request = unsent.popleft()
                    with self._changed:
                        if not self._unanswered:
                            silence = self._new_silence()
                        self._unanswered[request.topic, request.body["id"]] = position, request
                    self._send([request])
                    due = time.monotonic() + interval
                pause = due - time.monotonic()
                self.comes_within(
                    pause if 0 < pause < POLL_SECONDS else POLL_SECONDS, lambda: self._answers
                )
                with self._changed:
                    waiting = [request for _, request in self._unanswered.values()]
                if not self._answers and (waiting or not self.online):
                    self._endure(silence, what, waiting)
            yield self._answers.popleft()
            silence = self._new_silence()

    def wait(self, what: str, done: Callable[[], object], requests: Sequence[Request] = ()) -> None:
        """Return once `done()` is true, and keep sending the requests until then.

        This suits a confirmation, whose answer is the next instruction. Raises NoAnswer.
        """
        silence = self._new_silence()
        self._send(requests)
        while not self.comes_within(POLL_SECONDS, done):
            self._endure(silence, what, requests)

    def comes_within(self, seconds: float, done: Callable[[], object]) -> bool:
        """Whether `done()` becomes true in time. It is tried again after every message."""
        with self._changed:
            return bool(self._changed.wait_for(done, seconds))

    def _has_room(self) -> bool:
        return self.online and len(self._unanswered) < WINDOW

    def _new_silence(self) -> _Silence:
        return _Silence(time.monotonic(), time.monotonic(), self.latest("refused"))

    def _endure(self, silence: _Silence, what: str, requests: Sequence[Request]) -> None:
        """Give up, tell the user or send again, according to how long the silence has lasted."""
        now = time.monotonic()
        waited = now - silence.began
        if self.patience is not None and waited > self.patience:
            raise NoAnswer(f"waited {waited:.0f} s for {what}: {self._likely_cause(silence)}")
        if waited > NOTIFY_AFTER_SECONDS and self._notify and not silence.reported:
            self._notify(f"waiting for {what}: {self._likely_cause(silence)}")
            silence.reported = True
        if now - silence.last_sent >= RESEND_SECONDS:
            self._send(requests)
            silence.last_sent = now

    def _likely_cause(self, silence: _Silence) -> str:
        if not self._connection.client.is_connected():
            return f"the broker at {self._broker} cannot be reached"
        line = f"the line {self._topics.line}"
        if not self.online:
            reason = self.latest("status").get("reason")
            return f"{line} is not online at {self._broker}" + (f" ({reason})" if reason else "")
        if (refusal := self.latest("refused")) is not silence.earlier_refusal and refusal:
            return f"{line} refused a message: {refusal.get('reason')}"
        return f"{line} does not answer at {self._broker}"

    def _send(self, requests: Sequence[Request]) -> None:
        if not self.online:
            return  # Every try would pile up, in paho or in the broker.
        for topic, body in requests:
            for _ in range(self._copies()):
                self._connection.client.publish(self._topics.of(topic), orjson.dumps(body), qos=1)

    def _receive(self, message: MQTTMessage) -> None:
        try:
            body = orjson.loads(message.payload)
        except orjson.JSONDecodeError:
            return  # An empty payload, for example, only clears a retained message.
        if not isinstance(body, dict):
            return
        levels = self._topics.levels(message.topic)
        topic = "/".join(levels)
        with self._changed:
            before, self._latest[topic] = self.latest(topic), body
            for key in self._answered_by(levels, body):
                if asked := self._unanswered.pop(key, None):
                    self._answers.append(Reply(asked[0], body, refused=topic == "refused"))
            if self.on_message:
                self.on_message(topic, before, body)
            self._changed.notify_all()

    def _answered_by(self, levels: list[str], body: Json) -> list[tuple[str, str]]:
        """The topic and id of each request that this message from the line answers."""
        match levels:
            case ["placement", component] if "status" in body:
                topic = f"reading/{component}"
            case ["response", command]:
                topic = f"command/{command}"
            case ["station", station, "verdict"]:
                topic = f"station/{station}/pick"
            case ["refused"]:
                topic = "/".join(self._topics.levels(str(body.get("topic"))))
                if body.get("code") in TOPIC_REFUSALS:
                    return [key for key in self._unanswered if key[0] == topic]
            case _:
                return []
        return [(topic, body["id"])] if isinstance(body.get("id"), str) else []

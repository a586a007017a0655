"""The address of an MQTT broker, and the one kind of connection that every client of it uses."""

import secrets
import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from binmate.credentials import Login, Tls
from binmate.endpoint import Endpoint, ServerError, Url, hung_up, network_fault

VARIABLES = "BINMATE_MQTT"
PORTS = {"mqtt": 1883, "mqtts": 8883}
ANSWER_SECONDS = 5.0
# MQTT never says that nothing is retained, and some brokers look it up in the background.
RETAINED_SECONDS = 0.2
FILTERS_PER_REQUEST = 8  # AWS IoT takes no more in one SUBSCRIBE.


class HungUp(ServerError):
    """The broker closed a connection that it had accepted."""


class BrokerSilent(ServerError):
    """The broker holds the connection open, but does not answer or pass messages on."""


class Publication(NamedTuple):
    """One message for the broker."""

    topic: str
    payload: bytes


@dataclass(frozen=True)
class Broker:
    """Where a broker is, and how to log in to it."""

    host: str
    port: int
    login: Login = field(default_factory=Login)
    tls: Tls | None = None
    embedded: bool = False  # It is the NATS server that this daemon runs itself.

    @classmethod
    def from_url(cls, text: str) -> Self:
        """Read the address from mqtt://, mqtts:// or HOST:PORT, with BINMATE_MQTT_* variables."""
        what = "the MQTT URL"
        url = Url.parse(text, tuple(PORTS), what)
        if url.path or len(url.hosts) > 1:
            raise ServerError(f"{what} must have the form {url.scheme}://HOST:PORT")
        host, port = Endpoint.parse(url.hosts[0], PORTS[url.scheme], what)
        login = Login.from_environment(VARIABLES, url.username, url.password)
        if login.password and not login.username:
            raise ServerError(f"an MQTT password needs a user name: set {VARIABLES}_USERNAME")
        tls = Tls.from_environment(VARIABLES, wanted=url.scheme == "mqtts", scheme="mqtts")
        return cls(host, port, login, tls)

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{Endpoint(self.host, self.port)}"

    def check(self) -> None:
        """Raise ServerError unless the broker can be reached and accepts the login."""
        Connection(self).close()


class Connection:
    """Making one blocks until the broker has accepted it. Its methods raise ServerError.

    Nothing is sent or read until its owner calls a method that waits, or `flush` and `read`. So
    no callback runs on another thread, unless the owner asks for that with `follow`.

    With a `session`, which is the client id, the broker keeps subscriptions and messages while
    the client is away. The owner must then acknowledge each message. Messages go to `on_message`,
    or else to `heard`.
    """

    def __init__(
        self,
        broker: Broker,
        *,
        session: str = "",
        will: Publication | None = None,
        keepalive: int = 15,
        on_message: Callable[[MQTTMessage], None] | None = None,
    ) -> None:
        self.broker = broker
        self.heard: deque[MQTTMessage] = deque()
        self.granted: dict[str, ReasonCode] = {}  # the broker's answer to each filter
        self.session_present = False  # The broker had kept this session.
        self.is_blocked = False  # The socket did not take all that the last `flush` had to send.
        self._requests: dict[int | None, Sequence[str]] = {}  # those unanswered, by packet id
        self._answer: ReasonCode | None = None
        take = on_message or self.heard.append
        client = self.client = Client(
            CallbackAPIVersion.VERSION2,
            session or f"binmate-{secrets.token_hex(7)}",
            clean_session=not session,
            protocol=MQTTProtocolVersion.MQTTv311,
            manual_ack=bool(session),
        )
        client.max_inflight_messages = 0  # With a limit, paho rescans its queue at every PUBACK.
        client.connect_timeout = ANSWER_SECONDS
        client.on_socket_open = _send_at_once
        client.on_socket_register_write = lambda *_: None  # Then paho writes only in `flush`.
        client.on_connect = self._on_connect
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.on_message = lambda _client, _data, message: take(message)
        if broker.login.username:
            client.username_pw_set(broker.login.username, broker.login.password)
        if broker.tls:
            client.tls_set_context(broker.tls.context(VARIABLES))
        if will:
            client.will_set(*will, qos=1, retain=True)
        if cause := self._connect(keepalive):
            self.drop()
            raise ServerError(f"cannot use the MQTT broker at {broker}: {cause}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_answered(self) -> bool:
        """Whether the broker is connected, and has answered every change of the subscriptions."""
        return self.client.is_connected() and not self._requests

    def request(self, filters: Sequence[str], qos: int) -> None:
        """Ask to subscribe. The answers come into `granted`."""
        for start in range(0, len(filters), FILTERS_PER_REQUEST):
            some = filters[start : start + FILTERS_PER_REQUEST]
            self._requests[self.client.subscribe([(each, qos) for each in some])[1]] = some

    def subscribe(self, filters: Sequence[str], qos: int) -> bool:
        """Subscribe, and return whether the broker granted all of it."""
        self.request(filters, qos)
        self._require(lambda: self.is_answered)
        return not any(self.granted[each].is_failure for each in filters)

    def queue(self, topic: str, payload: bytes, qos: int, retain: bool = False) -> MQTTMessageInfo:
        """Have the next `flush` send a message."""
        sent = self.client.publish(topic, payload, qos, retain)
        self._check(sent.rc)
        return sent

    def publish(self, topic: str, payload: bytes, qos: int = 1, retain: bool = False) -> None:
        """Send a message. At QoS 1, this returns once the broker has acknowledged it."""
        self._require(self.queue(topic, payload, qos, retain).is_published)

    def read_retained(self, topics: list[str]) -> dict[str, bytes]:
        """The retained payloads of those topics that have one."""

        def found() -> dict[str, bytes]:
            return {each.topic: bytes(each.payload) for each in self.heard if each.retain}

        self.heard.clear()
        self.subscribe(topics, qos=0)
        # A broker answers in order, so the answer to this comes after the retained messages.
        self._requests[self.client.unsubscribe(f"{topics[0]}/none")[1]] = ()
        self._require(lambda: self.is_answered)
        self.comes_within(RETAINED_SECONDS, lambda: len(found()) == len(topics))
        return found()

    def messages(self, seconds: float) -> Iterator[Publication]:
        """Each message that arrives within so many seconds."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0 and self.comes_within(left, lambda: self.heard):
            message = self.heard.popleft()
            yield Publication(message.topic, bytes(message.payload))

    def comes_within(self, seconds: float, done: Callable[[], object]) -> bool:
        """Serve the connection until `done()` is true, and return whether that was in time."""
        deadline = time.monotonic() + seconds
        self.flush()
        while not done():
            if time.monotonic() > deadline:
                return False
            self.sleep(0.05)
            self.read()
            self._check(self.client.loop_misc())
            self.flush()
        return True

    def follow(
        self, filters: Sequence[str], qos: int, on_loss: Callable[[], None] = lambda: None
    ) -> None:
        """From now on a thread serves the connection, and makes it again whenever it is lost."""

        def lose(*_: object) -> None:
            self._requests.clear()
            on_loss()

        self.client.on_connect = lambda *_: self.request(filters, qos)
        self.client.on_disconnect = lose
        self.client.on_socket_register_write = None
        self.client.manual_ack_set(False)
        self.client.reconnect_delay_set(1, 2)
        self.request(filters, qos)
        self.client.loop_start()

    def sleep(self, seconds: float, *others: socket.socket, reading: bool = True) -> None:
        """Wait until the broker has sent something or takes more, or another socket is readable."""
        own = self._socket
        if not (reading and isinstance(own, ssl.SSLSocket) and own.pending()):
            readable = [own, *others] if reading else others
            select.select(readable, [own] if self.is_blocked else [], [], seconds)

    def read(self) -> None:
        """Take in some of what has arrived, without blocking."""
        self._check(self.client.loop_read())

    def flush(self) -> None:
        """Send as much of what is queued as the socket takes without blocking."""
        if self.client.want_write():
            with _in_few_segments(self._socket):
                self._check(self.client.loop_write())
        self.is_blocked = self.client.want_write()

    def close(self) -> None:
        """Leave the broker, which then does not publish the last will."""
        self.client.disconnect()
        self.client.loop_stop()
        with suppress(ServerError):
            self.flush()
        self.drop()

    def drop(self) -> None:
        """Close the socket without a word, so that the broker publishes the last will."""
        if own := self.client.socket():
            own.close()

    @property
    def _socket(self) -> Any:
        self._check(MQTTErrorCode.MQTT_ERR_SUCCESS)
        return self.client.socket()

    def _connect(self, keepalive: int) -> str | None:
        """Why the broker cannot be used, or None once it has accepted the connection."""
        # The embedded broker has no TLS, so a hint about TLS would mislead.
        closed = "it closed the connection" if self.broker.embedded else hung_up(VARIABLES)
        try:
            outcome = self.client.connect(self.broker.host, self.broker.port, keepalive)
            deadline = time.monotonic() + ANSWER_SECONDS
            while self._answer is None and not outcome:
                if time.monotonic() > deadline:
                    raise TimeoutError
                self.flush()
                self.sleep(0.1)
                outcome = self.client.loop_read()
        except (ConnectionResetError, BrokenPipeError, HungUp):
            return closed
        except OSError as error:
            return network_fault(error, VARIABLES)
        if self._answer is not None:
            return _refusal(self._answer) if self._answer.is_failure else None
        return "it does not speak MQTT" if outcome == MQTTErrorCode.MQTT_ERR_PROTOCOL else closed

    def _require(self, done: Callable[[], object]) -> None:
        if not self.comes_within(ANSWER_SECONDS, done):
            raise BrokerSilent(f"the MQTT broker at {self.broker} stopped answering")

    def _check(self, outcome: MQTTErrorCode) -> None:
        if outcome or self.client.socket() is None:
            raise HungUp(f"lost the MQTT broker at {self.broker}")

    def _on_connect(
        self, _client: object, _data: object, flags: ConnectFlags, code: ReasonCode, _: object
    ) -> None:
        self._answer, self.session_present = code, flags.session_present

    def _on_answer(
        self, _client: object, _data: object, packet: int, codes: list[ReasonCode], _: object
    ) -> None:
        self.granted.update(zip(self._requests.pop(packet, ()), codes, strict=False))


def _refusal(code: ReasonCode) -> str:
    if str(code) in ("Not authorized", "Bad user name or password"):
        return f"it refused the login; check {VARIABLES}_USERNAME and {VARIABLES}_PASSWORD"
    return f"it refused the connection ({str(code).lower()})"


def _send_at_once(_client: Client, _data: Any, connection: Any) -> None:
    """paho leaves Nagle's algorithm on, which holds small messages back for 40 ms."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@contextmanager
def _in_few_segments(connection: socket.socket) -> Iterator[None]:
    """paho writes each packet by itself. Linux can gather them, which spares both ends work."""
    if cork := getattr(socket, "TCP_CORK", None):
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, cork, 1)
    yield
    if cork:
        with suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, cork, 0)

"""The address of an MQTT broker, and clients for it."""

import socket
import time
from dataclasses import dataclass, field
from typing import Any, Self

from paho.mqtt.client import Client, ConnectFlags
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from binmate.credentials import Login, Tls
from binmate.endpoint import Endpoint, ServerError, Url, hung_up, network_fault

VARIABLES = "BINMATE_MQTT"
PORTS = {"mqtt": 1883, "mqtts": 8883}
CONNECT_SECONDS = 5.0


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

    def client(
        self, client_id: str = "", clean_session: bool = True, manual_ack: bool = False
    ) -> Client:
        """A client that is not yet connected. Its caller must bound what it leaves unsent."""
        client = Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session,
            protocol=MQTTProtocolVersion.MQTTv311,
            manual_ack=manual_ack,
        )
        client.max_inflight_messages = 0  # with a limit, paho rescans its queue at every PUBACK
        client.connect_timeout = CONNECT_SECONDS
        client.reconnect_delay_set(1, 2)
        client.on_socket_open = _send_at_once
        if self.login.username:
            client.username_pw_set(self.login.username, self.login.password)
        if self.tls:
            client.tls_set_context(self.tls.context(VARIABLES))
        return client

    def connect(self, client: Client, keepalive: int = 15) -> None:
        """Return once the broker has accepted `client`, or raise ServerError.

        Set the client's callbacks and will first, and run its network loop afterwards.
        Its `on_connect` is called from here, unless the broker refuses.
        """
        answers: list[ReasonCode] = []
        on_connect: Any = client.on_connect

        def note(
            client: Client, data: Any, flags: ConnectFlags, code: ReasonCode, _: Properties | None
        ) -> None:
            answers.append(code)
            if on_connect and not code.is_failure:
                on_connect(client, data, flags, code, _)

        client.on_connect = note
        try:
            outcome = client.connect(self.host, self.port, keepalive)
            deadline = time.monotonic() + CONNECT_SECONDS
            while not answers and outcome == MQTTErrorCode.MQTT_ERR_SUCCESS:
                if time.monotonic() > deadline:
                    client.disconnect()
                    raise TimeoutError
                outcome = client.loop(0.1)
        except (ConnectionResetError, BrokenPipeError):
            raise self._unusable(self._closed()) from None
        except OSError as error:
            raise self._unusable(network_fault(error, VARIABLES)) from None
        finally:
            client.on_connect = on_connect
        if not answers:
            garbled = outcome == MQTTErrorCode.MQTT_ERR_PROTOCOL
            raise self._unusable("it does not speak MQTT" if garbled else self._closed())
        if answers[-1].is_failure:
            raise self._unusable(_refusal(answers[-1]))

    def check(self) -> None:
        """Raise ServerError unless the broker can be reached and accepts the login."""
        client = self.client()
        self.connect(client)
        client.disconnect()

    def _closed(self) -> str:
        """The embedded broker has no TLS, so a hint about TLS would mislead."""
        return "it closed the connection" if self.embedded else hung_up(VARIABLES)

    def _unusable(self, cause: str | None) -> ServerError:
        return ServerError(f"cannot use the MQTT broker at {self}: {cause}")


def _refusal(code: ReasonCode) -> str:
    if str(code) in ("Not authorized", "Bad user name or password"):
        return f"it refused the login; check {VARIABLES}_USERNAME and {VARIABLES}_PASSWORD"
    return f"it refused the connection ({str(code).lower()})"


def _send_at_once(_client: Client, _data: Any, connection: Any) -> None:
    """paho leaves Nagle's algorithm on, which holds small messages back for 40 ms."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

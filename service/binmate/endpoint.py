"""Where a server is, and how to say in one line why it cannot be used."""

import ipaddress
import re
import socket
import ssl
from dataclasses import dataclass, field
from typing import NamedTuple, Self
from urllib.parse import unquote

_HOST_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]{1,253}))(?::([0-9]{1,5}))?", re.ASCII)


class ServerError(Exception):
    """A server cannot be used. The text is one line, and holds no secret."""


class Endpoint(NamedTuple):
    """A host and a port."""

    host: str
    port: int

    @classmethod
    def parse(cls, text: str, default_port: int, what: str) -> Self:
        """Read HOST or HOST:PORT. An error calls the setting `what`.

        It never repeats `text`, because a password can end up anywhere in a mistyped URL.
        """
        found = _HOST_PORT.fullmatch(text)
        if not found or not all(0 < len(label) < 64 for label in _labels(found[2])):
            raise ServerError(f"{what} must name a server as HOST or HOST:PORT")
        port = int(found[3] or default_port)
        if not 0 < port < 65536:
            raise ServerError(f"{what} must have a port from 1 to 65535")
        return cls(found[1] or found[2], port)

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach the host."""
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def _labels(host: str | None) -> list[str]:
    return host.removesuffix(".").split(".") if host else []


@dataclass(frozen=True)
class Url:
    """A server's URL, taken apart.

    Unlike urllib, this accepts several hosts, and a password with a bare /, ?, # or @ in it.
    """

    scheme: str
    hosts: list[str] = field(repr=False)
    path: str = field(repr=False)
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @classmethod
    def parse(cls, text: str, schemes: tuple[str, ...], what: str) -> Self:
        """Read a URL. If it names no scheme, the first of `schemes` is assumed."""
        scheme, marked, rest = text.strip().partition("://")
        if not marked:
            scheme, rest = schemes[0], scheme
        if scheme.lower() not in schemes:
            raise ServerError(f"{what} must start with " + " or ".join(f"{s}://" for s in schemes))
        login, _, place = rest.rpartition("@")
        if "?" in place:
            raise ServerError(f"{what} takes no ?options: set them in BINMATE_* variables")
        username, _, password = login.partition(":")
        hosts, _, path = place.partition("/")
        return cls(
            scheme.lower(),
            hosts.split(","),
            path.strip("/"),
            unquote(username) or None,
            unquote(password) or None,
        )


def network_fault(error: BaseException, prefix: str) -> str | None:
    """Describe the fault of the network or of TLS behind `error`, if there is one.

    The advice names variables that start with `prefix`.
    """
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, OSError):
        cause = cause.__cause__ or cause.__context__
    match cause:
        case None:
            return None
        case ssl.SSLCertVerificationError():
            reason = cause.verify_message.rstrip(".")
            return f"its certificate is not trusted ({reason}); check {prefix}_CA_FILE and the name"
        case ssl.SSLEOFError() | ssl.SSLZeroReturnError():
            return hung_up(prefix)
        case ssl.SSLError():
            reason = (cause.reason or "no reason given").lower().replace("_", " ")
            if "certificate" in reason or "unknown ca" in reason:
                return f"it wants a client certificate that it trusts; check {prefix}_CERT_FILE"
            return f"TLS failed ({reason}); is this its TLS port?"
        case socket.gaierror():
            return "its host name is not known"
        case ConnectionRefusedError():
            return "connection refused; is it running?"
        case TimeoutError() if "handshake" in str(cause):  # Python gives no code for this.
            return "it did not answer TLS in time; is this its TLS port?"
        case TimeoutError():
            return "it did not answer in time"
        case ConnectionError():
            return hung_up(prefix)
        case _:
            return (cause.strerror or str(cause)).lower()


def hung_up(prefix: str) -> str:
    """Describe a server that closed the connection before it had answered anything."""
    return (
        "it closed the connection; if it is running, check whether this port "
        f"wants TLS or a client certificate ({prefix}_CERT_FILE)"
    )

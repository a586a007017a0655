"""Decides who may read and who may make changes, before any route sees the request."""

import hmac
import re
from dataclasses import dataclass, field
from typing import Literal, Self

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from binmate import limits
from binmate.credentials import secret
from binmate.endpoint import Endpoint, ServerError

POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
HEADERS = [
    (b"content-security-policy", POLICY.encode()),
    (b"x-frame-options", b"DENY"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]
PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip", "via")
READ_ONLY = "this address is read-only: set BINMATE_HTTP_TOKEN to allow changes beyond loopback"
NO_HISTORY = "the history holds people's badges: set BINMATE_HTTP_TOKEN to read it beyond loopback"
# The changes that the station and gauge pages make. The operator's token allows no others.
BENCH_COMMANDS = (
    *("drop", "bin_empty", "part_left", "build_now", "inspect", "correct", "dismantle"),
    *("not_built", "take_back", "book_new", "same_part"),
)
BENCH_WORK = re.compile(
    r"/api/access|/api/lines/[^/]+/"
    rf"((readings|gauges|stations)/[^/]+(/[^/]+)?|commands/({'|'.join(BENCH_COMMANDS)}))"
)


@dataclass(frozen=True)
class Access:
    """The rules for one HTTP address."""

    on_loopback: bool
    token: str | None = field(repr=False)
    operator_token: str | None = field(repr=False)

    @classmethod
    def from_environment(cls, host: str) -> Self:
        """The rules for an address, with the tokens that are set. Raises ServerError."""
        token, operator_token = secret("BINMATE_HTTP_TOKEN"), secret("BINMATE_HTTP_OPERATOR_TOKEN")
        if token and operator_token and token.strip() == operator_token.strip():
            raise ServerError("BINMATE_HTTP_OPERATOR_TOKEN must differ from BINMATE_HTTP_TOKEN")
        return cls(Endpoint(host, 0).is_loopback, token, operator_token)

    @property
    def has_token(self) -> bool:
        """Whether either token is set."""
        return bool(self.token or self.operator_token)

    def changes(self, headers: Headers) -> Literal["open", "token", "off"]:
        """Whether this sender may make changes freely, with the token, or not at all."""
        if self.has_token:
            return "token"
        # A request that a proxy on this machine passes on has come from another machine.
        is_local = self.on_loopback and not _is_proxied(headers)
        return "open" if is_local else "off"

    def check_host(self, headers: Headers) -> None:
        """Refuses other host names on loopback, since any site can point its name at 127.0.0.1."""
        if self.on_loopback and not _names_loopback(headers.get("host", "localhost")):
            raise HTTPException(403, "on loopback, the host must be localhost or its address")

    def check_change(self, path: str, headers: Headers) -> None:
        """Raises HTTPException unless this request may make a change."""
        if self._is_from_another_site(headers):
            raise HTTPException(403, "a page from another site cannot make a change")
        if self.changes(headers) == "off":
            raise HTTPException(403, READ_ONLY)
        self._check_token(headers, "a change", is_bench_work=bool(BENCH_WORK.fullmatch(path)))
        # A browser asks before it lets another site send this type, and binmate never agrees.
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            raise HTTPException(415, "send a change with Content-Type: application/json")

    def check_history(self, headers: Headers) -> None:
        """Raises HTTPException unless this request may read the history, which holds badges."""
        if self.changes(headers) == "off":
            raise HTTPException(403, NO_HISTORY)
        self._check_token(headers, "reading the history", is_bench_work=False)

    def shows_badges(self, headers: Headers) -> bool:
        """Whether this request may see who did something, as it could in the history."""
        try:
            self.check_history(headers)
        except HTTPException:
            return False
        return True

    def _check_token(self, headers: Headers, what: str, *, is_bench_work: bool) -> None:
        scheme, _, given = headers.get("authorization", "").partition(" ")

        def is_given(token: str | None) -> bool:
            matches = hmac.compare_digest(given.encode("latin-1"), (token or "").strip().encode())
            return scheme.lower() == "bearer" and bool(given) and matches

        if not self.has_token or is_given(self.token):
            return
        if not is_given(self.operator_token):
            text = "the token is wrong" if given else f"{what} needs the token"
            raise HTTPException(401, text, {"WWW-Authenticate": "Bearer"})
        if not is_bench_work:
            text = "the operator's token allows only the work of the station and gauge pages"
            raise HTTPException(
                403, text, {"WWW-Authenticate": 'Bearer error="insufficient_scope"'}
            )

    def _is_from_another_site(self, headers: Headers) -> bool:
        """Browsers send Sec-Fetch-Site only over HTTPS and to loopback, but Origin everywhere."""
        if site := headers.get("sec-fetch-site"):
            return site != "same-origin"
        if (origin := headers.get("origin")) is None:
            return False
        host = origin.partition("://")[2]
        if forwarded := headers.get("x-forwarded-host"):  # Proxies often leave the port out of it.
            return _without_port(host) != _without_port(forwarded.partition(",")[0])
        if self.has_token and (self.on_loopback or _is_proxied(headers)):
            # A proxy may have replaced Host, so Origin cannot be compared with it. The token
            # decides instead: a browser never lets another site send an Authorization header here.
            return False
        return host != headers.get("host", "").lower()


class Guard:
    """Middleware that applies the access rules, limits a body's size, and adds security headers."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", []), *HEADERS]
            await send(message)

        app = self._app
        if scope["type"] == "http":
            # Browsers and HTTP libraries speak 1.1. A bare nginx speaks 1.0, and adds no header.
            if scope["http_version"] == "1.0":
                scope["headers"] = [*scope["headers"], (b"via", b"1.0 proxy")]
            try:
                self._access.check_host(headers := Headers(scope=scope))
                if scope["method"] not in ("GET", "HEAD"):
                    self._access.check_change(scope["path"], headers)
            except HTTPException as fault:
                app = JSONResponse({"error": fault.detail}, fault.status_code, fault.headers)
        await app(scope, _limited(receive), send_guarded)


def _limited(receive: Receive) -> Receive:
    received = 0

    async def receive_limited() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limits.PAYLOAD_BYTES:
            raise HTTPException(413, f"the body is larger than {limits.PAYLOAD_BYTES} bytes")
        return message

    return receive_limited


def _names_loopback(host: str) -> bool:
    try:
        return Endpoint.parse(host, 80, "Host").is_loopback
    except ServerError:
        return False


def _is_proxied(headers: Headers) -> bool:
    return any(name in headers for name in PROXY_HEADERS)


def _without_port(host: str) -> str:
    return re.sub(r":\d+$", "", host.strip().lower())

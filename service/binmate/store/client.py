"""How to reach a Redis server, Sentinel group or Cluster, and how that can fail."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from hashlib import sha1
from importlib.resources import files
from typing import Any, Literal, NamedTuple, Self

import hiredis
import redis
from redis import Redis, exceptions
from redis.backoff import NoBackoff
from redis.crc import key_slot
from redis.exceptions import NoScriptError
from redis.retry import Retry
from redis.sentinel import MasterNotFoundError, Sentinel

from binmate.credentials import STRICT_FORM, Login, Tls
from binmate.endpoint import Endpoint, ServerError, Url, hung_up, network_fault

VARIABLES = "BINMATE_REDIS"
SCHEMES = tuple(s + kind for kind in ("", "+sentinel", "+cluster") for s in ("redis", "rediss"))
LOOKUP_SECONDS = 1.0  # for each sentinel or cluster node, so that a dead one is soon passed over

Kind = Literal["single", "sentinel", "cluster"]
Send = Callable[..., Any]  # It sends one command, and returns the reply.
Argument = str | bytes | int


@dataclass(frozen=True)
class StoreAddress:
    """Where a store is, and how to log in to it."""

    nodes: tuple[Endpoint, ...]
    login: Login = field(default_factory=Login)
    tls: Tls | None = None
    kind: Kind = "single"
    database: int = 0
    group: str = ""  # the name under which the sentinels know the primary
    sentinel_login: Login = field(default_factory=Login)

    @classmethod
    def from_url(cls, text: str) -> Self:
        """Read one of these forms, and the BINMATE_REDIS_* variables. `rediss` means TLS.

        redis://HOST:PORT[/DB]
        redis+sentinel://HOST:PORT,HOST:PORT/NAME[/DB]
        redis+cluster://HOST:PORT,HOST:PORT
        """
        what = "the Redis URL"
        url = Url.parse(text, SCHEMES, what)
        base, plus, suffix = url.scheme.partition("+")
        kind: Kind = "sentinel" if suffix == "sentinel" else "cluster" if suffix else "single"
        group, database = url.path.partition("/")[::2] if kind == "sentinel" else ("", url.path)
        if kind == "sentinel" and not group:
            raise ServerError(f"{what} must end in the name of the primary: HOST:PORT/NAME")
        if database and not (database.isascii() and database.isdigit() and len(database) < 6):
            raise ServerError(f"{what} can only end in a database number, such as /0")
        if kind == "cluster" and int(database or 0):
            raise ServerError(f"{what} names a database, but a cluster has only one")
        if kind == "single" and len(url.hosts) > 1:
            raise ServerError(f"{what} has several hosts: use {base}+sentinel or {base}+cluster")
        port = 26379 if kind == "sentinel" else 6379
        secure = f"rediss{plus}{suffix}"
        return cls(
            tuple(Endpoint.parse(host, port, what) for host in url.hosts),
            Login.from_environment(VARIABLES, url.username, url.password),
            Tls.from_environment(VARIABLES, wanted=url.scheme == secure, scheme=secure),
            kind,
            int(database or 0),
            group,
            Login.from_environment(f"{VARIABLES}_SENTINEL"),
        )

    def __str__(self) -> str:
        scheme = "rediss" if self.tls else "redis"
        scheme += "" if self.kind == "single" else f"+{self.kind}"
        path = "".join(f"/{part}" for part in (self.group, self.database) if part)
        return f"{scheme}://{','.join(map(str, self.nodes))}{path}"

    def client(self, line: str = "", timeout: float = 3.0, **options: Any) -> redis.Redis:
        """A client of the primary that holds the keys tagged `{line}`. It connects when used.

        It never sends a command twice. Every fault is a RedisError, and after a failover the
        next command finds the new primary. `options` go to redis-py's connections.
        """
        options = self._options(self.login, timeout) | {"db": self.database} | options
        locate: Callable[[], Endpoint]
        match self.kind:
            case "single":
                locate = partial(Endpoint, *self.nodes[0])
            case "sentinel":
                asking = self._options(self.sentinel_login, LOOKUP_SECONDS)
                asking["ssl"] = bool(self.tls)
                locate = partial(self._group_primary, Sentinel(self.nodes, sentinel_kwargs=asking))
            case "cluster":
                locate = partial(self._slot_primary, key_slot(line.encode()), list(self.nodes))
        connection: Any = _TlsPrimaryConnection if self.tls else _PrimaryConnection
        return redis.Redis.from_pool(redis.ConnectionPool(connection, locate=locate, **options))

    def check(self) -> None:
        """Raise ServerError unless the store can be reached and accepts the login."""
        try:
            with self.client("any") as client:
                client.exists("binmate:{any}")  # A cluster's node redirects this command.
        except redis.RedisError as error:
            raise ServerError(self.explain(error)) from None

    def explain(self, error: BaseException) -> str:
        """Describe an error that a client raised, in one line that holds no secret."""
        # For some causes redis-py gives only words. They choose the advice, and nothing else.
        text = " ".join(str(error).split())
        if isinstance(error, MasterNotFoundError):
            cause = f"no sentinel names a working primary called {self.group!r}"
            if "Authentication" in text:
                cause = f"a sentinel refused the login; check {VARIABLES}_SENTINEL_PASSWORD"
            elif "SSL" in text:
                cause = f"TLS with a sentinel failed; check {VARIABLES}_CA_FILE and _CERT_FILE"
        elif isinstance(error, exceptions.AuthenticationError):
            cause = f"it refused the login; check {VARIABLES}_USERNAME and {VARIABLES}_PASSWORD"
        elif isinstance(error, exceptions.InvalidResponse):
            cause = "it does not speak the Redis protocol"
        elif isinstance(error, exceptions.AskError):
            cause = "it is a node of a cluster: use redis+cluster://"
            if self.kind == "cluster":
                cause = f"the line is moving to the node {error.host}:{error.port}"
        elif "closed by server" in text:
            cause = hung_up(VARIABLES)
        else:
            cause = network_fault(error, VARIABLES) or text
        return f"cannot use the store at {self}: {cause}"

    def _options(self, login: Login, timeout: float) -> dict[str, Any]:
        options: dict[str, Any] = {
            "username": login.username,
            "password": login.password,
            "protocol": 2,
            "retry": Retry(NoBackoff(), 0),
            "socket_timeout": timeout,
            "socket_connect_timeout": timeout,
            "socket_keepalive": True,
            "driver_info": None,
        }
        if self.tls:
            options |= {
                "ssl_ca_certs": self.tls.ca_file,
                "ssl_certfile": self.tls.cert_file,
                "ssl_keyfile": self.tls.key_file,
                "ssl_password": self.tls.key_password,
                "ssl_check_hostname": True,
                "ssl_exclude_verify_flags": [STRICT_FORM],
            }
        return options

    def _group_primary(self, sentinels: Any) -> Endpoint:
        return Endpoint(*sentinels.discover_master(self.group))

    def _slot_primary(self, slot: int, known: list[Endpoint]) -> Endpoint:
        """Ask the cluster who serves `slot`, and reorder `known` for the next time.

        A line lives in one slot, so one plain connection serves it. redis-py's cluster client
        would follow redirections by itself, and send WAIT to nodes that the line never wrote to.
        """
        options = self._options(self.login, LOOKUP_SECONDS)
        options["ssl"] = bool(self.tls)
        fault: redis.RedisError = redis.ConnectionError("no node of the cluster serves this line")
        for node in list(known):
            try:
                with redis.Redis(*node, decode_responses=True, **options) as client:
                    ranges = client.execute_command("CLUSTER", "SLOTS")
            except redis.RedisError as error:
                fault = error
                continue
            for first, last, *holders in ranges:
                nodes = [Endpoint(host or node.host, port) for host, port, *_ in holders]
                if first <= slot <= last:
                    # The primary is asked last next time: one that is cut off still names itself.
                    others = dict.fromkeys([*nodes[1:], node, *self.nodes])
                    known[:] = [other for other in others if other != nodes[0]] + nodes[:1]
                    return nodes[0]
        raise fault


class _PrimaryConnection(redis.Connection):
    """Looks the primary up whenever it connects, and leaves a node that has lost that role."""

    def __init__(self, locate: Callable[[], Endpoint], **options: Any) -> None:
        super().__init__(**options)  # type: ignore[no-untyped-call]
        self._locate = locate

    def _connect(self) -> Any:
        self.host, self.port = self._locate()
        return super()._connect()  # type: ignore[no-untyped-call]

    def read_response(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().read_response(*arguments, **options)
        except (exceptions.ReadOnlyError, exceptions.AskError, exceptions.ClusterDownError):
            self.disconnect()  # type: ignore[no-untyped-call]
            raise


class _TlsPrimaryConnection(_PrimaryConnection, redis.SSLConnection):
    def on_connect_check_health(self, check_health: bool = True) -> None:
        """Wait for one reply, which takes in the tickets that TLS 1.3 sends after its handshake.

        Without a login nothing else does, and redis-py may take them for a stray answer.
        """
        super().on_connect_check_health(check_health)
        self.send_command("PING", check_health=False)  # type: ignore[no-untyped-call]
        with suppress(exceptions.ResponseError):  # A refusal is a reply too.
            self.read_response()


class StoreFault(Exception):
    """The store cannot be used just now. A commit that met this may or may not have been made."""


class Fenced(StoreFault):
    """The store no longer holds the line as this daemon left it, so nothing was written."""


@contextmanager
def explained(address: StoreAddress) -> Iterator[None]:
    """Turn redis-py's errors into one line that holds no secret."""
    try:
        yield
    except exceptions.OutOfMemoryError:
        raise StoreFault(f"the store at {address} is full: raise its maxmemory") from None
    except exceptions.ReadOnlyError:
        raise StoreFault(f"the store at {address} is read-only") from None
    except exceptions.RedisError as error:
        raise StoreFault(address.explain(error)) from None


class OwnConnection:
    """One connection that is not shared, because WAIT covers only its own connection's writes."""

    def __init__(self, client: Redis) -> None:
        self._connection: Any = client.connection_pool.make_connection()

    def send(self, *command: Argument) -> Any:
        """Send a command and return its reply, connecting first if need be."""
        # Packing it here spares redis-py's work on each argument, of which a commit has many.
        packed = hiredis.pack_command(command)  # type: ignore[arg-type]
        self._connection.send_packed_command([packed])
        return self._connection.read_response()

    def disconnect(self) -> None:
        """Close the connection. The next command opens a new one."""
        self._connection.disconnect()


@cache
def _script(name: str) -> tuple[bytes, str]:
    source = files("binmate.store").joinpath(f"{name}.lua").read_bytes()
    return source, sha1(source, usedforsecurity=False).hexdigest()


def run_script(send: Send, name: str, keys: Sequence[str], arguments: Sequence[Argument]) -> Any:
    """Run the script `name`.lua, and return its result."""
    source, digest = _script(name)
    try:
        return send("EVALSHA", digest, len(keys), *keys, *arguments)
    except NoScriptError:  # A store forgets its scripts when it restarts.
        return send("EVAL", source, len(keys), *keys, *arguments)


class Keys(NamedTuple):
    """The names of a line's keys."""

    head: str
    state: str
    records: str
    old_records: str
    events: str

    @classmethod
    def of(cls, line: str) -> Self:
        """A line's keys. The braces make a cluster keep them all on one node."""
        return cls(*(f"binmate:{{{line}}}:{name}" for name in cls._fields))

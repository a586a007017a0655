"""The SQL database that holds the history: SQLite in a file, or PostgreSQL."""

import os
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Self

import orjson
import sqlalchemy as sql

from binmate.credentials import Login, Tls
from binmate.endpoint import Endpoint, ServerError

VARIABLES = "BINMATE_HISTORY"
FILE = "history.sqlite"  # in the data directory
FORMS = "postgresql://HOST:PORT/NAME or sqlite:///FILE"
SCHEMES = ("postgresql", "postgres", "postgresql+psycopg")
TLS_ADVICE = f"check {VARIABLES}_CA_FILE, or end the URL in ?sslmode=disable to do without TLS"
WAIT_SECONDS = 10  # for a connection, or for another writer


class HistoryFault(Exception):
    """The history cannot be used just now. The text is one line, and holds no secret."""


class Database:
    """Any thread may use it. It connects, and brings the tables up to date, when first used.

    Another process gets it as a database that only reads, and leaves the tables to the daemon.
    """

    def __init__(self, url: sql.URL, *, only_reads: bool = False) -> None:
        self.path = Path(url.database or "") if url.drivername == "sqlite" else None
        self._name = str(self.path or sql.URL.create("postgresql", None, None, *url[3:6]))
        self._only_reads, self._is_migrated = only_reads, False
        self._migrating, self._writing = threading.Lock(), threading.Lock()
        self._engine = sql.create_engine(
            url,
            connect_args=(
                {"timeout": WAIT_SECONDS, "isolation_level": None}
                if self.path
                else {"connect_timeout": WAIT_SECONDS, "tcp_user_timeout": 3000 * WAIT_SECONDS}
            ),
            pool_timeout=WAIT_SECONDS,
            pool_pre_ping=not self.path,
            hide_parameters=True,
            json_serializer=lambda value: orjson.dumps(value).decode(),
            json_deserializer=orjson.loads,
        )
        if self.path:
            sql.event.listen(self._engine, "connect", _set_up_sqlite)
            # Python's driver would begin a transaction only before a change to a row.
            sql.event.listen(self._engine, "begin", lambda each: each.exec_driver_sql("BEGIN"))

    @classmethod
    def chosen(cls, url: str | None, data_dir: Path) -> Self:
        """The database at `url`, or else the data directory's own. Raises ServerError."""
        return cls.from_url(url) if url else cls.in_file(data_dir / FILE)

    @classmethod
    def in_file(cls, path: Path) -> Self:
        """An SQLite file, which need not exist yet."""
        return cls(sql.URL.create("sqlite", database=str(path.absolute())))

    @classmethod
    def from_url(cls, text: str) -> Self:
        """Read one of the two FORMS, and the BINMATE_HISTORY_* variables. Raises ServerError."""
        # The text is left out of the error, because it may hold a password.
        fault = ServerError(f"the history's URL must be {FORMS}")
        try:
            url = sql.make_url(text.strip())
        except (sql.exc.ArgumentError, ValueError):
            raise fault from None
        if url.drivername == "sqlite" and url.database not in (None, "", ":memory:"):
            return cls.in_file(Path(url.database or ""))
        if url.drivername not in SCHEMES or not url.database or "@" in f"{url.host}{url.database}":
            raise fault
        login = Login.from_environment(VARIABLES, url.username, url.password)
        url = url.update_query_dict(_tls_options(url))
        return cls(url.set("postgresql+psycopg", login.username, login.password))

    def __str__(self) -> str:
        return self._name

    def __reduce__(self) -> tuple[Callable[[sql.URL], "Database"], tuple[sql.URL]]:
        return _for_reading, (self._engine.url,)

    @contextmanager
    def reading(self) -> Iterator[sql.Connection]:
        """A connection for queries. Raises HistoryFault."""
        self.migrate()
        with self._explained(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sql.Connection]:
        """A transaction, which is on the disk when the block ends. Raises HistoryFault."""
        with self._holding(self._writing), self.reading() as connection, connection.begin():
            if not self.path:  # A daemon that hangs in a transaction must not hold up its standby.
                limit = f"SET LOCAL idle_in_transaction_session_timeout = '{3 * WAIT_SECONDS}s'"
                connection.exec_driver_sql(limit)
            yield connection

    def close(self) -> None:
        """Close the connections that are not in use."""
        self._engine.dispose()

    def migrate(self) -> None:
        """Bring the tables up to date, unless that has been done. Raises HistoryFault."""
        with self._explained(), self._holding(self._migrating):
            if self._is_migrated or self._only_reads:
                return
            # Importing Alembic takes a moment, for which the daemon's start does not wait.
            from alembic import command, config, util

            if self.path and not self.path.exists():  # It holds people's badges.
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self.path.touch(0o600)
            with self._engine.begin() as connection:
                settings = config.Config(attributes={"connection": connection})
                settings.set_main_option("script_location", "binmate.history:migrations")
                try:
                    command.upgrade(settings, "head")
                except util.CommandError:
                    raise self._fault("a later version of binmate has changed its tables") from None
            self._is_migrated = True

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sql.exc.DBAPIError as error:
            self._is_migrated = False  # It may come back as an empty or an older database.
            cause = str(error.orig).partition("\n")[0]
            is_tls = "SSL" in cause or "certificate" in cause
            raise self._fault(f"{cause}; {TLS_ADVICE}" if is_tls else cause) from None
        except sql.exc.TimeoutError:
            raise self._fault("it does not answer") from None
        except OSError as error:
            raise self._fault(error.strerror or str(error)) from None

    @contextmanager
    def _holding(self, lock: "threading.Lock") -> Iterator[None]:
        """The thread that has the lock may be waiting for a database that has stalled."""
        if not lock.acquire(timeout=WAIT_SECONDS):
            raise self._fault("it does not answer")
        try:
            yield
        finally:
            lock.release()

    def _fault(self, cause: str) -> HistoryFault:
        return HistoryFault(f"cannot use the history at {self}: {' '.join(cause.split())}")


@cache
def _for_reading(url: sql.URL) -> Database:
    return Database(url, only_reads=True)


def _tls_options(url: sql.URL) -> dict[str, str]:
    """TLS always checks the certificate and the name, and another machine needs it by default.

    PostgreSQL's own default trusts any certificate, and does without TLS if it is told to.
    """
    given = {key: values[-1] for key, values in url.normalized_query.items()}
    host = given.get("hostaddr") or given.get("host") or url.host or os.environ.get("PGHOST", "/")
    is_local = host.startswith("/") or Endpoint(host, 0).is_loopback
    mode = given.get("sslmode") or os.environ.get("PGSSLMODE")
    tls = Tls.from_environment(VARIABLES, wanted=True, scheme="postgresql") or Tls()
    if mode == "disable" and tls != Tls():
        raise ServerError(f"a {VARIABLES} certificate is set, but sslmode is disable")
    if mode == "disable" or (is_local and not mode and tls == Tls()):
        return {}
    options = {
        "sslmode": "verify-full",
        # The driver's own OpenSSL does not know where this system keeps its authorities.
        "sslrootcert": tls.ca_file or given.get("sslrootcert") or ssl.get_default_verify_paths()[0],
        "sslcert": tls.cert_file,
        "sslkey": tls.key_file or tls.cert_file,
        "sslpassword": tls.key_password,
    }
    return {key: value for key, value in options.items() if value}


def _set_up_sqlite(connection: Any, _: object) -> None:
    """With a write-ahead log, no reader holds up the writer, not even another program's."""
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA journal_size_limit = 16777216")

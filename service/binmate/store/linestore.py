"""One line in the store, as its one writer sees it: loading it, taking it, and safe commits."""

import logging
import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import orjson
import redis
from redis import Redis
from redis.exceptions import ResponseError

from binmate.line.journal import Changes
from binmate.line.saved.migration import OLDEST_FORMAT, changed, migration
from binmate.line.saved.state import FORMAT, State, StateChanges
from binmate.product.settings import Retention
from binmate.store.client import (
    Argument,
    Fenced,
    Keys,
    OwnConnection,
    Send,
    StoreAddress,
    StoreFault,
    explained,
    run_script,
)
from binmate.store.lookup import HolderRecords

log = logging.getLogger(__name__)

WAIT_MS = 2000
# Sentinel or Cluster replaces a primary that is cut off sooner than this, if set up as documented.
SILENT_SECONDS = 10
# Why the commit script wrote nothing, by its result.
FENCES = {
    b"holder": "the store no longer names this daemon as the line's holder",
    b"revision": "the store has gone back to an earlier commit",
    b"fields": "part of the line's state has gone from the store",
}
RENEWAL_GAP_SECONDS = 0.5  # A busy line need not renew its lease with every commit.
CLOCK_GAP_SECONDS = 5.0  # How often the store is asked for the time.


class Unreadable(Exception):
    """The store holds a line in a form that this version does not know."""


@dataclass(frozen=True)
class Head:
    """Who holds a line, and how far its books have got. It is all empty for an unknown line."""

    series: str  # a random word that tells one set of books from another
    revision: int  # commits so far
    events: int  # events so far, trimmed ones included
    fields: int  # how many fields the state should have
    holder: str  # the daemon that runs the line, if any
    beat: int  # The holder renews its lease by raising this.
    format: int = FORMAT
    has_dropped_records: bool = False
    restored: bool = False  # The books came from a backup, and no daemon has run them since.

    @classmethod
    def parse(cls, head: dict[bytes, bytes]) -> Self:
        """Read the head's hash. Raises Unreadable."""
        text = {key: value.decode(errors="replace") for key, value in head.items()}
        found = text.get(b"format", str(FORMAT))
        if found not in map(str, range(OLDEST_FORMAT, FORMAT + 1)):
            raise Unreadable(
                f"the store holds this line in format {found:.20}, and this binmate reads formats "
                f"up to {FORMAT}: run the version that wrote it, or a later one"
            )
        try:
            revision, events, fields, beat = (
                int(text.get(key, 0)) for key in (b"revision", b"events", b"fields", b"beat")
            )
        except ValueError:
            raise Unreadable("the line's head in the store is damaged: restore a backup") from None
        series, holder = text.get(b"series", ""), text.get(b"holder", "")
        flags = b"forgetful" in head, b"restored" in head
        return cls(series, revision, events, fields, holder, beat, int(found), *flags)


@dataclass(frozen=True)
class Saved:
    """A line's head and state, as they were at one instant."""

    head: Head
    state: State  # in today's format; empty if damaged
    damaged: bool  # part of the state is gone, or is not JSON
    last_event_ms: int
    migration: StateChanges  # what the store must change in order to hold `state`

    @classmethod
    def parse(cls, head: Head, state: dict[bytes, bytes], last_event_id: bytes) -> Self:
        """Decode the state, and migrate it in memory if it has an older format."""
        try:
            fields = {field.decode(): orjson.loads(value) for field, value in state.items()}
        except ValueError:
            fields = {}
        damaged = not head.fields == len(state) == len(fields)
        stored, last_event_ms = {} if damaged else fields, int(last_event_id.partition(b"-")[0])
        changes = migration(head.format, stored, head.series, last_event_ms / 1000 or time.time())
        return cls(head, changed(stored, changes), damaged, last_event_ms, changes)


def risks(client: Redis) -> list[str]:
    """Describe the settings with which the store can lose commits, if it shows them."""
    try:
        settings: Any = client.config_get("append*", "no-appendfsync-on-rewrite", "maxmemory*")
    except ResponseError:
        return ["The store does not show its settings: see that it has appendfsync always."]
    found = []
    if (settings.get("appendonly"), settings.get("appendfsync")) != ("yes", "always"):
        found.append("The store can lose commits: set appendonly yes and appendfsync always.")
    if settings.get("no-appendfsync-on-rewrite") == "yes":
        found.append("The store can lose commits: set no-appendfsync-on-rewrite no.")
    if settings.get("maxmemory") != "0" and "allkeys" in settings.get("maxmemory-policy", ""):
        found.append("The store may evict the books: set maxmemory-policy noeviction.")
    return found


class Replicas:
    """A commit counts once `required` replicas have it too, or one if the primary has any."""

    def __init__(self, client: Redis, required: int) -> None:
        self._client, self._required = client, required
        self._awaited = required

    def count(self) -> None:
        """Find out how many replicas the next commits must wait for."""
        try:
            info: Any = self._client.info("replication")
        except ResponseError:
            info = {}
        replicas = [entry for entry in info.values() if isinstance(entry, dict)]
        live = any(r.get("state") == "online" and r["lag"] < SILENT_SECONDS for r in replicas)
        if self._awaited and not (live or self._required):
            log.warning("the store has no live replica: losing its machine now would lose commits")
        self._awaited = self._required or int(live)

    def wait(self, send: Send) -> None:
        """Return once enough replicas have this connection's last write, or raise StoreFault."""
        if self._awaited and (confirmed := send("WAIT", self._awaited, WAIT_MS)) < self._awaited:
            raise StoreFault(
                f"only {confirmed} of {self._awaited} replicas of the store confirmed a commit"
            )


def encode(value: object) -> bytes:
    """The JSON in which a value is stored and published."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


class LineStore:
    """Loads, takes and commits a line. Every fault is a StoreFault.

    It is for one thread, except that another may call `renew`.
    """

    def __init__(self, address: StoreAddress, line: str, replicas: int = 0) -> None:
        self._address, self._keys = address, Keys.of(line)
        self._client = address.client(line)
        self._own = OwnConnection(self._client)
        self._replicas = Replicas(self._client, replicas)
        self.records = HolderRecords(address, self._own.send, self._keys)
        self.series = self.holder = ""
        self.events = self._revision = self._event_ms = 0
        self.has_dropped_records = False
        self.renewing = True  # Without renewals the lease runs out, and a standby takes the line.
        self.committed_at = 0.0  # when the store last confirmed that this daemon holds the line
        self._renewed_at = 0.0
        self._clock_read_at, self._clock_showed = time.monotonic(), time.time()

    def now(self) -> float:
        """The time of day by the store's clock, which is the one clock that all daemons share."""
        return self._clock_showed + time.monotonic() - self._clock_read_at

    def head(self) -> Head:
        """Who holds the line, and how far its books have got."""
        with explained(self._address):
            head: Any = self._client.hgetall(self._keys.head)
        return Head.parse(head)

    def load(self) -> Saved:
        """Read the line over new connections, since the old ones may lead to a former primary."""
        self._own.disconnect()
        self._client.connection_pool.disconnect(inuse_connections=False)
        with explained(self._address), self._client.pipeline() as together:
            together.hgetall(self._keys.head)
            together.hgetall(self._keys.state)
            together.xrevrange(self._keys.events, count=1)
            head, state, last = together.execute()
        self._read_clock()
        self.records.reset()
        return Saved.parse(Head.parse(head), state, last[0][0] if last else b"0")

    def take(self, saved: Saved, holder: str, series: str) -> None:
        """Become the only writer, provided that `saved` is still what the store holds."""
        head = saved.head
        migration = [
            (field, "" if value is None else encode(value).decode())
            for field, value in saved.migration.items()
        ]
        arguments: list[Argument] = [head.holder, head.beat, head.revision, holder, series]
        arguments += [FORMAT, int(saved.damaged), encode(migration)]
        with explained(self._address):
            if not run_script(self._own.send, "take", self._keys[:2], arguments):
                raise Fenced("another daemon took the line first")
            self._replicas.count()
        self.holder, self.series, self.events = holder, series, head.events
        self._revision, self._event_ms = head.revision, saved.last_event_ms + 1
        self.has_dropped_records, self.renewing = head.has_dropped_records, True

    def renew(self) -> None:
        """Renew the lease without committing anything."""
        with explained(self._address):
            run_script(self._client.execute_command, "renew", self._keys[:1], [self.holder])

    def release(self) -> None:
        """Give up the lease, so that a standby can take the line at once."""
        with explained(self._address):
            run_script(self._own.send, "release", self._keys[:1], [self.holder])

    def commit(self, changes: Changes, retention: Retention) -> None:
        """Write all of `changes` or none, in one trip. With no changes, only renew the lease."""
        started, now = time.monotonic(), time.time()
        if started > self._clock_read_at + CLOCK_GAP_SECONDS:
            self._read_clock()
        changed = bool(changes.state or changes.records or changes.events)
        renews = self.renewing and (not changed or started > self._renewed_at + RENEWAL_GAP_SECONDS)
        # Stream ids must rise even when the clock is set back.
        self._event_ms = max(self._event_ms, math.ceil(now * 1000))
        fields, records = _flattened(changes.state), _flattened(changes.records)
        deleted = [field for field, value in changes.state.items() if value is None]
        arguments: list[Argument] = [
            *(self.holder, self._revision, self._revision + changed, int(renews)),
            *(retention.ids, f"{now:.3f}", self._event_ms),
            *(len(fields), len(deleted), len(records)),
            *(*fields, *deleted, *records, *map(encode, changes.events)),
        ]
        self.records.note_commit(changes.records, retention.ids)
        with explained(self._address):
            outcome, was_repeated = self._run_commit(arguments)
            if outcome in FENCES:
                raise Fenced(FENCES[outcome])
            self._replicas.wait(self._own.send)
        self._revision += changed
        self.events += len(changes.events)
        self.committed_at = started
        if renews:
            self._renewed_at = started
        if outcome == b"new_generation":
            self.records.note_new_generation()
        if outcome == b"new_generation" or was_repeated:
            self.has_dropped_records = self.head().has_dropped_records

    def clear_restored(self) -> None:
        """Remove the note that a restore left, once the line has acted on it."""
        with explained(self._address):
            self._client.hdel(self._keys.head, "restored")

    def count_replicas(self) -> None:
        """Find out how many replicas the next commits must wait for."""
        with explained(self._address):
            self._replicas.count()

    def risks(self) -> list[str]:
        """Describe the store's settings that can lose commits."""
        with explained(self._address):
            return risks(self._client)

    def names_used(self, kind: str) -> set[str]:
        """The stations, components or topic filters that this line has ever had on a broker."""
        with explained(self._address):
            noted: Any = self._client.hget(self._keys.head, kind)
        return set(orjson.loads(noted or "[]"))

    def retired(self, kind: str, current: Iterable[str]) -> list[str]:
        """Add the `current` names to those used, and return the ones of earlier line files."""
        names, used = set(current), self.names_used(kind)
        if not names <= used:
            with explained(self._address):
                self._client.hset(self._keys.head, kind, encode(sorted(used | names)))
        return sorted(used - names)

    def _read_clock(self) -> None:
        with explained(self._address):
            shown: Any = self._client.time()
        self._clock_read_at, self._clock_showed = time.monotonic(), shown[0] + shown[1] / 1e6

    def _run_commit(self, arguments: list[Argument]) -> tuple[bytes, bool]:
        try:
            return run_script(self._own.send, "commit", self._keys, arguments), False
        except redis.ConnectionError:  # Perhaps only the reply was lost. A repeat is harmless.
            return run_script(self._own.send, "commit", self._keys, arguments), True


def _flattened(values: Mapping[str, object]) -> list[Argument]:
    """Each key followed by its value's JSON, leaving out those whose value is None."""
    flat: list[Argument] = []
    for key, value in values.items():
        if value is not None:
            flat += key, encode(value)
    return flat

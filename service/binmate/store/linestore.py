"""One line in the store, as its one writer sees it."""

import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

import orjson
import redis

from binmate.line.journal import Changes
from binmate.line.saved.state import FORMAT
from binmate.product.settings import Retention
from binmate.store.connection import StoreAddress
from binmate.store.durability import Replicas, risks
from binmate.store.faults import Fenced, explained
from binmate.store.keys import Keys
from binmate.store.records import HolderRecords
from binmate.store.saved import Head, Saved
from binmate.store.scripts import Argument, OwnConnection, run_script

# Why the commit script wrote nothing, by its result.
FENCES = {
    b"holder": "the store no longer names this daemon as the line's holder",
    b"revision": "the store has gone back to an earlier commit",
    b"fields": "part of the line's state has gone from the store",
}
RENEWAL_GAP_SECONDS = 0.5  # A busy line need not renew its lease with every commit.
CLOCK_GAP_SECONDS = 5.0  # How often the store is asked for the time.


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

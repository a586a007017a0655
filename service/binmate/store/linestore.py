"""One line in the store, as its one writer sees it."""

import math
import time
from collections.abc import Iterable
from typing import Any

import orjson
import redis

from binmate.line.journal import Changes
from binmate.line.stored.state import FORMAT
from binmate.product.linefile import Retention
from binmate.store.connection import StoreAddress
from binmate.store.durability import Replicas, risks
from binmate.store.faults import Fenced, explained
from binmate.store.keys import Keys
from binmate.store.records import StoredRecords
from binmate.store.saved import Head, Saved
from binmate.store.scripts import OwnConnection, run_script

FENCES = {
    b"holder": "the store no longer names this daemon as the line's holder",
    b"revision": "the store has gone back to an earlier commit",
    b"fields": "part of the line's state has gone from the store",
}


def encode(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _pairs(pairs: Iterable[tuple[str, object]]) -> bytes:
    """As one argument, since redis-py spends longer on each than the store does."""
    return encode([(key, "" if value is None else encode(value).decode()) for key, value in pairs])


class LineStore:
    """For one thread. Every fault is a StoreFault."""

    def __init__(self, address: StoreAddress, line: str, replicas: int = 0) -> None:
        self._address, self._keys = address, Keys.of(line)
        self._client = address.client(line)
        self._own = OwnConnection(self._client)
        self._replicas = Replicas(self._client, replicas)
        self.records = StoredRecords(address, self._own.send, self._keys)
        self.series = self._holder = ""
        self.events = self._revision = self._beat = self._event_ms = 0
        self.forgetful = False  # whether any record has been dropped for its age

    def head(self) -> Head:
        with explained(self._address):
            head: Any = self._client.hgetall(self._keys.head)
        return Head.parse(head)

    def load(self) -> Saved:
        """Over new connections, as the old ones may lead to a primary that has been replaced."""
        self._own.hang_up()
        self._client.connection_pool.disconnect()
        with explained(self._address), self._client.pipeline() as together:
            together.hgetall(self._keys.head)
            together.hgetall(self._keys.state)
            together.xrevrange(self._keys.events, count=1)
            head, state, last = together.execute()
        self.records.forget()
        return Saved.parse(Head.parse(head), state, last[0][0] if last else b"0")

    def take(self, saved: Saved, holder: str, series: str) -> None:
        """Become the only writer, provided that `saved` is still what the store holds."""
        head = saved.head
        arguments = [
            *(head.holder, head.beat, head.revision, holder, series, FORMAT, +saved.damaged),
            _pairs(saved.migration.items()),
        ]
        with explained(self._address):
            if not run_script(self._own.send, "take", self._keys[:2], arguments):
                raise Fenced("another daemon took the line first")
            self._replicas.count()
        self._holder, self.series, self.events = holder, series, head.events
        self._revision, self._beat = head.revision, head.beat
        self._event_ms = saved.last_event_ms + 1

    def release(self) -> None:
        with explained(self._address):
            run_script(self._own.send, "release", self._keys[:1], [self._holder])

    def commit(self, changes: Changes, retention: Retention, *, beat: bool) -> None:
        """Write all of `changes` or none. Without `beat`, a standby will think the holder dead."""
        changed = bool(changes.state or changes.records or changes.events)
        revision, events = self._revision + changed, self.events + len(changes.events)
        now = time.time()
        self._beat += beat
        # Stream ids must rise even when the clock is set back.
        self._event_ms = max(self._event_ms, math.ceil(now * 1000))
        numbered = enumerate(changes.events, self.events + 1)
        arguments = [
            *(self._holder, self._revision, revision, self._beat, events),
            *(retention.ids, retention.events, f"{now:.3f}"),
            _pairs(changes.state.items()),
            _pairs(changes.records.items()),
            _pairs((f"{self._event_ms}-{number}", event) for number, event in numbered),
        ]
        self.records.forget()
        with explained(self._address):
            try:
                outcome = run_script(self._own.send, "commit", self._keys, arguments)
            except redis.ConnectionError:  # perhaps only the reply was lost; a repeat is harmless
                outcome = run_script(self._own.send, "commit", self._keys, arguments)
            if outcome in FENCES:
                raise Fenced(FENCES[outcome])
            self._replicas.wait(self._own.send)
        self._revision, self.events, self.forgetful = revision, events, outcome == b"forgetful"

    def count_replicas(self) -> None:
        with explained(self._address):
            self._replicas.count()

    def risks(self) -> list[str]:
        with explained(self._address):
            return risks(self._client)

    def retired(self, kind: str, current: Iterable[str]) -> list[str]:
        """Note the `current` stations or filters, and return those of earlier line files."""
        names = set(current)
        with explained(self._address):
            noted: Any = self._client.hget(self._keys.head, kind)
            known = set(orjson.loads(noted or "[]"))
            if not names <= known:
                self._client.hset(self._keys.head, kind, encode(sorted(known | names)))
        return sorted(known - names)

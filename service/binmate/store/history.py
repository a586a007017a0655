"""A line's past, for traceability. It only reads, so any thread or a standby may use it."""

from collections.abc import Iterator
from typing import Any

import orjson

from binmate.line.saved.events import Event
from binmate.store.connection import StoreAddress
from binmate.store.faults import explained
from binmate.store.keys import Keys
from binmate.store.records import StoredRecords

PAGE = 500


class History:
    """Reads records and events. Each event gains `at`, the epoch seconds of its commit."""

    def __init__(self, address: StoreAddress, line: str) -> None:
        self._address, self._keys = address, Keys.of(line)
        self._client = address.client(line)
        self._records = StoredRecords(address, self._client.execute_command, self._keys)

    def get(self, key: str, /) -> object:
        """A record, or None. The entries of line/stored/records.py read it with its type."""
        return self._records.get(key)

    def events(self, since: float | None = None, until: float | None = None) -> Iterator[Event]:
        """The events, oldest first, with `since <= at < until`.

        An id is never earlier than its event, but after the clock was set back it is later.
        So ids can say where a period starts, and only `at` can say what is in it.
        """
        start = str(int(min(max(since or 0, 0), 1e12) * 1000))
        while True:
            with explained(self._address):
                page: Any = self._client.xrange(self._keys.events, start, count=PAGE)
            for _, entry in page:
                at = float(entry[b"at"])
                if (since is None or at >= since) and (until is None or at < until):
                    yield _event(entry)
            if len(page) < PAGE:
                return
            start = "(" + page[-1][0].decode()

    def latest(self, count: int) -> list[Event]:
        """The last `count` events, newest first."""
        with explained(self._address):
            page: Any = self._client.xrevrange(self._keys.events, count=count)
        return [_event(entry) for _, entry in page]


def _event(entry: dict[bytes, bytes]) -> Event:
    event: Event = orjson.loads(entry[b"event"])
    event["at"] = float(entry[b"at"])
    return event

"""A line's latest events and records in the store, from where the history copies them."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import orjson

from binmate.store.client import Keys, StoreAddress, explained, run_script
from binmate.store.lookup import StoredRecords

PAGE = 500


class Cursor(NamedTuple):
    """An event's id in the store. No two events share one, even after a restore."""

    ms: int  # about when it was committed, in epoch milliseconds
    count: int  # type: ignore[assignment]  # The books had then had so many events.

    @classmethod
    def parse(cls, text: str | bytes) -> Self:
        """Read MS-COUNT. Raises ValueError."""
        ms, count = map(int, (text.decode() if isinstance(text, bytes) else text).split("-"))
        return cls(ms, count)

    def __str__(self) -> str:
        return f"{self.ms}-{self.count}"


class StoredEvent(NamedTuple):
    """An event, with the epoch seconds of its commit. It may be of any format."""

    cursor: Cursor
    at: float
    body: dict[str, Any]


class Stream:
    """It never changes the books, so any thread or a standby may use it."""

    def __init__(self, address: StoreAddress, line: str) -> None:
        self._address, self._keys = address, Keys.of(line)
        self._client = address.client(line)
        self.records = StoredRecords(address, self._client.execute_command, self._keys)

    def end(self) -> Cursor | None:
        """The cursor of the latest event, if there is one."""
        with explained(self._address):
            found: Any = self._client.xrevrange(self._keys.events, count=1)
        return Cursor.parse(found[0][0]) if found else None

    def pages(self, after: Cursor | None = None) -> Iterator[list[StoredEvent]]:
        """The events that follow `after`. If the store does not hold that one, all that it has."""
        with explained(self._address):
            is_held = after and self._client.xrange(self._keys.events, str(after), str(after))
            start = f"({after}" if is_held else "-"
            while True:
                entries: Any = self._client.xrange(self._keys.events, start, count=PAGE)
                if entries:
                    yield [
                        StoredEvent(Cursor.parse(id), float(e[b"at"]), orjson.loads(e[b"event"]))
                        for id, e in entries
                    ]
                if len(entries) < PAGE:
                    return
                start = f"({entries[-1][0].decode()}"

    def records_under(self, prefix: str) -> Iterator[Any]:
        """The records whose keys start like this. One may come twice, the newer first."""
        with explained(self._address):
            for name in (self._keys.records, self._keys.old_records):
                for _, record in self._client.hscan_iter(name, f"{prefix}*", PAGE):
                    yield orjson.loads(record)

    def trim(self, holder: str, copied: Cursor, keep: int) -> None:
        """Drop events from before `copied`, beyond the latest `keep`, if `holder` runs the line."""
        with explained(self._address):
            keys = self._keys.head, self._keys.events
            run_script(self._client.execute_command, "trim", keys, [holder, str(copied), keep])

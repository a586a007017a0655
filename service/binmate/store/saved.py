"""What the store holds of a line."""

import time
from dataclasses import dataclass
from typing import Self

import orjson

from binmate.line.saved.migration import OLDEST_FORMAT, changed, migration
from binmate.line.saved.state import FORMAT, State, StateChanges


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

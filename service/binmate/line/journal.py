"""Collects a line's changes until they are committed."""

from collections.abc import Callable
from dataclasses import dataclass, field

from binmate.line.protocol.answers import Announcement
from binmate.line.saved.events import Event
from binmate.line.saved.state import StateChanges
from binmate.line.saved.stored import Stored, StoredValues, Value


@dataclass(slots=True)
class Changes:
    """Commit `state`, `records` and `events` together, and only then make the announcements."""

    state: StateChanges = field(default_factory=dict)
    records: dict[str, object] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    announcements: list[Announcement] = field(default_factory=list)
    counted: list[Event] = field(default_factory=list)  # the events of a flood that are not kept


class Journal:
    """The changes so far. It also gives the records, the uncommitted ones included."""

    def __init__(self, records: StoredValues) -> None:
        self._records = records
        self.changes = Changes()
        self._unsaved: dict[tuple[str, ...], Callable[[], object]] = {}

    def get(self, key: str, /) -> object:
        """The record with this key, or None."""
        return self.changes.records.get(key) or self._records.get(key)

    def save(self, kind: Stored[Value], *names: str, value: Callable[[], Value | None]) -> None:
        """Have a state field stored with the next commit. Call it whenever the field changes.

        `value` is called once, just before that commit. If it gives None, the field is deleted.
        """
        self._unsaved[kind.prefix, *names] = value

    def flush(self) -> None:
        """Bring `changes.state` up to date with what is to be saved."""
        self.changes.state.update({":".join(key): value() for key, value in self._unsaved.items()})
        self._unsaved.clear()

    def take(self) -> Changes:
        """Hand over the changes, and start afresh."""
        self.flush()
        changes, self.changes = self.changes, Changes()
        return changes

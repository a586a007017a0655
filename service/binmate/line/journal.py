"""Collects a line's changes until they are committed."""

from dataclasses import dataclass, field

from binmate.line.protocol.answers import Announcement
from binmate.line.saved.entry import Lookup
from binmate.line.saved.events import Event
from binmate.line.saved.state import StateChanges


@dataclass(slots=True)
class Changes:
    """Commit `state`, `records` and `events` together, and only then make the announcements."""

    state: StateChanges = field(default_factory=dict)
    records: dict[str, object] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    announcements: list[Announcement] = field(default_factory=list)


class Journal:
    """The changes so far. As a lookup it gives the records, the uncommitted ones included."""

    def __init__(self, records: Lookup) -> None:
        self._records = records
        self.changes = Changes()

    def get(self, key: str, /) -> object:
        """The record with this key, or None."""
        return self.changes.records.get(key) or self._records.get(key)

    def take(self) -> Changes:
        """Hand over the changes, and start afresh."""
        changes, self.changes = self.changes, Changes()
        return changes

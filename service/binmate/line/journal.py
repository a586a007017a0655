"""Collects a line's changes until they are committed."""

from typing import Any

from binmate.line.changes import Announcement, Changes, Records
from binmate.line.messages import Json


class Journal:
    def __init__(self, records: Records) -> None:
        self._records = records
        self.changes = Changes()

    def recall(self, key: str) -> Json | None:
        return self.changes.records.get(key) or self._records.get(key)

    def record(self, key: str, record: Json) -> None:
        self.changes.records[key] = record

    def event(self, event: str, /, **fields: Any) -> None:
        self.changes.events.append({"event": event, **fields})

    def announce(self, announcement: Announcement) -> Json:
        self.changes.announcements.append(announcement)
        return announcement.body

    def take(self) -> Changes:
        changes, self.changes = self.changes, Changes()
        return changes

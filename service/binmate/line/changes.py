"""What a line hands to the outside world: things to commit, then things to announce."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from binmate.line.messages import Json


class Records(Protocol):
    """Committed records by key: past readings, commands and instructions. A dict will do."""

    def get(self, key: str, /) -> Json | None: ...


class Announcement(NamedTuple):
    kind: Literal["placement", "response", "instruction", "refused"]
    name: str  # the component, command or station; empty for a refusal
    body: Json


@dataclass
class Changes:
    """Commit `state`, `records` and `events` together, and only then make the announcements."""

    state: dict[str, Json | None] = field(default_factory=dict)  # None deletes the field
    records: dict[str, Json] = field(default_factory=dict)
    events: list[Json] = field(default_factory=list)
    announcements: list[Announcement] = field(default_factory=list)

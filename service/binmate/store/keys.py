"""Where a line lives in the store."""

from typing import NamedTuple, Self


class Keys(NamedTuple):
    """The names of a line's keys."""

    head: str
    state: str
    records: str
    old_records: str
    events: str

    @classmethod
    def of(cls, line: str) -> Self:
        """A line's keys. The braces make a cluster keep them all on one node."""
        return cls(*(f"binmate:{{{line}}}:{name}" for name in cls._fields))

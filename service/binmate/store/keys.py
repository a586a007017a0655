"""Where a line lives in the store."""

from typing import NamedTuple, Self


class Keys(NamedTuple):
    head: str
    state: str
    records: str
    old_records: str
    events: str

    @classmethod
    def of(cls, line: str) -> Self:
        """The braces are a hash tag: a cluster keeps all of a line's keys on one node."""
        return cls(*(f"binmate:{{{line}}}:{name}" for name in cls._fields))

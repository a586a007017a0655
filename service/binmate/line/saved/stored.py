"""Typed access to stored JSON values by key."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar, cast

Value = TypeVar("Value")


class StoredValues(Protocol):
    """Anything that gives stored JSON values by key. A dict will do."""

    def get(self, key: str, /) -> object:
        """The value, or None if there is none."""


@dataclass(frozen=True)
class Stored(Generic[Value]):
    """One kind of state field or record. Its keys are the prefix and some names, with colons."""

    prefix: str

    def key(self, *names: str) -> str:
        """The key for these names. Only the last of them may hold a colon."""
        return ":".join((self.prefix, *names))

    def read(self, source: StoredValues, *names: str) -> Value | None:
        """The stored value, if there is one."""
        return cast("Value | None", source.get(":".join((self.prefix, *names))))

    def write(self, target: MutableMapping[str, object], *names: str, value: Value | None) -> None:
        """Note a value to store. None deletes a state field."""
        target[":".join((self.prefix, *names))] = value

    def under(self, source: Mapping[str, object], *names: str) -> Iterator[tuple[str, Value]]:
        """The values whose keys start with these names, each with the rest of its key."""
        start = self.key(*names, "")
        for key, value in source.items():
            if key.startswith(start):
                yield key[len(start) :], cast("Value", value)

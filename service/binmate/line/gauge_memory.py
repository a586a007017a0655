"""What the readers of gauges must remember between messages, and through restarts."""

from collections.abc import Iterable
from typing import Any

from binmate.line.saved.state import GAUGE_MEMORY, StateChanges


class GaugeMemory:
    """JSON values by key. What is set while a batch is decoded is committed with that batch."""

    def __init__(self, saved: Iterable[tuple[str, object]] = ()) -> None:
        self._values = dict(saved)
        self._unsaved: set[str] = set()

    def get(self, key: str) -> Any:
        """The value, or None. Its shape is the business of the reader that set it."""
        return self._values.get(key)

    def set(self, key: str, value: object) -> None:
        """Remember a value. None forgets it."""
        self._values[key] = value
        self._unsaved.add(key)

    def save(self, state: StateChanges) -> None:
        """Add what has been set since the last call."""
        while self._unsaved:
            key = self._unsaved.pop()
            GAUGE_MEMORY.write(state, key, value=self._values[key])
            if self._values[key] is None:
                del self._values[key]

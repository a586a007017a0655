"""What a reader remembers between messages. The line commits it together with the readings."""

import hashlib
from typing import Generic, TypeVar

import orjson
from pydantic import TypeAdapter

from binmate.line.gauge_memory import GaugeMemory

State = TypeVar("State")


class Remembered(Generic[State]):
    """One typed value in the line's gauge memory.

    `settings` is whatever the value depends on, such as the gauge's tag names. A value that was
    saved under other settings is forgotten, so a changed line file starts afresh.
    """

    def __init__(self, memory: GaugeMemory, key: str, kind: type[State], settings: object) -> None:
        self._memory, self._key = memory, key
        self._adapter = TypeAdapter(kind)
        self._settings = hashlib.blake2b(orjson.dumps(settings), digest_size=6).hexdigest()

    def load(self, suffix: str = "") -> State | None:
        """The saved value, if there is one. A suffix names one of several values of this kind."""
        saved = self._memory.get(self._key + suffix)
        if not isinstance(saved, dict) or saved["settings"] != self._settings:
            return None
        return self._adapter.validate_python(saved["value"])

    def save(self, value: State, suffix: str = "") -> None:
        """Have the value committed with the next batch, if it has changed."""
        plain = self._adapter.dump_python(value, mode="json", exclude_defaults=True)
        saved = {"settings": self._settings, "value": plain}
        if saved != self._memory.get(self._key + suffix):
            self._memory.set(self._key + suffix, saved)

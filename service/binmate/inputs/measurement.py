"""What every format is made from, what it remembers, and the measurement that it gives."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import orjson
from pydantic import TypeAdapter

from binmate.inputs.payload import ABSENT, Payload, checked_batch
from binmate.inputs.values import shown
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Notice
from binmate.line.protocol.refusals import RefusalCode
from binmate.product.gauge import Gauge, as_word, setting_for, split_size_name
from binmate.product.gauged_part import GaugedPart
from binmate.product.units import converts

Key = TypeVar("Key", str, int)
Item = TypeVar("Item")
State = TypeVar("State")


class Flaw(NamedTuple):
    """Why a measurement must be refused."""

    reason: str
    code: RefusalCode


@dataclass(slots=True)
class Measurement:
    """One part as a gauge sent it. Its values are not yet checked or converted."""

    values: list[Any] = field(default_factory=list)  # one for each of the part's sizes
    id: Any = None
    units: list[Any] = field(default_factory=list)  # one for each size, or none at all
    time: Any = None
    tags: dict[str, Any] = field(default_factory=dict)
    bare: bool = False  # It was a number alone, with nothing to mark it as a reading.
    corrected: bool = False  # The sender says that these are true sizes.
    channel: int | None = None  # the channel that it came from, if the table names none
    flaw: Flaw | None = None

    def unit_of(self, index: int) -> Any:
        """The unit that came with one of the values, or None."""
        return self.units[index] if self.units else None


Finding = Measurement | Notice


class Format(Protocol):
    """Finds one component's measurements in the payloads of one gauge."""

    def read(self, payload: Payload) -> list[Finding]:
        """What the payload holds for this component. It may be nothing, while a part is incomplete.

        Raises Refused if the payload is in another format, or has nothing to do with the component.
        """
        ...


@dataclass(frozen=True)
class Setup:
    """All that a format is made from."""

    component: str
    gauge: Gauge
    part: GaugedPart
    memory: GaugeMemory
    shares_topic: bool = False  # Only the path of its value tells this gauge from another.
    is_dry_run: bool = False  # Nothing is booked, so old values serve as well as new ones.

    @property
    def sizes(self) -> list[str]:
        """The names of the part's sizes, in order."""
        return list(self.part.units)

    def notice(self, code: str, text: str) -> Notice:
        """A notice about this component's gauge."""
        return Notice(code, f"{self.component}: {text}", self.component)

    def units_from(self, unit: Any) -> list[Any]:
        """Each size's unit, from what a message says: a table by feature, or one unit.

        One unit is meant for the sizes that it suits, as for a length beside a weight.
        """
        units = self.part.units
        if isinstance(unit, str) and any(converts(unit, each) for each in units.values()):
            return [unit if converts(unit, each) else None for each in units.values()]
        return [setting_for(unit, size, None) if size else unit for size in units]

    def quality_flaw(self, quality: object) -> Flaw | None:
        """The flaw of a measurement with this quality, or None if the quality is a good one."""
        if as_word(quality) in map(as_word, self.gauge.good_quality):
            return None
        return bad_quality(quality)


@dataclass(frozen=True)
class Place(Generic[Key]):
    """The path, tag or channel of one size. A whole row may come as a list in one place."""

    key: Key
    index: int = 0  # the size's place in that list, counted from 1; 0 if there is no list
    row_length: int = 0
    is_optional: bool = False  # The parts for a smaller variant do not have this place.

    def pick(self, value: Any) -> Any:
        """This size's share of what was found at the key."""
        if not self.index or self.flaw(value):
            return value
        return value[self.index - 1] if self.index <= len(value) else None

    def flaw(self, value: Any) -> Flaw | None:
        """Why what was found at the key cannot be this size's row."""
        least = 0 if self.is_optional else self.index
        if not self.index or (isinstance(value, list) and least <= len(value) <= self.row_length):
            return None
        found = f"it has {len(value)}" if isinstance(value, list) else f"it is {shown(value)}"
        return Flaw(f"{self.key!r} must be a list of {self.row_length}, but {found}", "bad_value")


def places_of(setting: Key | Mapping[str, Key | list[Key]], part: GaugedPart) -> list[Place[Key]]:
    """The place of each of a part's sizes, from a gauge table's `value_at`, `tag` or `channel`."""
    places, features = [], part.features
    for size in part.units:
        feature, index = split_size_name(size)
        key: Any = setting_for(setting, size, ABSENT)
        if isinstance(key, list):
            places.append(Place(key[index - 1], is_optional=size in part.optional))
        else:
            places.append(Place(key, index, features.get(feature, 0), size in part.optional))
    return places


def bad_quality(quality: object) -> Flaw:
    """The flaw of a measurement that the gauge itself does not trust."""
    return Flaw(f"the gauge marks it as bad (quality {shown(quality)})", "bad_quality")


def in_step(by_key: Mapping[str, Sequence[Item]], kind: str = "") -> list[dict[str, Item]] | Flaw:
    """The first item of each tag or kind of line is one part, the second the next, and so on."""
    if len({len(items) for items in by_key.values()}) > 1:
        counts = ", ".join(f"{len(items)} of {kind}{key}" for key, items in by_key.items())
        return Flaw(f"a part's values must come in one message; it has {counts}", "unpaired")
    rows = checked_batch(list(zip(*by_key.values(), strict=True)))
    return [dict(zip(by_key, row, strict=True)) for row in rows]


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

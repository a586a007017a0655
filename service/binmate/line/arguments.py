"""A command's arguments, checked as they are read."""

from collections.abc import Mapping
from typing import Any

from binmate import limits
from binmate.line.messages import Json, Refused
from binmate.line.stock.rack import Rack
from binmate.product.component import Component, Sizes
from binmate.product.spelling import suggestion


class Arguments:
    def __init__(self, given: Json) -> None:
        self._given = {key: value for key, value in given.items() if value is not None}

    def __contains__(self, key: str) -> bool:
        return key in self._given

    def only(self, *keys: str) -> None:
        """For commands with optional keys, where a stray one would change the outcome unseen."""
        if stray := sorted(self._given.keys() - {*keys, "note"}):
            raise Refused(f"unknown key {stray[0]!r:.60}; it takes {', '.join(keys)} and note")

    def text(self, key: str) -> str:
        value = self._value(key)
        if not isinstance(value, str) or not 0 < len(value) <= limits.ID_LENGTH:
            raise _wrong(key, f"text of 1 to {limits.ID_LENGTH} characters", value)
        return value

    def whole(self, key: str, least: int, most: int = limits.CAPACITY) -> int:
        value = self._value(key)
        if not _is_number(value) or value != int(value) or not least <= value <= most:
            raise _wrong(key, f"a whole number from {least} to {most}", value)
        return int(value)

    def flag(self, key: str) -> bool:
        value = self._given.get(key, False)
        if not isinstance(value, bool):
            raise _wrong(key, "true or false", value)
        return value

    def rack(self, racks: Mapping[str, Rack]) -> Rack:
        name = self.text("component")
        if name not in racks:
            raise Refused(f"the line has no component {name!r}{suggestion(name, list(racks))}")
        return racks[name]

    def bin(self, rack: Rack) -> int:
        return self.whole("bin", least=1, most=len(rack.bins)) - 1

    def sizes(self, spec: Component) -> Sizes:
        """`value`, or `values` by feature, in the line's unit."""
        if not spec.features:
            values = [self._value("value")]
        elif (
            isinstance(given := self._value("values"), dict)
            and given.keys() == spec.features.keys()
        ):
            values = [given[feature] for feature in spec.features]
        else:
            raise _wrong("values", f"a size for each of {', '.join(spec.features)}", given)
        for value in values:
            if not _is_number(value):
                raise _wrong("a size", "a number", value)
        return tuple(map(float, values))

    def _value(self, key: str) -> Any:
        if key not in self._given:
            raise Refused(f"{key} is missing")
        return self._given[key]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15


def _wrong(key: str, wanted: str, value: object) -> Refused:
    return Refused(f"{key} must be {wanted}, not {value!r:.60}")

"""Parses the Q-DAS transfer format into characteristics, each with its values."""

import re
from collections import ChainMap
from dataclasses import dataclass, field
from typing import NamedTuple

from binmate.inputs.files.entries import PartsFileError

KEY_LINE = re.compile(r"(K\d{4})(?:/(\d{1,6}))?(?:/(\d{1,9}))?(?:\s(.*))?", re.ASCII | re.DOTALL)
NEXT_CHARACTERISTIC, NEXT_FIELD = "\x0f", "\x14"
VALUE, ATTRIBUTE, TIME, BATCH, PART_ID = "K0001", "K0002", "K0004", "K0006", "K0014"
PART_NUMBER, PART_NAME = "K1001", "K1002"
NUMBER, NAME, KIND, NOMINAL, UNIT = "K2001", "K2002", "K2004", "K2101", "K2142"
# A line of values has no keys, and gives the fields of each value in this order.
LINE_FIELDS = (VALUE, ATTRIBUTE, TIME, "K0005", BATCH, "K0007", "K0008", "K0010", "K0011", "K0012")
VALID, EMPTY, FILLER = "0", "255", "256"  # An empty value keeps its place, and a filler does not.
Fields = dict[str, str]


class Value(NamedTuple):
    """One measurement. It may be empty, and then still keeps its place and its fields."""

    row: int
    fields: Fields


@dataclass
class Characteristic:
    """One thing that is measured on a part."""

    index: int
    fields: ChainMap[str, str]  # Its own, then those for every characteristic, then its part's.
    values: dict[int, Value] = field(default_factory=dict)  # These are numbered from 1.
    latest: int = 0
    strays: dict[str, int] = field(default_factory=dict)  # The row of a key that has no value.

    @property
    def part(self) -> object:
        """Something that is identical for the characteristics of one type of part."""
        return self.fields.maps[-1]

    @property
    def names(self) -> list[str]:
        """What `--column` may call it."""
        own = [self.fields[key] for key in (NAME, NUMBER) if self.fields.get(key)]
        parts = [self.fields[key] for key in (PART_NUMBER, PART_NAME) if self.fields.get(key)]
        return [*own, *(f"{part}/{name}" for part in parts for name in own), f"#{self.index}"]

    @property
    def title(self) -> str:
        """What a message calls it."""
        return f"#{self.index} {self.fields.get(NAME) or self.fields.get(NUMBER, '')}".strip()

    def add(self, row: int, text: str, number: int = 0) -> None:
        """Add a value as the next one, or under its own number."""
        self.latest = number or self.latest + 1
        fields = zip(LINE_FIELDS, map(str.strip, text.split(NEXT_FIELD)), strict=False)
        self.values.setdefault(self.latest, Value(row, {})).fields.update(fields)


def is_qdas(lines: list[str]) -> bool:
    """Whether the lines describe characteristics, as a DFQ or DFD file does."""
    first = next((line.strip() for line in lines if line.strip()), "")
    return bool(KEY_LINE.fullmatch(first)) and any(line.startswith("K2") for line in lines)


class Parser:
    """Takes the lines of a DFQ file, or those of a DFD file and then those of its DFX file."""

    def __init__(self) -> None:
        self.characteristics: dict[int, Characteristic] = {}
        self._common: Fields = {}
        self._parts: dict[int, Fields] = {1: {}}
        self._part = self._parts[1]
        self._last_for_all: dict[str, int] = {}  # The row at which each key last came with /0.

    def take(self, lines: list[str]) -> None:
        """Parse one file's lines."""
        self._last_for_all = {}
        for row, line in enumerate(lines, 1):
            if keyed := KEY_LINE.fullmatch(line.strip()):
                index = int(keyed[2]) if keyed[2] else None
                self._key_line(row, keyed[1], index, int(keyed[3] or 0), (keyed[4] or "").strip())
            elif line.strip():
                self._value_line(row, line)

    def _characteristic(self, index: int) -> Characteristic:
        if index not in self.characteristics:
            fields = ChainMap({}, self._common, self._part)
            self.characteristics[index] = Characteristic(index, fields)
        return self.characteristics[index]

    def _value_line(self, row: int, line: str) -> None:
        groups = line.split(NEXT_CHARACTERISTIC)
        for index, group in enumerate(groups, 1):
            if group.strip() or index in self.characteristics:
                self._characteristic(index).add(row, group)
        # A line that stops early leaves the part's other characteristics empty, or fills them.
        is_filler = groups[-1].split(NEXT_FIELD)[1:2] == [FILLER]
        padding = NEXT_FIELD + FILLER if is_filler else ""
        part = self._characteristic(1).part
        for each in self.characteristics.values():
            if each.index > len(groups) and each.part is part:
                each.add(row, padding)

    def _key_line(self, row: int, key: str, index: int | None, number: int, text: str) -> None:
        if key.startswith("K1"):
            self._part = self._parts.setdefault(index or 1, {})
            self._part[key] = text
        elif key.startswith("K2") and index == 0:
            self._common[key] = text
        elif key.startswith("K00") and index == 0:
            self._field_for_all(row, key, number, text)
        elif key.startswith(("K2", "K00")):
            texts = [(index, text)] if index else enumerate(text.split(NEXT_CHARACTERISTIC), 1)
            for place, each in texts:
                _set_field(self._characteristic(place), row, key, number, each.strip())

    def _field_for_all(self, row: int, key: str, number: int, text: str) -> None:
        """A field with /0 is for the values since the last such line, not for earlier parts."""
        since, self._last_for_all[key] = self._last_for_all.get(key, 0), row
        is_early = not any(each.values for each in self.characteristics.values())
        for each in self.characteristics.values():
            latest = each.values.get(each.latest)
            if number or key == VALUE or is_early or (latest and latest.row > since):
                _set_field(each, row, key, number, text)


def _set_field(characteristic: Characteristic, row: int, key: str, number: int, text: str) -> None:
    """A field of a value belongs to the latest value, unless a value's number is given."""
    if key.startswith("K2"):
        is_changed = key in (NAME, NUMBER, UNIT) and characteristic.fields.get(key, text) != text
        if is_changed and characteristic.values:
            raise PartsFileError(
                f"characteristic #{characteristic.index} gets another {key} after its first "
                "values. If two files were joined, give them separately",
                f"row {row}",
            )
        characteristic.fields[key] = text
    elif key == VALUE:
        characteristic.add(row, text, number)
    elif value := characteristic.values.get(number or characteristic.latest):
        if text and (value.fields.get(key) or text) != text:
            characteristic.strays.setdefault(key, row)
        value.fields[key] = text
    elif text and not number:
        characteristic.strays.setdefault(key, row)

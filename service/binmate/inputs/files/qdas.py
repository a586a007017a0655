"""Reads Q-DAS files: a DFQ, or a DFD that describes the values in a DFX."""

import re
from collections import ChainMap, Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from binmate.inputs.files.entries import (
    ColumnNeededError,
    FileValue,
    Notes,
    PartsFileError,
    Size,
    listed,
    option,
)
from binmate.inputs.files.selection import Selection, folded
from binmate.inputs.values import shown
from binmate.product.positions import size_name

KEY_LINE = re.compile(r"(K\d{4})(?:/(\d{1,6}))?(?:/(\d{1,9}))?(?:\s(.*))?", re.ASCII | re.DOTALL)
NEXT_CHARACTERISTIC, NEXT_FIELD = "\x0f", "\x14"
VALUE, ATTRIBUTE, TIME, BATCH, PART_ID = "K0001", "K0002", "K0004", "K0006", "K0014"
PART_NUMBER, PART_NAME = "K1001", "K1002"
NUMBER, NAME, KIND, NOMINAL, UNIT = "K2001", "K2002", "K2004", "K2101", "K2142"
# A line of values has no keys, and gives the fields of each value in this order.
LINE_FIELDS = (VALUE, ATTRIBUTE, TIME, "K0005", BATCH, "K0007", "K0008", "K0010", "K0011", "K0012")
VALID, EMPTY, FILLER = "0", "255", "256"  # An empty value keeps its place, and a filler does not.
TAG_KEYS = {"lot": BATCH, "batch": BATCH}
Fields = dict[str, str]


class KeyedValue(NamedTuple):
    """One measurement. It may be empty, and then still keeps its place and its fields."""

    row: int
    fields: Fields


@dataclass
class Characteristic:
    """One thing that is measured on a part."""

    index: int
    fields: ChainMap[str, str]  # Its own, then those for every characteristic, then its part's.
    values: dict[int, KeyedValue] = field(default_factory=dict)  # These are numbered from 1.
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
        self.values.setdefault(self.latest, KeyedValue(row, {})).fields.update(fields)


def is_qdas(lines: list[str]) -> bool:
    """Whether the lines describe characteristics, as a DFQ or DFD file does."""
    first = next((line.strip() for line in lines if line.strip()), "")
    return bool(KEY_LINE.fullmatch(first)) and any(line.startswith("K2") for line in lines)


class KeyParser:
    """Takes the lines of a DFQ file, or those of a DFD file and then those of its DFX file."""

    def __init__(self) -> None:
        self.found: dict[int, Characteristic] = {}
        self._common: Fields = {}
        self._parts: dict[int, Fields] = {1: {}}
        self._part = self._parts[1]
        self._last_for_all: dict[str, int] = {}  # The row at which each key last came with /0.

    def describe(self, lines: list[str]) -> None:
        """Parse a DFD file. Any values in it are not those of its DFX file."""
        self.take(lines)
        for each in self.found.values():
            each.values.clear()
            each.strays.clear()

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
        if index not in self.found:
            fields = ChainMap({}, self._common, self._part)
            self.found[index] = Characteristic(index, fields)
        return self.found[index]

    def _value_line(self, row: int, line: str) -> None:
        groups = line.split(NEXT_CHARACTERISTIC)
        for index, group in enumerate(groups, 1):
            if group.strip() or index in self.found:
                self._characteristic(index).add(row, group)
        # A line that stops early leaves the part's other characteristics empty, or fills them.
        is_filler = groups[-1].split(NEXT_FIELD)[1:2] == [FILLER]
        padding = NEXT_FIELD + FILLER if is_filler else ""
        part = self._characteristic(1).part
        for each in self.found.values():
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
        is_early = not any(each.values for each in self.found.values())
        for each in self.found.values():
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


def description_of(path: Path) -> Path:
    """The DFD of a DFX: the one of the same name, or for numbered files the latest before it."""
    if own := _beside(path, ".dfd"):
        return own
    numbered = [
        each
        for each in path.parent.iterdir()
        if each.suffix.lower() == ".dfd" and each.stem.isdecimal() and path.stem.isdecimal()
    ]
    if earlier := [each for each in numbered if int(each.stem) <= int(path.stem)]:
        return max(earlier, key=lambda each: int(each.stem))
    raise PartsFileError(
        f"a DFX file holds only values: put its description, {path.stem}.dfd, in the same folder"
    )


def with_values(paths: list[Path]) -> list[Path]:
    """The paths without any DFD that goes with a DFX among them, or with that DFX in its place."""
    described = set()
    for path in paths:
        with suppress(PartsFileError, OSError):  # Reading the DFX will say what is wrong.
            if path.suffix.lower() == ".dfx":
                described.add(description_of(path).resolve())
    return [
        (_beside(path, ".dfx") or path) if path.suffix.lower() == ".dfd" else path
        for path in paths
        if path.resolve() not in described
    ]


def qdas_values(
    found: list[Characteristic], name: str, selection: Selection, notes: Notes
) -> list[FileValue]:
    """The values of the characteristics that the product uses. `name` is the file's."""
    for column in selection.where:
        if not re.fullmatch(r"[Kk]\d{4}", column):
            raise PartsFileError(f"--where takes a key such as K1001 here, not {shown(column)}")
    if not any(each.values for each in found):
        raise PartsFileError("it describes characteristics, and has no values or DFX file")
    candidates = [each for each in found if _passes(each.fields, selection, of_values=False)]
    chosen = _choose(candidates, name, selection)
    for each in candidates:
        if not any(each is other for other in chosen.values()):
            notes.add("passed over the characteristics", shown(each.title))
    values = [value for size, each in chosen.items() for value in _values(size, each, selection)]
    # Ids join a part's features, where all have one. Otherwise their order must.
    by_order = {value.size[0] for value in values if value.id is None and value.text}
    by_order |= {owner for owner, features in selection.features.items() if len(features) == 1}
    last = {value.size: value for value in values if value.size[0] in by_order}
    for one, other in combinations(last.values(), 2):
        if one.size[0] == other.size[0] and one.part != other.part and not selection.where:
            raise PartsFileError(
                f"{size_name(*one.size)} has {one.part} values and {size_name(*other.size)} has "
                f"{other.part}, and no ids say which belong to one part"
            )
    return [v if v.size[0] in by_order or not v.id else v._replace(part=v.id) for v in values]


def _beside(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _passes(fields: Mapping[str, str], selection: Selection, of_values: bool) -> bool:
    """Whether the fields pass `--where`. The keys that start with K00 are those of values."""
    return all(
        selection.keeps(column, fields.get(column.upper(), ""))
        for column in selection.where
        if column.upper().startswith("K00") == of_values
    )


def _values(
    size: Size, characteristic: Characteristic, selection: Selection
) -> Iterator[FileValue]:
    if characteristic.fields.get(KIND, "0") != "0":
        raise PartsFileError(f"{shown(characteristic.title)} holds counts or grades, not sizes")
    unit, fillers = characteristic.fields.get(UNIT) or None, 0
    id_source = selection.role_sources.get("id", PART_ID)
    if (row := characteristic.strays.get(id_source.upper())) and not selection.options.id_from_name:
        raise PartsFileError(
            f"this {id_source.upper()} does not follow a value of its own, so it is not clear "
            "which part has which id. Mend the export, or read no ids with --column id=",
            f"row {row}",
        )
    tag_sources = {
        tag: selection.tag_sources.get((size[0], tag), TAG_KEYS.get(tag, ""))
        for tag in selection.tags.get(size[0], ())
    }
    for number, (row, own) in sorted(characteristic.values.items()):
        place, attribute = f"row {row}", own.get(ATTRIBUTE) or VALID
        fillers += attribute == FILLER
        fields = {**characteristic.fields, **own, ATTRIBUTE: attribute}
        if attribute == FILLER or not _passes(fields, selection, of_values=True):
            continue
        part_id = own.get(id_source.upper()) or None
        text = "" if attribute == EMPTY else own[VALUE]
        if text and attribute != VALID:
            raise PartsFileError(
                f"the value is not marked as valid (attribute {shown(attribute)}); "
                "--where K0002=0 leaves such values out",
                place,
            )
        # A line of values writes # before the batch.
        tags = {t: fields.get(key.upper(), "").removeprefix("#") for t, key in tag_sources.items()}
        selection.found.update(
            s for s in (id_source, *tag_sources.values()) if fields.get(s.upper())
        )
        record = f"{own[VALUE]}\t{own.get(TIME, '')}"
        nominal = fields.get(NOMINAL, "")
        yield FileValue(place, size, part_id, number - fillers, text, unit, tags, record, nominal)


def _choose(
    found: list[Characteristic], name: str, selection: Selection
) -> dict[Size, Characteristic]:
    """Which characteristic is which size: as the user says, or else as their names say."""
    if not found:
        raise PartsFileError("no characteristic passes --where")
    sources, only = dict(selection.size_sources), selection.owner(name)
    only_size = [(only, "")] if only and selection.features[only] == [""] else []
    if "value" in selection.role_sources:
        sources |= dict.fromkeys(only_size, selection.role_sources["value"])
    siblings = Counter(id(each.part) for each in found)
    claims = []
    for each in found:
        names = set(map(folded, each.names))
        sizes = [size for size, source in sources.items() if folded(source) in names]
        selection.found.update(sources[size] for size in sizes)
        # It is named after a size, or it is the only one of a part that is named after one.
        owners = [each.fields.get(key, "") for key in (PART_NUMBER, PART_NAME)]
        own = [each.fields[key] for key in (NAME, NUMBER) if each.fields.get(key)]
        called = [f"{owner}.{one}" for owner in owners if owner for one in own] + own
        called += owners * (siblings[id(each.part)] == 1)
        named = next(
            filter(None, map(selection.sizes_called, called)), only_size * (len(found) == 1)
        )
        claims.append(sizes or [size for size in named if size not in sources])
    beside = {sizes[0][0] for sizes in claims if len(sizes) == 1}
    chosen: dict[Size, Characteristic] = {}
    for each, sizes in zip(found, claims, strict=True):
        if sizes:
            size = selection.one_of(sizes, shown(each.title), name, beside)
            if (first := chosen.setdefault(size, each)) is not each:
                advice = option("--column", size_name(*size), f"#{first.index}")
                cause = f"{size_name(*size)} could be {listed([first.title, each.title])}"
                raise ColumnNeededError(f"{cause}. Choose one, as in {advice}")
    if not chosen:
        choices = {
            f"#{each.index}": [(v.fields[VALUE], each.fields.get(UNIT) or None) for v in values]
            for each in found
            if (values := list(each.values.values())[:5])
        }
        raise ColumnNeededError(
            f"no characteristic is named {listed(sources.values()) or 'after a size'}; the file "
            f"has {listed(each.title for each in found)}. Say which holds a size, as in "
            f"{selection.advice(choices, name)}"
        )
    return chosen

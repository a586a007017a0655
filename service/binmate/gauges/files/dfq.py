"""Q-DAS transfer files (DFQ): parts, their characteristics, and each one's values."""

import re
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import dataclass, field

from binmate.gauges.files.entries import Entry, PartsFileError, Selection, Size, folded, listed
from binmate.gauges.values import shown
from binmate.product.linefile import size_name

KEY_LINE = re.compile(r"(K\d{4})(?:/(\d{1,6}))?(?:/(\d{1,9}))?(?:\s(.*))?", re.ASCII | re.DOTALL)
NEXT_CHARACTERISTIC, NEXT_FIELD = "\x0f", "\x14"
VALUE, ATTRIBUTE, TIME, PART_ID = "K0001", "K0002", "K0004", "K0014"
PART_NUMBER, PART_NAME = "K1001", "K1002"
NUMBER, NAME, KIND, UNIT = "K2001", "K2002", "K2004", "K2142"
LINE_FIELDS = (
    VALUE,
    ATTRIBUTE,
    TIME,
    "K0005",
    "K0006",
    "K0007",
    "K0008",
    "K0010",
    "K0011",
    "K0012",
)
VALID, EMPTY, FILLER = "0", "255", "256"  # an empty value keeps its place, and a filler does not
Fields = dict[str, str]


@dataclass
class Characteristic:
    index: int
    fields: ChainMap[str, str]  # its own, then those for every characteristic, then its part's
    values: list[tuple[int, Fields]] = field(default_factory=list)  # each with its row

    @property
    def names(self) -> list[str]:
        """What `--column` may call it."""
        own = [self.fields[key] for key in (NAME, NUMBER) if self.fields.get(key)]
        parts = [self.fields[key] for key in (PART_NUMBER, PART_NAME) if self.fields.get(key)]
        return [*own, *(f"{part}/{name}" for part in parts for name in own), f"#{self.index}"]

    @property
    def title(self) -> str:
        return f"#{self.index} {self.fields.get(NAME) or self.fields.get(NUMBER, '')}".strip()


def is_dfq(lines: list[str]) -> bool:
    first = next((line.strip() for line in lines if line.strip()), "")
    return bool(KEY_LINE.fullmatch(first)) and any(line.startswith("K2") for line in lines)


def dfq_entries(lines: list[str], name: str, selection: Selection) -> Iterator[Entry]:
    characteristics = _characteristics(lines)
    filters = {column: column.upper() for column in selection.where}
    if stray := [column for column, key in filters.items() if not re.fullmatch(r"K\d{4}", key)]:
        raise PartsFileError(f"--where takes a key such as K1001 here, not {shown(stray[0])}")
    wanted = [
        each
        for each in characteristics
        if all(
            key.startswith("K00") or selection.keeps(column, each.fields.get(key, ""))
            for column, key in filters.items()
        )
    ]
    id_key = selection.named.get("id", PART_ID).upper()
    chosen = _choose(wanted, name, selection)
    for size, characteristic in chosen.items():
        if characteristic.fields.get(KIND, "0") != "0":
            raise PartsFileError(f"{shown(characteristic.title)} holds counts or grades, not sizes")
        unit = characteristic.fields.get(UNIT) or None
        values = [each for each in characteristic.values if each[1].get(ATTRIBUTE) != FILLER]
        for position, (row, own) in enumerate(values):
            fields = {**characteristic.fields, **own, ATTRIBUTE: own.get(ATTRIBUTE) or VALID}
            kept = all(selection.keeps(c, fields.get(key, "")) for c, key in filters.items())
            if not kept or fields[ATTRIBUTE] == EMPTY:
                continue
            if fields[ATTRIBUTE] != VALID:
                raise PartsFileError(
                    f"row {row}: the value is not marked as valid (attribute "
                    f"{shown(fields[ATTRIBUTE])}); --where K0002=0 leaves such values out"
                )
            if part_id := own.get(id_key) or None:
                selection.found.add("id")
            mark = f"{own[VALUE]}\t{own.get(TIME, '')}"
            yield Entry(f"row {row}", size, part_id, position, own[VALUE], unit, mark)


def _characteristics(lines: list[str]) -> list[Characteristic]:
    found: dict[int, Characteristic] = {}
    common: Fields = {}
    parts: dict[int, Fields] = {1: {}}
    part = parts[1]

    def characteristic(index: int) -> Characteristic:
        if index not in found:
            found[index] = Characteristic(index, ChainMap({}, common, part))
        return found[index]

    for row, line in enumerate(lines, 1):
        if not (keyed := KEY_LINE.fullmatch(line.strip())):
            for index, group in enumerate(line.split(NEXT_CHARACTERISTIC), 1):
                if group.strip():
                    fields = zip(LINE_FIELDS, map(str.strip, group.split(NEXT_FIELD)), strict=False)
                    characteristic(index).values.append((row, dict(fields)))
            continue
        key, text = keyed[1], (keyed[4] or "").strip()
        if key.startswith("K1"):
            part = parts.setdefault(int(keyed[2] or 1), {})
            part[key] = text
        elif key.startswith("K2") and keyed[2] == "0":
            common[key] = text
        elif key.startswith(("K2", "K00")):
            texts = dict(enumerate(map(str.strip, text.split(NEXT_CHARACTERISTIC)), 1))
            if keyed[2]:
                texts = dict.fromkeys(found if keyed[2] == "0" else [int(keyed[2])], text)
            for index, each in texts.items():
                _note(characteristic(index), key, each, row, int(keyed[3] or 0))
    return list(found.values())


def _note(characteristic: Characteristic, key: str, text: str, row: int, value: int) -> None:
    """A field of a value belongs to the latest one, unless its number is given."""
    values = characteristic.values
    if key.startswith("K2"):
        characteristic.fields[key] = text
    elif key == VALUE and not 0 < value <= len(values):
        values += [(row, {VALUE: text})] if text else []
    elif values and value <= len(values):
        values[value - 1][1][key] = text


def _choose(
    found: list[Characteristic], name: str, selection: Selection
) -> dict[Size, Characteristic]:
    """Which characteristic is which size: as the user says, or else as their names say."""
    matches: dict[Size, list[Characteristic]] = {}
    for each in found:
        names = set(map(folded, each.names))
        named = [meaning for meaning, source in selection.named.items() if folded(source) in names]
        selection.found.update(named)
        sizes = [meaning for meaning in named if not isinstance(meaning, str)]
        only = selection.only_component(name)
        if only and ("value" in named or (len(found) == 1 and not selection.named)):
            sizes += [(only, "")] if not selection.line_file.components[only].features else []
        for size in filter(None, {_size_by_name(each, found, selection)} if not named else ()):
            sizes = [size]
        for size in sizes:
            matches.setdefault(size, []).append(each)
    for size, several in matches.items():
        if len(several) > 1:
            raise PartsFileError(
                f"{size_name(*size)} could be {listed(each.title for each in several)}: choose "
                f"with --column '{size_name(*size)}=#{several[0].index}' or --where K1001=PART"
            )
    if not matches:
        raise PartsFileError(
            f"no characteristic is named after a component; the file has "
            f"{listed(each.title for each in found) or 'none'}. Choose with --column COMPONENT=NAME"
        )
    return {size: several[0] for size, several in matches.items()}


def _size_by_name(
    one: Characteristic, found: list[Characteristic], selection: Selection
) -> Size | None:
    """It is named after a size or a feature, or it is the only one of a part named after one."""
    part = one.fields.maps[-1]
    owners = [part[key] for key in (PART_NUMBER, PART_NAME) if key in part]
    own = [one.fields[key] for key in (NAME, NUMBER) if key in one.fields]
    names = [f"{owner}.{name}" for owner in owners for name in own] + own
    if sum(each.fields.maps[-1] is part for each in found) == 1:
        names += owners
    return next(filter(None, map(selection.sizes.get, names)), None)

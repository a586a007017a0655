"""Reads Q-DAS files: a DFQ, or a DFD that describes the values in a DFX."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from binmate.inputs.files import qdas_syntax as keys
from binmate.inputs.files.entries import ColumnNeededError, Entry, PartsFileError, Size
from binmate.inputs.files.names import folded, listed, option
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.qdas_syntax import EMPTY, FILLER, VALID, Characteristic
from binmate.inputs.files.selection import Selection
from binmate.inputs.values import shown
from binmate.product.positions import size_name

TAG_KEYS = {"lot": keys.BATCH, "batch": keys.BATCH}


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


def qdas_entries(
    found: list[Characteristic], name: str, selection: Selection, notes: Notes
) -> list[Entry]:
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
            notes.of_layout("passed over the characteristics", shown(each.title))
    entries = [e for size, each in chosen.items() for e in _entries(size, each, selection, notes)]
    # Ids join a part's features, where all have one. Otherwise their order must.
    by_order = {entry.size[0] for entry in entries if entry.id is None}
    by_order |= {name for name, sizes in selection.wanted.features.items() if len(sizes) == 1}
    return [e if e.size[0] in by_order else e._replace(part=e.id) for e in entries]


def _beside(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.is_file, map(path.with_suffix, (suffix, suffix.upper()))), None)


def _passes(fields: Mapping[str, str], selection: Selection, of_values: bool) -> bool:
    """Whether the fields pass `--where`. The keys that start with K00 are those of values."""
    return all(
        selection.keeps(column, fields.get(column.upper(), ""))
        for column in selection.where
        if column.upper().startswith("K00") == of_values
    )


def _entries(
    size: Size, characteristic: Characteristic, selection: Selection, notes: Notes
) -> Iterator[Entry]:
    if characteristic.fields.get(keys.KIND, "0") != "0":
        raise PartsFileError(f"{shown(characteristic.title)} holds counts or grades, not sizes")
    unit, fillers = characteristic.fields.get(keys.UNIT) or None, 0
    id_source = selection.role_sources.get("id", keys.PART_ID)
    if (row := characteristic.strays.get(id_source.upper())) and not selection.options.id_from_name:
        raise PartsFileError(
            f"this {id_source.upper()} does not follow a value of its own, so it is not clear "
            "which part has which id. Mend the export, or read no ids with --column id=",
            f"row {row}",
        )
    tag_sources = {
        tag: selection.tag_sources.get((size[0], tag), TAG_KEYS.get(tag, ""))
        for tag in selection.wanted.tags.get(size[0], ())
    }
    for number, (row, own) in sorted(characteristic.values.items()):
        place, attribute = f"row {row}", own.get(keys.ATTRIBUTE) or VALID
        fillers += attribute == FILLER
        fields = {**characteristic.fields, **own, keys.ATTRIBUTE: attribute}
        if attribute == FILLER or not _passes(fields, selection, of_values=True):
            continue
        part_id = own.get(id_source.upper()) or None
        if attribute == EMPTY or not own[keys.VALUE]:
            whose = f"{size_name(*size)} {shown(part_id)}" if part_id else size_name(*size)
            notes.of_part("passed over places in which the value is missing", f"{whose} ({place})")
            continue
        if attribute != VALID:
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
        record = f"{own[keys.VALUE]}\t{own.get(keys.TIME, '')}"
        entry = Entry(place, size, part_id, number - fillers, own[keys.VALUE], unit, tags, record)
        yield entry._replace(nominal=fields.get(keys.NOMINAL, ""))


def _choose(
    found: list[Characteristic], name: str, selection: Selection
) -> dict[Size, Characteristic]:
    """Which characteristic is which size: as the user says, or else as their names say."""
    sources = dict(selection.size_sources)
    only = selection.only_component(name)
    only_size = (only, "") if only and list(selection.wanted.features[only]) == [""] else None
    if only_size and "value" in selection.role_sources:
        sources[only_size] = selection.role_sources["value"]
    siblings = Counter(id(each.part) for each in found)
    matches: dict[Size, list[Characteristic]] = {}
    for each in found:
        names = set(map(folded, each.names))
        sizes = [size for size, source in sources.items() if folded(source) in names]
        selection.found.update(sources[size] for size in sizes)
        if not sizes:
            size = _size_by_name(each, siblings[id(each.part)] == 1, selection)
            size = size or (only_size if len(found) == 1 else None)
            sizes = [size] if size and size not in sources else []
        for size in sizes:
            matches.setdefault(size, []).append(each)
    for size, several in matches.items():
        if len(several) > 1:
            advice = option("--column", size_name(*size), f"#{several[0].index}")
            titles = listed(each.title for each in several)
            raise ColumnNeededError(
                f"{size_name(*size)} could be {titles}. Choose one, as in {advice}"
            )
    if not found:
        raise PartsFileError("no characteristic passes --where")
    if not matches:
        raise ColumnNeededError(_why_none(found, list(sources.values()), selection))
    return {size: several[0] for size, several in matches.items()}


def _size_by_name(one: Characteristic, is_alone: bool, selection: Selection) -> Size | None:
    """It is named after a size or a feature, or it is the only one of a part named after one."""
    owners = [one.fields[key] for key in (keys.PART_NUMBER, keys.PART_NAME) if key in one.fields]
    own = [one.fields[key] for key in (keys.NAME, keys.NUMBER) if key in one.fields]
    names = [f"{owner}.{name}" for owner in owners for name in own] + own
    return next(filter(None, map(selection.sizes.get, names + owners * is_alone)), None)


def _why_none(found: list[Characteristic], sources: list[str], selection: Selection) -> str:
    wanted = selection.wanted
    sizes = list(selection.size_sources) or wanted.sizes
    near = (
        option("--column", size_name(*size), f"#{each.index}")
        for size in sizes
        for each in found
        for value in list(each.values.values())[:5]
        if wanted.is_near(size, value.fields[keys.VALUE], each.fields.get(keys.UNIT) or None)
    )
    advice = next(near, f"--column {size_name(*sizes[0])}=NAME")
    return (
        f"no characteristic is named {listed(sources) or 'after a size'}; the file has "
        f"{listed(each.title for each in found)}. Say which holds a size, as in {advice}"
    )

"""Puts a file's values together into whole parts, with sizes in the line's units."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from binmate.inputs.files.entries import Entry, PartsFileError, Size
from binmate.inputs.files.options import FileOptions
from binmate.inputs.files.selection import Wanted, split_pair
from binmate.inputs.scale import Scale, scales
from binmate.inputs.values import checked_id, parse_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Sizes
from binmate.product.gauge import Gauge
from binmate.product.linefile import LineFile
from binmate.product.positions import size_name
from binmate.product.units import converts

MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")


class FilePart(NamedTuple):
    """One part, and where it is in its file."""

    component: str
    id: str | None
    sizes: Sizes
    tags: Mapping[str, str]
    place: str
    record: str  # The text of its rows, by which the feed's ledger knows it again.
    label: str


def wanted_by(line_file: LineFile, options: FileOptions) -> Wanted:
    """The line's sizes and tags, and how the options say that a value becomes a size."""
    if options.as_gauge and (options.unit or options.deviation):
        raise PartsFileError("--as-gauge takes the unit and deviation from the line file")
    found: dict[Size, Scale] = {}
    stated = Gauge(deviation=options.deviation)
    for name, spec in line_file.components.items():
        gauge = (options.as_gauge and spec.gauge) or stated
        found |= {(name, f): scale for f, scale in scales(spec, line_file.unit, gauge).items()}
    if options.unit is not None:
        suited = [size for size in found if converts(options.unit, found[size].line_unit)]
        if not suited:
            units = " or ".join(dict.fromkeys(scale.line_unit for scale in found.values()))
            raise PartsFileError(f"--unit {shown(options.unit)} cannot be converted to {units}")
        found |= {size: replace(found[size], unit=options.unit) for size in suited}
    components = line_file.components
    return Wanted(
        features={name: list(spec.measured) for name, spec in components.items()},
        gauged=line_file.gauged,
        tags={name: spec.tags for name, spec in components.items()},
        scales=found,
    )


class PartBuilder:
    """Groups entries into parts, and checks each part's id, sizes and tags."""

    def __init__(
        self, wanted: Wanted, options: FileOptions, needed_tags: Collection[tuple[str, str]]
    ) -> None:
        """A part must have each of its tags that `needed_tags` lists with its component."""
        self._wanted, self._needed_tags = wanted, needed_tags
        self._good_sizes: dict[tuple[Size, str, str | None, str], float] = {}
        self._given_tags = dict(split_pair(tag, "--tag", "NAME=TEXT") for tag in options.tags or ())
        for tag in self._given_tags:
            if not any(tag in tags for tags in wanted.tags.values()):
                raise PartsFileError(f"--tag: no component has a tag {shown(tag)}")

    def parts(self, entries: Iterable[Entry]) -> list[FilePart]:
        """The parts, in the order of their first entries."""
        grouped: dict[tuple[str, object], dict[str, Entry]] = {}
        self._good_sizes.clear()
        for entry in entries:
            component, feature = entry.size
            first = grouped.setdefault((component, entry.part), {}).setdefault(feature, entry)
            if first is not entry:
                name = size_name(*entry.size)
                cause = f"{name} of {shown(entry.id)} is repeated: it is also in {first.place}"
                if entry.id is None:
                    cause = (
                        f"{name} is also in {first.place}, and no id tells the parts apart: "
                        "name the column of ids with --column id=COLUMN, or if there is none, "
                        "save each part in a file of its own"
                    )
                raise PartsFileError(cause, entry.place)
        return [self._part(component, found) for (component, _), found in grouped.items()]

    def _part(self, component: str, entries: dict[str, Entry]) -> FilePart:
        first = entry = next(iter(entries.values()))
        try:
            ids = {each.id for each in entries.values()} - {None}
            if len(ids) > 1:
                raise Refused("its features carry different ids")
            part_id = _part_id(ids.pop() if ids else None)
            sizes = []
            for feature in self._wanted.features[component]:
                if feature not in entries:
                    raise Refused(
                        f"there is no {feature} for {shown(part_id) if part_id else 'it'}"
                    )
                entry = entries[feature]
                sizes.append(self._size(entry))
            has_tags = self._wanted.tags.get(component)
            tags = dict(self._tags_of(component, entries.values())) if has_tags else {}
        except Refused as cause:
            raise PartsFileError(f"{component}: {cause}", entry.place) from None
        record = "\n".join([each.record for each in entries.values()])
        return FilePart(component, part_id, tuple(sizes), tags, first.place, record, first.label)

    def _tags_of(self, component: str, entries: Collection[Entry]) -> Iterator[tuple[str, str]]:
        for tag in self._wanted.tags.get(component, ()):
            texts = {entry.tags[tag] for entry in entries if entry.tags.get(tag)}
            if len(texts) > 1:
                raise Refused(f"its rows differ in the tag {tag}")
            if text := texts.pop() if texts else self._given_tags.get(tag):
                yield tag, checked_id(unicodedata.normalize("NFC", text), f"tag {tag}")
            elif (component, tag) in self._needed_tags:
                raise Refused(
                    f"it has no {tag}: fill in a column of that name, name another with "
                    f"--column {tag}=COLUMN, or give one for all parts with --tag {tag}=TEXT"
                )

    def _size(self, entry: Entry) -> float:
        """A long file has the same few values again and again, so good ones are remembered."""
        key = (entry.size, entry.value, entry.unit, entry.nominal)
        if (size := self._good_sizes.get(key)) is not None:
            return size
        if not entry.value:
            raise Refused("the value is missing")
        scale = self._wanted.scales[entry.size]
        if scale.deviation:
            _check_nominal(entry, scale)
        size = _unambiguous_size(entry, scale)
        if scale.limits[0] <= size <= scale.limits[1]:
            self._good_sizes[key] = size
        return size


def _part_id(text: str | None) -> str | None:
    if text and ROUNDED_ID.fullmatch(text):
        raise Refused(f"the id {text!r} was rounded by a spreadsheet: format its column as text")
    if text == "":
        raise Refused("the id is empty. Fill it in, or read no ids with --column id=")
    return None if text is None else checked_id(unicodedata.normalize("NFC", text))


def _check_nominal(entry: Entry, scale: Scale) -> None:
    """A deviation from another nominal size than the line file's would be wrong, and yet near."""
    if not (parse_number(entry.nominal) or [0])[0]:
        return
    own, plain = scale.feature.nominal_size, Scale(scale.feature, scale.line_unit)
    units = (entry.unit, scale.unit, None)  # The nominal need not be in the deviation's unit.
    close = (scale.limits[1] - scale.limits[0]) / 100
    if all(abs(plain.size(entry.nominal, unit) - own) > close for unit in units):
        raise Refused(
            f"the file's nominal size is {entry.nominal}, and the line file's is {own:.10g}, so "
            "the deviations would be misread. Export the measured sizes instead"
        )


def _unambiguous_size(entry: Entry, scale: Scale) -> float:
    """A lone point or comma is the decimal mark, unless the part's limits suggest otherwise."""
    size = scale.size(entry.value, entry.unit)
    lower, upper = scale.limits
    if scale.feature.marks or lower <= size <= upper:
        return size
    if MAYBE_THOUSANDS.fullmatch(entry.value):
        whole = re.sub("[.,]", "", entry.value)
        if lower <= scale.size(whole, entry.unit) <= upper:
            other_way = "" if entry.unit else f", or state its unit if not {scale.line_unit}"
            raise Refused(
                f"{entry.value!r} may mean {whole}: save it with no thousands separator{other_way}"
            )
    joined = f"{entry.value},{entry.next_cell}"
    is_number = re.fullmatch(r"-?\d+,\d+", joined, re.ASCII)
    if is_number and lower <= scale.size(joined, entry.unit) <= upper:
        raise Refused(f"{joined} may be one value or two cells: a decimal comma needs quotes here")
    return size

"""Puts a file's values together into whole parts, and stops those that cannot be what was meant."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from statistics import fmean, median, median_low
from typing import NamedTuple

from binmate.inputs.files.cells import has_digit
from binmate.inputs.files.entries import (
    ColumnNeededError,
    FileValue,
    Notes,
    PartsFileError,
    Size,
    option,
)
from binmate.inputs.files.selection import FileOptions, Selection, split_pair
from binmate.inputs.scale import Scale
from binmate.inputs.values import checked_id, parse_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Sizes
from binmate.product.positions import size_name

MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")
LIKELY_UNITS = ("mm", "um", "in", "cm", "m", "g", "kg", "mg", "Ohm", "mOhm", "Ah", "mAh", "V", "mV")
MOST_LABELS = 12  # With more rows of words than this, the words are the parts' names.
Sized = list[tuple[FileValue, float]]  # The values of one size, each with the size that it means.


class FilePart(NamedTuple):
    """One part, and where it is in its file."""

    component: str
    id: str | None
    sizes: Sizes  # A part whose test was not finished has none.
    tags: Mapping[str, str]
    place: str
    record: str  # The text of its rows, by which the feed's ledger knows it again.
    # What its file calls a part with no id. This is "" if the file may call it something, but it
    # is not clear what, and None if the file calls it nothing.
    name: str | None = None


class PartBuilder:
    """Groups values into parts, and checks each part's id, sizes and tags."""

    def __init__(
        self, selection: Selection, needed_tags: Collection[tuple[str, str]], notes: Notes
    ) -> None:
        """A part must have each of its tags that `needed_tags` lists with its component."""
        self._selection, self._needed_tags, self._notes = selection, needed_tags, notes
        self._good_sizes: dict[tuple[Size, str, str | None, str], float] = {}
        tags = selection.options.tags or ()
        self._given_tags = dict(split_pair(tag, "--tag", "NAME=TEXT") for tag in tags)
        for tag in self._given_tags:
            if not any(tag in known for known in selection.tags.values()):
                raise PartsFileError(f"--tag: no component has a tag {shown(tag)}")

    def parts(self, values: list[FileValue]) -> list[FilePart]:
        """The parts, in the order of their first values."""
        self._good_sizes.clear()
        grouped: dict[tuple[str, object], dict[str, FileValue]] = {}
        for value in without_masters(values, self._selection, self._notes):
            component, feature = value.size
            first = grouped.setdefault((component, value.part), {}).setdefault(feature, value)
            if first is not value:
                name = size_name(*value.size)
                cause = f"{name} of {shown(value.id)} is repeated: it is also in {first.place}"
                if value.id is None:
                    cause = (
                        f"{name} is also in {first.place}, and no id tells the parts apart: "
                        "name the column of ids with --column id=COLUMN, or if there is none, "
                        "save each part in a file of its own"
                    )
                raise PartsFileError(cause, value.place)
        self._check_every_size_is_there(values)
        by_size: dict[Size, Sized] = {}
        parts = [part for found in grouped.values() if (part := self._part(found, by_size))]
        for size, sized in by_size.items():
            if not (scale := self._selection.scales[size]).feature.marks:
                self._check_near(size, sized, values)
                _check_labels(sized, scale, self._notes)
                _check_unlabelled_mean(sized)
        return parts

    def _check_every_size_is_there(self, values: list[FileValue]) -> None:
        """If no part has some size, the fault is in the file's headings and not in its parts."""
        named, filled = {v.size for v in values}, {v.size for v in values if v.text}
        for size in self._selection.sizes:
            is_optional = size[1] in self._selection.specs[size[0]].optional_sizes
            if size not in filled and not is_optional and any(c == size[0] for c, _ in filled):
                name = size_name(*size)
                if size in named:
                    raise PartsFileError(f"every value of {name} is missing")
                advice = option("--column", name, "COLUMN")
                raise ColumnNeededError(f"no column or row is named after {name}: give {advice}")

    def _part(self, found: dict[str, FileValue], by_size: dict[Size, Sized]) -> FilePart | None:
        first = value = next(iter(found.values()))
        component = first.size[0]
        spec, filled = self._selection.specs[component], [v for v in found.values() if v.text]
        record = "\n".join(found[f].record for f in found if found[f].text)
        try:
            sizes: dict[str, float | None] = dict.fromkeys(spec.measured)
            for value in filled:
                sizes[value.size[1]] = self._size(value)
            value = first
            try:
                whole, tags = spec.filled(list(sizes.values()))
            except ValueError as missing:
                name = shown(first.id or first.name) if first.id or first.name else component
                item = f"{name} ({first.place}: {missing})"
                self._notes.add("left out parts that were not fully measured", item, of_part=True)
                return FilePart(component, first.id, (), {}, first.place, "") if filled else None
            ids = {each.id for each in filled} - {None}
            if len(ids) > 1:
                raise Refused("its features carry different ids")
            part_id = self._id(ids.pop()) if ids else None
            tags = dict(self._tags(component, filled)) | tags
        except Refused as cause:
            raise PartsFileError(f"{component}: {cause}", value.place) from None
        for value in filled:
            by_size.setdefault(value.size, []).append((value, sizes[value.size[1]] or 0.0))
        name_in_file = first.name if len({each.name for each in filled}) == 1 else ""
        return FilePart(component, part_id, whole, tags, first.place, record, name_in_file)

    def _id(self, text: str | None) -> str:
        if not text:
            raise Refused("the id is empty. Fill it in, or read no ids with --column id=")
        if ROUNDED_ID.fullmatch(text):
            cause = f"the id {text!r} was rounded by a spreadsheet: format its column as text"
            raise Refused(cause)
        return self._text(text, "id")

    def _text(self, text: str, what: str) -> str:
        return checked_id(unicodedata.normalize("NFC", text), what)

    def _tags(self, component: str, values: list[FileValue]) -> Iterator[tuple[str, str]]:
        for tag in self._selection.tags[component]:
            texts = {value.tags[tag] for value in values if value.tags.get(tag)}
            if len(texts) > 1:
                raise Refused(f"its rows differ in the tag {tag}")
            if text := texts.pop() if texts else self._given_tags.get(tag):
                yield tag, self._text(text, f"tag {tag}")
            elif (component, tag) in self._needed_tags:
                raise Refused(
                    f"it has no {tag}: fill in a column of that name, name another with "
                    f"--column {tag}=COLUMN, or give one for all parts with --tag {tag}=TEXT"
                )

    def _size(self, value: FileValue) -> float:
        """A long file has the same few values again and again, so good ones are remembered."""
        key = (value.size, value.text, value.unit, value.nominal)
        if (size := self._good_sizes.get(key)) is not None:
            return size
        scale = self._selection.scales[value.size]
        try:
            size = scale.size(value.text, value.unit)
        except Refused as cause:
            where = f", in {value.size[1]}" if value.size[1] else ""
            advice = "" if has_digit(value.text) else ". If it was not measured, leave it empty"
            raise Refused(f"{cause}{where}{advice}") from None
        if scale.deviation:
            _check_nominal(value, scale)
        if scale.feature.marks or scale.limits[0] <= size <= scale.limits[1]:
            self._good_sizes[key] = size
        else:
            _check_one_meaning(value, scale)
        return size

    def _check_near(self, size: Size, sized: Sized, values: list[FileValue]) -> None:
        """Refuse sizes that are all far from the part's, and note those that are far alone."""
        scale, name = self._selection.scales[size], size_name(*size)
        far = [(value, number) for value, number in sized if not scale.is_near(number)]
        if len(far) == len(sized):
            samples = [v for v in values[:100] if v.text] + [value for value, _ in far[:100]]
            # Within wide limits, any small number could pass for a deviation.
            lower, upper = scale.limits
            is_tight = upper - lower < abs(upper) / 10 or min(n for _, n in far) < 0
            others = _other_options(self._selection.options, may_deviate=is_tight)
            remedy = next((text for text, other in others if self._suits(other, samples)), None)
            raise PartsFileError(
                f"its sizes for {name}, such as {median_low(n for _, n in far):.10g} "
                f"{scale.line_unit}, are all far from the limits of {lower:.10g} to "
                f"{upper:.10g}. Check that the file, the column and the unit are the "
                "right ones" + (f". The sizes would fit {remedy}" if remedy else "")
            )
        for value, number in far:
            cause = f"some sizes are far from {name}'s, and count as out of tolerance"
            self._notes.add(cause, f"{number:.10g} ({value.place})", of_part=True)

    def _suits(self, options: FileOptions, values: list[FileValue]) -> bool:
        """Whether these options would put most values of every size within its limits."""
        with suppress(PartsFileError, Refused):
            scales = self._selection.scales_for(options)
            inside: dict[Size, list[bool]] = {}
            for value in values:
                lower, upper = scales[value.size].limits
                size = scales[value.size].size(value.text, value.unit)
                inside.setdefault(value.size, []).append(lower <= size <= upper)
            return all(fmean(each) > 0.5 for each in inside.values())
        return False


def without_masters(values: list[FileValue], selection: Selection, notes: Notes) -> list[FileValue]:
    """The values of parts. Those of masters are noted."""
    masters = selection.masters_among((v.size[0], name) for v in values for name in _names(v))
    if not masters:
        return values
    kept = []
    records: dict[tuple[str, str, object], list[str]] = {}
    for value in values:
        if found := [name for name in _names(value) if (value.size[0], name) in masters]:
            records.setdefault((value.size[0], found[0], value.part), []).append(value.record)
        else:
            kept.append(value)
    for (_, name, _), own in records.items():
        notes.no_part(name, "\n".join(own))
    return kept


def _names(value: FileValue) -> set[str]:
    return {value.id or value.name or "", value.label}


def _other_options(options: FileOptions, may_deviate: bool) -> Iterable[tuple[str, FileOptions]]:
    """Other ways to read the values, each with the words that ask for it."""
    plain = replace(options, unit=None, deviation=False, as_gauge=False)
    instead = "" if plain == options else " alone"
    yield "without --unit, --deviation and --as-gauge", plain
    for unit in LIKELY_UNITS:
        yield f"with --unit {unit}{instead}", replace(plain, unit=unit)
    yield f"with --as-gauge{instead}", replace(plain, as_gauge=True)
    if may_deviate:
        yield f"with --deviation{instead}", replace(plain, deviation=True)
        for unit in LIKELY_UNITS:
            yield f"with --deviation --unit {unit}", replace(plain, unit=unit, deviation=True)


def _check_nominal(value: FileValue, scale: Scale) -> None:
    """A deviation from another nominal size than the line file's would be wrong, and yet near."""
    if not (parse_number(value.nominal) or [0])[0]:
        return
    own, plain = scale.feature.nominal_size, Scale(scale.feature, scale.line_unit)
    units = (value.unit, scale.unit, None)  # The nominal need not be in the deviation's unit.
    close = (scale.limits[1] - scale.limits[0]) / 100
    if all(abs(plain.size(value.nominal, unit) - own) > close for unit in units):
        raise Refused(
            f"the file's nominal size is {value.nominal}, and the line file's is {own:.10g}, so "
            "the deviations would be misread. Export the measured sizes instead"
        )


def _check_one_meaning(value: FileValue, scale: Scale) -> None:
    """Refuse a value outside the limits that would be inside if it were read another way."""
    lower, upper = scale.limits
    whole, joined = re.sub("[.,]", "", value.text), f"{value.text},{value.next_cell}"
    if MAYBE_THOUSANDS.fullmatch(value.text) and lower <= scale.size(whole, value.unit) <= upper:
        other_way = "" if value.unit else f", or state its unit if not {scale.line_unit}"
        cause = f"{value.text!r} may mean {whole}: save it with no thousands separator{other_way}"
        raise Refused(cause)
    is_number = re.fullmatch(r"-?\d+,\d+", joined, re.ASCII)
    if is_number and lower <= scale.size(joined, value.unit) <= upper:
        raise Refused(f"{joined} may be one value or two cells: a decimal comma needs quotes here")


def _check_labels(sized: Sized, scale: Scale, notes: Notes) -> None:
    """Refuse a row of limits or statistics whose label is not in the vocabulary.

    Such a row has a word or nothing where the others have a number or a code, and its size is a
    limit or a statistic of the others. With any other size, it is taken for a part and noted.
    """
    numbered = [index for index, (value, _) in enumerate(sized) if has_digit(value.label)]
    others = [sized[index][1] for index in numbered]
    worded = [(value, size) for value, size in sized if not has_digit(value.label)]
    # An empty label means something only above or below an unbroken run of numbered rows.
    if len(numbered) < 3 or numbered[-1] - numbered[0] >= len(numbered):
        worded = [(value, size) for value, size in worded if value.label]
    if not worded or not others or len(worded) > MOST_LABELS:
        return
    lower, upper = scale.limits
    telling = {"lower limit": lower, "upper limit": upper, "nominal size": (lower + upper) / 2}
    if len(others) > 2:
        telling |= {"mean": fmean(others), "median": median(others)}
        telling |= {"least size": min(others), "greatest size": max(others)}
    for value, size in worded:
        places = max(len(f"{n:.9f}".rstrip("0").partition(".")[2]) for n in (size, *others[:99]))
        found = [f"the {name}" for name, n in telling.items() if abs(n - size) * 10**places < 0.501]
        if found or not scale.is_near(size):
            raise PartsFileError(
                f"{shown(value.label) if value.label else 'it'} looks like a row of limits or "
                f"statistics, since it has no number as the other rows have, and its "
                f"{size_name(*value.size)} is {found[0] if found else 'far from the limits'}. "
                "Delete the row, or if it is a part, put a digit in its name",
                value.place,
            )
        if value.label:
            cause = "read as parts, although their names have no digit as the others have"
            notes.add(cause, f"{shown(value.label)} ({value.place})", of_part=True)


def _check_unlabelled_mean(sized: Sized) -> None:
    """Refuse a spreadsheet's AVERAGE below a column. It has more digits than any measurement."""
    sizes = [size for _, size in sized]
    for index in range(max(3, len(sizes) - MOST_LABELS), len(sizes)):
        above, (value, size) = sizes[:index], sized[index]
        is_mean = not value.id and math.isclose(fmean(above), size, rel_tol=1e-9)
        if is_mean and len(repr(size)) > max(map(len, map(repr, above))) + 1:
            cause = f"its {size_name(*value.size)} is the mean of the rows above, so it is no part"
            raise PartsFileError(f"{cause}: delete the rows of statistics", value.place)

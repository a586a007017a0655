"""From a file's values, as written, to whole parts."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from binmate.gauges.files.entries import Entry, PartsFileError
from binmate.gauges.scale import Scale, scales
from binmate.gauges.values import checked_id, shown
from binmate.line.messages import Refused
from binmate.product.component import Sizes
from binmate.product.gauge import Gauge
from binmate.product.linefile import LineFile, size_name
from binmate.product.units import converts

MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")


class FilePart(NamedTuple):
    component: str
    id: str | None
    sizes: Sizes
    place: str
    mark: str


class PartBuilder:
    def __init__(
        self, line_file: LineFile, unit: str | None, deviation: bool, as_gauge: bool
    ) -> None:
        if unit is not None and not converts(unit, line_file.unit):
            raise PartsFileError(f"--unit {shown(unit)} cannot be converted to {line_file.unit}")
        if as_gauge and (unit or deviation):
            raise PartsFileError("--as-gauge takes the unit and deviation from the line file")
        stated = Gauge.model_construct(unit=unit, deviation=deviation)
        self._scales = {
            name: scales(spec, line_file.unit, (as_gauge and spec.gauge) or stated)
            for name, spec in line_file.components.items()
        }

    def parts(self, entries: Iterable[Entry]) -> list[FilePart]:
        grouped: dict[tuple[str, object], dict[str, Entry]] = {}
        for entry in entries:
            component, feature = entry.size
            first = grouped.setdefault((component, entry.part), {}).setdefault(feature, entry)
            if first is not entry:
                cause = f"{size_name(*entry.size)} of {shown(entry.id)} is repeated"
                raise PartsFileError(f"{entry.place}: {cause}: it is also in {first.place}")
        return [self._part(component, found) for (component, _), found in grouped.items()]

    def _part(self, component: str, entries: dict[str, Entry]) -> FilePart:
        first = entry = next(iter(entries.values()))
        try:
            ids = {each.id for each in entries.values()} - {None}
            if len(ids) > 1:
                raise Refused("its features carry different ids")
            part_id = _part_id(ids.pop() if ids else None)
            sizes = []
            for feature, scale in self._scales[component].items():
                if feature not in entries:
                    raise Refused(f"there is no {feature} for {shown(part_id or 'this part')}")
                entry = entries[feature]
                sizes.append(_size(entry, scale))
        except Refused as cause:
            raise PartsFileError(f"{entry.place}: {component}: {cause}") from None
        mark = "\n".join(each.mark for each in entries.values())
        return FilePart(component, part_id, tuple(sizes), first.place, mark)


def _part_id(text: str | None) -> str | None:
    if text and ROUNDED_ID.fullmatch(text):
        raise Refused(f"the id {text!r} was rounded by a spreadsheet: format its column as text")
    return None if text is None else checked_id(unicodedata.normalize("NFC", text))


def _size(entry: Entry, scale: Scale) -> float:
    """A mark is read as the decimal one, unless the part's limits suggest another reading."""
    if not entry.value:
        raise Refused("the value is missing")
    size = scale.size(entry.value, entry.unit)
    lower, upper = scale.limits
    if lower <= size <= upper:
        return size
    if MAYBE_THOUSANDS.fullmatch(entry.value):
        whole = re.sub("[.,]", "", entry.value)
        if lower <= scale.size(whole, entry.unit) <= upper:
            raise Refused(
                f"{entry.value!r} may mean {whole}: save it with no thousands separator, "
                "or state its unit"
            )
    joined = f"{entry.value},{entry.next_cell}"
    if (
        re.fullmatch(r"-?\d+,\d+", joined, re.ASCII)
        and lower <= scale.size(joined, entry.unit) <= upper
    ):
        raise Refused(f"{joined} may be one value or two cells: a decimal comma needs quotes here")
    return size

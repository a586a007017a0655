"""Reads a measured batch before there is a line file, so that one can be written from it."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from binmate.inputs.files.entries import ColumnNeededError, Entry, PartsFileError, Size, within
from binmate.inputs.files.notes import Notes, Notify
from binmate.inputs.files.options import FileOptions
from binmate.inputs.files.qdas import with_values
from binmate.inputs.files.reader import check_named_once
from binmate.inputs.files.selection import Selection, Wanted
from binmate.inputs.files.source import Source
from binmate.inputs.values import LARGEST, parse_number, shown
from binmate.product.units import convert, converts


class Sample(NamedTuple):
    """The measured values of one size. The unit is None if neither a file nor an option has one."""

    sizes: list[float]
    unit: str | None


def read_samples(
    paths: Iterable[str | Path],
    names: Sequence[str],
    options: FileOptions,
    notify: Notify | None = None,
) -> dict[str, Sample]:
    """The values of each size that is named as in a formula, such as "spool" or "shaft.d1".

    Sizes whose units convert to each other are all given in the first of those units, which is
    that of `--unit` if there is one. Raises PartsFileError.
    """
    if options.deviation or options.as_gauge:
        raise PartsFileError("--deviation and --as-gauge need a line file: give true sizes here")
    sizes = {name: (name.partition(".")[0], name.partition(".")[2]) for name in names}
    features = {c: [f for owner, f in sizes.values() if owner == c] for c, _ in sizes.values()}
    notes, given = Notes(notify), [Path(path) for path in paths]
    check_named_once(given)
    source = Source(Selection(Wanted(features, list(features)), options), notes)
    found: dict[Size, list[tuple[Path, Entry]]] = {size: [] for size in sizes.values()}
    for path in with_values(given):
        with within(path):
            for entry in source.entries(path):
                found[entry.size].append((path, entry))
        notes.say(path)
    for name, size in sizes.items():
        if not found[size]:
            advice = f"name its column with --column {name}=COLUMN"
            raise ColumnNeededError(f"no file has a size for {name}: {advice}")
    source.check_options_were_used(given[-1])
    units = [options.unit] if options.unit else []
    return {name: _sample(found[size], options.unit, units) for name, size in sizes.items()}


def _sample(found: list[tuple[Path, Entry]], default: str | None, units: list[str]) -> Sample:
    """`units` holds the units in use so far, and gains this sample's if it is of a new kind."""
    readings = []
    for path, entry in found:
        number, written = parse_number(entry.value) or (None, None)
        if number is None or abs(number) > LARGEST:
            cause = f"the value {shown(entry.value)} is not a size"
            raise PartsFileError(
                cause if entry.value else "the value is missing", path, entry.place
            )
        readings.append((number, written or entry.unit or default, path, entry.place))
    first = next((unit for _, unit, _, _ in readings if unit), None)
    if first is None:
        return Sample([number for number, *_ in readings], None)
    units.append(first)
    common, sizes = next(unit for unit in units if converts(first, unit)), []
    for number, unit, path, place in readings:
        if (size := convert(Decimal(repr(number)), unit or first, common)) is None:
            cause = f"the unit {shown(unit)} cannot be converted to {common}"
            raise PartsFileError(cause, path, place)
        sizes.append(float(size))
    return Sample(sizes, common)

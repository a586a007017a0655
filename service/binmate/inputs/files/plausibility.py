"""Stops a file whose values were read without a fault, and yet cannot be what the user meant."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import fmean, median, median_low

from binmate.inputs.files.entries import Entry, PartsFileError, Size
from binmate.inputs.files.names import has_digit
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.options import FileOptions
from binmate.inputs.files.parts import FilePart, wanted_by
from binmate.inputs.files.selection import Wanted
from binmate.inputs.scale import Scale
from binmate.inputs.values import shown
from binmate.line.protocol.refusals import Refused
from binmate.product.linefile import LineFile
from binmate.product.positions import size_name

LIKELY_UNITS = ("mm", "um", "in", "cm", "m", "g", "kg", "mg", "Ohm", "mOhm", "Ah", "mAh", "V", "mV")
MOST_LABELS = 12  # With more rows of words than this, the words are the parts' names.
Sized = list[tuple[FilePart, float]]  # Parts, each with one of its sizes.


class Plausibility:
    """Compares a file's sizes with the limits in the line file."""

    def __init__(self, line_file: LineFile, wanted: Wanted, options: FileOptions) -> None:
        self._line_file, self._wanted, self._options = line_file, wanted, options

    def check(self, parts: list[FilePart], entries: list[Entry], notes: Notes) -> None:
        """Refuse sizes that are all far from the part's, and note those that are far alone."""
        by_size: dict[Size, Sized] = {}
        for part in parts:
            features = self._wanted.features[part.component]
            for feature, value in zip(features, part.sizes, strict=True):
                by_size.setdefault((part.component, feature), []).append((part, value))
        for size, sized in by_size.items():
            if (scale := self._wanted.scales[size]).feature.marks:
                continue
            far = [(part, value) for part, value in sized if not scale.is_near(value)]
            if len(far) == len(sized):
                raise PartsFileError(self._all_far(size, sized, entries))
            _check_labels(size, sized, scale, notes)
            _check_unlabelled_mean(size, sized)
            for part, value in far:
                cause = (
                    f"some sizes are far from {size_name(*size)}'s, and count as out of tolerance"
                )
                notes.of_part(cause, f"{value:.10g} ({part.place})")

    def _all_far(self, size: Size, sized: Sized, entries: list[Entry]) -> str:
        scale, middle = self._wanted.scales[size], median_low(value for _, value in sized)
        samples = entries[:100] + [entry for entry in entries if entry.size == size][:100]
        remedies = (text for text, options in self._others() if self._suits(options, samples))
        remedy = next(remedies, None)
        return (
            f"its sizes for {size_name(*size)}, such as {middle:.10g} {scale.line_unit}, are all "
            f"far from the limits of {scale.limits[0]:.10g} to {scale.limits[1]:.10g}. "
            "Check that the file, the column and the unit are the right ones"
        ) + (f". The sizes would fit {remedy}" if remedy else "")

    def _others(self) -> Iterator[tuple[str, FileOptions]]:
        """Other ways to read the values, each with the words that ask for it."""
        plain = replace(self._options, unit=None, deviation=False, as_gauge=False)
        instead = "" if plain == self._options else " alone"
        yield "without --unit, --deviation and --as-gauge", plain
        for unit in LIKELY_UNITS:
            yield f"with --unit {unit}{instead}", replace(plain, unit=unit)
        yield f"with --as-gauge{instead}", replace(plain, as_gauge=True)
        yield f"with --deviation{instead}", replace(plain, deviation=True)
        for unit in LIKELY_UNITS:
            yield f"with --deviation --unit {unit}", replace(plain, unit=unit, deviation=True)

    def _suits(self, options: FileOptions, entries: list[Entry]) -> bool:
        """Whether these options would put most values of every size within its limits."""
        with suppress(PartsFileError, Refused):
            scales = wanted_by(self._line_file, options).scales
            inside: dict[Size, list[bool]] = {}
            for entry in entries:
                if scale := scales.get(entry.size):
                    value = scale.size(entry.value, entry.unit)
                    inside.setdefault(entry.size, []).append(
                        scale.limits[0] <= value <= scale.limits[1]
                    )
            return all(fmean(each) > 0.5 for each in inside.values())
        return False


def _check_labels(size: Size, sized: Sized, scale: Scale, notes: Notes) -> None:
    """Refuse a row of limits or statistics whose label is not in the vocabulary.

    Such a row has a word or nothing where the others have a number or a code, and its size is a
    limit or a statistic of the others. With any other size, it is taken for a part and noted.
    """
    numbered = [index for index, (part, _) in enumerate(sized) if has_digit(part.label)]
    others = [sized[index][1] for index in numbered]
    worded = [(part, value) for part, value in sized if not has_digit(part.label)]
    # An empty label means something only above or below an unbroken run of numbered rows.
    if len(numbered) < 3 or numbered[-1] - numbered[0] >= len(numbered):
        worded = [(part, value) for part, value in worded if part.label]
    if not worded or not others or len(worded) > MOST_LABELS:
        return
    lower, upper = scale.limits
    telling = {"lower limit": lower, "upper limit": upper, "nominal size": (lower + upper) / 2}
    if len(others) > 2:
        telling |= {"mean": fmean(others), "median": median(others)}
        telling |= {"least size": min(others), "greatest size": max(others)}
    for part, value in worded:
        found = [
            f"the {name}" for name, exact in telling.items() if _rounds_to(exact, value, others)
        ]
        if found or not scale.is_near(value):
            name = shown(part.label) if part.label else "it"
            raise PartsFileError(
                f"{name} looks like a row of limits or statistics, since it has no "
                f"number as the other rows have, and its {size_name(*size)} is "
                f"{found[0] if found else 'far from the limits'}. Delete the row, or if it is a "
                "part, put a digit in its name",
                part.place,
            )
        if part.label:
            cause = "read as parts, although their names have no digit as the others have"
            notes.of_part(cause, f"{shown(part.label)} ({part.place})")


def _rounds_to(exact: float, value: float, others: list[float]) -> bool:
    """Whether a figure gives the value, if rounded as the file's longest numbers are."""
    decimals = max(
        len(f"{each:.9f}".rstrip("0").partition(".")[2]) for each in (value, *others[:99])
    )
    return abs(exact - value) <= 0.5001 * 10.0**-decimals


def _check_unlabelled_mean(size: Size, sized: Sized) -> None:
    """Refuse a spreadsheet's AVERAGE below a column. It has more digits than any measurement."""
    values = [value for _, value in sized]
    for index in range(max(3, len(values) - MOST_LABELS), len(values)):
        above, (part, value) = values[:index], sized[index]
        is_mean = math.isclose(fmean(above), value, rel_tol=1e-9)
        if is_mean and not part.id and len(repr(value)) > max(map(len, map(repr, above))) + 1:
            cause = f"its {size_name(*size)} is the mean of the rows above, so it is no part"
            raise PartsFileError(f"{cause}: delete the rows of statistics", part.place)

"""Drafts a commented line file from a measured batch and one fit."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from binmate import limits
from binmate.product.functions import CONSTANTS, OF_ONE_ROW
from binmate.product.linefile import LineFile
from binmate.product.parse import LineFileError, parse_line_file
from binmate.solve.planning.nominal import nominal_faults
from binmate.solve.planning.outlook import outlook, random_sizes

FEWEST_READINGS = 5
STRAY_SIGMAS = 8  # A reading that lies further from the median is a misreading or a stray part.
LIMIT_SIGMAS = 4  # Until the drawing's limits are filled in, they keep nearly every part.
SETS_IN_A_BIN = 12
FEWEST_BINS, MOST_BINS = 4, 16
FEWEST_SLOTS = 40
NAME = re.compile(r"(?<![\w.])([^\W\d]\w*)(?:\[[^\]]*\])?(\.\w+)?(?![\w.]|\s*\()")
TAKES_A_ROW = re.compile(rf"\[|\b(sums|{'|'.join(OF_ONE_ROW)})\s*\(")


class DraftError(ValueError):
    """No line file can be drafted. The text says why."""


@dataclass(frozen=True)
class BatchProcess:
    """The process behind one size, as a batch shows it."""

    mean: float
    sigma: float
    lower: float
    upper: float
    unit: str | None
    readings: int
    strays: list[float]  # These readings were left out.
    gauge_sigma: float | None = None  # The engineer gives this, as no batch can show it.


@dataclass(frozen=True)
class Wish:
    """What the engineer asks for. A missing limit of the fit is None."""

    line: str
    formula: str
    lower: float | None
    upper: float | None
    counts: Mapping[str, int] = field(default_factory=dict)  # Positions, by component.


def sizes_in(formula: str) -> list[str]:
    """The sizes that a formula names, such as "sleeve" or "cell.capacity"."""
    names = dict.fromkeys("".join(found) for found in NAME.findall(formula))
    sizes = [name for name in names if name not in CONSTANTS]
    if not sizes:
        raise DraftError(f"the fit {formula!r} names no part; write one such as 'sleeve - spool'")
    if foreign := [name for name in sizes if not name.isascii()]:
        raise DraftError(
            f"a name in the fit holds only the letters A to Z, digits and _. Call {foreign[0]!r} "
            f"something else there, and give its column with --column NAME={foreign[0]}"
        )
    return sizes


def estimate(name: str, readings: Sequence[float], unit: str | None) -> BatchProcess:
    """The mean, sigma and provisional limits of a size. Stray readings are left out."""
    if len(readings) < FEWEST_READINGS:
        raise DraftError(
            f"{name} has {len(readings)} readings, and a process needs {FEWEST_READINGS} or more"
        )
    sizes = np.array(readings, dtype=float)
    distances = np.abs(sizes - np.median(sizes))
    if not distances.any():
        raise DraftError(f"every reading of {name} is {sizes[0]:g}, so its spread is unknown")
    # A coarse gauge puts many readings on the median itself, and they say nothing of the spread.
    is_stray = distances > STRAY_SIGMAS * 1.4826 * np.median(distances[distances > 0])
    kept = sizes[~is_stray]
    mean, sigma = float(kept.mean()), float(kept.std(ddof=1))
    digits = 1 - math.floor(math.log10(sigma))
    lower = min(mean - LIMIT_SIGMAS * sigma, kept.min() - sigma / 10)
    upper = max(mean + LIMIT_SIGMAS * sigma, kept.max() + sigma / 10)
    return BatchProcess(
        mean=round(mean, digits + 1),
        sigma=round(sigma, digits + 1),
        lower=round(float(lower), digits),
        upper=round(float(upper), digits),
        unit=unit,
        readings=len(kept),
        strays=sizes[is_stray].tolist(),
    )


def draft(wish: Wish, estimates: Mapping[str, BatchProcess]) -> str:
    """The text of a line file that runs. `estimates` has an entry for each size in the fit."""
    components: dict[str, dict[str, BatchProcess]] = {}
    for size, each in estimates.items():
        component, _, feature = size.partition(".")
        components.setdefault(component, {})[feature] = each
    if unknown := [name for name in wish.counts if name not in components]:
        raise DraftError(f"a count is given for {unknown[0]!r}, which the fit does not name")
    if mixed := [name for name, each in components.items() if "" in each and len(each) > 1]:
        raise DraftError(f"the fit names {mixed[0]!r} both with and without a feature")
    try:
        first = parse_line_file("\n".join(_lines(wish, components, MOST_BINS)))
    except LineFileError as error:
        faults = ["no line file can be made of this:", *error.faults]
        if not wish.counts and TAKES_A_ROW.search(wish.formula):
            name = next(iter(components))
            faults.append(f"If an assembly takes several, say how many, as in --count {name}=4")
        raise DraftError("\n  ".join(faults)) from None
    if not outlook(first).at_random and (faults := nominal_faults(first.product)):
        raise DraftError(
            f"none of these parts would fit. Are the limits in {first.unit}? {faults[0]}"
        )
    return "\n".join(_lines(wish, components, _bins_needed(first))) + "\n"


def _bins_needed(line_file: LineFile) -> int:
    """More trays, the more the fit scatters beyond its tolerance when parts meet at random."""
    condition = line_file.product.conditions[0]
    values = condition(random_sizes(line_file.product))
    values = values[np.isfinite(values)]
    if not len(values):
        raise DraftError("the fit is undefined for these sizes; check the formula")
    lower, upper = condition.limits
    scatter = float(values.std())
    # A one-sided fit has as much room as lies between its limit and the average assembly.
    room = min(abs(values.mean() - limit) for limit in (lower, upper))
    if condition.is_two_sided:
        room = (upper - lower) / 2
    return max(FEWEST_BINS, math.ceil(min(MOST_BINS, 5 * scatter / (room or scatter or 1))))


def _lines(
    wish: Wish, components: Mapping[str, Mapping[str, BatchProcess]], bins: int
) -> Iterator[str]:
    units = [each.unit for features in components.values() for each in features.values()]
    unit = next(filter(None, units), "mm")
    yield "# A line file that `binmate init` drafted from a measured batch."
    yield "# Put in the drawings' limits and the size of your rack, then `binmate check` it."
    yield _key("line", wish.line, f"Its MQTT topics start with binmate/{wish.line}/.")
    yield _key("unit", unit, "" if any(units) else "The batch named no unit, so check this.")
    for name, features in components.items():
        yield f"\n[components.{name}]"
        yield from _rack(wish.counts.get(name), len(features), bins)
        for feature, each in features.items():
            if feature:
                yield f"\n[components.{name}.features.{feature}]"
            yield from _process(each, unit)
    yield "\n# An assembly is good when this value lies within its limits. Add more fits as needed."
    yield "[fits.fit]"
    yield _key("formula", " ".join(wish.formula.split()))
    for key, limit in (("lower", wish.lower), ("upper", wish.upper)):
        if limit is not None:
            yield _key(key, limit)


def _rack(count: int | None, features: int, bins: int) -> Iterator[str]:
    if count is not None:
        yield _key("count", count, "The positions that it fills in one assembly.")
    if count is None and features == 1:
        yield _key("binning", "adaptive", "binmate chooses a tray for each part.")
        yield _key("bins", bins, "The number of trays. More trays give closer fits.")
        yield _key("capacity", SETS_IN_A_BIN, "The parts that one tray holds.")
    else:
        slots = min(max(FEWEST_SLOTS, SETS_IN_A_BIN * (count or 1)), limits.SLOTS)
        yield _key("storage", "slots", "Each part has a numbered place, so binmate knows it.")
        yield _key("bins", slots, "The number of slots.")


def _process(process: BatchProcess, line_unit: str) -> Iterator[str]:
    if process.unit not in (None, line_unit):
        yield _key("unit", process.unit, "The fit's formula sees it in this unit.")
    yield _key("mean", process.mean, f"The process, estimated from {process.readings} readings.")
    yield _key("sigma", process.sigma)
    yield _key("lower", process.lower, "A part outside these limits is rejected. They are a guess")
    yield _key("upper", process.upper, "from the batch: put in those of the drawing.")
    if process.gauge_sigma is None:
        yield "# gauge_sigma is left out, so binmate assumes a tenth of sigma and then learns it."
    else:
        yield _key(
            "gauge_sigma", process.gauge_sigma, "The gauge's error, as a standard deviation."
        )


def _key(key: str, value: str | float, comment: str = "") -> str:
    if isinstance(value, float):
        text = f"{key} = {np.format_float_positional(value, trim='0')}"
    else:
        text = f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return f"{text:<24} # {comment}" if comment else text

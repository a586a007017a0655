"""The measured fits of assemblies: how far they lie from the predicted ones, and the correction."""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from binmate.line.journal import Journal
from binmate.line.protocol.answers import Predicted
from binmate.line.protocol.fields import MeasuredFits
from binmate.line.protocol.instruction import Work
from binmate.line.protocol.refusals import Refused
from binmate.line.quality.levels import latest_level
from binmate.line.quality.sensitivity import half_width
from binmate.line.saved.state import MEASUREMENTS, SavedMeasurement, State
from binmate.product.positions import element_name
from binmate.product.product import Product
from binmate.product.spelling import suggestion

MEMORY = 100  # measured assemblies
FEWEST = 10  # of them, before anything is said
WORTH_SAYING = 0.05  # of the distance from the middle of a fit's limits to either limit
SHOWN_PAIRS = 50


def measured_values(product: Product, fits: MeasuredFits | None) -> dict[str, float]:
    """A message's fits by the names of their elements, such as "oil[3]". Raises Refused."""
    values, conditions = {}, product.fit_conditions
    for name, given in (fits or {}).items():
        if name in conditions and not isinstance(given, list):
            values[name] = given
            continue
        elements = [each.name for each in conditions.values() if name in (each.fit, each.name)]
        if not elements:
            hint = suggestion(name[:100], list(product.fits))
            whose = product.variant or "the line"
            raise Refused(f"{whose} has no fit {name!r:.60}{hint}", "unknown_fit")
        if not isinstance(given, list) or len(given) != len(elements):
            is_row = element_name(name, 0) in conditions
            wanted = f"a list of {len(elements)} numbers" if is_row else "one number"
            raise Refused(f"the fit {name} must be {wanted}", "bad_value")
        values.update(zip(elements, given, strict=True))
    return values


def is_good(product: Product, measured: Mapping[str, float]) -> bool:
    """Whether all the measured values are within their limits."""
    conditions = product.fit_conditions
    return all(conditions[n].holds(value) for n, value in measured.items() if n in conditions)


class MeasuredElement(NamedTuple):
    """One fit of one assembly."""

    predicted: float  # from the readings alone, with no correction
    sigma: float  # the uncertainty of that prediction
    measured: float
    built: int  # how many assemblies the line had built by then


class Offset(NamedTuple):
    """Where one fit's measured values stand against its predictions."""

    assemblies: int
    offset: float  # measured less predicted, since that last changed
    sigma: float  # the scatter of single assemblies about the offset
    slack: float  # how far the offset may be from the truth, or is not worth saying
    is_off: bool  # it is real, and large enough to matter


class Offsets:
    """One product's latest measured assemblies. `shifts` has the corrections to its predictions."""

    def __init__(self, product: Product, journal: Journal, saved: State) -> None:
        self._product, self._journal = product, journal
        self._names = (product.variant,) if product.variant else ()
        self.history: dict[str, deque[MeasuredElement]] = {}
        self._count = 0  # of measured assemblies, ever
        own = (each for key, each in MEASUREMENTS.under(saved, *self._names) if ":" not in key)
        for assembly in sorted(own, key=lambda each: each["number"]):
            self._remember(assembly)
        self.found: dict[str, Offset] = {}  # by condition
        self.shifts: dict[str, float] = {}  # It becomes a new dict whenever it changes.
        self._assess(self.history)

    def add(
        self, predicted: Mapping[str, Predicted], measured: Mapping[str, float], built: int
    ) -> dict[str, float]:
        """Take in one assembly. Returns each fit's scatter, which no offset is part of.

        That is the step from the last assembly's miss to this one's, scaled to a single miss.
        """
        fits = {
            name: [each["value"] - each.get("shift", 0.0), each["sigma"], measured[name]]
            for name, each in predicted.items()
            if name in measured and name in self._product.fit_conditions
        }
        if not fits:
            return {}
        last = {name: self.history[name][-1] for name in fits if name in self.history}
        misses = {
            name: (fits[name][2] - fits[name][0] - each.measured + each.predicted) / 2**0.5
            for name, each in last.items()
        }
        assembly = SavedMeasurement(number=self._count + 1, fits=fits, built=built)
        self._remember(assembly)
        place = *self._names, str(self._count % MEMORY)
        self._journal.save(MEASUREMENTS, *place, value=lambda: assembly)
        self._assess(fits)
        return misses

    def with_shifts(self, work: Work) -> Work:
        """The work, saying which corrections its predicted fits include."""
        if not self.shifts:
            return work
        fits = {name: each.copy() for name, each in work.fits.items()}
        for name in fits.keys() & self.shifts.keys():
            fits[name]["shift"] = self.shifts[name]
        return replace(work, fits=fits)

    def is_beyond(self, name: str) -> bool:
        """Whether a fit's offset is more than the line file lets binmate correct."""
        return self.found[name].is_off and abs(self.found[name].offset) > self._limit(name)

    def uncorrected(self) -> dict[str, float]:
        """What is left of each real offset after its correction."""
        off = {name: each.offset for name, each in self.found.items() if each.is_off}
        return {name: offset - self.shifts.get(name, 0.0) for name, offset in off.items()}

    def badness(self, name: str) -> tuple[bool, bool, float]:
        """A key by which the fits that are off come last, and the largest offsets after."""
        found, width = self.found[name], half_width(self._product.fit_conditions[name])
        return self.is_beyond(name), found.is_off, abs(found.offset) / (width or 1.0)

    def worst_first(self) -> list[str]:
        """The measured fits, in the opposite order."""
        return sorted(self.found, key=self.badness, reverse=True)

    def worst_places(self) -> dict[str, str]:
        """For each measured fit, the place of its row that is furthest off."""
        places: dict[str, str] = {}
        for name in self.worst_first():
            places.setdefault(self._product.fit_conditions[name].fit or "", name)
        return places

    def pairs(self, name: str) -> list[tuple[float, float]]:
        """A fit's latest uncorrected predictions, each with its measured value, oldest first."""
        latest = list(self.history.get(name, ()))[-SHOWN_PAIRS:]
        return [(each.predicted, each.measured) for each in latest]

    def forget(self) -> None:
        """Start afresh, as the fits have changed."""
        for slot in range(min(self._count + 1, MEMORY)):
            self._journal.save(MEASUREMENTS, *self._names, str(slot), value=lambda: None)
        self.history, self.found, self.shifts = {}, {}, {}

    def _remember(self, assembly: SavedMeasurement) -> None:
        self._count = assembly["number"]
        for name, (predicted, sigma, measured) in assembly["fits"].items():
            if name in self._product.fit_conditions:
                measurement = MeasuredElement(predicted, sigma, measured, assembly.get("built", 0))
                self.history.setdefault(name, deque(maxlen=MEMORY)).append(measurement)

    def _assess(self, names: Iterable[str]) -> None:
        shifts = dict(self.shifts)
        for name in names:
            least = WORTH_SAYING * half_width(self._product.fit_conditions[name])
            found = self.found[name] = _offset(self.history[name], max(least, 1e-9))
            limit = self._limit(name)
            shift = min(max(found.offset, -limit), limit) if found.is_off else 0.0
            # Each change makes the plan stale, so the correction does not follow every tremor.
            if not shift:
                shifts.pop(name, None)
            elif name not in shifts or abs(shift - shifts[name]) > least / 4:
                shifts[name] = round(shift, 9)
        if shifts != self.shifts:
            self.shifts = shifts

    def _limit(self, name: str) -> float:
        return self._product.fits[self._product.fit_conditions[name].fit or ""].correct_up_to


def _offset(history: deque[MeasuredElement], least: float) -> Offset:
    differences = np.array([each.measured - each.predicted for each in history])
    count = len(differences)
    # Steps from one assembly to the next show the scatter, and a jump does not inflate them.
    steps = np.sort(np.abs(np.diff(differences)))
    sigma = 1.05 * float(steps[len(steps) // 2]) if count > 1 else 0.0
    # A scatter that rests on few assemblies may be too small.
    predicted = max(each.sigma for each in islice(reversed(history), 3))
    cautious = max(sigma * (1 + FEWEST / count), predicted, least / 10)
    level = latest_level(differences, cautious)
    is_off = count >= FEWEST and level.is_off and abs(level.mean) > least
    return Offset(count, level.mean, sigma, max(4 * cautious / level.since**0.5, least), is_off)

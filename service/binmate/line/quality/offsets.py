"""How far the measured fits lie from the predicted ones, and how much of that to correct."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from binmate.line.protocol.answers import Predicted
from binmate.line.protocol.instruction import Work
from binmate.line.saved.state import MEASUREMENTS, OFFSETS, State, StateChanges
from binmate.product.condition import Condition
from binmate.product.linefile import LineFile

# An offset is the median difference over the latest assemblies, so one wrong pick cannot move it.
# The long window finds a small offset, and the short ones soon follow a jump.
WINDOWS = (100, 30, 9)
FEWEST = 10  # assemblies, before anything is said
STANDARD_ERRORS = 4.5  # what noise cannot explain, although it is tested at every assembly
WORTH_SAYING = 0.05  # of the distance from the middle of a fit's limits to either limit
SHOWN_PAIRS = 50


class Measurement(NamedTuple):
    """One fit of one assembly."""

    predicted: float  # from the readings alone, with no correction
    sigma: float  # the uncertainty of that prediction
    measured: float


class Offset(NamedTuple):
    """Where one fit's measured values stand against its predictions."""

    assemblies: int
    offset: float  # measured less predicted
    sigma: float  # the scatter of single assemblies about the offset
    noise: float  # how large the offset could be from scatter alone
    is_off: bool  # it is real, and large enough to matter


class Offsets:
    """The latest measured assemblies. `shifts` has the corrections to add to the predictions."""

    def __init__(self, line_file: LineFile, saved: State) -> None:
        self._line_file = line_file
        self._history: dict[str, deque[Measurement]] = {}
        self._unsaved: StateChanges = {}
        self._count = 0  # of measured assemblies, ever
        for each in sorted((m for _, m in MEASUREMENTS.under(saved)), key=lambda m: m["number"]):
            self._count = each["number"]
            self._remember({name: Measurement(*values) for name, values in each["fits"].items()})
        self._off = set(OFFSETS.read(saved) or []) & self._history.keys()
        self.found: dict[str, Offset] = {}  # by condition
        self.shifts: dict[str, float] = {}
        self._assess(list(self._history))

    def add(self, predicted: Mapping[str, Predicted], measured: Mapping[str, float]) -> None:
        """Take in one assembly. If the corrections change, `shifts` becomes a new dict."""
        fits = {
            name: Measurement(each["value"] - each.get("shift", 0.0), each["sigma"], measured[name])
            for name, each in predicted.items()
            if name in measured
        }
        if not fits:
            return
        self._count += 1
        MEASUREMENTS.write(
            self._unsaved,
            str(self._count % WINDOWS[0]),
            value={"number": self._count, "fits": {name: list(m) for name, m in fits.items()}},
        )
        self._remember(fits)
        was_off = set(self._off)
        self._assess([name for name in fits if name in self._history])
        if self._off != was_off:
            OFFSETS.write(self._unsaved, value=sorted(self._off) or None)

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
        return name in self._off and abs(self.found[name].offset) > self._limit(name)

    def worst_first(self) -> list[str]:
        """The measured fits. Those that are off come first, and the largest offsets before."""

        def rank(name: str) -> tuple[bool, bool, float]:
            found, least = (
                self.found[name],
                least_offset(self._line_file.product.fit_conditions[name]),
            )
            return self.is_beyond(name), found.is_off, abs(found.offset) / (least or 1.0)

        return sorted(self.found, key=rank, reverse=True)

    def pairs(self, name: str) -> list[tuple[float, float]]:
        """A fit's latest uncorrected predictions, each with its measured value, oldest first."""
        latest = list(self._history.get(name, ()))[-SHOWN_PAIRS:]
        return [(each.predicted, each.measured) for each in latest]

    def forget(self) -> None:
        """Start afresh, as the fits have changed."""
        for slot in range(min(self._count + 1, WINDOWS[0])):
            MEASUREMENTS.write(self._unsaved, str(slot), value=None)
        OFFSETS.write(self._unsaved, value=None)
        self._history, self._off, self.found, self.shifts = {}, set(), {}, {}

    def save(self, changes: StateChanges) -> None:
        """Add the state fields that have changed since the last call."""
        if self._unsaved:
            changes.update(self._unsaved)
            self._unsaved.clear()

    def _remember(self, fits: Mapping[str, Measurement]) -> None:
        for name, measurement in fits.items():
            if name in self._line_file.product.fit_conditions:
                self._history.setdefault(name, deque(maxlen=WINDOWS[0])).append(measurement)

    def _assess(self, names: Sequence[str]) -> None:
        shifts = dict(self.shifts)
        for name in names:
            least = least_offset(self._line_file.product.fit_conditions[name])
            found = self.found[name] = _offset(self._history[name], least, name in self._off)
            limit = self._limit(name)
            shift = min(max(found.offset, -limit), limit) if found.is_off else 0.0
            if found.is_off:
                self._off.add(name)
            else:
                self._off.discard(name)
            # Each change makes the plan stale, so the correction does not follow every tremor.
            if not shift:
                shifts.pop(name, None)
            elif name not in shifts or abs(shift - shifts[name]) > least / 4:
                shifts[name] = round(shift, 9)
        if shifts != self.shifts:
            self.shifts = shifts

    def _limit(self, name: str) -> float:
        return self._line_file.fits[
            self._line_file.product.fit_conditions[name].fit or ""
        ].correct_up_to


def least_offset(condition: Condition) -> float:
    """The smallest offset that is worth reporting. A one-sided fit is taken to start at 0."""
    lower, upper = (limit if math.isfinite(limit) else 0.0 for limit in condition.limits)
    return WORTH_SAYING * abs(upper - lower) / 2


def _offset(history: Sequence[Measurement], least: float, was_off: bool) -> Offset:
    differences = [each.measured - each.predicted for each in history]
    count = len(differences)
    # Steps from one assembly to the next show the scatter, and a jump does not inflate them.
    steps = [abs(after - before) for before, after in pairwise(differences)]
    sigma = max(1.05 * median(steps or [0.0]), median(each.sigma for each in history))
    doubt = 1 + FEWEST / count  # a scatter that rests on few assemblies may be too small
    offset = noise = math.nan
    for window in WINDOWS:
        latest = differences[-window:]
        middle = median(latest)
        its_noise = STANDARD_ERRORS * doubt * 1.25 * sigma / math.sqrt(len(latest))
        if math.isnan(offset) or abs(middle - offset) > max(its_noise, least / 2):
            offset, noise = middle, its_noise
    # An offset that has been found stands until it has clearly gone, so that it does not flicker.
    is_off = count >= FEWEST and abs(offset) > max(noise, least, 1e-9) * (0.5 if was_off else 1)
    return Offset(count, offset, sigma, noise, is_off)

"""How assemblies turn out, against what was promised."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Literal

from binmate.line.protocol.answers import Predicted, Source
from binmate.line.saved.state import RESULTS, State, StateChanges
from binmate.solve.probability.capability import cpk

Built = Literal["done", "passed", "failed"]  # "done" is built, and not inspected so far

MEMORY = 200  # the running means span about this many assemblies
FEWEST_FOR_CPK = 5
ALARM = 9.0  # the evidence that raises the alarm; three failures of sure fits reach it
SLIPS = 0.002  # the share of failures that no promise covers, such as a slip of the hand


class Results:
    """Counts and running means over the assemblies that have been built."""

    def __init__(self, state: State) -> None:
        self.counts: dict[Built, int] = {"done": 0, "passed": 0, "failed": 0}
        self.promised = 0.0  # the sum of all their pass probabilities
        self.recent_promised: float | None = None
        self.recent_passed: float | None = None
        self.sources: Counter[str] = Counter()  # how many came from each kind of choice
        self._evidence = 0.0  # that assemblies fail more often than promised
        self._fits: dict[str, list[float]] = {}  # the count, mean and variance of each
        self._is_saved = True
        if saved := RESULTS.read(state):
            self.counts = {result: saved[result] for result in self.counts}
            self.promised, self._evidence = saved["promised"], saved["evidence"]
            self.recent_promised = saved["recent_promised"]
            self.recent_passed = saved["recent_passed"]
            self.sources.update(saved.get("sources", {}))
            self._fits = dict(saved["fits"])

    @property
    def built(self) -> int:
        """How many assemblies have been built."""
        return sum(self.counts.values())

    @property
    def fails_too_often(self) -> bool:
        """Whether chance no longer explains the failures."""
        return self._evidence > ALARM

    def build(self, chance: float, fits: Mapping[str, Predicted], source: Source | None) -> None:
        """Count an assembly that has not been inspected yet."""
        self.counts["done"] += 1
        self.promised += chance
        self.recent_promised = _running(self.recent_promised, chance, self.built)
        if source:
            self.sources[source] += 1
        for name, predicted in fits.items():
            count, mean, variance = self._fits.get(name, [0, 0.0, 0.0])
            new_mean = _running(mean, predicted["value"], count + 1)
            square = (predicted["value"] - mean) * (predicted["value"] - new_mean)
            variance = _running(variance, square + predicted["sigma"] ** 2, count + 1)
            self._fits[name] = [count + 1, new_mean, variance]
        self._is_saved = False

    def change(self, chance: float, was: Built, result: Built) -> None:
        """Move an assembly from one result to another, for an inspection or a correction."""
        if was != "done":
            self._undo(chance, was == "passed")
        self.counts[was] -= 1
        self.counts[result] += 1
        if result != "done":
            passed = result == "passed"
            self.recent_passed = _running(self.recent_passed, passed, self._inspected)
            self._add_evidence(_surprise(chance, passed))
        self._is_saved = False

    def forget_fits(self) -> None:
        """Start the Cpk afresh, as the fits have changed."""
        self._fits.clear()
        self._is_saved = False

    def cpk(self, name: str, limits: tuple[float, float]) -> float | None:
        """A fit's Cpk, from the predicted values of recent assemblies and their uncertainty."""
        count, mean, variance = self._fits.get(name, [0, 0.0, 0.0])
        if count < FEWEST_FOR_CPK or variance <= 0:
            return None
        return cpk(mean, math.sqrt(variance), limits)

    def save(self, changes: StateChanges) -> None:
        """Store the figures, if they have changed."""
        if self._is_saved:
            return
        self._is_saved = True
        RESULTS.write(
            changes,
            value={
                "done": self.counts["done"],
                "passed": self.counts["passed"],
                "failed": self.counts["failed"],
                "promised": self.promised,
                "recent_promised": self.recent_promised,
                "recent_passed": self.recent_passed,
                "evidence": self._evidence,
                "fits": dict(self._fits),
                "sources": dict(self.sources),
            },
        )

    @property
    def _inspected(self) -> int:
        return self.counts["passed"] + self.counts["failed"]

    def _undo(self, chance: float, passed: bool) -> None:
        """Take a result out of the running figures. This is exact for the latest one."""
        self._add_evidence(-_surprise(chance, passed))
        span = min(self._inspected, MEMORY)
        if self.recent_passed is None or span <= 1:
            self.recent_passed = None
        else:
            earlier = (self.recent_passed * span - passed) / (span - 1)
            self.recent_passed = min(max(earlier, 0.0), 1.0)

    def _add_evidence(self, amount: float) -> None:
        """This is a risk-adjusted CUSUM. Its cap lets the alarm clear soon after the cause has."""
        self._evidence = min(max(0.0, self._evidence + amount), ALARM + 3)


def _surprise(chance: float, passed: bool) -> float:
    """How far a result speaks for a line with over twice the odds of failing, as a log ratio."""
    promised = max((1 - SLIPS) * chance, SLIPS)
    worse = 0.95 * promised / (2 - promised)
    return math.log(worse / promised if passed else (1 - worse) / (1 - promised))


def _running(mean: float | None, value: float, count: float) -> float:
    return float(value) if mean is None else mean + (value - mean) / min(count, MEMORY)

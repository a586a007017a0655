"""How assemblies turn out, against what was promised."""

import math
from collections import Counter, deque
from collections.abc import Mapping
from typing import Literal

from binmate.line.journal import Journal
from binmate.line.protocol.answers import Predicted, Source
from binmate.line.saved.state import INSPECTION, RESULTS, SavedInspection, SavedResults, State
from binmate.solve.probability.capability import cpk

Built = Literal["done", "passed", "failed"]  # "done" is built, and not inspected so far

MEMORY = 200  # The recent figures span so many assemblies.
FEWEST_FOR_CPK = 5
ALARM = 9.0  # The evidence that raises the alarm. Three failures of sure fits reach it.
UNFORESEEN = 0.002  # The share of failures that is allowed beyond any promise.


class Results:
    """Counts and recent figures of the assemblies of one variant, or with None of them all."""

    def __init__(self, variant: str | None, journal: Journal, saved: State) -> None:
        self._names, self._journal = (variant,) if variant else (), journal
        self.counts: dict[Built, int] = {"done": 0, "passed": 0, "failed": 0}
        self.promised = 0.0  # the sum of all their pass probabilities
        self.recent_promised: float | None = None
        self.gauge_cost = 0.0  # by how much the gauges' errors have lately lowered the promise
        self.sources: Counter[str] = Counter()  # how many came from each kind of choice
        self.fits: dict[str, list[float]] = {}  # the count, mean and variance of each
        self._evidence = 0.0  # that assemblies fail more often than promised
        self._unlisted: float | None = None  # the yield before the first of `inspections`
        if was := RESULTS.read(saved, *self._names):
            self.counts = {result: was[result] for result in self.counts}
            self.promised, self._evidence = was["promised"], was["evidence"]
            self.recent_promised, self._unlisted = was["recent_promised"], was["recent_passed"]
            self.gauge_cost = was.get("gauge_cost", 0.0)
            self.sources.update(was.get("sources", {}))
            self.fits = dict(was["fits"])
        own = (each for key, each in INSPECTION.under(saved, *self._names) if ":" not in key)
        self.inspections = deque(sorted(own, key=lambda each: each["number"]), MEMORY)

    @property
    def built(self) -> int:
        """How many assemblies have been built."""
        return sum(self.counts.values())

    @property
    def recent_passed(self) -> float | None:
        """The share of the last inspected assemblies that passed."""
        results = [each["result"] for each in self.inspections if each["result"] != "done"]
        passed, count = float(results.count("passed")), len(results)
        if self._unlisted is not None:
            inspected = self.counts["passed"] + self.counts["failed"]
            unlisted = max(0, min(inspected, MEMORY) - len(self.inspections))
            passed, count = passed + self._unlisted * unlisted, count + unlisted
        return passed / count if count else None

    @property
    def fails_too_often(self) -> bool:
        """Whether chance no longer explains the failures."""
        return self._evidence > ALARM

    def build(
        self, chance: float, fits: Mapping[str, Predicted], source: Source | None, gauge_cost: float
    ) -> None:
        """Count an assembly that has not been inspected yet."""
        self.counts["done"] += 1
        self.promised += chance
        self.recent_promised = _running(self.recent_promised, chance, self.built)
        self.gauge_cost = _running(self.gauge_cost, gauge_cost, self.built)
        if source:
            self.sources[source] += 1
        for name, predicted in fits.items():
            count, mean, variance = self.fits.get(name, [0, 0.0, 0.0])
            new_mean = _running(mean, predicted["value"], count + 1)
            square = (predicted["value"] - mean) * (predicted["value"] - new_mean)
            variance = _running(variance, square + predicted["sigma"] ** 2, count + 1)
            self.fits[name] = [count + 1, new_mean, variance]
        self._save()

    def unbuild(self, chance: float, source: Source | None) -> None:
        """An assembly that counts as "done" was not built after all."""
        self.counts["done"] -= 1
        self.promised -= chance
        if source:
            self.sources[source] -= 1
        self._save()

    def change(
        self, instruction: str, chance: float, was: Built, result: Built, built: int
    ) -> None:
        """Move an assembly from one result to another, for an inspection or a correction.

        A correction keeps the assembly's place among the inspections, however long ago that was.
        `built` is how many assemblies the line has built by now.
        """
        self.counts[was] -= 1
        self.counts[result] += 1
        self._save()
        if was == "done":
            number = self.inspections[-1]["number"] + 1 if self.inspections else 0
            inspection = SavedInspection(
                number=number, id=instruction, chance=chance, result=result, built=built
            )
            self.inspections.append(inspection)
            self._add_evidence(inspection)
            self._store(inspection)
            return
        for index in reversed(range(len(self.inspections))):
            if self.inspections[index]["id"] == instruction:
                self.inspections[index] = {**self.inspections[index], "result": result}
                self._store(self.inspections[index])
                self._evidence = 0.0
                for inspection in self.inspections:
                    self._add_evidence(inspection)
                return

    def forget_fits(self) -> None:
        """Start the Cpk afresh, as the fits have changed."""
        self.fits.clear()
        self._save()

    def cpk(self, name: str, limits: tuple[float, float]) -> float | None:
        """A fit's Cpk, from the predicted values of recent assemblies and their uncertainty."""
        count, mean, variance = self.fits.get(name, [0, 0.0, 0.0])
        if count < FEWEST_FOR_CPK or variance <= 0:
            return None
        return cpk(mean, math.sqrt(variance), limits)

    def _add_evidence(self, inspection: SavedInspection) -> None:
        """This is a risk-adjusted CUSUM for a line with over twice the promised odds of failing.

        Its cap lets the alarm clear soon after the cause has.
        """
        if inspection["result"] == "done":
            return
        promised = max((1 - UNFORESEEN) * inspection["chance"], UNFORESEEN)
        worse = 0.95 * promised / (2 - promised)
        has_passed = inspection["result"] == "passed"
        surprise = math.log(worse / promised if has_passed else (1 - worse) / (1 - promised))
        self._evidence = min(max(0.0, self._evidence + surprise), ALARM + 3)

    def _store(self, inspection: SavedInspection) -> None:
        place = *self._names, str(inspection["number"] % MEMORY)
        self._journal.save(INSPECTION, *place, value=lambda: inspection)

    def _save(self) -> None:
        self._journal.save(RESULTS, *self._names, value=self._saved)

    def _saved(self) -> SavedResults:
        return {
            "done": self.counts["done"],
            "passed": self.counts["passed"],
            "failed": self.counts["failed"],
            "promised": self.promised,
            "recent_promised": self.recent_promised,
            "recent_passed": self._unlisted,
            "gauge_cost": self.gauge_cost,
            "evidence": self._evidence,
            "fits": dict(self.fits),
            "sources": dict(self.sources),
        }


def _running(mean: float | None, value: float, count: float) -> float:
    return float(value) if mean is None else mean + (value - mean) / min(count, MEMORY)

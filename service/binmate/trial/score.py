"""How well a line did, by the floor's own count."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from binmate.product.linefile import LineFile
from binmate.solve.probability.capability import cpk
from binmate.trial.payloads import Json
from binmate.trial.physical_rack import PhysicalRack

EARLY_SETS = 50


@dataclass(frozen=True)
class Score:
    """A set is the gauged parts of one assembly.

    Rates are per 1000 sets that have left the rack, whether they were built, out of tolerance or
    surplus. On a line with no gauged part, they are per 1000 assemblies.
    """

    sets: int
    assemblies: int
    failed: int
    uninspected: int  # These held a part of unknown size, and are taken to pass like the rest.
    good_per_1000: float
    surplus_per_1000: float
    regauged_per_1000: float
    first_pass: float  # It is 0 until an assembly has been inspected.
    promised_first_pass: float
    cpk: dict[str, float | None]  # By fit or "variant.fit", from the true sizes. A row is pooled.
    mean_stock_sets: float
    built_early: int  # Assemblies that were built during the first EARLY_SETS sets.
    sources: dict[str, float]  # The share of the assemblies by what chose them, such as "plan".


class Tally:
    """The running counts from which a score is worked out."""

    def __init__(
        self, line_file: LineFile, racks: Mapping[str, PhysicalRack], per_set: Mapping[str, float]
    ) -> None:
        self._products = line_file.products
        self._gauged = [(racks[name], parts) for name, parts in per_set.items()]
        self._results: Counter[str] = Counter()
        self._sources: Counter[str] = Counter()
        self._scatters = {
            (variant, name): _Scatter()
            for variant, each in self._products.items()
            for name in each.fits
        }
        self._sets = self._built_early = 0
        self._promised = self._stock_sum = 0.0

    def count_set(self) -> None:
        """Note that another set is about to arrive, and the stock that it finds."""
        self._sets += 1
        stocks = [sum(map(len, rack.bins)) / per_set for rack, per_set in self._gauged]
        self._stock_sum += sum(stocks) / (len(stocks) or 1)

    def count_assembly(self, instruction: Json, result: str, values: Mapping[str, float]) -> None:
        """Note an assembly, with the true value of each condition if it was inspected."""
        self._results[result] += 1
        self._built_early += self._sets <= EARLY_SETS
        if source := instruction.get("source"):
            self._sources[source] += 1
        if values:
            self._promised += instruction["pass_probability"]
            variant = instruction.get("variant")
            for name, condition in self._products[variant].fit_conditions.items():
                self._scatters[variant, str(condition.fit)].add(values[name])

    def score(self) -> Score:
        """The score so far."""
        assemblies = self._results.total()
        surplus = self._in_sets("no_room", "set_aside")
        left = assemblies + surplus + self._in_sets("out_of_tolerance") or 1
        inspected = self._results["passed"] + self._results["failed"] or 1
        first_pass = self._results["passed"] / inspected
        return Score(
            sets=self._sets,
            assemblies=assemblies,
            failed=self._results["failed"],
            uninspected=self._results["done"],
            good_per_1000=1000 * first_pass * assemblies / left,
            surplus_per_1000=1000 * surplus / left,
            regauged_per_1000=1000 * self._in_sets("regauged") / left,
            first_pass=first_pass,
            promised_first_pass=self._promised / inspected,
            cpk={
                f"{variant}.{fit}" if variant else fit: cpk(
                    each.mean, each.sigma, self._products[variant].fits[fit].limits
                )
                for (variant, fit), each in self._scatters.items()
            },
            mean_stock_sets=self._stock_sum / (self._sets or 1),
            built_early=self._built_early,
            sources={source: n / assemblies for source, n in sorted(self._sources.items())},
        )

    def _in_sets(self, *counters: str) -> float:
        """How many sets' worth of gauged parts these counters of the racks hold."""
        sets = [sum(rack.books[c] for c in counters) / per_set for rack, per_set in self._gauged]
        return sum(sets) / (len(sets) or 1)


@dataclass
class _Scatter:
    """A running mean and standard deviation, by Welford's method."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    @property
    def sigma(self) -> float:
        return math.sqrt(self.squares / max(1, self.count - 1))

    def add(self, value: float) -> None:
        if math.isnan(value):
            return
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)

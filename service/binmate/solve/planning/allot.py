"""From a stock to whole quantities of combinations, by each of the three methods."""

from dataclasses import dataclass, field

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.settings import Method
from binmate.solve.planning.limit import Split, best_split, best_whole_split, find_limit
from binmate.solve.planning.paper import paper_search
from binmate.solve.planning.sliced import Search, harmony_search
from binmate.solve.planning.stock import PerBin, left_after, picks_by_position, worth_of
from binmate.solve.probability.chances import Chances
from binmate.solve.probability.combinations import best_combinations, distinct, variations

EXACT_COLUMNS = 2000  # HiGHS is given so many combinations beyond those that the limit uses.
NEIGHBOUR_ROUNDS = 4


@dataclass(frozen=True)
class Allotment:
    """Whole quantities of combinations that the stock can supply."""

    method: Method  # the one that was used
    combinations: Ints
    quantities: Ints
    met: Ints  # these, and the other good combinations that the method came across
    history: list[float] = field(default_factory=list)


@dataclass
class Allotter:
    """Finds the quantities that give the most good assemblies from a stock in bins."""

    chances: Chances
    rng: np.random.Generator
    iterations: int
    seconds: float  # for HiGHS
    least_chance: float = 0.0  # Nothing is built below this pass probability.

    def gain(self, combinations: Ints) -> Floats:
        """The good assemblies that one of each combination is expected to give."""
        return self._net(self.chances.quick(combinations))

    def allot(self, method: Method, stock: PerBin) -> Allotment:
        """The allotment of this stock by one of the methods."""
        picks = picks_by_position(self.chances.product, stock)
        if method == "paper":
            chart, quantities, history = paper_search(self.chances.quick, picks, self.rng)
            built = (quantities > 0) & (self.chances.of(chart) >= max(self.least_chance, 1e-9))
            return Allotment(method, chart[built], quantities[built], chart, history)
        if not all(counts.any() for counts in picks):
            nothing = np.empty((0, len(picks)), dtype=np.intp)
            return Allotment(method, nothing, nothing[:, 0], nothing)
        found = self._by_harmony(stock, picks)
        if method == "exact" and self.chances.is_listable:
            return self._exactly(stock, found)
        return found

    def value(self, allotment: Allotment) -> float:
        """The good assemblies that an allotment is expected to give."""
        return float(self.gain(allotment.combinations) @ allotment.quantities)

    def limit(self, stock: PerBin, allotment: Allotment) -> float | None:
        """The most that any allotment of this stock can be worth, where that can be known."""
        if not self.chances.is_listable:
            return None
        split = find_limit(self.chances.product, self.gain, stock, allotment.combinations)
        return max(split.value, self.value(allotment))

    def _net(self, chances: Floats) -> Floats:
        return np.where(chances >= self.least_chance, chances, 0) if self.least_chance else chances

    def _guide(self, combinations: Ints) -> Floats:
        """The gain, with a slope where it is flat, so that the search finds its way off."""
        chance = self.chances.quick(combinations)
        return self._net(chance) + 0.01 * chance

    def _search(self, picks: list[Ints], iterations: int, start: Ints | None) -> Search:
        guide = self._guide if self.least_chance else self.gain
        return harmony_search(guide, picks, self.rng, iterations, start)

    def _by_harmony(self, stock: PerBin, picks: list[Ints]) -> Allotment:
        product = self.chances.product
        search = last = self._search(picks, self.iterations, None)
        rows, counts = [], []
        # Slices of many parts only say which combinations are good. The stock is then split
        # between those, and what rounding leaves over is searched part by part.
        while not last.is_whole:
            split = self._split(distinct(np.concatenate([last.met, search.met])), stock)
            met = split.combinations
            rows.append(met)
            counts.append(np.floor(split.quantities + 1e-7).astype(np.intp))
            stock = left_after(product, stock, met, counts[-1])
            picks = picks_by_position(product, stock)
            if not counts[-1].any() or not all(bins.any() for bins in picks):
                break
            last = self._search(picks, 1 + self.iterations // 4, last.memory)
        else:
            rows.append(last.memory[0])
            counts.append(np.ones(len(rows[-1]), dtype=np.intp))
        combinations, quantities = self._totals(np.concatenate(rows), np.concatenate(counts))
        met = distinct(np.concatenate([search.met, combinations]))
        return Allotment("harmony", combinations, quantities, met, search.history)

    def _split(self, met: Ints, stock: PerBin) -> Split:
        """The best split between the combinations that were met, and their near neighbours.

        A bin with less than one slice of the stock is in none of those that were met. So each
        round adds, for every bin, the used combination that would gain most by taking it in.
        """
        product = self.chances.product
        for _ in range(NEIGHBOUR_ROUNDS):
            split = best_split(product, met, self._net(self.chances.of(met)), stock)
            used, better = met[split.quantities > 0], []
            for index, position in enumerate(product.positions if len(used) else []):
                varied = variations(used, index, np.flatnonzero(stock[position.component]))
                profits = self.gain(varied) - worth_of(product, split.worth, varied)
                best = varied[profits.argmax(axis=0), np.arange(varied.shape[1])]
                better.append(best[profits.max(axis=0) > 1e-6])
            if not any(map(len, better)):
                break
            met = distinct(np.concatenate([met, *better]))
        return split

    def _totals(self, rows: Ints, counts: Ints) -> tuple[Ints, Ints]:
        """Each combination that is worth building, once, with its whole quantity."""
        combinations, index = np.unique(rows[counts > 0], axis=0, return_inverse=True)
        quantities = np.bincount(index, counts[counts > 0]).astype(np.intp)
        gains = self._net(self.chances.of(combinations))
        return combinations[gains > 0], quantities[gains > 0]

    def _exactly(self, stock: PerBin, found: Allotment) -> Allotment:
        """HiGHS, on the combinations that could be in a better allotment than the one found."""
        product = self.chances.product
        split = find_limit(product, self.gain, stock, found.met)

        def profit(combinations: Ints) -> Floats:
            return self.gain(combinations) - worth_of(product, split.worth, combinations)

        choices = [np.flatnonzero(stock[position.component]) for position in product.positions]
        near = best_combinations(profit, choices, EXACT_COLUMNS, self.rng)
        near = near[(profit(near) >= self.value(found) - split.value) & (self.gain(near) > 0)]
        used = split.combinations[split.quantities > 0]
        columns = distinct(np.concatenate([near, used, found.combinations]))
        if not len(columns):
            return found
        counts = best_whole_split(product, columns, self.gain(columns), stock, self.seconds)
        if counts is None or self.gain(columns) @ counts < self.value(found) - 1e-9:
            return found
        return Allotment("exact", *self._totals(columns, counts), columns, found.history)

"""Planning one batch that is already in bins. Parts that are left over are worth nothing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.product import Product
from binmate.product.settings import Method
from binmate.solve.planning.combinations import Chances, Combiner, affordable_draws
from binmate.solve.planning.harmony import Candidates, harmony_search
from binmate.solve.planning.paper import paper_search, picks_by_position
from binmate.solve.planning.programme import (
    best_quantities,
    best_split,
    promising,
    some_of,
    usage_of,
)
from binmate.solve.probability.sizes import SizeModel

ITERATIONS = 20
SEARCHED = 1000  # So many candidates beyond those of the linear programme are searched among.
FINE_DRAWS = 2**13
HELD_VALUES = 2**24  # So many draws of all bins and positions are kept, which bounds the memory.


@dataclass(frozen=True)
class BatchPlan:
    """Which bins of a batch to mate, and how many of each combination."""

    method: Method
    combinations: Ints  # Shaped (count, positions). Bins count from 0, and -1 is no part.
    quantities: Ints
    pass_probabilities: Floats
    expected_good: float
    bound: float | None  # the limit, where the combinations can be listed
    history: list[float]  # the plan's worth after each iteration of the search
    variants: Ints  # which of the products each combination builds


class BinPlanner:
    """Plans some products from one stock of bins."""

    def __init__(
        self,
        products: Sequence[Product],
        models: Mapping[str, SizeModel],
        picks: Mapping[str, Ints],
        least: float,
    ) -> None:
        """`picks` counts what each bin holds. Nothing less likely than `least` is planned."""
        self._products, self._models, self._picks, self._least = products, models, picks, least
        bins = {name: len(each) for name, each in picks.items()}
        self.chances = [self._chances(each, affordable_draws(each, bins)) for each in products]
        self._combiner = Combiner(self.chances, bins, least)

    def plan(self, quotas: Ints, method: Method, seed: int) -> BatchPlan:
        """The most good assemblies, with no more of each product than its quota."""
        held, random = self._combiner.held(self._picks, quotas), np.random.default_rng(seed)
        if method == "paper":
            combinations, quantities, history = self._by_paper(int(quotas[0]), random)
            variants = np.zeros(len(quantities), dtype=np.intp)
        else:
            piles, quantities, history = self._by_prices(held, method == "exact", random)
            variants, combinations = self._combiner.combinations(piles)
        # These are sampled afresh, since a search favours combinations whose draws were lucky.
        chances = np.empty(len(variants))
        for number, product in enumerate(self._products):
            own = combinations[variants == number, : len(product.positions)]
            chances[variants == number] = self._chances(product, FINE_DRAWS).sampled(own)
        good, bound = float(chances @ quantities), None
        if all(each.is_listable for each in self.chances):
            bound = max(good, best_split(self._combiner.candidates(held, seed)).value)
        return BatchPlan(method, combinations, quantities, chances, good, bound, history, variants)

    def _chances(self, product: Product, draws: int) -> Chances:
        sizes = sum(
            len(self._picks[each.component]) * len(each.sizes) for each in product.positions
        )
        draws = min(draws, 2 ** int(math.log2(HELD_VALUES / sizes)))
        return Chances(product, {n: self._models[n].bin_draws(draws) for n in product.components})

    def _by_paper(self, most: int, random: np.random.Generator) -> tuple[Ints, Ints, list[float]]:
        """The published search, for one product. Of its chart, the likeliest rows are built."""
        (chances,) = self.chances
        picks = picks_by_position(chances.product, self._picks)
        chart, quantities, history = paper_search(chances.of, picks, random)
        quantities *= chances.of(chart) >= max(self._least, 1e-9)
        order = np.argsort(-chances.of(chart), kind="stable")
        quantities[order] = np.diff(np.minimum(quantities[order].cumsum(), most), prepend=0)
        return chart[quantities > 0], quantities[quantities > 0], history

    def _by_prices(
        self, held: Ints, is_exact: bool, random: np.random.Generator
    ) -> tuple[Ints, Ints, list[float]]:
        """Candidates' piles and their quantities. What one round leaves is planned in the next."""
        piles, counts, histories = [], [], []
        while True:
            pool = self._combiner.candidates(held, int(random.integers(1 << 30)))
            quantities, history = _whole_quantities(pool, is_exact, random)
            piles.append(pool.piles[quantities > 0])
            counts.append(quantities[quantities > 0])
            histories.append(history)
            if not quantities.any():
                break
            held = held - (usage_of(pool) @ quantities).astype(np.intp)
        distinct, index = np.unique(np.vstack(piles), axis=0, return_inverse=True)
        totals = np.bincount(index.ravel(), np.concatenate(counts)).astype(np.intp)
        return distinct, totals, histories[0]


def _whole_quantities(
    pool: Candidates, is_exact: bool, random: np.random.Generator
) -> tuple[Ints, list[float]]:
    """The linear programme settles the bulk, and harmony search plans the rest at its prices."""
    split = best_split(pool)
    quantities = np.floor(split.quantities + 1e-7).astype(np.intp)
    left = pool.held - (usage_of(pool) @ quantities).astype(np.intp)
    is_left = np.append(left, 1)[pool.piles].all(axis=1)
    rest = Candidates(pool.piles, np.where(is_left, pool.gains, -1), left)
    chosen = promising(rest, split, SEARCHED)
    found = harmony_search(some_of(rest, chosen), random, ITERATIONS, start=split.prices)
    history = [float(pool.gains @ quantities) + worth for worth in found.history]
    quantities[chosen] += found.quantities
    if is_exact and quantities.any():
        chosen = np.union1d(promising(pool, split, SEARCHED), np.flatnonzero(quantities))
        better, _ = best_quantities(some_of(pool, chosen), float(pool.gains @ quantities) + 1e-6)
        quantities[chosen] = quantities[chosen] if better is None else better
    return quantities, history

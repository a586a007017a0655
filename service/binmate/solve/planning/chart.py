"""The best fixed chart: which bins to mate, and how often, if only the bin limits are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.component import Component
from binmate.product.product import Product
from binmate.solve.planning.combinations import Chances, Combiner, affordable_draws, is_listable
from binmate.solve.planning.programme import best_split
from binmate.solve.probability.sizes import SizeModel, learn_sizes

SETS = 100_000  # A chart is drawn up for so many sets that whole counts are as good as shares.


@dataclass(frozen=True)
class BinChart:
    """It assumes racks so large that chance never empties or fills a bin."""

    combinations: Ints  # Shaped (count, positions), with bins counted from 0.
    shares: Floats  # of the sets that are made
    chances: Floats

    @property
    def built(self) -> float:
        """The share of the sets that are assembled."""
        return float(self.shares.sum())

    @property
    def good(self) -> float:
        """The share of the sets that become good assemblies."""
        return float(self.shares @ self.chances)


def can_list(product: Product) -> bool:
    """Whether all parts lie loose in fixed bins, with few enough combinations to try each."""
    if any(spec.knows_parts or spec.is_adaptive for spec in product.components.values()):
        return False
    return is_listable(product, _bin_counts(product)) and not product.same_tags


def best_chart(
    product: Product,
    least: float = 0.0,
    models: Mapping[str, SizeModel] | None = None,
    effort: float = 1.0,
) -> BinChart:
    """The chart for these sizes, or for the line file's. Less `effort` samples more coarsely.

    It has no combination that is less likely to pass than `least`.
    """
    models = models or {name: learn_sizes(spec) for name, spec in product.components.items()}
    chances = bin_chances(product, models, effort)
    combiner = Combiner([chances], _bin_counts(product), least)
    pool = combiner.candidates(combiner.held(long_run_picks(product, models), np.array([SETS])), 0)
    quantities = best_split(pool).quantities
    _, combinations = combiner.combinations(pool.piles[quantities > 1e-6])
    return BinChart(combinations, quantities[quantities > 1e-6] / SETS, chances.of(combinations))


def bin_chances(product: Product, models: Mapping[str, SizeModel], effort: float) -> Chances:
    """The pass probabilities of the bins, from as many draws as the effort affords."""
    draws = affordable_draws(product, _bin_counts(product), effort)
    return Chances(product, {name: models[name].bin_draws(draws) for name in product.components})


def long_run_picks(product: Product, models: Mapping[str, SizeModel]) -> dict[str, Ints]:
    """The picks that reach each bin in SETS sets.

    Grades can be bought in any number to suit the gauged parts. Without those, they come evenly.
    """
    picks = {}
    for name, spec in product.components.items():
        shares = models[name].shares * share_in_tolerance(spec)
        if spec.supply == "graded" and product.gauged:
            shares = np.ones(len(shares))
        picks[name] = (SETS * shares).astype(np.intp) * spec.position_count
    return picks


def share_in_tolerance(spec: Component) -> float:
    """The share of a component's parts that read within their limits."""
    if spec.supply == "graded":
        return 1.0
    return math.prod(feature.in_tolerance for feature in spec.measured.values())


def _bin_counts(product: Product) -> dict[str, int]:
    return {name: spec.bin_count for name, spec in product.components.items()}

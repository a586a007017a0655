"""The best fixed chart: which bins to mate, and how often, if only the bin limits are known."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.solve.planning.allot import Allotter
from binmate.solve.planning.limit import find_limit
from binmate.solve.probability.chances import Chances
from binmate.solve.probability.combinations import LISTABLE
from binmate.solve.probability.sizes import SizeModel, learn_sizes

SETS = 100_000  # A chart is drawn up for so many sets that whole counts are as good as shares.
ITERATIONS = 10
# With too few draws, the chart is drawn to combinations that were sampled luckily.
TABLE_VALUES = 2**23


@dataclass(frozen=True)
class Chart:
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


def can_list(line_file: LineFile) -> bool:
    """Whether all parts lie loose in fixed bins, with few enough combinations to try each."""
    specs = line_file.components.values()
    if any(spec.knows_parts or spec.is_adaptive or spec.min_count is not None for spec in specs):
        return False
    return _combination_count(line_file) <= LISTABLE and not line_file.product.same_tags


def best_chart(
    line_file: LineFile, models: Mapping[str, SizeModel] | None = None, effort: float = 1.0
) -> Chart:
    """The chart for these sizes, or for the line file's. Less `effort` samples more coarsely.

    It is the linear programme's where the combinations can be listed, and else a search's.
    """
    models = models or {name: learn_sizes(spec) for name, spec in line_file.components.items()}
    chances = bin_chances(line_file, models, effort)
    stock = long_run_stock(line_file, models)
    least = line_file.planner.min_pass_probability
    allotter = Allotter(chances, np.random.default_rng(0), ITERATIONS, 0, least)
    found = (
        find_limit(line_file.product, allotter.gain, stock)
        if chances.is_listable
        else allotter.allot("harmony", stock)
    )
    is_used = found.quantities > 1e-6
    combinations = found.combinations[is_used]
    return Chart(combinations, found.quantities[is_used] / SETS, chances.of(combinations))


def bin_chances(line_file: LineFile, models: Mapping[str, SizeModel], effort: float) -> Chances:
    """The pass probabilities of the bins, from as many draws as the effort affords."""
    affordable = math.log2(effort * TABLE_VALUES) - math.log2(_combination_count(line_file))
    draws = 2 ** int(np.clip(affordable, 8, 13))
    return Chances(
        line_file.product, {name: model.bin_draws(draws) for name, model in models.items()}
    )


def long_run_stock(line_file: LineFile, models: Mapping[str, SizeModel]) -> dict[str, Floats]:
    """The parts that reach each bin in SETS sets.

    Grades can be bought in any number to suit the gauged parts. Without those, they come evenly.
    """
    stock = {}
    for name, model in models.items():
        shares = model.shares * share_in_tolerance(model.spec)
        if model.spec.supply == "graded" and line_file.gauged:
            shares = np.ones(len(shares))
        stock[name] = np.floor(SETS * shares) * line_file.product.parts_per_assembly(name)
    return stock


def share_in_tolerance(spec: Component) -> float:
    """The share of a component's parts that read within their limits."""
    if spec.supply == "graded":
        return 1.0
    return math.prod(feature.in_tolerance for feature in spec.measured.values())


def _combination_count(line_file: LineFile) -> int:
    return math.prod(
        line_file.components[p.component].bin_count for p in line_file.product.positions
    )

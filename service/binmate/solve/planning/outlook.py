"""What a line file promises before any part is measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from binmate.arrays import Floats
from binmate.product.linefile import LineFile
from binmate.product.product import Product
from binmate.product.rebinning import without_bins
from binmate.solve.planning.chart import BinChart, best_chart, can_list, share_in_tolerance
from binmate.solve.probability.sampling import named
from binmate.solve.probability.sizes import learn_sizes

RANDOM_ASSEMBLIES = 2**16
RANDOM_SIZES = 2**22  # A product with many sizes is given fewer random assemblies.


@dataclass(frozen=True)
class Outlook:
    """Shares of the sets that are made. Each is worked out when it is first asked for.

    A running line can do better than `limit`, since it knows which sizes went into each bin.
    What it will really give is found by a trial.
    """

    line_file: LineFile
    shares: Mapping[str | None, float]  # of the assemblies, by variant

    @cached_property
    def in_tolerance(self) -> float:
        """The sets that the parts in tolerance can make, which no policy can exceed."""
        specs = self.line_file.components.values()
        return min(map(share_in_tolerance, specs))

    @cached_property
    def at_random(self) -> float:
        """The good assemblies when parts in tolerance are put together as they come."""
        products = [(self.line_file.products[v], share) for v, share in self.shares.items()]
        passing = (share * each.passes(random_sizes(each)).mean() for each, share in products)
        return self.in_tolerance * float(sum(passing))

    @cached_property
    def chart(self) -> BinChart:
        """The best fixed chart of the bins."""
        return best_chart(self.line_file.product, self.line_file.planner.min_pass_probability)

    @property
    def limit(self) -> float:
        """The good assemblies by the best fixed chart."""
        return self.chart.good

    @property
    def is_rough(self) -> bool:
        """Whether the bins are too many, or not of a kind, for the best chart to be known."""
        return bool(self.line_file.variants) or not can_list(self.line_file.product)


def outlook(line_file: LineFile, shares: Mapping[str | None, float] | None = None) -> Outlook:
    """What to expect of this line file. By default its variants are equally common."""
    return Outlook(
        line_file, shares or dict.fromkeys(line_file.products, 1 / len(line_file.products))
    )


def random_sizes(product: Product, seed: int = 0) -> dict[str, Floats]:
    """The true sizes of many assemblies that are mated at random, by the formulas' names."""
    count = min(RANDOM_ASSEMBLIES, RANDOM_SIZES // len(product.size_names))
    rng = np.random.default_rng(seed)
    draws = {}
    for name, spec in product.components.items():
        # Where any part can go in any bin, one bin stands for all of them.
        sorting = without_bins(spec) if spec.is_pooled else spec
        draws[name] = learn_sizes(sorting).process_draws
    return named(
        product,
        [rng.choice(draws[p.component], count) for p in product.positions],
    )

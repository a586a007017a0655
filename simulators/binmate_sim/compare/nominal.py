"""What the line file's own process allows: the limit, and the best charts."""

import math
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.planning.limit import find_limit
from binmate.planning.paper import paper_search
from binmate.planning.stock import picks_by_position
from binmate.probability.chances import Chances
from binmate.probability.sizes import learn_sizes
from binmate.product.component import Component
from binmate.product.linefile import LineFile

UNLISTED_ROUNDS = 15  # where combinations cannot be listed, later rounds add next to nothing
SETS = 10_000  # of the batch that charts are drawn up for
RESTARTS = 20
LIMIT_DRAWS = 2048


@dataclass(frozen=True)
class Chart:
    rows: list[tuple[int, ...]]  # a bin index for each position
    shares: list[float]  # of the sets, how many each row is meant to build
    good: float  # of the sets, with racks so large that chance never empties or fills a bin


class NominalProcess:
    def __init__(self, line_file: LineFile) -> None:
        self._line_file = line_file
        models = {name: learn_sizes(spec) for name, spec in line_file.components.items()}
        draws = {name: model.bin_draws(LIMIT_DRAWS) for name, model in models.items()}
        self.chances = Chances(line_file, draws)
        self._stock: dict[str, Floats] = {}
        for name, spec in line_file.components.items():
            shares = models[name].shares * _in_tolerance(spec)
            if spec.supply == "graded":  # any grade can be bought in any number
                shares = np.ones(spec.bin_count)
            self._stock[name] = SETS * shares * line_file.parts_per_assembly(name)

    def permutation_chart(self) -> Chart:
        """The best chart found in which each bin is in one row. It needs equal bin counts."""
        rng = np.random.default_rng(0)
        picks = picks_by_position(self._line_file, self._stock)
        found = [paper_search(self.chances.quick, picks, rng) for _ in range(RESTARTS)]
        rows, quantities, _ = max(found, key=lambda each: each[2][-1])
        return self._chart(rows, quantities.astype(float))

    def split_chart(self) -> Chart:
        """The chart of the limit's linear programme, in which a bin may be in several rows."""
        most = math.inf if self.chances.is_listable else UNLISTED_ROUNDS
        split = find_limit(
            self._line_file, self.chances.quick, self._stock, None, lambda rounds: rounds >= most
        )
        return self._chart(split.combinations, split.quantities)

    def _chart(self, rows: Ints, quantities: Floats) -> Chart:
        rows, shares = rows[quantities > 1e-6], quantities[quantities > 1e-6] / SETS
        good = float(self.chances.of(rows) @ shares)
        return Chart(list(map(tuple, rows.tolist())), shares.tolist(), good)


def whole_sets(line_file: LineFile) -> float:
    """The share of sets that the parts in tolerance can make, which no policy can pass."""
    return min(_in_tolerance(line_file.components[name]) for name in line_file.gauged)


def _in_tolerance(spec: Component) -> float:
    return math.prod(feature.in_tolerance for feature in spec.measured.values())

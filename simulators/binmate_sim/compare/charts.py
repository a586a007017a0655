"""The best charts for the wall that the line file's own process allows."""

from dataclasses import dataclass

import numpy as np

from binmate.product.linefile import LineFile
from binmate.solve.planning.chart import SETS, best_chart, bin_chances, long_run_picks
from binmate.solve.planning.paper import paper_search, picks_by_position
from binmate.solve.probability.sizes import learn_sizes

RESTARTS = 20

Row = tuple[int, ...]  # A bin index for each position.


@dataclass(frozen=True)
class WallChart:
    """Combinations of bins, each with the share of the sets that it is meant to build."""

    rows: list[Row]
    shares: list[float]


def permutation_chart(line_file: LineFile) -> WallChart:
    """The best chart found in which each bin is in one row. It needs equal bin counts."""
    models = {name: learn_sizes(spec) for name, spec in line_file.components.items()}
    chances, rng = bin_chances(line_file.product, models, effort=1.0), np.random.default_rng(0)
    picks = picks_by_position(line_file.product, long_run_picks(line_file.product, models))
    found = [paper_search(chances.of, picks, rng) for _ in range(RESTARTS)]
    rows, quantities, _ = max(found, key=lambda each: each[2][-1])
    used = quantities > 0
    return WallChart(list(map(tuple, rows[used].tolist())), (quantities[used] / SETS).tolist())


def split_chart(line_file: LineFile) -> WallChart:
    """The best chart in which a bin may be in several rows."""
    chart = best_chart(line_file.product, line_file.planner.min_pass_probability)
    return WallChart(list(map(tuple, chart.combinations.tolist())), chart.shares.tolist())

"""Planning one batch that is already in bins. Parts that are left over are worth nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.planning.allot import Allotter
from binmate.probability.chances import Chances
from binmate.probability.combinations import LISTABLE
from binmate.probability.sizes import batch_sizes
from binmate.product.linefile import LineFile, Method

ITERATIONS = 20
EXACT_SECONDS = 10.0
FINE_DRAWS = 2**13
TABLE_VALUES = 2**23  # formula values to spend on the pass probabilities


@dataclass(frozen=True)
class BatchPlan:
    method: Method  # harmony stands in for exact where HiGHS cannot do better
    combinations: Ints  # shaped (count, positions), with bins counted from 0
    quantities: Ints
    pass_probabilities: Floats
    expected_good: float
    bound: float | None  # the limit, where the combinations can be listed
    history: list[float]  # the search's best score after each iteration


def plan_batch(
    line_file: LineFile,
    bins: Mapping[str, list[Floats]],
    method: Method = "harmony",
    seed: int = 0,
) -> BatchPlan:
    """`bins` has, for each component and bin, its parts' sizes, shaped (parts, features)."""
    chances = batch_chances(line_file, bins)
    stock = {
        name: np.array([len(parts) // spec.quantity * spec.quantity for parts in bins[name]], float)
        for name, spec in line_file.components.items()
    }
    floor = line_file.planner.min_pass_probability
    allotter = Allotter(
        chances, np.random.default_rng(seed), ITERATIONS, EXACT_SECONDS, floor=floor
    )
    found = allotter.allot(method, stock)
    # Sampled afresh and finely, since the search favours combinations whose draws were lucky.
    probabilities = batch_chances(line_file, bins, FINE_DRAWS).sampled(found.combinations)
    expected_good, bound = float(probabilities @ found.quantities), allotter.limit(stock, found)
    return BatchPlan(
        found.method,
        found.combinations,
        found.quantities,
        probabilities,
        expected_good,
        None if bound is None else max(bound, expected_good),
        found.history,
    )


def batch_chances(line_file: LineFile, bins: Mapping[str, list[Floats]], draws: int = 0) -> Chances:
    """Unless told, with as many draws as a table of all combinations can afford."""
    count = math.prod(len(bins[position.component]) for position in line_file.positions)
    affordable = 2 ** int(np.clip(math.log2(TABLE_VALUES / count), 9, 13))
    draws = draws or (affordable if count <= LISTABLE else 2048)
    models = {name: batch_sizes(spec, bins[name]) for name, spec in line_file.components.items()}
    return Chances(line_file, {name: model.bin_draws(draws) for name, model in models.items()})

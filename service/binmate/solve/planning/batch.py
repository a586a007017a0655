"""Planning one batch that is already in bins. Parts that are left over are worth nothing."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.linefile import LineFile
from binmate.product.settings import Method
from binmate.solve.planning.allot import Allotter
from binmate.solve.planning.pricing import plan_by_prices
from binmate.solve.probability.chances import Chances
from binmate.solve.probability.combinations import LISTABLE
from binmate.solve.probability.sizes import batch_sizes

ITERATIONS = 20
EXACT_SECONDS = 10.0
FINE_DRAWS = 2**13
TABLE_VALUES = 2**23  # So many formula values are spent on the pass probabilities.
HELD_VALUES = 2**24  # So many draws of all bins and positions are kept, which bounds the memory.
MOST_POSITIONS = 16  # Beyond this, harmony search is too slow.


@dataclass(frozen=True)
class BatchPlan:
    """Which bins of a batch to mate, and how many of each combination."""

    method: Method | Literal["prices"]  # the one that was used, which may not be the one asked for
    combinations: Ints  # Shaped (count, positions). Bins count from 0, and -1 is no part.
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
    stock = {
        name: np.array([len(parts) // spec.quantity * spec.quantity for parts in bins[name]], float)
        for name, spec in line_file.components.items()
    }
    chances = batch_chances(line_file, bins)
    used: Method | Literal["prices"]
    if _suits_harmony(line_file, chances, method):
        least = line_file.planner.min_pass_probability
        allotter = Allotter(chances, np.random.default_rng(seed), ITERATIONS, EXACT_SECONDS, least)
        found = allotter.allot(method, stock)
        used, combinations, quantities = found.method, found.combinations, found.quantities
        bound, history = allotter.limit(stock, found), found.history
    else:
        combinations, quantities = plan_by_prices(
            line_file, _draws(line_file, bins, 256), stock, seed
        )
        used, bound, history = "prices", None, []
    # These are sampled afresh, since a search favours combinations whose draws were lucky.
    probabilities = batch_chances(line_file, bins, FINE_DRAWS).sampled(combinations)
    good = float(probabilities @ quantities)
    bound = None if bound is None else max(bound, good)
    return BatchPlan(used, combinations, quantities, probabilities, good, bound, history)


def batch_chances(line_file: LineFile, bins: Mapping[str, list[Floats]], draws: int = 0) -> Chances:
    """The bins' pass probabilities, by default from as many draws as a full table can afford."""
    count = math.prod(len(bins[position.component]) for position in line_file.product.positions)
    affordable = 2 ** int(np.clip(math.log2(TABLE_VALUES) - math.log2(count), 9, 13))
    draws = draws or (affordable if count <= LISTABLE else 2048)
    sizes = sum(len(bins[each.component]) * len(each.sizes) for each in line_file.product.positions)
    most = 2 ** int(math.log2(HELD_VALUES / sizes))
    return Chances(line_file.product, _draws(line_file, bins, min(draws, most)))


def _draws(line_file: LineFile, bins: Mapping[str, list[Floats]], count: int) -> dict[str, Floats]:
    specs = line_file.components.items()
    return {name: batch_sizes(spec, bins[name]).bin_draws(count) for name, spec in specs}


def _suits_harmony(line_file: LineFile, chances: Chances, method: Method) -> bool:
    """Harmony search changes one position at a time, and gives each position a stock of its own.

    That does well where all combinations can be listed, and where each part fills one position.
    """
    if any(position.optional for position in line_file.product.positions):
        return False
    is_one_each = len(line_file.product.positions) == len(line_file.components) <= MOST_POSITIONS
    has_rules = any(condition.is_rule for condition in line_file.product.conditions)
    return method == "paper" or chances.is_listable or (is_one_each and not has_rules)

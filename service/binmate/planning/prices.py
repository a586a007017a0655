"""What each size of part is worth to the line in the long run."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.planning.limit import find_limit
from binmate.probability.chances import Chances
from binmate.probability.sampling import DRAWS, resample
from binmate.probability.sizes import SizeModel
from binmate.product.linefile import LineFile

# Rounds of column generation where the combinations cannot be listed, from nothing and later:
FIRST_ROUNDS, LATER_ROUNDS = 12, 4


@dataclass(frozen=True)
class Prices:
    """The limit's dual values, per loose bin or per equal class of the sizes of known parts."""

    worth: dict[str, Floats]
    limit: float  # the first-pass yield when every part in tolerance is mated in the best way
    used: Ints  # the combinations that reach it


def process_chances(
    line_file: LineFile, sizes: Mapping[str, SizeModel], count: int = DRAWS
) -> Chances:
    """Pass probabilities of the sizes that arrive, by bin or by class, from `count` draws."""
    specs = [line_file.components[position.component] for position in line_file.positions]
    finest = math.prod(32 if spec.knows_parts else spec.bin_count for spec in specs)
    classes = 32 if finest <= 10_000 else 8
    draws = {
        name: np.stack([resample(c, None, count) for c in np.split(model.process_draws, classes)])
        if model.spec.knows_parts
        else model.bin_draws(count)
        for name, model in sizes.items()
    }
    return Chances(line_file, draws)


def find_prices(
    chances: Chances,
    sizes: Mapping[str, SizeModel],
    earlier: Prices | None = None,
    out_of_time: Callable[[], bool] = lambda: False,
) -> Prices:
    line_file, arrivals = chances.line_file, {}
    for position, count in zip(line_file.positions, chances.shape, strict=True):
        model = sizes[position.component]
        shares = np.full(count, 1 / count) if model.spec.knows_parts else model.shares
        if model.spec.supply == "graded":  # any grade can be bought, so none is scarce
            shares = np.full(count, 2.0)
        arrivals[position.component] = shares * line_file.parts_per_assembly(position.component)
    start = earlier.used if earlier else None

    def has_to_stop(rounds: int) -> bool:
        most = LATER_ROUNDS if earlier else FIRST_ROUNDS
        return not chances.is_listable and (rounds >= most or (rounds > 1 and out_of_time()))

    split = find_limit(line_file, chances.quick, arrivals, start, has_to_stop)
    return Prices(split.worth, min(1.0, split.value), split.combinations[split.quantities > 0])

"""What the size model says of a design in the long run, with no batch to draw."""

import math
from dataclasses import dataclass

import numpy as np

from binmate.product.linefile import LineFile
from binmate.solve.planning.chart import best_chart
from binmate.solve.planning.outlook import outlook, random_sizes

EFFORT = 1 / 8  # The study asks for hundreds of charts, so it samples each more coarsely.


@dataclass(frozen=True)
class Fates:
    """What becomes of 1000 sets. The rest are surplus or out of tolerance."""

    built: float
    good: float


def by_bins(line_file: LineFile) -> Fates:
    """Parts that are mated by the best fixed chart of their bins."""
    chart = best_chart(line_file.product, line_file.planner.min_pass_probability, effort=EFFORT)
    return Fates(1000 * chart.built, 1000 * chart.good)


def at_random(line_file: LineFile) -> Fates:
    """Parts in tolerance, put together as they come."""
    expected = outlook(line_file)
    return Fates(1000 * expected.in_tolerance, 1000 * expected.at_random)


def variation_shares(line_file: LineFile) -> dict[str, dict[str, float]]:
    """For each fit, each component's share of its variance when parts are mated at random.

    These are Jansen's total effects, scaled to sum to 1: how far the fit moves when only that
    component's parts are changed. Unlike slopes, they hold for `abs` and `max` as well. The
    places of a row are pooled.
    """
    sizes, others = random_sizes(line_file.product, seed=0), random_sizes(line_file.product, seed=1)
    effects = {fit: dict.fromkeys(line_file.components, 0.0) for fit in line_file.fits}
    for condition in line_file.product.fit_conditions.values():
        before = condition(sizes)
        used = [line_file.product.positions[index] for index in condition.positions]
        for name in {position.component for position in used}:
            swapped = {size: others[size] for p in used if p.component == name for size in p.sizes}
            moved = condition(sizes | swapped) - before
            effects[str(condition.fit)][name] += float(np.nansum(moved**2))
    return {
        fit: {name: effect / (sum(each.values()) or 1) for name, effect in each.items()}
        for fit, each in effects.items()
    }


def combination_count(line_file: LineFile) -> int:
    """The number of ways to take one bin for each position."""
    return math.prod(
        line_file.components[p.component].bin_count for p in line_file.product.positions
    )

"""What the planner's size model says of a design in the long run, with no batch to draw."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats
from binmate.planning.allot import Allotment, Allotter
from binmate.planning.limit import Split, find_limit
from binmate.probability.chances import Chances, named
from binmate.probability.sizes import learn_sizes
from binmate.product.component import Component
from binmate.product.linefile import LineFile

SETS = 100_000  # so that whole counts are as good as shares
ITERATIONS = 10
ASSEMBLIES = 2**17  # put together at random
TABLE_VALUES = 2**20  # formula values to spend on one table of pass probabilities


@dataclass(frozen=True)
class Outcome:
    """What becomes of 1000 sets. The rest are surplus or out of tolerance."""

    built: float
    good: float


def by_bins(line_file: LineFile) -> Outcome:
    """The limit of loose bins or, with too many combinations to list, what the search finds."""
    draws = 2 ** int(np.clip(math.log2(TABLE_VALUES / combination_count(line_file)), 8, 13))
    models = {name: learn_sizes(spec) for name, spec in line_file.components.items()}
    chances = Chances(line_file, {name: model.bin_draws(draws) for name, model in models.items()})
    stock = {
        name: np.floor(SETS * _supply(model.spec, model.shares))
        * line_file.parts_per_assembly(name)
        for name, model in models.items()
    }
    floor = line_file.planner.min_pass_probability
    allotter = Allotter(chances, np.random.default_rng(0), ITERATIONS, 0, floor)
    plan: Split | Allotment = (
        find_limit(line_file, allotter.gain, stock)
        if chances.is_listable
        else allotter.allot("harmony", stock)
    )
    per_1000 = plan.quantities * 1000 / SETS
    return Outcome(float(per_1000.sum()), float(chances.of(plan.combinations) @ per_1000))


def at_random(line_file: LineFile) -> Outcome:
    """Parts in tolerance, put together as they come."""
    built = 1000 * min(_in_tolerance(line_file.components[name]) for name in line_file.gauged)
    sizes = named(line_file, _random_picks(line_file, seed=0))
    return Outcome(built, built * float(line_file.passes(sizes).mean()))


def variation_shares(line_file: LineFile) -> dict[str, dict[str, float]]:
    """For each fit, each component's share of its variance when parts are mated at random.

    These are Jansen's total effects, scaled to sum to 1: how far the fit moves when only that
    component's parts are changed. Unlike slopes, they hold for `abs` and `max` as well.
    """
    picks, others = _random_picks(line_file, seed=0), _random_picks(line_file, seed=1)
    before = line_file.fit_values(named(line_file, picks))
    effects: dict[str, dict[str, float]] = {fit: {} for fit in line_file.fits}
    for name in line_file.components:
        swapped = [
            other if position.component == name else pick
            for position, pick, other in zip(line_file.positions, picks, others, strict=True)
        ]
        for fit, after in line_file.fit_values(named(line_file, swapped)).items():
            effects[fit][name] = float(np.nansum((after - before[fit]) ** 2))
    return {
        fit: {name: effect / (sum(each.values()) or 1) for name, effect in each.items()}
        for fit, each in effects.items()
    }


def combination_count(line_file: LineFile) -> int:
    return math.prod(line_file.components[p.component].bin_count for p in line_file.positions)


def _supply(spec: Component, shares: Floats) -> Floats:
    """Each bin's parts for one that is needed. Any grade can be bought in any number."""
    return np.ones(len(shares)) if spec.supply == "graded" else shares * _in_tolerance(spec)


def _in_tolerance(spec: Component) -> float:
    share = 1.0
    for feature in spec.measured.values():
        sigma = math.hypot(feature.process_sigma, feature.gauge_sigma)
        below, within = ndtr((np.array(feature.limits) - feature.process_mean) / sigma)
        share *= float(within - below)
    return share


def _random_picks(line_file: LineFile, seed: int) -> list[Floats]:
    rng = np.random.default_rng(seed)
    draws = {name: learn_sizes(spec).process_draws for name, spec in line_file.components.items()}
    return [rng.choice(draws[position.component], ASSEMBLIES) for position in line_file.positions]

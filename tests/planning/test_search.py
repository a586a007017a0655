from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import linprog

from binmate.product.parse import parse_line_file
from binmate.solve.planning.bin_plan import BinPlanner
from binmate.solve.planning.paper import paper_search
from binmate.solve.probability.sizes import batch_sizes
from support.products import clutch, pair, stack


def batch(line_file, sets, seed=0):
    rng = np.random.default_rng(seed)
    return {
        name: np.array_split(
            np.sort(rng.normal(spec.process_mean, spec.process_sigma, (sets, 1)), axis=0),
            spec.bin_count,
        )
        for name, spec in line_file.components.items()
    }


def planner(line_file, bins):
    models = {name: batch_sizes(spec, bins[name]) for name, spec in line_file.components.items()}
    picks = {name: np.array([len(parts) for parts in each]) for name, each in bins.items()}
    return BinPlanner([line_file.product], models, picks, line_file.planner.min_pass_probability)


def plan_batch(line_file, bins, method="harmony", seed=0):
    return planner(line_file, bins).plan(np.array([10_000]), method, seed)


def assert_in_stock(plan, bins):
    for taken, parts in zip(plan.combinations.T, bins.values(), strict=True):
        assert (np.bincount(taken, plan.quantities, len(parts)) <= list(map(len, parts))).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_papers_search_against_enumeration(seed):
    table = np.random.default_rng(seed).random((4, 4, 4))

    def gain(combinations):
        return table[*np.moveaxis(combinations, -1, 0)]

    orders = list(permutations(range(4)))
    best = max(table[range(4), second, third].sum() for second in orders for third in orders)
    picks = [np.ones(4, dtype=int)] * 3
    by_paper = paper_search(gain, picks, np.random.default_rng(0))[2][-1]
    assert 0.95 * best < by_paper <= best + 1e-9  # with no local improvement, it can stall


def test_the_limit_is_the_linear_programme_over_every_combination():
    line_file = stack([3, 4, 6], tolerance=0.06)
    bins = batch(line_file, 300)
    every = np.argwhere(np.ones((3, 4, 6)))
    usage = [every[:, p] == b for p, count in enumerate((3, 4, 6)) for b in range(count)]
    counts = [len(parts) for component in bins.values() for parts in component]
    whole = linprog(-planner(line_file, bins).chances[0].of(every), usage, counts)
    plan = plan_batch(line_file, bins)
    assert plan.bound == pytest.approx(-whole.fun)
    assert 0.99 * plan.bound <= plan.expected_good <= plan.bound
    assert_in_stock(plan, bins)


def test_splitting_bins_beats_the_papers_permutations():
    line_file = clutch(tolerance=0.25)
    bins = batch(line_file, 1000)
    paper, harmony = (plan_batch(line_file, bins, method) for method in ("paper", "harmony"))
    assert paper.expected_good < 0.96 * paper.bound
    assert harmony.expected_good > 0.99 * harmony.bound
    assert len(paper.history) == 150


def test_exact_is_at_least_as_good_as_harmony():
    line_file = stack([5, 5, 5], tolerance=0.05)
    bins = batch(line_file, 23)
    harmony, exact = (plan_batch(line_file, bins, method) for method in ("harmony", "exact"))
    assert exact.method == "exact"
    assert harmony.expected_good - 1e-9 <= exact.expected_good <= exact.bound + 1e-9
    assert_in_stock(exact, bins)


def test_too_many_combinations_to_list():
    line_file = stack([12] * 8, tolerance=0.15)
    bins = batch(line_file, 600)
    plan = plan_batch(line_file, bins, "exact")
    assert (plan.method, plan.bound) == ("exact", None)
    assert plan.expected_good > 0.94 * 600  # mated at random, 40% pass
    assert_in_stock(plan, bins)


def test_the_seed_decides_the_plan():
    line_file = stack([6] * 4, tolerance=0.05)
    bins = batch(line_file, 10)
    first, again, other = (plan_batch(line_file, bins, seed=seed) for seed in (1, 1, 2))
    assert first.combinations.tolist() == again.combinations.tolist()
    assert first.combinations.tolist() != other.combinations.tolist()


def test_nothing_is_planned_below_the_floor():
    line_file = stack([5, 5], tolerance=0.04)
    bins = batch(line_file, 200)
    free = plan_batch(line_file, bins)
    floored = plan_batch(line_file.changed(planner={"min_pass_probability": 0.7}), bins)
    assert free.pass_probabilities.min() < 0.7 <= floored.pass_probabilities.min()


def test_a_bin_with_a_hundredth_of_the_stock_is_still_used():
    """Only like bins fit, and the outer ones hold two parts each."""
    line_file = pair('bins = 5\nbinning = "equal_width"\ncapacity = 500', tolerance=0.05)
    sizes = [np.full((count, 1), 9.76 + 0.12 * n) for n, count in enumerate((2, 90, 216, 90, 2))]
    assert plan_batch(line_file, {"shaft": sizes, "bore": sizes}).expected_good == 400


def test_a_pack_of_varying_count_is_planned_with_the_fewest_shims():
    line_file = parse_line_file("""
        line = "pack"
        components.gap = { lower = 0.1, upper = 0.9, edges = [0.5], capacity = 9 }
        fits.play = { formula = "gap - sum(shim)", nominal = 0, tolerance = 0.01 }
        [components.shim]
        supply = "graded"
        count = 3
        min_count = 1
        sizes = [0.2, 0.4]
        capacity = 99
    """)
    gaps = [np.full((5, 1), size) for size in (0.4, 0.6)]
    shims = [np.full((99, 1), size) for size in (0.2, 0.4)]
    plan = plan_batch(line_file, {"gap": gaps, "shim": shims})
    packs = {row[0]: sorted(row[1:]) for row in plan.combinations.tolist()}
    assert (plan.expected_good, packs) == (10, {0: [-1, -1, 1], 1: [-1, 0, 1]})

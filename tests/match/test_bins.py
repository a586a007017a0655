from itertools import product as every

import numpy as np
import pytest
from scipy.optimize import linprog

from binmate.match import MatchError, match_bins
from binmate.match.batch import cut_bins
from support.batches import batch_of, clutch, clutch_batch, product


def cut(keys, sizes):
    component = product({"a": keys}, ("a.x" if "features" in keys else "a", 0, 1)).components["a"]
    return [parts.tolist() for parts in cut_bins(component, batch_of(a=sizes)["a"].sizes)]


def test_equal_area_bins_are_cut_from_the_parts_in_tolerance():
    assert cut("bins = 3", [2.5, 2.1, 9, 2.4, 2.2, 2.3, 3, 2.0]) == [[7, 1, 4], [5, 3], [0, 6]]


def test_ties_are_split_to_keep_the_counts_equal():
    assert cut("bins = 3", [1, 1, 1, 1, 1, 0]) == [[5, 0], [1, 2], [3, 4]]


def test_fewer_parts_than_bins_leave_bins_empty():
    assert cut("bins = 4", [1, 0]) == [[1], [0], [], []]


def test_equal_area_bins_hold_whole_picks():
    assert [len(parts) for parts in cut("bins = 3\nquantity = 4", [0] * 30)] == [12, 8, 10]


@pytest.mark.parametrize("keys", ["edges = [-1, 1]", 'bins = 3\nbinning = "equal_width"'])
def test_a_size_on_an_edge_goes_to_the_upper_bin(keys):
    assert cut(keys, [-3, -1, 1, 3, 1]) == [[0], [1], [2, 4, 3]]


def test_each_bin_of_one_feature_is_cut_by_the_next():
    keys = (
        "features.x = {lower = 0, upper = 9, edges = [5]}\n"
        "features.y = {lower = 0, upper = 9, bins = 2}"
    )
    assert cut(keys, [(1, 2), (2, 1), (6, 8), (7, 9), (1, 10)]) == [[1], [0], [2], [3]]


@pytest.mark.parametrize("method", ["harmony", "paper", "exact"])
def test_expected_good_and_the_bound_agree_with_counting_every_mating(method):
    line_file, batch = clutch(0.5, bins=3), clutch_batch(60)
    match = match_bins(line_file, batch, method)
    chances = np.zeros((3,) * 4)
    for bins in every(range(3), repeat=4):
        sizes = [match.sizes[name][b][:, 0] for name, b in zip(batch, bins, strict=True)]
        chances[bins] = line_file.product.passes(
            dict(zip(batch, np.ix_(*sizes), strict=True))
        ).mean()
    uses = [index.ravel() == b for index in np.indices(chances.shape) for b in range(3)]
    held = [len(parts) for name in batch for parts in match.bins[name]]
    limit = -linprog(-chances.ravel(), uses, held).fun

    plan = match.plan
    expected = chances[tuple(plan.combinations.T)] @ plan.quantities
    assert plan.expected_good == pytest.approx(expected, rel=0.005)
    assert plan.bound == pytest.approx(limit, rel=0.005)
    for column, name in enumerate(batch):
        used = np.bincount(plan.combinations[:, column], plan.quantities, minlength=3)
        assert min(match.surplus[name]) >= 0
        assert (used + match.surplus[name]).tolist() == [len(ids) for ids in match.bins[name]]


@pytest.mark.parametrize(("bins", "tolerance"), [(3, 0.5), (6, 0.25), (9, 0.25)])
def test_the_default_method_comes_near_the_limit(bins, tolerance):
    plan = match_bins(clutch(tolerance, bins), clutch_batch(1000)).plan
    assert plan.method == "harmony"
    assert 0.985 * plan.bound <= plan.expected_good <= plan.bound


def test_a_long_stack_is_planned_and_bounded_by_its_parts():
    line_file = product(dict.fromkeys("abcdfghi", "bins = 8"), ("a+b+c+d-f-g-h-i", -1.5, 1.5))
    sizes = np.random.default_rng(0).normal(size=(8, 80)).clip(-3, 3)
    match = match_bins(line_file, batch_of(**dict(zip("abcdfghi", sizes, strict=True))))
    assert 72 <= match.plan.expected_good <= match.bound == 80


def test_grades_that_are_not_listed_are_provided_as_needed():
    shim = 'supply = "graded"\nquantity = 2\nedges = [-1, 0, 1]'
    line_file = product({"a": "edges = [0]", "s": shim}, ("a - s", -0.6, 0.6))
    match = match_bins(line_file, batch_of(a=[0.5] * 300 + [-0.5] * 7))
    assert match.grades_needed == {"s": [0, 14, 600, 0]}
    assert match.plan.expected_good == match.plan.bound == pytest.approx(307)


def test_one_stock_fills_two_positions_from_one_bin():
    components = {"a": "edges = [0]", "r": 'edges = [0]\npositions = ["left", "right"]'}
    line_file = product(components, ("2 * a + left + right", -0.5, 0.5))
    match = match_bins(line_file, batch_of(a=[1] * 4 + [-1] * 4, r=[-1] * 9 + [1] * 4))
    assert match.plan.expected_good == 6
    assert match.surplus == {"a": [2, 0], "r": [1, 0]}


@pytest.mark.parametrize("method", ["harmony", "paper", "exact"])
@pytest.mark.parametrize(("b", "good"), [([0.0], 1), ([2.0], 0), ([9.0], 0)])
def test_a_batch_of_next_to_nothing_is_planned(method, b, good):
    line_file = product({"a": "bins = 3", "b": "bins = 3"}, ("a - b", -0.1, 0.1))
    plan = match_bins(line_file, batch_of(a=[0.0, 1.0], b=b), method).plan
    assert plan.expected_good == plan.bound == good


@pytest.mark.parametrize(
    ("keys", "method", "cause"),
    [("", None, "components.b.bins is missing"), ("bins = 2", "paper", "as many bins")],
)
def test_bins_that_cannot_be_planned_are_refused(keys, method, cause):
    line_file = product({"a": "bins = 3", "b": keys}, ("a - b", 0, 1))
    with pytest.raises(MatchError, match=cause):
        match_bins(line_file, batch_of(a=[0], b=[0]), method)

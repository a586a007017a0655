from itertools import product as every

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.special import ndtr

from binmate.match import Lot, MatchError, match_parts
from support.batches import batch_of, clutch, clutch_batch, product


def checked(line_file, batch, seed=0):
    """The match, once each part is accounted for and each assembly is found to be in spec."""
    match = match_parts(line_file, batch, seed)
    sizes = {n: dict(zip(lot.ids, lot.sizes, strict=True)) for n, lot in batch.items()}
    listed = {name: list(parts) for name, parts in match.surplus.items()}
    for assembly in match.assemblies:
        extremes = {}
        for position in line_file.product.positions:
            spec = line_file.components[position.component]
            if position.component in batch:
                parts = assembly.parts[position.name]
                own = [sizes[position.component][part] for part in parts]
                assert len(own) == spec.quantity
                assert all(spec.size_bin(tuple(size)) is not None for size in own)
                listed[position.component] += parts
                choices = np.mean(own, axis=0)[:, None]
            else:
                choices = spec.bin_ranges[assembly.grades[position.name]]
            extremes |= dict(zip(position.sizes, choices, strict=True))
        corners = np.transpose(list(every(*extremes.values())))
        assert line_file.product.passes(dict(zip(extremes, corners, strict=True))).all()
    assert {n: sorted(ids) for n, ids in listed.items()} == {n: sorted(sizes[n]) for n in sizes}
    assert len(match.assemblies) <= match.bound
    return match


def normal(count, mean=0.0, sigma=1.0, seed=0):
    return np.random.default_rng(seed).normal(mean, sigma, count).clip(-3, 3)


def most_pairs(fitting):
    return (maximum_bipartite_matching(csr_array(fitting)) >= 0).sum()


def most_by_trying_all(fitting):
    if not fitting.any():
        return 0
    without = fitting[1:]
    counts = [most_by_trying_all(without)]
    for b, c in np.argwhere(fitting[0]):
        counts.append(1 + most_by_trying_all(np.delete(np.delete(without, b, 1), c, 2)))
    return max(counts)


@pytest.mark.parametrize("seed", range(3))
def test_the_tight_clutch_uses_nearly_every_part_and_is_centred(seed):
    batch = clutch_batch(1000, seed)
    match = checked(clutch(0.25), batch, seed)
    assert len(match.assemblies) >= 0.995 * min(len(lot.ids) for lot in batch.values())
    assert np.std([assembly.fits["fit0"] for assembly in match.assemblies]) < 0.025


@pytest.mark.parametrize("counts", [(300, 300), (150, 320), (320, 150)])
@pytest.mark.parametrize(
    "fits",
    [
        [("a - b", 0.9, 1.1)],
        [("a - b", -0.01, 0.01)],
        [("a - b", 1.5, None)],
        [("hypot(a, b)", 1.9, 2.0)],
        [("sin(7 * a * b)", 0.9, 0.95), ("a + b", None, -0.5)],
        [("sqrt(a - b - 1)", 0.2, 0.6)],
    ],
)
def test_two_components_get_the_exact_maximum(fits, counts):
    line_file, a, b = product("ab", *fits), normal(counts[0], seed=1), normal(counts[1], seed=2)
    match = checked(line_file, batch_of(a=a, b=b))
    most = most_pairs(line_file.product.passes({"a": a[:, None], "b": b}))
    assert len(match.assemblies) == match.bound == most


def test_two_features_and_two_fits_get_the_exact_maximum():
    two = "features.x = {lower = -3, upper = 3}\nfeatures.y = {lower = -3, upper = 3}"
    line_file = product({"a": two, "b": two}, ("a.x - b.x", 0, 0.4), ("a.y - b.y", -0.3, 0.3))
    a, b = normal((250, 2), seed=1).round(1), normal((230, 2), seed=2).round(1)
    sizes = {"a.x": a[:, :1], "a.y": a[:, 1:], "b.x": b[:, 0], "b.y": b[:, 1]}
    match = checked(line_file, batch_of(a=a, b=b))
    assert len(match.assemblies) == most_pairs(line_file.product.passes(sizes))


tiny_lots = st.lists(st.integers(-6, 6).map(lambda half: half / 2), min_size=1, max_size=5)
formulas = st.sampled_from(["a + b - c", "a * b + c", "max(a, b) - abs(c)", "a / b + sqrt(c)"])


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=60)
@given(tiny_lots, tiny_lots, tiny_lots, formulas)
def test_tiny_batches_agree_with_exhaustive_search(a, b, c, formula):
    line_file = product("abc", (formula, 0, 1))
    match = checked(line_file, batch_of(a=a, b=b, c=c))
    fitting = line_file.product.passes(dict(zip("abc", np.ix_(a, b, c), strict=True)))
    assert len(match.assemblies) == match.bound == most_by_trying_all(fitting)


def test_a_long_stack_uses_every_part():
    line_file = product("abcdfghi", ("a + b + c + d - f - g - h - i", -0.05, 0.05))
    lots = {name: normal(300, seed=seed) for seed, name in enumerate("abcdfghi")}
    batch = batch_of(**{name: 0.9 * (sizes - sizes.mean()) for name, sizes in lots.items()})
    assert len(checked(line_file, batch).assemblies) == 300


def test_the_right_parts_of_a_larger_stock_are_left():
    a, b = normal(200, sigma=0.5, seed=1), normal(200, sigma=0.5, seed=2)
    c = np.concatenate([normal(400, 2, 0.4), (a + b).clip(-3, 3)])
    match = checked(product("abc", ("a + b - c", -0.1, 0.1)), batch_of(a=a, b=b, c=c))
    assert len(match.assemblies) >= 199


@pytest.mark.parametrize("lower", [-0.1, None])
def test_an_off_centre_batch_comes_near_what_its_smallest_parts_allow(lower):
    lots = {"a": normal(400, 1, seed=1), "b": normal(400, seed=2), "c": normal(400, seed=3)}
    running_means = sum(np.sort(lot).cumsum() for lot in lots.values()) / np.arange(1, 401)
    most = (running_means <= 0.1).sum()
    match = checked(product("abc", ("a + b + c", lower, 0.1)), batch_of(**lots))
    assert 0.98 * most <= len(match.assemblies) <= most < 360


def test_ties_are_solved_exactly():
    # Each of the 100 needs an a of 0 or a b of 0, and 60 + 30 parts are such.
    batch = batch_of(a=[0] * 60 + [1] * 40, b=[0] * 30 + [1] * 70, c=[0] * 50 + [1] * 50)
    match = checked(product("abc", ("a + b + c", 1, 2), ("a + b", None, 1)), batch)
    assert len(match.assemblies) == match.bound == 90


def test_limits_are_inclusive_and_parts_beyond_them_are_never_used():
    line_file = product("ab", ("a - b", 0.1, 0.3))
    match = checked(line_file, batch_of(a=[3.0, 3.001, 0.3], b=[2.7, 2.8, 0.2, -3.5]))
    assert len(match.assemblies) == 2
    assert match.out_of_tolerance == {"a": ["a1"], "b": ["b3"]}


def test_a_lot_wholly_out_of_tolerance_gives_no_assembly():
    match = checked(product("abc", ("a + b + c", 0, 1)), batch_of(a=[4], b=[0], c=[0, 1]))
    assert (match.assemblies, match.bound) == ([], 0)


def test_one_stock_fills_two_positions():
    line_file = product(
        {"a": "", "r": 'positions = ["left", "right"]'},
        ("a + left + right", -0.1, 0.1),
        ("left - right", 0, 1),
    )
    batch = batch_of(a=normal(200, seed=1), r=normal(451, sigma=0.6, seed=2))
    assert len(checked(line_file, batch).assemblies) == 200


def test_pairs_are_matched_within_one_stock():
    line_file = product({"r": 'positions = ["left", "right"]'}, ("left - right", -0.1, 0.1))
    match = checked(line_file, batch_of(r=[0.1, 0.2, 0.0, 0.3, 2.0, 1.0]))
    assert (len(match.assemblies), match.bound, match.surplus) == (2, 2, {"r": ["r4", "r5"]})


def test_several_parts_for_one_position_come_from_one_bin_and_count_by_their_mean():
    line_file = product({"a": "", "b": "quantity = 2\nedges = [0]"}, ("a - b", -0.01, 0.01))
    match = checked(line_file, batch_of(a=[1.5, 0, -1.5], b=[1, -1, 2, -2, 2.9]))
    assert [assembly.parts for assembly in match.assemblies] == [
        {"a": ["a0"], "b": ["b0", "b2"]},
        {"a": ["a2"], "b": ["b3", "b1"]},
    ]


SHIM = 'supply = "graded"\nquantity = 2\nedges = [-1, 0, 1]'


def test_a_grade_is_chosen_only_if_all_of_it_fits():
    line_file = product({"a": "", "s": SHIM}, ("a - s", -0.6, 0.6))
    match = checked(line_file, batch_of(a=[0.5, 0.7, -0.4, 0.45, 2.0]))
    assert [assembly.grades["s"] for assembly in match.assemblies] == [2, 1, 2]
    assert (match.grades_needed, match.surplus) == ({"s": [0, 2, 4, 0]}, {"a": ["a1", "a4"]})


def test_two_components_with_grades_get_the_exact_maximum():
    line_file = product({"a": "", "b": "", "s": SHIM}, ("a - b - s", -0.51, 0.51))
    a, b = normal(200, 0.5, seed=1), normal(200, seed=2)
    fitting = abs(abs(a[:, None] - b) - 0.5) <= 0.01
    assert len(checked(line_file, batch_of(a=a, b=b)).assemblies) == most_pairs(fitting)


def test_fits_that_share_a_graded_part_get_one_grade():
    components = {"a": "", "b": "", "c": "", "s": SHIM, "t": SHIM, "unused": SHIM}
    fits = ("a - s", -0.6, 0.6), ("c - t", -0.6, 0.6), ("b - s", -0.6, 0.6)
    match = checked(product(components, *fits), batch_of(a=[0.5, 0.5], b=[-0.5, 0.5], c=[-0.5] * 2))
    assert [assembly.grades for assembly in match.assemblies] == [{"s": 2, "t": 1, "unused": 0}]


def test_graded_parts_that_were_measured_are_matched_by_size():
    line_file = product({"a": "", "s": SHIM}, ("a - s", -0.1, 0.1))
    (assembly,) = checked(line_file, batch_of(a=[0.7], s=[0.6, 0.8])).assemblies
    assert assembly.parts == {"a": ["a0"], "s": ["s0", "s1"]}


def test_gauge_error_lowers_the_pass_probability_near_a_limit():
    line_file = product({"a": "gauge_sigma = 0.03", "b": "gauge_sigma = 0.04"}, ("a - b", -1, 0.05))
    match = checked(line_file, batch_of(a=[0.0, -2.0], b=[0.0, -1.5]))
    chances = [assembly.pass_probability for assembly in match.assemblies]
    assert chances == pytest.approx([ndtr(1), 1], abs=0.02)


def test_a_seed_gives_the_same_match_again():
    batch = clutch_batch(100)
    assert match_parts(clutch(0.25), batch, 7) == match_parts(clutch(0.25), batch, 7)


@pytest.mark.parametrize(
    ("lots", "cause"),
    [
        ({}, "no part of b"),
        ({"b": Lot([], [])}, "no part of b"),
        ({"b": Lot(["x", "x"], [1, 2])}, "b has the id 'x' more than once"),
        ({"b": Lot(["x", "y"], [1, np.nan])}, "b 'y' has a size that is not a number"),
        ({"b": Lot(["x"], [[1, 2]])}, "b needs 1 size"),
        ({"bb": Lot(["x"], [1])}, "no component 'bb'; did you mean 'b'"),
    ],
)
def test_a_bad_batch_is_refused_with_its_cause(lots, cause):
    with pytest.raises(MatchError, match=cause):
        match_parts(product("ab", ("a - b", 0, 1)), batch_of(a=[0]) | lots)

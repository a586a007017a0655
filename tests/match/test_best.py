"""The best so many assemblies, priorities, and packs of cells."""

from itertools import combinations, permutations

import numpy as np
import pytest

from binmate.match import MatchError, match_bins, match_parts
from support.batches import batch_of, clutch, clutch_batch
from support.offers import product


def valves(priority="priority = 1,"):
    features = "{d = {lower = -9, upper = 9}, eur = {lower = 0, upper = 99}}"
    return product(f"""components.body.features = {features}
        components.seat.features = {features}
        fits.press = {{formula = "seat.d - body.d", lower = -0.5, upper = 0.5}}
        fits.money = {{{priority} formula = "body.eur + seat.eur", upper = 200}}""")


def priced(count, seed):
    random = np.random.default_rng(seed)
    return np.column_stack([random.normal(size=count), random.uniform(10, 90, count).round(2)])


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_three_valves_are_those_of_an_exhaustive_search(seed):
    bodies, seats = priced(8, seed), priced(8, seed + 9)
    money = bodies[:, 1:] + seats[:, 1]
    money[abs(seats[:, 0] - bodies[:, :1]) > 0.5] = np.inf
    taken, mates = np.array([*combinations(range(8), 3)]), np.array([*permutations(range(8), 3)])
    least = money[taken[:, None], mates].sum(axis=2).min()
    match = match_parts(valves(), batch_of(body=bodies, seat=seats), assemblies=3)
    costs = [assembly.fits["money"] for assembly in match.assemblies]
    assert sum(costs) == pytest.approx(least)
    assert costs == sorted(costs)


def test_a_fit_without_priority_decides_between_equals():
    batch = batch_of(body=[(0, 10), (0.45, 9.99), (0.3, 9.99)], seat=[(0, 10)])
    assert match_parts(valves(), batch).assemblies[0].parts["body"] == ["body2"]


def test_without_priority_a_cent_does_not_buy_a_poor_fit():
    batch = batch_of(body=[(0.45, 9.99), (0, 10)], seat=[(0, 10)])
    assert match_parts(valves(""), batch).assemblies[0].parts["body"] == ["body1"]


def test_asking_for_more_than_there_can_be_gives_the_most():
    batch = batch_of(body=[(0, 10), (3, 10)], seat=[(0, 10), (-3, 10)])
    match = match_parts(valves(), batch, assemblies=5)
    assert len(match.assemblies) == match.bound == 1
    with pytest.raises(MatchError, match="at least 1"):
        match_parts(valves(), batch, assemblies=0)


def quad_cost(tubes):
    return ((np.ptp(tubes, axis=-2) / [2, 1]) ** 2).sum(axis=-1)


@pytest.mark.parametrize("count", [20, pytest.param(110, marks=pytest.mark.slow)])
def test_the_closest_quad_is_found(count):
    line_file = product("""components.t.count = 4
        components.t.features = {a = {lower = -9, upper = 9}, g = {lower = -9, upper = 9}}
        fits.a = {formula = "spread(t.a)", upper = 2}
        fits.g = {formula = "spread(t.g)", upper = 1}""")
    tubes = np.random.default_rng(count).normal(size=(count, 2))
    (quad,) = match_parts(line_file, batch_of(t=tubes), assemblies=1).assemblies
    reached = quad_cost(tubes[[int(part[1:]) for (part,) in quad.parts.values()]])
    for first, tube in enumerate(tubes):  # A better quad could only be of tubes that are so near.
        near = [n for n in range(first) if quad_cost(np.array([tube, tubes[n]])) <= reached]
        for others in combinations(near, 3):
            assert quad_cost(tubes[[first, *others]]) >= reached - 1e-12


def pack(groups, cells, balance=50, least=0, capacity="min(sums(cell, {}))"):
    return product(f"""components.cell = {{count = {groups * cells}, lower = 0, upper = 5000}}
        fits.balance = {{formula = "spread(sums(cell, {cells}))", upper = {balance}}}
        fits.capacity = {{formula = "{capacity.format(cells)}", lower = {least}}}""")


def used_cells(count, seed=0):
    return (3000 - np.random.default_rng(seed).gamma(2, 100, count)).round()


@pytest.mark.parametrize("least", [0, 3000, 4400])
def test_much_capacity_is_not_given_up_for_a_little_balance(least):
    cells = [2700, 2680, 2590, 2555, 2200, 2200, 2250, 2250]
    match = match_parts(pack(2, 2, least=least), batch_of(cell=cells), assemblies=1)
    assert match.assemblies[0].fits == {"balance": 15, "capacity": 5255}
    assert match.fit_bounds == {"capacity": 5255}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("groups", "cells", "count", "wanted", "capacity"),
    [
        (7, 3, 42, 1, "min(sums(cell, {}))"),
        (13, 4, 130, 2, "3.6 * min(sums(cell, {})) / 1000"),
        (14, 10, 200, 1, "sums(cell, {})"),
        (150, 2, 400, 1, "min(sums(cell, {}))"),
    ],
)
def test_the_weakest_group_is_near_the_bound(groups, cells, count, wanted, capacity):
    line_file = pack(groups, cells, capacity=capacity)
    match = match_parts(line_file, batch_of(cell=used_cells(count, 3)), assemblies=wanted)
    values = [v for each in match.assemblies for fit, v in each.fits.items() if fit != "balance"]
    assert len(match.assemblies) == wanted
    assert 0.998 <= min(values) / match.fit_bounds["capacity"] <= 1 + 1e-12


@pytest.mark.parametrize("seed", range(6))
def test_no_pack_is_above_the_bound(seed):
    cells = (3000 - np.random.default_rng(seed).gamma(0.5, 400, 6)).round()
    best = np.array([*permutations(cells)]).reshape(-1, 2, 3).sum(axis=2).min(axis=1).max()
    match = match_parts(pack(2, 3, balance=5000), batch_of(cell=cells))
    assert match.assemblies[0].fits["capacity"] == best <= match.fit_bounds["capacity"]


@pytest.mark.slow
def test_a_wheel_of_512_blades_is_balanced():
    line_file = product("""components.blade = {count = 512, lower = 90, upper = 110}
        fits.unbalance = {formula = "unbalance(blade)", upper = 0.01}""")
    blades = np.random.default_rng(0).normal(100, 1, 512).round(2)
    (wheel,) = match_parts(line_file, batch_of(blade=blades)).assemblies
    order = blades[[int(wheel.parts[f"blade[{n}]"][0][5:]) for n in range(1, 513)]]
    assert sorted(order) == sorted(blades)
    assert abs(np.fft.fft(order)[1]) <= 0.01


def test_by_bins_the_likeliest_so_many_are_planned():
    line_file, batch = clutch(0.5, bins=3), clutch_batch(90)
    few, most = match_bins(line_file, batch, assemblies=10).plan, match_bins(line_file, batch).plan
    assert few.quantities.sum() == 10
    assert few.pass_probabilities.min() > most.pass_probabilities.max() - 0.02


@pytest.mark.parametrize("by", [match_parts, match_bins])
def test_the_promise_holds_with_an_ordinary_gauge_that_the_file_does_not_state(by):
    line_file = product("""components.a = {lower = -3, upper = 3, bins = 30}
        components.b = {lower = -3, upper = 3, bins = 30}
        fits.f = {formula = "a - b", lower = -0.2, upper = 0.2}""")
    random = np.random.default_rng(0)
    true = random.normal(size=(2, 1500))
    a, b = true + random.normal(0, 0.1, true.shape)
    match = by(line_file, batch_of(a=a, b=b))
    if by is match_parts:
        pairs = [(each.parts["a"][0], each.parts["b"][0]) for each in match.assemblies]
    else:
        bins = {name: [[*random.permutation(ids)] for ids in match.bins[name]] for name in "ab"}
        mated = match.plan.combinations.repeat(match.plan.quantities, axis=0)
        pairs = [(bins["a"][one].pop(), bins["b"][other].pop()) for one, other in mated]
    passed = sum(abs(true[0, int(x[1:])] - true[1, int(y[1:])]) <= 0.2 for x, y in pairs)
    promised = match.expected_good if by is match_parts else match.plan.expected_good
    assert promised == pytest.approx(passed, abs=45)  # This is three standard deviations.
    assert passed < 0.9 * len(pairs)
    assert match.assumed_errors == pytest.approx({"a": 0.1, "b": 0.1}, rel=0.05)


@pytest.mark.slow
def test_a_long_string_keeps_every_cell_near_its_mean():
    line_file = product("""components.cell = {count = 300, lower = 0, upper = 4000}
        fits.even = {formula = "max(abs(cell - mean(cell)))", upper = 140}""")
    assert len(match_parts(line_file, batch_of(cell=used_cells(450))).assemblies) == 1

"""Long packs of shims, and listed graded parts that are used before any is bought."""

from collections import Counter
from itertools import combinations
from itertools import product as every

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from binmate.match import MatchError, match_parts
from support.batches import batch_of
from support.offers import product


def shim_pack(sizes, count, tolerance, formula="sum(shim) - gap", more=""):
    return product(f"""components.gap = {{lower = 0, upper = 20}}
        fits.play = {{formula = "{formula}", lower = {-tolerance}, upper = {tolerance}}}
        [components.shim]
        supply = "graded"
        count = {count}
        min_count = 1
        sizes = {sizes}
        {more}""")


def fewest_by_total(microns, most):
    fewest, totals = {}, {0}
    for count in range(1, most + 1):
        totals = {total + size for total in totals for size in microns}
        fewest = dict.fromkeys(totals, count) | fewest
    return fewest


@pytest.mark.parametrize("formula", ["sum(shim) - gap", "abs(gap - sum(shim))"])
@pytest.mark.parametrize("tolerance", [0, 2])
def test_ten_shims_from_twenty_sizes_are_the_fewest_possible(formula, tolerance):
    random = np.random.default_rng(tolerance)
    microns = sorted(random.choice(np.arange(100, 1500), 20, replace=False).tolist())
    gaps, fewest = random.integers(50, 10 * microns[-1] + 50, 150), fewest_by_total(microns, 10)
    line_file = shim_pack([size / 1000 for size in microns], 10, tolerance / 1000 + 1e-7, formula)
    match = match_parts(line_file, batch_of(gap=gaps / 1000))
    expected = {
        f"gap{number}": min(counts)
        for number, gap in enumerate(gaps)
        if (
            counts := [
                fewest[t] for t in range(gap - tolerance, gap + tolerance + 1) if t in fewest
            ]
        )
    }
    assert {each.parts["gap"][0]: len(each.grades) for each in match.assemblies} == expected
    assert match.bound == len(expected) < 150
    assert 10 in expected.values()


def test_a_long_pack_fits_with_its_thinnest_and_its_thickest_shims():
    sizes = [round(0.1 + 0.07 * n, 2) for n in range(20)]
    line_file = shim_pack(sizes, 10, 0.0101, more="size_tolerance = 0.002")
    match = match_parts(line_file, batch_of(gap=[7.15, 8.58]))  # five and six of the thickest
    assert [len(assembly.grades) for assembly in match.assemblies] == [5]


def test_a_pack_that_counts_by_more_than_its_sum_cannot_be_that_long():
    line_file = shim_pack([n / 10 for n in range(1, 21)], 10, 0.1, "sum(shim**2) - gap")
    with pytest.raises(MatchError, match="Only a pack that counts by its sum"):
        match_parts(line_file, batch_of(gap=[1]))


SIZES = [round(2.3 + 0.05 * n, 2) for n in range(11)]
HEAD = f"""components.head.features.gap = {{count = 8, lower = 2, upper = 4}}
    components.shim = {{supply = "graded", count = 8, sizes = {SIZES}}}
    fits.lash = {{formula = "head.gap - shim", lower = 0.1, upper = 0.15}}"""


def bought(match):
    return sum(match.grades_needed["shim"])


@pytest.mark.parametrize("seed", range(4))
def test_several_heads_share_their_old_shims_so_that_the_fewest_are_bought(seed):
    random = np.random.default_rng(seed)
    gaps, old = random.uniform(2.45, 2.9, (3, 8)).round(2), random.uniform(2.3, 2.8, 24).round(2)
    match = match_parts(product(HEAD), batch_of(head=gaps, shim=old), buy=True)
    misfits = abs(gaps.reshape(-1, 1) - old - 0.125) > 0.02501
    assert len(match.assemblies) == 3
    assert bought(match) == misfits[linear_sum_assignment(misfits)].sum() > 0
    used = [ids[0] for each in match.assemblies for p, ids in each.parts.items() if p != "head"]
    assert sorted(used + match.surplus["shim"]) == sorted(f"shim{n}" for n in range(24))
    for head, assembly in zip(gaps, match.assemblies, strict=True):
        for place, gap in enumerate(head, start=1):
            ids, grade = (each.get(f"shim[{place}]") for each in (assembly.parts, assembly.grades))
            assert abs(gap - (old[int(ids[0][4:])] if ids else SIZES[grade]) - 0.125) < 0.02501


def test_a_shim_that_is_in_no_catalogue_goes_where_nothing_else_fits():
    heads = [[2.40] + [2.62] * 7, [2.36] + [2.62] * 7, [2.36] * 8]
    match = match_parts(product(HEAD), batch_of(head=heads, shim=[2.255]), buy=True)
    assert [each.parts.get("shim[1]") for each in match.assemblies] == [None, ["shim0"]]


def test_the_one_head_that_is_asked_for_is_that_which_needs_least_bought():
    batch = batch_of(head=[[2.625] * 8, [2.71] * 8], shim=[2.6] * 3)
    match = match_parts(product(HEAD), batch, assemblies=1, buy=True)
    assert (match.assemblies[0].parts["head"], bought(match)) == (["head1"], 5)


@pytest.mark.parametrize("seed", range(4))
def test_two_long_packs_buy_as_few_as_an_exhaustive_search(seed):
    random, microns = np.random.default_rng(seed), [100, 150, 200, 300, 500, 700, 1000]
    old, gaps = random.integers(10, 90, 7) * 10, random.integers(100, 400, 2) * 10
    fewest, ways = fewest_by_total(microns, 8) | {0: 0}, [[], []]
    for (own, gap), count in every(zip(ways, gaps, strict=True), range(8)):
        for chosen in combinations(range(7), count):
            rest = gap - old[list(chosen)].sum()
            if (more := min(fewest.get(rest + off, 99) for off in (-10, 0, 10))) + count <= 8:
                own.append((set(chosen), more))
    least = min(a[1] + b[1] for a, b in every(*ways) if a[0].isdisjoint(b[0]))
    line_file = shim_pack([size / 1000 for size in microns], 8, 0.0101)
    match = match_parts(line_file, batch_of(gap=gaps / 1000, shim=old / 1000), buy=True)
    assert (len(match.assemblies), bought(match)) == (2, least)


def test_a_long_pack_from_a_drawer_takes_no_more_than_it_holds():
    drawer = [1.0] * 3 + [0.5] * 2 + [0.1] * 9 + [0.01 * n for n in range(11, 28)]
    line_file = shim_pack([0.1, 0.5, 1.0], 10, 0.001)
    match = match_parts(line_file, batch_of(gap=[5.0, 9.0], shim=drawer))
    (assembly,) = match.assemblies
    sizes = Counter(drawer[int(ids[0][4:])] for p, ids in assembly.parts.items() if p != "gap")
    assert (sizes[1.0], sizes[0.5], sizes.total(), match.grades_needed) == (3, 2, 9, {})


@pytest.mark.parametrize(("sets", "most"), [(1, 0), (30, 15)])
def test_mates_are_chosen_to_suit_the_shells_at_hand(sets, most):
    line_file = product("""components.bore = {lower = 0, upper = 9}
        components.pin = {lower = 0, upper = 9}
        components.shell = {supply = "graded", sizes = [0, 1, 2, 3, 4]}
        fits.oil = {formula = "bore - pin - shell", lower = -0.2, upper = 0.2}""")
    batch = batch_of(bore=[3, 4, 5] * sets, pin=[1, 2, 3] * sets, shell=[0, 2, 4] * sets)
    match = match_parts(line_file, batch, buy=True)
    assert len(match.assemblies) == 3 * sets
    assert sum(match.grades_needed["shell"]) <= most

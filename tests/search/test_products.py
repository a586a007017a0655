"""The search on products that are too large to list."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from binmate.solve.search import AssemblySearch
from support.offers import aim, can_be_taken, offer, product, sizes_of

UNIT = "lower = -3\nupper = 3"


def best(line_file, options, centring=0.02, **keys):
    """What the search finds, once each row is seen to fit and to be in stock."""
    found = AssemblySearch(line_file.product).best(options, aim(line_file, centring), **keys)
    assert line_file.product.passes(sizes_of(line_file, options, found.rows)).all()
    assert all(can_be_taken(line_file, options, row) for row in found.rows.tolist())
    return found


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).clip(-3, 3)


def head(valves, spelt_out=False):
    if not spelt_out:
        return product(f"""components.head.features.v = {{count = {valves}, lower = -3, upper = 3}}
            components.shim = {{count = {valves}, lower = -4, upper = 4}}
            fits.lash = {{formula = "head.v - shim", lower = -0.2, upper = 0.2}}""")
    places = [f"s{n}" for n in range(valves)]
    text = f"components.shim = {{positions = {places}, lower = -4, upper = 4}}"
    for n in range(valves):
        text += f"\ncomponents.head.features.v{n} = {{lower = -3, upper = 3}}"
        text += f'\nfits.lash{n} = {{formula = "head.v{n} - s{n}", lower = -0.2, upper = 0.2}}'
    return product(text)


SHIMS = np.linspace(-3.2, 3.2, 33)


@pytest.mark.parametrize(("valves", "spelt_out"), [(16, False), (120, False), (8, True)])
def test_each_valve_gets_the_nearest_shim(valves, spelt_out):
    seats = normal(1, valves)
    options = {"head": offer(seats), "shim": offer(SHIMS, reach=0.02, counts=200)}
    line_file = head(valves, spelt_out)
    found = best(line_file, options)
    is_shim = [position.component == "shim" for position in line_file.product.positions]
    assert found.rows[0, is_shim].tolist() == abs(seats.T - SHIMS).argmin(axis=1).tolist()
    assert (found.is_exact, found.chances[0]) == (True, 1)


def test_too_few_shims_of_one_size_are_a_proof_that_nothing_fits():
    line_file, seats = head(16), np.zeros((1, 16))
    for count, rows in ((5, 0), (6, 1)):  # Three sizes fit.
        found = best(line_file, {"head": offer(seats), "shim": offer(SHIMS * 0.9, counts=count)})
        assert (len(found.rows), found.is_exact) == (rows, True)


def test_the_cheapest_of_several_heads_that_can_be_built_is_chosen():
    seats = normal(30, 16) / 2
    seats[0, 9] = 2.9
    options = {"head": offer(seats, costs=np.arange(30)), "shim": offer(SHIMS[5:-5], counts=99)}
    assert best(head(16), options).rows[0, 0] == 1


def test_several_different_assemblies_come_best_first():
    options = {"head": offer(normal(1, 16)), "shim": offer(SHIMS, counts=99)}
    found = best(head(16), options, count=5)
    assert len({tuple(row) for row in found.rows}) == 5
    assert (np.diff(found.scores) <= 0).all()


def cells(count, capacity=1.6):
    return product(f"""[components.cell]
        count = {count}
        tags = ["lot"]
        features = {{c = {{lower = -3, upper = 3}}, r = {{lower = -3, upper = 3}}}}
        [fits]
        c = {{formula = "spread(cell.c)", upper = {capacity}}}
        r = {{formula = "spread(cell.r)", upper = 2.4}}
        [rules.lot]
        same = ["cell.lot"]""")


def most_like_cells(sizes, lots, widths):
    above = sizes[None] - sizes[:, None]
    c, r = np.moveaxis((above >= 0) & (above <= widths), -1, 0).astype(int)
    return max(((c * (lots == lot)) @ r.T).max() for lot in set(lots))


@pytest.mark.parametrize("seed", range(8))
def test_like_cells_are_found_exactly_when_there_are_enough(seed):
    sizes, lots = normal(150, 2, seed=seed), np.arange(150) % 3
    most = most_like_cells(sizes, lots, [0.8, 2.4])
    options = {"cell": offer(sizes, lot=lots, costs=normal(150) / 100)}
    assert len(best(cells(most, 0.8), options).rows) == 1
    found = best(cells(most + 1, 0.8), options)
    assert (len(found.rows), found.is_exact) == (0, True)


def test_an_odd_cell_that_is_cheap_is_used():
    sizes = normal(200, 2)
    sizes[7] = 1.9, -1
    options = {"cell": offer(sizes, lot=np.zeros(200, int), costs=-1.0 * (np.arange(200) == 7))}
    assert 7 in best(cells(12), options).rows[0]


def test_96_like_cells_are_found():
    options = {"cell": offer(normal(600, 2), lot=np.arange(600) % 2)}
    assert len(best(cells(96), options).rows) == 1


def test_cells_in_lanes_are_taken_in_order():
    numbers = np.arange(60)
    sizes = np.column_stack([numbers // 12 - 2 + normal(60) / 9, normal(60, seed=1) / 4])
    options = {
        "cell": offer(sizes, lot=0 * numbers, behind=np.where(numbers % 12, numbers - 1, -1))
    }
    assert len(best(cells(12), options).rows) == 1


def test_noisy_cells_leave_room_for_the_gauge():
    options = {"cell": offer(normal(200, 2), sigma=0.08, reach=0.32, lot=np.zeros(200, int))}
    assert best(cells(12), options).chances[0] > 0.999


@pytest.mark.parametrize("seed", range(5))
def test_pistons_are_the_cheapest_of_all_weight_windows(seed):
    line_file = product("""components.block.features.bore = {count = 6, lower = -3, upper = 3}
        components.piston.count = 6
        components.piston.features = {d = {lower = -3, upper = 3}, w = {lower = -3, upper = 3}}
        fits.gap = {formula = "block.bore - piston.d", lower = -0.5, upper = 0.5}
        fits.weight = {formula = "spread(piston.w)", upper = 1.2}""")
    bores, pistons, costs = normal(1, 6, seed=seed), normal(40, 2), normal(40, seed=9) / 50
    least = np.inf
    for start in pistons[:, 1]:
        inside = (pistons[:, 1] >= start) & (pistons[:, 1] <= start + 1.2)
        table = np.where(inside & (abs(bores.T - pistons[:, 0]) <= 0.5), costs, 99)
        least = min(least, table[linear_sum_assignment(table)].sum())
    options = {"block": offer(bores), "piston": offer(pistons, costs=costs)}
    found = best(line_file, options, centring=0, effort=10)
    assert found.is_exact
    assert found.scores.tolist() == pytest.approx([1 - least] if least < 9 else [])


@pytest.mark.parametrize(
    ("count", "formula", "upper"),
    [(24, "unbalance(x)", 0.2), (20, "spread(sums(x, 5))", 0.1), (96, "spread(sums(x, 4))", 0.8)],
)
def test_swaps_find_an_order_and_more_effort_goes_further_inside(count, formula, upper):
    line_file = product(f"""components.x = {{count = {count}, lower = -3, upper = 3}}
        fits.f = {{formula = "{formula}", upper = {upper}}}""")
    options = {"x": offer(normal(count + 8))}
    quick, thorough = best(line_file, options), best(line_file, options, effort=40)
    assert not quick.is_exact
    assert thorough.scores[0] > quick.scores[0]
    assert best(line_file, options).rows.tolist() == quick.rows.tolist()


def stack(parts, tolerance):
    names = [f"d{number}" for number in range(parts)]
    components = "".join(f"[components.{name}]\n{UNIT}\n" for name in names)
    fit = f'[fits.f]\nformula = "{"+".join(names)}"\nlower = -{tolerance}\nupper = {tolerance}'
    return product(components + fit), names


@pytest.mark.parametrize(("parts", "bins", "tolerance"), [(8, 12, 1.5), (4, 245, 0.05)])
def test_a_long_or_fine_stack_finds_a_likely_assembly(parts, bins, tolerance):
    line_file, names = stack(parts, tolerance)
    sizes = np.linspace(-3, 3, bins)
    options = {name: offer(sizes, reach=3 / bins, costs=sizes / 100) for name in names}
    assert best(line_file, options).chances[0] > 0.98


def test_a_lopsided_stock_is_proved_useless_but_a_search_that_gives_up_says_so():
    line_file, names = stack(8, 0.01)
    lopsided = best(line_file, dict.fromkeys(names, offer(np.linspace(0.1, 3, 12))))
    assert (len(lopsided.rows), lopsided.is_exact) == (0, True)
    in_gaps = best(line_file, dict.fromkeys(names, offer(np.arange(-6, 6) / 2 + 0.03)))
    assert (len(in_gaps.rows), in_gaps.is_exact) == (0, False)


def test_too_few_parts_are_a_proof_that_nothing_fits():
    line_file = product('components.x = {count = 24, lower = -3, upper = 3}\n'
        'fits.f = {formula = "unbalance(x)", upper = 1}')  # fmt: skip
    for options in (offer(normal(23)), offer([]), offer(normal(9), counts=2)):
        found = best(line_file, {"x": options})
        assert (len(found.rows), found.is_exact) == (0, True)


@pytest.mark.parametrize(("gap", "shims"), [(0.5, 1), (0.76, 2), (1.46, 3), (3.86, 8), (0.34, 0)])
def test_a_pack_has_the_fewest_shims(gap, shims):
    sizes = [0.2, 0.25, 0.3, 0.4, 0.5]
    line_file = product(f"""components.gap = {{lower = 0, upper = 5}}
        components.shim = {{supply = "graded", count = 9, min_count = 1, sizes = {sizes}}}
        fits.f = {{formula = "sum(shim) - gap", lower = -0.03, upper = 0.045}}""")
    found = best(line_file, {"gap": offer([gap]), "shim": offer(sizes, counts=50)})
    assert ((found.rows[:, 1:] >= 0).sum(), found.is_exact) == (shims, True)


def test_a_formula_that_turns_near_an_extreme_is_not_taken_for_out_of_reach():
    line_file = product("""components.x = {count = 24, lower = 0, upper = 1}
        fits.f = {formula = "abs(sum(x) - 3)", upper = 0.2}""")
    assert len(best(line_file, {"x": offer(np.linspace(0, 1, 20), counts=24)}).rows) == 1


def test_one_empty_rack_among_many_full_ones_is_a_proof_that_nothing_fits():
    line_file, names = stack(40, 1)
    found = best(line_file, dict.fromkeys(names, offer(normal(200))) | {"d7": offer([])})
    assert (len(found.rows), found.is_exact) == (0, True)


def test_128_unlike_positions_with_one_part_each_are_listed():
    text = "".join(f"components.p{n} = {{lower = -3, upper = 3}}\n" for n in range(128))
    for n in range(127):
        text += f'fits.f{n} = {{formula = "p{n} - p{n + 1}", lower = -1, upper = 1}}\n'
    found = best(product(text), {f"p{n}": offer([n / 128]) for n in range(128)})
    assert found.is_exact
    assert found.rows.tolist() == [[0] * 128]


@pytest.mark.parametrize(
    ("count", "formula", "upper"),
    [
        (140, "spread(sums(x, 10))", 0.1),
        (300, "spread(sums(x, 2))", 1.5),
        (512, "max(sums(x, 8)) - min(sums(x, 8))", 0.1),
        (512, "unbalance(x)", 0.02),
        (512, "spread(x)", 1.6),
    ],
)
def test_hundreds_of_positions_are_filled_with_the_least_effort(count, formula, upper):
    line_file = product(f"""components.x = {{count = {count}, lower = -3, upper = 3}}
        fits.f = {{formula = "{formula}", upper = {upper}}}""")
    assert len(best(line_file, {"x": offer(normal(2 * count))}).rows) == 1


@pytest.mark.parametrize(("first", "chosen"), [("near", 0), ("far", 1)])
def test_the_fit_with_priority_is_centred_first(first, chosen):
    priority = {"near": 2, "far": 2} | {first: 1}
    line_file = product(f"""components.a = {{lower = -3, upper = 3}}
        fits.near = {{formula = "a", lower = -1, upper = 1, priority = {priority["near"]}}}
        fits.far = {{formula = "a - 0.8", lower = -1, upper = 1, priority = {priority["far"]}}}""")
    assert best(line_file, {"a": offer([0, 0.8, 0.4])}).rows.tolist() == [[chosen]]

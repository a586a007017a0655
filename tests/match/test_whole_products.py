"""Matching by parts with rows, tags, marks and packs."""

import numpy as np
import pytest

from binmate.match import Lot, MatchError, match_bins, match_parts
from binmate.match.picklist import parts_pick_list
from binmate.match.printout import printout
from binmate.product.examples import example_path
from binmate.product.parse import load_line_file
from support.offers import product


def lot(name, sizes, **tags):
    return Lot([f"{name}{number}" for number in range(len(sizes))], sizes, tags)


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape).clip(-3, 3)


def checked(line_file, batch):
    """The match, once every assembly is seen to pass and every part is accounted for."""
    match = match_parts(line_file, batch)
    listed = [part for parts in match.surplus.values() for part in parts]
    for assembly in match.assemblies:
        sizes = dict.fromkeys(line_file.product.size_names, 0.0)
        for position in line_file.product.positions:
            if position.name in assembly.parts:
                (part,), own = assembly.parts[position.name], batch[position.component]
                sizes |= zip(position.sizes, own.sizes[own.ids.index(part)], strict=True)
                listed.append(part)
            elif position.name in assembly.grades:
                ranges = line_file.components[position.component].bin_ranges
                middles = np.mean(ranges[assembly.grades[position.name]], axis=1)
                sizes |= zip(position.sizes, middles, strict=True)
        assert line_file.product.passes(sizes)
        assert assembly.fits == pytest.approx(line_file.product.fit_values(sizes))
    assert sorted(listed) == sorted(part for own in batch.values() for part in own.ids)
    return match


def row_of(count, formula, upper, more=""):
    return product(f"""components.x = {{count = {count}, lower = -3, upper = 3, tags = ["lot"]}}
        fits.f = {{formula = "{formula}", upper = {upper}}}\n{more}""")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("count", "parts", "formula", "upper", "reached"),
    [
        (24, 24, "unbalance(x)", 0.2, 0.01),
        (24, 120, "unbalance(x)", 0.2, 0.01),
        (20, 20, "spread(sums(x, 5))", 0.1, 0.03),
        (96, 288, "spread(sums(x, 4))", 0.8, 0.2),
    ],
)
def test_every_part_is_used_and_a_one_sided_fit_goes_far_inside(
    count, parts, formula, upper, reached
):
    match = checked(row_of(count, formula, upper), {"x": lot("x", normal(parts))})
    assert len(match.assemblies) == match.bound == parts // count
    assert max(assembly.fits["f"] for assembly in match.assemblies) < reached


def most_modules(sizes, count, width):
    """With one size, taking each run that fits from the smallest up gives the most."""
    sizes, first, modules = np.sort(sizes), 0, 0
    while first + count <= len(sizes):
        fits = sizes[first + count - 1] - sizes[first] <= width
        first, modules = first + (count if fits else 1), modules + fits
    return modules


def test_modules_come_from_one_lot_and_are_the_most_possible():
    sizes, lots = normal(120), np.array(["A", "B", "C"] * 40)
    line_file = row_of(6, "spread(x)", 0.5, 'rules.lot.same = ["x.lot"]')
    match = checked(line_file, {"x": lot("x", sizes, lot=lots.tolist())})
    assert len(match.assemblies) == sum(most_modules(sizes[lots == each], 6, 0.5) for each in "ABC")
    for assembly in match.assemblies:
        assert len({lots[int(part[1:])] for (part,) in assembly.parts.values()}) == 1
    assert match.bound == 3 * (40 // 6)


def test_one_module_takes_the_cells_that_are_most_alike():
    sizes = np.concatenate(
        [np.linspace(-2, -1, 5), np.linspace(0, 0.1, 12), np.linspace(0.3, 1, 6)]
    )
    (module,) = checked(row_of(12, "spread(x)", 2), {"x": lot("x", sizes)}).assemblies
    assert module.fits["f"] == pytest.approx(0.1)


@pytest.mark.slow
def test_pistons_match_their_bores_and_each_other():
    line_file = product("""components.block.features.bore = {count = 6, lower = -3, upper = 3}
        components.piston.count = 6
        components.piston.features = {d = {lower = -3, upper = 3}, w = {lower = -3, upper = 3}}
        fits.gap = {formula = "block.bore - piston.d", lower = -1, upper = 1}
        fits.weight = {formula = "spread(piston.w)", upper = 1.7}""")
    batch = {"block": lot("b", normal(30, 6)), "piston": lot("p", normal(180, 2, seed=1))}
    assert len(checked(line_file, batch).assemblies) >= 29


PAIR = """components.a = {lower = -3, upper = 3, tags = ["lot"], bins = 2}
    components.b = {lower = -3, upper = 3, tags = ["heat"], bins = 2}
    fits.f = {formula = "a - b", lower = -1, upper = 1}
    rules.lot.same = ["a.lot", "b.heat"]"""


def test_two_components_are_paired_within_their_lots():
    a, b = lot("a", [0, 0, 2], lot=["X", "Y", "Y"]), lot("b", [0, 0, 2], heat=["Y", "X", "Z"])
    match = checked(product(PAIR), {"a": a, "b": b})
    assert [each.parts["b"] for each in match.assemblies] == [["b1"], ["b0"]]
    assert match.bound == 2


@pytest.mark.parametrize(
    ("match", "tags", "cause"),
    [
        (match_parts, {}, "b needs the tag 'heat'"),
        (match_parts, {"heat": [""]}, "b 'b0' has no heat"),
        (match_bins, {"heat": ["X"]}, "a rule compares a.lot, which bins do not keep apart"),
    ],
)
def test_a_rule_that_cannot_be_kept_is_refused(match, tags, cause):
    with pytest.raises(MatchError, match=cause):
        match(product(PAIR), {"a": lot("a", [0], lot=["X"]), "b": lot("b", [0], **tags)})


def test_a_chart_gives_each_bearing_its_colour():
    line_file = load_line_file(example_path("bearing-chart"))
    case = line_file.components["crankcase"].sizes_from(list("ABCAC"))
    crank = line_file.components["crank"].sizes_from([1, 1, 2, 3, 1])
    match = checked(line_file, {"crankcase": lot("K", [case]), "crank": lot("C", [crank])})
    (row,) = parts_pick_list(line_file.products, match).matings
    assert row[3:] == [f"grade {c}" for c in ("white", "yellow", "blue", "green", "green")]


PACK = """components.gap = {lower = 0, upper = 3}
    components.shim = {supply = "graded", count = 4, min_count = 1, sizes = [0.2, 0.25, 0.3, 0.5]}
    fits.f = {formula = "sum(shim) - gap", lower = -0.03, upper = 0.03}"""


def test_a_pack_has_the_fewest_shims_and_lists_no_empty_position():
    line_file = product(PACK)
    match = checked(line_file, {"gap": lot("g", [0.52, 0.76, 1.5, 0.35])})
    assert [len(assembly.grades) for assembly in match.assemblies] == [1, 2, 3]
    assert match.grades_needed == {"shim": [0, 1, 0, 5]}
    picks = parts_pick_list(line_file.products, match)
    assert picks.json["assemblies"][0] == {"gap": "g0", "shim[1]": 4}
    assert "g0   grade 0.50  -" in printout(picks)


def test_a_pack_can_be_made_of_shims_that_were_measured():
    batch = {"gap": lot("g", [0.5, 0.76]), "shim": lot("s", [0.49, 0.26, 0.5, 0.2])}
    match = checked(product(PACK), batch)
    assert [len(assembly.parts) for assembly in match.assemblies] == [2, 3]


def test_many_positions_are_printed_one_to_a_line():
    line_file = load_line_file(example_path("cylinder-head"))
    match = checked(line_file, {"head": lot("H", [[3.45] * 12 + [3.6] * 12])})
    picks = parts_pick_list(line_file.products, match)
    lines = [line.split() for line in printout(picks).splitlines()]
    assert ["lifter[24]", "grade", "3.300"] in lines
    assert ["exhaust_clearance[12]", "0.3"] in lines
    assert list(picks.json["assemblies"][0])[:2] == ["head", "lifter[1]"]


def test_a_line_with_no_gauged_part_needs_its_parts_listed():
    line_file = product("""components.led = {supply = "graded", count = 2, lower = 0, upper = 9}
        fits.f = {formula = "sum(led)", lower = 9, upper = 10}""")
    assert len(checked(line_file, {"led": lot("L", [1, 4, 8, 5, 9])}).assemblies) == 2
    with pytest.raises(MatchError, match="no part: list those of led"):
        match_parts(line_file, {})

import math

import numpy as np
import pytest

from binmate import limits
from binmate.product.parse import LineFileError, parse_line_file

CELLS = np.array([3.0, 1.0, 4.0, 1.5, 9.0, 2.0])
SIZES = {f"cell[{n}]": size for n, size in enumerate(CELLS, start=1)} | {"case": 10.0}


def line(formula, cell="count = 6\nlower = 0\nupper = 10"):
    return parse_line_file(
        f"""
line = "rows"
[components.case]
lower = 0
upper = 20
[components.cell]
{cell}
[fits.f]
formula = "{formula}"
upper = 5
""",
        rack=False,
    )


@pytest.mark.parametrize(
    ("formula", "values"),
    [
        ("cell[3]", {"f": 4}),
        ("case - cell[2:3]", {"f[1]": 9, "f[2]": 6}),
        ("cell[:2] + cell[5:]", {"f[1]": 12, "f[2]": 3}),
        ("sum(cell)", {"f": 20.5}),
        ("mean(cell[1:2])", {"f": 2}),
        ("max(cell) - min(2 * cell)", {"f": 7}),
        ("spread(cell)", {"f": 8}),
        ("spread(case, cell[1], 12)", {"f": 9}),
        ("max(cell[1:2], 2)", {"f[1]": 3, "f[2]": 2}),
        ("sums(cell, 3)", {"f[1]": 8, "f[2]": 12.5}),
        ("spread(sums(cell, 2))", {"f": 7}),
        ("sums(sums(cell - 1, 1), 2)[2:3]", {"f[1]": 3.5, "f[2]": 9}),
        ("cell[1:2] - mean(cell[1:2])", {"f[1]": 1, "f[2]": -1}),
        ("unbalance(cell[1:4])", {"f": math.hypot(3 - 4, 1 - 1.5)}),
    ],
)
def test_formulas_over_rows(formula, values):
    line_file = line(formula)
    assert line_file.product.fit_values(SIZES) == pytest.approx(values)
    for condition in line_file.product.conditions:
        stacked = np.array([np.full((2, 3), SIZES[size]) for size in condition.sizes])
        assert condition.of(stacked) == pytest.approx(np.full((2, 3), values[condition.name]))


def test_a_row_must_hold_at_every_place():
    sizes = SIZES | {"cell[5]": np.array([5.0, 5.1])}
    assert line("cell").product.passes(sizes).tolist() == [True, False]


def test_each_element_names_only_the_positions_that_it_uses():
    conditions = line("case - cell[4:5]").product.conditions
    assert [each.positions for each in conditions] == [(0, 4), (0, 5)]
    assert conditions[0].form == conditions[1].form


@pytest.mark.parametrize(
    ("formula", "count"),
    [
        ("spread(cell)", 6),
        ("max(cell) - min(cell)", 6),
        ("max(case, cell[1]) - min(cell[1], case)", 2),
        ("max(cell) - min(cell[1:5])", 0),
        ("spread(2 * cell)", 0),
    ],
)
def test_a_plain_spread_is_recognised(formula, count):
    assert len(line(formula).product.conditions[0].spread_of or ()) == count


def test_rows_of_features_at_rows_of_positions():
    cell = "count = 2\nfeatures.d = { count = 3, lower = 0, upper = 9 }"
    assert line("cell[2].d[3]", cell).product.conditions[0].sizes == ("cell[2].d[3]",)
    assert line("sums(cell.d, 3)", cell).product.conditions[1].positions == (2,)


def test_named_positions_make_a_row_too():
    cell = 'positions = ["left", "right"]\nlower = 0\nupper = 9'
    assert line("spread(cell)", cell).product.conditions[0].spread_of == ("left", "right")


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("cell[0]", "counts 1 to 6"),
        ("cell[7]", "counts 1 to 6"),
        ("cell[-1]", "counts 1 to 6"),
        ("cell[3:2]", "the first and the last"),
        ("case[1]", "not a row"),
        ("cell - cell[1:2]", "a row of 2 with a row of 6"),
        ("sums(cell, 4)", "into groups of 4"),
        ("sums(cell, 0)", "a whole number"),
        ("unbalance(case)", "one row"),
        ("cell[9].volts", r"knows no size 'cell\[9\].volts'"),
    ],
)
def test_a_bad_row_formula_is_refused_with_its_cause(formula, cause):
    with pytest.raises(LineFileError, match=cause):
        line(formula)


def test_a_reading_has_a_list_for_a_row_and_text_for_a_mark():
    cell = (
        'features.d = { count = 2, lower = 0, upper = 9 }\nfeatures.tint = { marks = ["a", "B"] }'
    )
    spec = line("cell.d", cell).components["cell"]
    assert spec.sizes_from(values={"d": [1, 2.5], "tint": "b"}) == (1, 2.5, 2)
    assert spec.values_of((1, 2.5, 2)) == {"d": [1, 2.5], "tint": "B"}
    for values, cause in [
        ({"d": [1], "tint": "a"}, "d must be a list of 2"),
        ({"d": [1, math.nan], "tint": "a"}, r"d\[2\]: .* cannot be a size"),
        ({"d": [1, 2]}, "tint is missing"),
        ({"d": [1, 2], "tint": 1}, "not one of the part's marks"),
    ]:
        with pytest.raises(ValueError, match=cause):
            spec.sizes_from(values=values)


def test_catalogue_sizes_name_and_bound_their_bins():
    cell = 'supply = "graded"\nsizes = [5, 5.25]\nsize_tolerance = 0.01'
    spec = line("cell", cell).components["cell"]
    assert spec.bin_labels == ["5.00", "5.25"]
    assert spec.bin_ranges == [((4.99, 5.01),), ((5.24, 5.26),)]


def test_the_limit_on_positions_is_the_real_one():
    cell = "count = {}\nlower = 0\nupper = 10"
    assert (
        len(line("cell", cell.format(limits.POSITIONS - 1)).product.positions) == limits.POSITIONS
    )
    with pytest.raises(LineFileError, match=f"the most is {limits.POSITIONS}"):
        line("cell", cell.format(limits.POSITIONS))


def test_formulas_that_would_take_too_long_are_refused():
    with pytest.raises(LineFileError, match="steps to work out"):
        line("cell - mean(sqrt(cell))", "count = 511\nlower = 0\nupper = 10")

import itertools

import pytest

from binmate.product.parse import LineFileError, parse_line_file

PARTS = """
line = "marks"
[components.block]
marks = [0, 1, 2, 3]
[components.crank]
marks = ["A", "B", "C"]
[components.bore]
lower = 10
upper = 13
edges = [11, 12]
labels = ["S", "M", "L"]
[components.shell]
supply = "graded"
sizes = [2.0, 2.1, 2.2]
size_tolerance = 0.01
labels = ["red", "green", "blue"]
"""
SHELLS = {"red": 2.01, "green": 2.09, "blue": 2.2}
CRANKS = {"A": 1, "B": 2, "C": 3}


def line(tables):
    return parse_line_file(PARTS + tables, rack=False)


def chart(by, table):
    return line(f'[charts.c]\nchoose = "shell"\nby = {by}\ntable = {table}')


def shells(line_file, **sizes):
    return [
        name for name, size in SHELLS.items() if line_file.product.passes(sizes | {"shell": size})
    ]


def test_a_chart_by_a_sum_of_marks():
    summed = chart(
        '"block + crank"', '{ "1 to 2" = "red", "3-5" = "green", 6 = ["green", "blue"] }'
    )
    found = [shells(summed, block=block, crank=3) for block in range(-1, 5)]
    assert found == [["red"], ["green"], ["green"], ["green"], ["green", "blue"], []]


def test_a_chart_by_two_marks_allows_nothing_where_it_is_blank():
    table = '{ A = { 0 = "red", "1-3" = "green" }, "b, C" = { 2 = "blue" } }'
    grid = chart('["crank", "block"]', table)
    found = {(c, b): shells(grid, crank=CRANKS[c], block=b) for c in CRANKS for b in range(4)}
    assert {cell: allowed for cell, allowed in found.items() if allowed} == {
        ("A", 0): ["red"],
        **{("A", block): ["green"] for block in (1, 2, 3)},
        **{(crank, 2): ["blue"] for crank in "BC"},
    }


def test_a_chart_by_the_label_of_a_gauged_bin_puts_an_edge_in_the_upper_bin():
    by_bin = chart('"bore"', '{ S = "red", M = "green", L = "blue" }')
    found = [shells(by_bin, bore=size) for size in (10, 10.999, 11, 13)]
    assert found == [["red"], ["red"], ["green"], ["blue"]]


def test_forbidden_pairs():
    rule = 'between = ["crank", "block"]\nforbid = [["A", 3], [["B", "C"], 0]]'
    line_file = line(f"[rules.r]\n{rule}")
    refused = [
        (crank, block)
        for crank, block in itertools.product(CRANKS, range(4))
        if not line_file.product.passes({"crank": CRANKS[crank], "block": block})
    ]
    assert refused == [("A", 3), ("B", 0), ("C", 0)]
    assert line_file.product.fit_values({}) == {}


@pytest.mark.parametrize(
    ("by", "table", "fault"),
    [
        ('"crank"', '{ D = "red" }', "charts.c.table.D: crank has no mark or label 'D'"),
        ('"crank"', '{ A = "gren" }', "did you mean 'green'"),
        ('"crnak"', '{ A = "red" }', "charts.c.by: knows no size"),
        ('["crank", "block"]', '{ A = "red" }', "a key for each value of block"),
        ('"crank"', '{ A = { 1 = "red" } }', "must be a mark of shell"),
        ('"block + 1"', '{ low = "red" }', "is not a number, or a range"),
    ],
)
def test_a_bad_chart_is_refused_with_its_cause(by, table, fault):
    with pytest.raises(LineFileError, match=fault):
        chart(by, table)


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        ('same = ["block.lot"]', "knows no tag 'block.lot'"),
        ('between = ["crank", "block"]', "rules.r.forbid: is missing"),
        ('between = ["crank", "block"]\nforbid = [["A"]]', "needs 2 marks"),
        ("", "give either same"),
    ],
)
def test_a_bad_rule_is_refused_with_its_cause(rule, fault):
    with pytest.raises(LineFileError, match=fault):
        line(f"[rules.r]\n{rule}")

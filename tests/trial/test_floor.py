import pytest

from binmate.product.parse import parse_line_file
from binmate.trial.floor import Floor
from binmate.trial.physical_rack import COUNTERS, Violation
from binmate.trial.supply import TruePart

LINE = parse_line_file("""
line = "shimmed"
[components.case]
lower = 10
upper = 12
edges = [11]
capacity = 2
storage = "fifo"
[components.shaft]
lower = 7
upper = 9
edges = [8]
capacity = 3
[components.shim]
supply = "graded"
quantity = 2
lower = 1
upper = 1.002
edges = [1.001]
capacity = 4
[fits.play]
formula = "case - shaft - 2 * shim"
lower = 0
upper = 1
""")


@pytest.fixture
def floor():
    floor = Floor(LINE, seed=1)
    for delivery in floor.deliveries():
        floor.racks[delivery["component"]].receive(delivery["bin"], delivery["quantity"])
    return floor


def put(floor, name, id, size, status="stored", bin=1, read=None):
    floor.put(TruePart(name, id, (size,), (read or size,)), {"status": status, "bin": bin})


def mate(case, shims=2):
    picks = [("case", 1, case), ("shaft", 1, None), ("shim", shims, None)]
    return {
        "id": "i-1",
        "action": "mate",
        "pass_probability": 0.8,
        "picks": [
            {"position": c, "component": c, "bin": 1, "quantity": q, "part": p} for c, q, p in picks
        ],
    }


def stock(case, shaft, shim, **assemblies):
    entries = {"case": case, "shaft": shaft, "shim": shim}
    return {
        "components": {name: dict.fromkeys(COUNTERS, 0) | e for name, e in entries.items()},
        "assemblies": {"done": 0, "passed": 0, "failed": 0} | assemblies,
    }


def test_assemblies_are_measured_by_true_size_and_scored_per_set_that_left(floor):
    put(floor, "case", "C1", 10.2)
    put(floor, "case", "C2", 10.9, read=10.2)
    put(floor, "case", "C3", 10.5, "no_room")
    put(floor, "case", "C4", 13, "out_of_tolerance")
    for id in "ABC":
        put(floor, "shaft", id, 7.8)
    put(floor, "shaft", "D", 7.8, "no_room")
    assert [floor.mate(mate(case))["result"] for case in ("C1", "C2")] == ["passed", "failed"]
    aside = {"action": "set_aside", "picks": mate(None)["picks"][1:2]}
    floor.set_aside(aside)
    score = floor.tally.score()
    assert (score.assemblies, score.failed) == (2, 1)
    assert (score.good_per_1000, score.surplus_per_1000) == (250, 375)
    assert (score.first_pass, score.promised_first_pass) == (0.5, 0.8)
    assert score.cpk["play"] == pytest.approx(0.25 / (3 * 0.495), abs=0.003)
    assert floor.deliveries() == [{"component": "shim", "bin": 1, "quantity": 4}]


@pytest.mark.parametrize(
    ("wrong", "told"),
    [
        (lambda f: put(f, "case", "C3", 10.5), "case bin 1 is too full"),
        (lambda f: put(f, "case", "C3", 10.5, bin=3), "case has no bin 3"),
        (lambda f: put(f, "case", "C3", 12, "out_of_tolerance"), "called out_of_tolerance"),
        (lambda f: put(f, "case", "C3", 12.1, bin=2), "called stored"),
        (lambda f: f.mate(mate("C2")), "offers C1, not C2"),
        (lambda f: f.mate(mate("C1")), "shaft bin 1 holds 0, not 1"),
        (lambda f: f.mate(mate("C1", shims=1)), "not one whole assembly"),
    ],
)
def test_what_a_real_floor_could_not_do_is_a_violation(floor, wrong, told):
    put(floor, "case", "C1", 10.5)
    put(floor, "case", "C2", 10.5)
    with pytest.raises(Violation, match=told):
        wrong(floor)


def test_a_loose_bin_gives_any_of_its_parts():
    taken = set()
    for seed in range(20):
        floor = Floor(LINE, seed)
        for size in (7.1, 7.2, 7.3):
            put(floor, "shaft", str(size), size)
        (part,) = floor.racks["shaft"].take({"bin": 1, "quantity": 1}, "used")
        taken.add(part.sizes)
    assert taken == {(7.1,), (7.2,), (7.3,)}


def test_differences_name_each_wrong_count(floor):
    put(floor, "case", "C1", 10.5)
    others = {"bins": [0, 0]}, {"bins": [4, 4], "received": 8}
    assert floor.differences(stock({"bins": [1, 0], "received": 1}, *others)) == []
    assert floor.differences(stock({"bins": [0, 1], "received": 2}, *others, passed=1)) == [
        "case received: the books say 2, the floor 1",
        "case bins: the books say [0, 1], the floor [1, 0]",
        "assemblies passed: the books say 1, the floor 0",
    ]


def test_stock_that_is_taken_over_is_built_but_inspected_only_where_sizes_are_known(floor):
    put(floor, "case", "C1", 10.2)
    put(floor, "shaft", "A", 7.8)
    put(floor, "shaft", "B", 7.8)
    two = {"bins": [2, 0], "received": 9, "used": 7}
    opening = stock(two, two, {"bins": [4, 0], "received": 18, "used": 14}, passed=7)
    floor.take_over(opening)
    assert floor.differences(opening) == []
    assert [floor.mate(mate(case))["result"] for case in ("older", "C1")] == ["done", "passed"]
    assert (floor.tally.score().assemblies, floor.tally.score().uninspected) == (2, 1)

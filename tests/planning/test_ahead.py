"""The plan of several assemblies that is made before each instruction."""

from dataclasses import replace

import pytest

from binmate.line import views
from binmate.line.policy import tuning
from binmate.solve.planning.planner import Planner
from binmate.solve.search import AssemblySearch
from support.bench import Bench, parts_of
from support.products import pair

SLOTS = 'bins = 20\nstorage = "slots"'
TRAYS = 'bins = 20\ncapacity = 3\nbinning = "adaptive"'
LANES = 'edges = [10.0]\ncapacity = 20\nstorage = "fifo"'


def built(bench):
    sources = []
    while (told := bench.told())["action"] == "mate":
        sources.append(told["source"])
        bench.confirm(told)
    return sources


@pytest.mark.parametrize("rack", [SLOTS, TRAYS])
@pytest.mark.parametrize(("ahead", "sources"), [(1, ["exact"]), (4, ["plan", "exact"])])
def test_the_best_pair_is_broken_up_if_that_makes_two(rack, ahead, sources, monkeypatch):
    monkeypatch.setattr(tuning, "AHEAD", ahead)
    bench = Bench(pair(rack, tolerance=0.1))
    bench.fill(shaft=[10.0, 10.06], bore=[10.0, 9.94])
    assert built(bench) == sources


def test_a_plan_looks_behind_the_fronts_of_lanes():
    bench = Bench(pair(LANES, tolerance=0.1))
    bench.fill(shaft=[9.98, 10.2], bore=[9.98, 10.03, 10.2])
    assert parts_of(bench.told()) == ["P-1", "P-4"]
    assert built(bench) == ["plan", "exact"]


def test_the_planner_s_longer_plan_takes_each_part_once_and_lanes_in_order():
    bench = Bench(pair(LANES, tolerance=0.02))
    bench.fill(shaft=[9.8, 9.9, 10.1, 10.2], bore=[9.8, 9.9, 10.2, 10.1])
    bench.plan()
    [planned] = views.plan(bench.line)["combinations"]
    assert (planned["bins"], planned["quantity"]) == ({"shaft": 1, "bore": 1}, 2)


@pytest.fixture
def feeble_search(monkeypatch):
    """A search that gives up unless it is given the planner's effort."""
    best = AssemblySearch.best

    def giving_up(self, options, aim, *, effort=1.0, **more):
        found = best(self, options, aim, effort=effort, **more)
        return replace(found, rows=found.rows[: int(effort > 1)], is_exact=False)

    monkeypatch.setattr(AssemblySearch, "best", giving_up)


def replan(bench):
    bench.line.adopt(Planner(bench.line.line_file).plan(bench.line.plan_request()))


def test_a_search_that_gives_up_sets_nothing_aside_and_the_planner_takes_over(feeble_search):
    bench = Bench(pair('bins = 2\nstorage = "slots"', tolerance=0.02))
    bench.fill(shaft=[9.8, 10.0], bore=[10.0, 10.2])
    assert bench.told()["code"] == "searching"
    replan(bench)
    assert (parts_of(bench.told()), bench.told()["source"]) == (["P-2", "P-3"], "quick")


def test_a_full_rack_makes_room_once_the_planner_has_found_nothing_either(feeble_search):
    bench = Bench(pair('bins = 2\nstorage = "slots"', tolerance=0.02))
    bench.fill(shaft=[9.8], bore=[10.2])
    bench.told()
    replan(bench)
    assert bench.told()["code"] == "searching"
    bench.fill(shaft=[9.9])
    assert bench.told()["code"] == "searching"
    replan(bench)
    assert bench.told()["code"] == "rack_full"

"""The planner's plans, and how stations build from them, with and without orders."""

from dataclasses import replace

import pytest

from binmate.line import views
from binmate.solve.planning.planner import Planner
from binmate.solve.search import AssemblySearch
from support.bench import Bench, parts_of
from support.products import pair

SLOTS = 'bins = 20\nstorage = "slots"\ngauge_sigma = 0'
TRAYS = 'bins = 20\ncapacity = 3\nbinning = "adaptive"\ngauge_sigma = 0'
LANES = 'edges = [10.0]\ncapacity = 20\nstorage = "fifo"\ngauge_sigma = 0'


def built(bench):
    sources = []
    while (told := bench.told())["action"] == "mate":
        sources.append(told["source"])
        bench.confirm(told)
    return sources


@pytest.mark.parametrize("rack", [SLOTS, TRAYS])
@pytest.mark.parametrize("sources", [["exact"], ["plan", "plan"]], ids=["no plan", "a plan"])
def test_the_best_pair_is_broken_up_if_that_makes_two(rack, sources):
    bench = Bench(pair(rack, tolerance=0.1))
    bench.fill(shaft=[10.0, 10.055], bore=[10.0, 9.945])
    if "plan" in sources:
        bench.plan()
    assert built(bench) == sources


def test_a_plan_takes_each_part_once_and_lanes_in_order():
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
        arrays = {
            key: each[: int(effort > 1)] for key, each in vars(found).items() if key != "is_exact"
        }
        return replace(found, **arrays, is_exact=False)

    monkeypatch.setattr(AssemblySearch, "best", giving_up)


def replan(bench):
    bench.line.adopt(Planner(bench.line.line_file).plan(bench.line.plan_request()))


def test_a_search_that_gives_up_sets_nothing_aside_and_the_planner_takes_over(feeble_search):
    bench = Bench(pair('bins = 2\nstorage = "slots"', tolerance=0.02))
    bench.fill(shaft=[9.8, 10.0], bore=[10.0, 10.2])
    assert bench.told()["code"] == "searching"
    replan(bench)
    assert (parts_of(bench.told()), bench.told()["source"]) == (["P-2", "P-3"], "plan")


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


VARIANTS = """
[variants.easy]
[variants.tight]
fits.gap = { lower = -0.01, upper = 0.01 }
[variants.loose]
fits.gap = { lower = 0.12, upper = 0.2 }
"""


def ordered(*variants, rack=SLOTS, end=""):
    bench = Bench(pair(rack, end=VARIANTS + end))
    for number, variant in enumerate(variants, 1):
        bench.command("order", order=f"WO-{number}", variant=variant, quantity=1)
    return bench


@pytest.mark.parametrize("rack", [SLOTS, TRAYS])
@pytest.mark.parametrize(("is_planned", "count"), [(False, 1), (True, 2)])
def test_an_easy_order_leaves_the_pair_that_a_tight_one_needs(rack, is_planned, count):
    bench = ordered("easy", "tight", rack=rack)
    bench.fill(shaft=[10.0, 9.95], bore=[10.0, 10.05])
    if is_planned:
        bench.plan()
        planned = views.plan(bench.line)["combinations"]
        assert sorted(each["variant"] for each in planned) == ["easy", "tight"]
    bench.command("drain")
    assert len(built(bench)) == count


def test_an_order_that_cannot_be_built_says_which_sizes_it_waits_for():
    bench = ordered("loose", "easy")
    bench.fill(shaft=[10.0, 10.0], bore=[10.0])
    assert bench.told()["reason"] == (
        "nothing in stock fits the order WO-1; waiting for bore 10.124\N{EN DASH}10.197"
    )
    bench.fill(bore=[10.15])
    assert (bench.told()["order"], bench.told()["variant"]) == ("WO-1", "loose")


def test_an_order_that_no_one_new_part_could_fit_says_so():
    bench = ordered("loose")
    bench.fill(shaft=[10.25], bore=[9.75])
    assert bench.told()["code"] == "wants_several"


@pytest.mark.parametrize(("window", "order"), [(1, None), (2, "WO-2")])
def test_a_later_order_goes_first_only_within_the_window(window, order):
    bench = ordered("loose", "easy", end=f"[planner]\norder_window = {window}")
    bench.fill(shaft=[10.0], bore=[10.0])
    assert bench.told().get("order") == order

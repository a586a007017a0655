"""When bins are sent back to the gauge, and which."""

import pytest

from binmate.line.protocol.messages import BenchNote
from binmate.line.saved.migration import changed, migration
from support.bench import Bench
from support.products import LANES, pair

FIVE = LANES.replace("9.9, 10.1", "9.8, 9.9, 10.1, 10.2")
REGAUGE = ""
NO_REGAUGE = "[planner]\nregauge = false"


def stocked(end=REGAUGE, **keys):
    """The shafts lie in lanes 1 to 3, and the one bore fits only the shaft in lane 3."""
    bench = Bench(pair(FIVE, tolerance=0.05, end=end, **keys))
    bench.fill(shaft=[10.0, 10.01], bore=[10.0])
    told = bench.told()
    bench.fill(shaft=[9.75, 9.85])
    return bench, told


def bins(told):
    assert told["action"] == "regauge"
    return [(pick["component"], pick["bin"]) for pick in told["picks"]]


def test_a_failed_sure_fit_sends_back_the_bins_that_may_be_wrong_and_no_others():
    bench, told = stocked()
    bench.confirm(told, "done")
    bench.command("inspect", instruction=told["id"], result="failed")
    bench.restart()
    regauge = bench.told()
    assert (
        {("shaft", 2), ("shaft", 3)}
        <= set(bins(regauge))
        <= {("shaft", 2), ("shaft", 3), ("shaft", 4), ("bore", 3)}
    )
    bench.read("shaft", 10.02, "late")  # it lands in a bin that is about to be cleared
    assert bench.confirm(regauge, "done")["action"] == "wait"
    assert [bench.stock("shaft")[key] for key in ("bins", "adjusted")] == [[1, 0, 0, 0, 0], -3]
    assert bench.stock()["assemblies"] == {"done": 0, "passed": 0, "failed": 1}
    assert bench.read("shaft", 10.01, "P-2")["status"] == "stored"
    assert bench.stock("shaft")["received"] == 6
    bench.assert_balanced()


@pytest.mark.parametrize(
    ("end", "result"), [(REGAUGE, "passed"), (REGAUGE, "done"), (NO_REGAUGE, "failed")]
)
def test_nothing_is_regauged_without_evidence_or_permission(end, result):
    bench, told = stocked(end)
    assert bench.confirm(told, result)["action"] == "wait"


def test_a_failure_that_was_likely_is_no_evidence():
    bench, told = stocked()
    picks, quality = bench.line.stations.all["main"].told.picks, bench.line.quality
    quality.doubts.inspected(told["id"], picks, None, chance=0.7, has_passed=False)
    assert bench.line.dispatcher.regauging.work([]) is None


@pytest.mark.parametrize("chance", [0.3, 0.6, 0.95])
def test_results_that_come_as_often_as_promised_leave_a_doubt_as_it_was(chance):
    def doubt_after(has_passed):
        bench, told = stocked()
        picks, doubts = bench.line.stations.all["main"].told.picks, bench.line.quality.doubts
        bench.confirm(told, "done")
        if has_passed is not None:
            doubts.inspected(told["id"], picks, None, chance, has_passed=has_passed)
        return doubts.of("shaft", 2)

    on_average = chance * doubt_after(True) + (1 - chance) * doubt_after(False)
    assert on_average == pytest.approx(doubt_after(None), rel=0.1)


def test_a_lane_that_is_found_empty_casts_doubt_on_those_beside_it():
    bench, _ = stocked()
    bench.command("recount", component="shaft", bin=3, count=0)
    assert bins(bench.told()) == [("shaft", 2), ("shaft", 4)]


def test_a_declined_regauging_is_not_asked_for_again():
    bench, told = stocked()
    before = bench.confirm(told, "failed"), bench.stock()
    assert bench.confirm(before[0], "declined")["action"] == "wait"
    assert bench.stock() == before[1]


def test_a_failure_that_is_corrected_in_time_leaves_no_doubt():
    bench, told = stocked()
    bench.confirm(told, "done")
    bench.command("inspect", instruction=told["id"], result="failed")
    bench.command("correct", instruction=told["id"], result="passed")
    assert bench.told()["action"] == "wait"


@pytest.mark.parametrize("is_mended", [False, True])
def test_a_wrong_pick_counts_only_if_no_right_one_followed(is_mended):
    bench, told = stocked()
    bench.pick(told, component="shaft", bin=1)
    if is_mended:
        bench.pick(told, component="shaft", bin=3)
        assert bench.confirm(told, "done")["action"] == "wait"
    else:
        assert bins(bench.confirm(told, "done")) == [("shaft", 1), ("shaft", 3)]


def test_a_wrong_pick_that_the_operator_has_put_back_casts_no_doubt():
    bench, told = stocked()
    verdict = bench.pick(told, component="shaft", bin=1)
    bench.apply(BenchNote(station="main", put_back=verdict["id"]))
    assert bench.confirm(told, "done")["action"] == "wait"


def test_correcting_a_failure_withdraws_the_regauging_that_it_caused():
    bench, told = stocked()
    regauge = bench.confirm(told, "failed")
    bench.restart()
    bench.command("correct", instruction=told["id"], result="passed")
    after = bench.told()
    assert (after["action"], after["withdrawn"]["id"]) == ("wait", regauge["id"])


def emptied_lane():
    """A pick has just taken the last shaft of lane 3, and lane 2 holds two."""
    bench = Bench(pair(FIVE, tolerance=0.05))
    bench.fill(shaft=[9.85, 9.85, 10.0], bore=[10.0])
    bench.command("build_now")
    assert bench.confirm(bench.told(), "done")["action"] == "wait"
    return bench


@pytest.mark.parametrize("command", ["part_left", "empty"])
def test_a_part_that_is_left_shows_that_the_next_lane_is_short(command):
    bench = emptied_lane()
    assert bench.command(command, component="shaft", bin=3)["ok"]
    assert ("shaft", 2) in bins(bench.told())
    assert bench.line.quality.errors.slip_rate > 0.003


def test_emptying_a_lane_for_another_reason_casts_no_doubt():
    bench = emptied_lane()
    bench.command("empty", component="shaft", bin=1)
    assert bench.told()["action"] == "wait"


def test_a_graded_part_that_is_left_is_counted():
    bench = Bench(pair(LANES, 'supply = "graded"\nedges = [10.0]\ncapacity = 9'))
    assert bench.command("part_left", component="bore", bin=2)["adjusted"] == 1
    assert bench.stock("bore")["bins"] == [0, 1]


def test_a_late_failure_casts_no_doubt_on_lanes_that_have_been_cleared_since():
    bench, told = stocked()
    bench.confirm(told, "done")
    for component in ("shaft", "bore"):
        bench.command(
            "recount", component=component, bin=3, count=bench.stock(component)["bins"][2]
        )
    bench.command("empty", component="shaft", bin=3)
    bench.command("inspect", instruction=told["id"], result="failed")
    assert bench.told()["action"] == "wait"


def test_a_delivery_may_show_that_a_used_grade_held_a_little_less_than_the_books_said():
    bench = Bench(pair(LANES, 'supply = "graded"\nedges = [9.95, 10.05]\ncapacity = 40'))
    bench.command("receive", component="bore", bin=2, quantity=40)
    assert bench.command("receive", component="bore", bin=2, quantity=1)["code"] == "no_room"
    for _ in range(20):
        bench.fill(shaft=[10.0])
        bench.confirm(bench.told(), "done")
    assert bench.command("receive", component="bore", bin=2, quantity=22)["code"] == "no_room"
    response = bench.command("receive", component="bore", bin=2, quantity=21)
    assert (response["count"], response["adjusted"]) == (40, -1)
    bench.assert_balanced()


def test_a_doubt_that_format_2_stored_still_sends_its_lane_back():
    bench = emptied_lane()
    old = bench.state | {"doubts:shaft": {"2": 0.9}, "offsets": ["gap"]}
    bench.state = changed(old, migration(2, old, "s", 0.0))
    bench.restart()
    assert bins(bench.told()) == [("shaft", 2)]
    assert not {"doubts:shaft", "offsets"} & bench.state.keys()

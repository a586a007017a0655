"""When bins are sent back to the gauge, and which."""

import pytest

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
    assert quality.regauging([]) is None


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

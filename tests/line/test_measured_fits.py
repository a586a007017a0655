"""Measured fits: the result that they give, and the offsets that they show."""

from random import Random

import pytest

from binmate.line import views
from binmate.line.protocol.refusals import Refused
from support.bench import Bench
from support.products import LANES, SLOTS, pair

NOISE = 0.01


def play(bench, errors, shaft_reads_high=0.0):
    """Build one assembly for each error, which is added to its measured gap."""
    random = Random(len(bench.events))
    for error in errors:
        shaft = min(max(random.gauss(10, 0.03), 9.9), 10.1)
        bench.fill(shaft=[shaft + shaft_reads_high], bore=[shaft])
        gap = error + random.gauss(0, NOISE)
        bench.confirm(bench.told(), None, fits={"gap": gap})
    return views.quality(bench.line)


def kinds(quality):
    return [each["kind"] for each in quality["advice"] if each["kind"].startswith("offset")]


@pytest.mark.parametrize(("gap", "result"), [(0.2, "passed"), (0.21, "failed")])
@pytest.mark.parametrize("is_later", [False, True])
def test_measured_fits_decide_the_result_and_count_once(gap, result, is_later):
    bench = Bench(pair(SLOTS))
    bench.fill(shaft=[10.0], bore=[10.0])
    told = bench.told()
    if is_later:
        bench.confirm(told, "done")
        assert bench.command("inspect", instruction=told["id"], fits={"gap": gap})["ok"]
    for _ in range(2):
        bench.confirm(told, None, fits={"gap": gap})
    assert bench.stock()["assemblies"] == {"done": 0, "passed": 0, "failed": 0, result: 1}
    assert bench.line.quality.products[None].offsets.pairs("gap") == [(0.0, gap)]


@pytest.mark.parametrize(
    ("fits", "cause"),
    [({"gaps": 0}, "no fit 'gaps'"), ({"gap": 0}, "list of 2"), ({"gap": [0]}, "list of 2")],
)
def test_a_row_of_fits_is_a_list(fits, cause):
    bench = Bench(pair(f"{LANES}\ncount = 2", LANES))
    bench.fill(shaft=[10.0, 10.0], bore=[10.0])
    told = bench.told()
    with pytest.raises(Refused, match=cause):
        bench.confirm(told, None, fits=fits)
    bench.confirm(told, None, fits={"gap": [0.0, 0.3]})
    assert bench.records[f"instruction:{told['id']}"]["measured"] == {"gap[1]": 0, "gap[2]": 0.3}
    assert bench.stock()["assemblies"]["failed"] == 1


@pytest.mark.parametrize(("said", "gap"), [("passed", 0.3), ("failed", 0.0)])
def test_a_later_measurement_is_kept_and_can_only_fail_an_assembly(said, gap):
    bench = Bench(pair(SLOTS))
    bench.fill(shaft=[10.0], bore=[10.0])
    told = bench.told()
    bench.confirm(told, said)
    assert bench.command("inspect", instruction=told["id"], fits={"gap": gap})["ok"]
    bench.confirm(told, said)  # a late copy
    assert bench.stock()["assemblies"] == {"done": 0, "passed": 0, "failed": 1}
    assert bench.line.quality.products[None].offsets.pairs("gap") == [(0.0, gap)]


def test_noise_and_single_wrong_picks_move_nothing():
    bench = Bench(pair(SLOTS, end="correct_up_to = 0.1"))
    for error in [0.4 * (number % 40 in (3, 4)) for number in range(150)]:
        assert not play(bench, [error])["measured"]["gap"]["is_off"]
    assert bench.line.quality.products[None].offsets.shifts == {}


@pytest.mark.parametrize(
    ("limit", "shift", "kind"),
    [(0.1, 0.08, "offset"), (0.05, 0.05, "offset_beyond"), (0, 0, "offset_beyond")],
)
def test_an_offset_is_reported_and_corrected_up_to_the_limit(limit, shift, kind):
    bench = Bench(pair(SLOTS, end=f"correct_up_to = {limit}"))
    play(bench, [0] * 40 + [0.08] * 12)
    bench.restart()
    quality = views.quality(bench.line)
    measured = quality["measured"]["gap"]
    assert (measured["offset"], measured["shift"]) == pytest.approx((0.08, shift), abs=0.015)
    assert kinds(quality) == [kind]
    bench.fill(shaft=[10.0], bore=[10.0])
    told = bench.told()
    assert told["fits"]["gap"].get("shift", 0) == measured["shift"]
    bench.confirm(told)
    assert kinds(play(bench, [0] * 30)) == []  # the gauge has been re-mastered
    assert bench.line.quality.products[None].offsets.shifts == {}


def test_the_gauge_is_named_when_its_readings_have_moved():
    bench = Bench(pair(SLOTS))
    assert play(bench, [0.1] * 40)["measured"]["gap"]["gauge"] is None
    bench = Bench(pair(SLOTS))
    quality = play(bench, [0] * 60, shaft_reads_high=0.1)
    measured = quality["measured"]["gap"]
    assert (measured["gauge"], measured["gauge_error"]) == ("shaft", pytest.approx(0.1, abs=0.02))
    (advice,) = quality["advice"]  # and none to shift the shaft's process
    assert "Re-master the gauge of shaft" in advice["text"]


def test_the_gauge_is_named_when_only_it_explains_all_the_fits():
    bench = Bench(pair(SLOTS, end='[fits.size]\nformula = "bore"\nlower = 9\nupper = 11'))
    for _ in range(12):
        bench.fill(shaft=[10.0], bore=[10.0])
        bench.confirm(bench.told(), None, fits={"gap": -0.1, "size": 10.0})
    measured = views.quality(bench.line)["measured"]["gap"]
    assert (measured["gauge"], measured["gauge_error"]) == ("shaft", pytest.approx(-0.1))


def test_new_fit_limits_start_the_measurements_afresh():
    bench = Bench(pair(SLOTS))
    play(bench, [0.1] * 12)
    bench.restart(pair(SLOTS, tolerance=0.3))
    bench.restart()
    assert views.quality(bench.line)["measured"] == {}

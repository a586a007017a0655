"""Short runs of the whole line. The long ones, which give the figures, are a benchmark."""

import pytest

from binmate.product.examples import example_path
from binmate.product.parse import load_line_file
from binmate.solve.planning.outlook import outlook
from binmate.trial.habits import ORDINARY, Habits
from binmate.trial.simulation import run_trial
from support.products import clutch, pair, stack

pytestmark = pytest.mark.slow

LANES = 'capacity = 5\nstorage = "fifo"'
ADAPTIVE = clutch(binning="adaptive")
WATCHED_LANES = clutch(storage="fifo", bins=5, capacity=6)
WATCHED_LANES = WATCHED_LANES.changed(
    planner=WATCHED_LANES.planner.changed(regauge=True),
    fits={"angle": WATCHED_LANES.fits["angle"].changed(correct_up_to=1.0)},
)


@pytest.mark.parametrize(
    "line_file",
    [
        pytest.param(clutch(), id="clutch"),
        pytest.param(stack([9, 3], 0.1, "capacity = 20", [0.1, 0.02]), id="unequal spread"),
        pytest.param(stack([7] * 3, 0.1, "capacity = 10\ngauge_sigma = 0.03"), id="noisy gauges"),
    ],
)
def test_fixed_bins_come_near_the_best_chart_and_keep_their_promise(line_file):
    score = run_trial(line_file, 800, seed=1)
    assert score.good_per_1000 > 1000 * outlook(line_file).limit - 45
    assert score.promised_first_pass == pytest.approx(score.first_pass, abs=0.035)


def test_trays_with_fixed_edges_hold_little_stock_since_it_blurs_their_picks():
    score = run_trial(clutch(), 500, seed=1)
    assert score.good_per_1000 > 970
    assert score.mean_stock_sets < 8


def test_the_promise_follows_sizes_that_are_not_normal():
    habits = Habits(shapes={"disc0": "skewed", "disc1": "off_centre"})
    score = run_trial(stack([6] * 3, 0.08, "capacity = 12"), 800, 1, habits)
    assert score.promised_first_pass == pytest.approx(score.first_pass, abs=0.035)


@pytest.mark.parametrize(
    ("line_file", "least"),
    [
        pytest.param(clutch(storage="fifo", bins=5, capacity=6), 985, id="lanes"),
        pytest.param(clutch(0.25, storage="slots", bins=12, capacity=None), 985, id="slots"),
        pytest.param(clutch(0.25, storage="fifo", bins=3, capacity=4), 920, id="tight lanes"),
        pytest.param(stack([6] * 8, 0.01, LANES), 975, id="long stack"),
    ],
)
def test_known_parts_never_fail(line_file, least):
    exact = {name: spec.changed(gauge_sigma=0) for name, spec in line_file.components.items()}
    score = run_trial(line_file.changed(components=exact), 300, seed=1)
    assert score.failed == 0
    assert score.promised_first_pass > 0.99
    assert score.good_per_1000 > least


@pytest.mark.parametrize(
    ("habits", "least"),
    [
        pytest.param(Habits(), 985, id="steady"),
        pytest.param(Habits(drift=["cage"], drift_sets=600), 975, id="drift"),
        pytest.param(Habits(tote=40), 965, id="totes"),
        pytest.param(Habits(cycle_seconds=90, break_every=100), 985, id="slow, with breaks"),
    ],
)
def test_adaptive_trays_use_nearly_every_part(habits, least):
    score = run_trial(ADAPTIVE, 600, 1, habits)
    assert score.good_per_1000 > least
    assert score.promised_first_pass == pytest.approx(score.first_pass, abs=0.015)


@pytest.mark.parametrize("line_file", [clutch(), ADAPTIVE], ids=["equal area", "adaptive"])
def test_an_empty_rack_starts_building_soon(line_file):
    assert run_trial(line_file, 50, seed=1).built_early >= 40


def test_noisy_gauges_do_not_jam_the_lanes():
    line_file = stack([5] * 3, 0.1, f"{LANES}\ngauge_sigma = 0.02")
    score = run_trial(line_file, 600, seed=1)
    assert score.surplus_per_1000 < 30
    assert score.good_per_1000 > 940


def test_parts_that_fit_nothing_do_not_crowd_adaptive_trays_into_mixing():
    """The bores scatter so much more than the shafts that one in ten has no mate."""
    rack = 'bins = 7\ncapacity = 8\nbinning = "adaptive"'
    line_file = pair(f"{rack}\nsigma = 0.04", f'{rack}\nsigma = 0.1\nstorage = "fifo"', 0.08)
    score = run_trial(line_file, 1000, seed=1)
    assert score.first_pass > 0.93
    assert score.good_per_1000 > 800  # Six seeds give 820 to 839.


def test_deep_adaptive_trays_hold_little_stock_if_more_would_mix_them():
    line_file = pair('bins = 7\ncapacity = 30\nbinning = "adaptive"\ngauge_sigma = 0', None, 0.025)
    score = run_trial(line_file, 800, seed=1)
    assert score.mean_stock_sets < 25
    assert score.good_per_1000 > 740  # Six seeds give 760 to 830.


def test_a_line_whose_fits_are_often_poor_waits_longer_for_mates():
    """The gauges' error is nearly as large as the tolerance, so only a centred fit is likely."""
    line_file = stack([24] * 3, 0.055, 'storage = "slots"\ngauge_sigma = 0.03')
    one_lane = line_file.components["disc0"].changed(storage="fifo", bins=1, capacity=12)
    line_file = line_file.changed(components={**line_file.components, "disc0": one_lane})
    score = run_trial(line_file, 1000, 1, Habits(drift=["disc2"], drift_sets=500))
    assert score.promised_first_pass > 0.672
    assert score.surplus_per_1000 < 10


def test_odd_parts_of_a_drifting_process_are_not_used_first_at_any_price():
    line_file = stack([48] * 2, 0.044, 'storage = "slots"\ngauge_sigma = 0.006', [0.1, 0.14])
    line_file = line_file.changed(
        components={
            **line_file.components,
            "disc1": line_file.components["disc1"].changed(count=2),
        },
        fits={"height": line_file.fits["height"].changed(formula="disc0 + sum(disc1)", nominal=15)},
    )
    score = run_trial(line_file, 1000, 1, Habits(tote=10, drift=["disc1"], drift_sets=500))
    assert score.good_per_1000 > 700


def test_a_lead_part_that_finds_no_mates_does_not_hold_up_its_lane():
    """The lead part scatters more than its two mates together, so their stock gets lopsided."""
    rack = 'capacity = 12\nstorage = "fifo"\nbinning = "adaptive"\ngauge_sigma = 0'
    line_file = stack([12] * 3, 0.04, rack, [0.135, 0.065, 0.075])
    one_lane = line_file.components["disc0"].changed(bins=1, binning="equal_area")
    line_file = line_file.changed(components={**line_file.components, "disc0": one_lane})
    assert run_trial(line_file, 1000, 1, Habits(tote=4)).surplus_per_1000 < 30


def test_many_adaptive_trays_stay_narrow_enough_for_a_very_tight_fit():
    line_file = pair('bins = 200\ncapacity = 10\nbinning = "adaptive"', tolerance=0.002)
    assert run_trial(line_file, 300, seed=1).first_pass > 0.98


def test_aiming_at_the_centre_narrows_the_fit():
    centred = ADAPTIVE.changed(planner=ADAPTIVE.planner.changed(aim="centre"))
    usual, narrow = (run_trial(each, 400, seed=1) for each in (ADAPTIVE, centred))
    assert narrow.cpk["angle"] > usual.cpk["angle"] > 1.33
    assert narrow.good_per_1000 > 985


def test_an_ordinary_floor_keeps_its_promise_with_a_small_stock():
    score = run_trial(ADAPTIVE, 600, 1, ORDINARY)
    assert score.good_per_1000 > 980
    assert score.promised_first_pass == pytest.approx(score.first_pass, abs=0.01)
    assert score.mean_stock_sets < 10


@pytest.mark.parametrize("name", ["engine-mains", "cylinder-head", "cell-module", "blade-set"])
def test_whole_products_lose_few_good_parts_and_none_fails(name):
    score = run_trial(load_line_file(example_path(name)), 150, seed=1)
    assert score.failed == 0
    assert score.surplus_per_1000 < 20


def test_regauging_recovers_from_wrong_picks():
    habits = Habits(slip=0.005)
    unwatched = WATCHED_LANES.changed(planner=WATCHED_LANES.planner.changed(regauge=False))
    watched, blind = (run_trial(each, 1200, 1, habits) for each in (WATCHED_LANES, unwatched))
    assert watched.good_per_1000 > 975
    assert watched.failed < blind.failed
    assert 0 < watched.regauged_per_1000 < 90


def test_measured_fits_correct_a_biased_gauge():
    habits = Habits(bias={"hub": 0.06}, bias_from_set=100, measure=0.02)
    assert run_trial(WATCHED_LANES, 1000, 1, habits).first_pass > 0.985

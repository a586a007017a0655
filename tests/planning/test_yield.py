"""Short runs of the whole line. The long ones, which give the figures, are a benchmark."""

import pytest
from binmate.trial.parts import Parts

from binmate.planning.outlook import outlook
from binmate.trial.run import run_trial
from support.products import clutch, stack

LANES = 'capacity = 5\nstorage = "fifo"'


@pytest.mark.parametrize(
    "line_file",
    [
        pytest.param(clutch(), id="clutch"),
        pytest.param(stack([9, 3], 0.1, "capacity = 20", [0.1, 0.02]), id="unequal spread"),
        pytest.param(stack([7] * 3, 0.1, "capacity = 10\ngauge_sigma = 0.03"), id="noisy gauges"),
    ],
)
def test_loose_bins_come_near_the_limit_and_keep_their_promise(line_file):
    score = run_trial(line_file, 800, seed=1)
    assert score.good_per_1000 > 1000 * outlook(line_file).limit - 45
    assert score.promised_first_pass == pytest.approx(score.first_pass, abs=0.035)


def test_the_promise_follows_sizes_that_are_not_normal():
    line_file = stack([6] * 3, 0.08, "capacity = 12")
    parts = Parts(line_file, 1, shapes={"disc0": "skewed", "disc1": "off_centre"})
    score = run_trial(line_file, 800, seed=1, parts=parts)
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
    score = run_trial(line_file, 500, seed=1)
    assert (score.failed, score.promised_first_pass) == (0, 1)
    assert score.good_per_1000 > least


def test_a_loose_fit_is_built_well_centred():
    score = run_trial(clutch(1.0, storage="slots", bins=12, capacity=None), 300, seed=1)
    assert score.cpk["angle"] > 0.6  # any sure fit, evenly over the tolerance, gives 0.58

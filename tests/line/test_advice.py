import json
import re

import numpy as np
import pytest

from binmate.line import views
from binmate.line.quality.standings import standing
from support.bench import Bench
from support.products import LOOSE, pair


def advice_after(line_file, shaft, bore=10.0, sets=300):
    bench, rng = Bench(line_file), np.random.default_rng(1)
    bench.fill(
        shaft=rng.normal(shaft, 0.1, sets).tolist(), bore=rng.normal(bore, 0.1, sets).tolist()
    )
    bench.restart()
    quality = json.loads(json.dumps(views.quality(bench.line), allow_nan=False))
    return {each["kind"]: each["text"] for each in quality["advice"]}


def shift_in(text):
    return float(re.search(r"by (\S+) mm", text)[1])


def test_a_steady_process_is_left_alone():
    feature, readings = pair().components["shaft"], np.random.default_rng(1).normal(10, 0.1, 3000)
    windows = [readings[max(0, end - 400) : end] for end in range(10, 3000, 5)]
    assert not any(standing(feature, window).has_drifted for window in windows)
    assert standing(feature, readings).cpk == pytest.approx(1, abs=0.12)
    assert advice_after(pair(), 10.0) == {}


def test_a_jump_is_seen_soon_and_forgotten_once_it_is_put_right():
    feature, rng = pair().components["shaft"], np.random.default_rng(2)
    readings = rng.normal(np.repeat([10, 10.15, 10], [200, 150, 40]), 0.1)
    assert standing(feature, readings[:230]).shift == pytest.approx(-0.15, abs=0.05)
    assert not standing(feature, readings).has_drifted


def test_drift_says_which_way_and_how_far_and_suggests_limits():
    advice = advice_after(pair(), 9.92)
    assert advice["drift"].startswith("shaft runs small")
    assert shift_in(advice["drift"]) == pytest.approx(0.08, abs=0.02)
    edges = json.loads(re.search(r"\[.*\]", advice["limits"])[0])
    assert edges == pytest.approx([9.877, 9.963], abs=0.02)


def test_a_standing_follows_every_reading():
    bench = Bench(pair())
    bench.fill(shaft=[9.9, 10.1] * 20)
    before = views.quality(bench.line)["processes"]["shaft"]
    bench.fill(shaft=[10.2])
    after = views.quality(bench.line)["processes"]["shaft"]
    assert (before["count"], after["count"]) == (40, 41)
    assert (before["mean"], after["mean"]) == pytest.approx((10, 10 + 0.2 / 41))


def test_processes_that_do_not_suit_each_other():
    text = advice_after(pair(f"{LOOSE}\nmean = 9.9", LOOSE), 9.9)["off_centre"]
    assert shift_in(text) == pytest.approx(0.1 if "shaft" in text else -0.1, abs=0.03)


def test_a_component_that_runs_short():
    bench = Bench(pair())
    bench.fill(shaft=[9.8, 10.0, 10.2] * 3)
    assert [each["component"] for each in views.quality(bench.line)["advice"]] == ["bore"]

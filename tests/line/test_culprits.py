"""Advice tells a gauge that is off zero from a process that has drifted."""

import re
from random import Random

import numpy as np
import pytest

from binmate.line import views
from binmate.line.quality.levels import latest_level
from binmate.product.parse import parse_line_file
from binmate.trial.habits import Habits
from binmate.trial.simulation import Trial
from support.bench import Bench
from support.products import clutch

ROWS = """
line = "rows"
[components.block]
storage = "fifo"
bins = 1
capacity = 4
features.bore = {{ count = 4, nominal = 10, tolerance = 0.9, sigma = 0.1 }}
{master}
[components.shaft]
storage = "fifo"
bins = 1
capacity = 4
nominal = 10
tolerance = 0.9
sigma = 0.1
[fits.gap]
formula = "block.bore - shaft"
nominal = 0
tolerance = 2
"""
MASTER = '[components.block.master]\nids = ["M"]\nsize = 10\nwithin = 0.3'


class Shop:
    def __init__(self, is_measured=True, master=""):
        self.bench = Bench(parse_line_file(ROWS.format(master=master)))
        self.is_measured, self.random, self.result = is_measured, Random(1), "done"

    def build(self, sets, gauge=0.0, process=(0.0,) * 4):
        """Gives the advice after each set."""
        advice = []
        for _ in range(sets):
            bores = [self.random.gauss(10 + shift, 0.1) for shift in process]
            shaft = self.random.gauss(10, 0.1)
            self.bench.fill(block=[tuple(bore + gauge for bore in bores)], shaft=[shaft])
            self.bench.command("build_now")
            gaps = [self.random.gauss(bore - shaft, 0.01) for bore in bores]
            fits = {"gap": gaps} if self.is_measured else None
            self.bench.confirm(self.bench.told(), None if fits else self.result, fits=fits)
            advice.append(" ".join(e["text"] for e in views.quality(self.bench.line)["advice"]))
        return advice


def amount(text, words):
    return float(re.search(rf"{words} (\S+) mm", text)[1])


def test_a_gauge_off_zero_is_named_and_its_process_is_never_blamed():
    shop = Shop()
    before, during, after = shop.build(30), shop.build(40, gauge=0.15), shop.build(25)
    assert not any(before)
    assert all("Re-master the gauge of block.bore" in text for text in during[10:])
    assert amount(during[-1], "it is") == pytest.approx(0.15, abs=0.01)
    assert not any("process" in text for text in during + after)
    assert not any(after[6:])


def test_a_process_that_drifts_gets_the_shift_since_the_change_until_it_is_put_right():
    shop = Shop()
    shop.build(30)
    during, after = shop.build(40, process=(0.1,) * 4), shop.build(20)
    for text in during[15:]:
        assert text.startswith("block.bore runs large") and text.count("runs") == 1
        assert amount(text, "reads true. Shift its process by") == pytest.approx(-0.1, abs=0.03)
    assert int(re.search(r"for (\d+) parts", during[-1])[1]) == pytest.approx(40, abs=3)
    assert not any(after[6:])


def test_one_place_of_a_row_is_named_alone():
    text = Shop().build(50, process=(0, 0, -0.2, 0))[-1]
    assert text.startswith("block.bore[3] runs small") and text.count("runs") == 1


@pytest.mark.parametrize("result", ["done", "passed"])
def test_with_no_measurement_the_gauge_is_to_be_checked_first(result):
    shop = Shop(is_measured=False)
    shop.result = result
    assert "Check its gauge with a master" in shop.build(20, gauge=0.15)[-1]


@pytest.mark.parametrize(
    ("master_reads", "gauge_then", "wanted"),
    [(10.15, 0.15, "Re-master the gauge"), (10.0, 0.15, "Shift its process"), (10.0, 0.0, "")],
)
def test_a_master_decides_unless_the_gauge_was_zeroed_first(master_reads, gauge_then, wanted):
    shop = Shop(is_measured=False, master=MASTER)
    shop.build(30, gauge=0.15)
    shop.bench.read("block", (master_reads,) * 4, "M")
    after = shop.build(10, gauge=gauge_then)
    assert wanted in after[-1]
    assert wanted or not any(after)


def test_a_step_of_one_sigma_is_found_soon_and_ends_soon():
    found, ended = [], []
    for seed in range(20):
        values = np.random.default_rng(seed).normal(np.repeat([0, 1, 0], [200, 72, 60]))
        is_off = [latest_level(values[:end], 1).is_off for end in range(201, len(values))]
        found.append(is_off.index(True))
        ended.append(is_off[72:].index(False))
    assert np.median(found) < 25 and max(found) < 60
    assert np.median(ended) < 14 and max(ended) < 40


def test_failures_that_begin_when_the_readings_move_name_the_gauge():
    trial = Trial(clutch(), 1, Habits(bias={"hub": 0.12}, bias_from_set=20), planning="off")
    for _ in range(70):
        trial.cycle()
    advice = {each["kind"]: each["text"] for each in views.quality(trial.line)["advice"]}
    assert "Re-master the gauge of hub" in advice["gauge_off"]
    assert "drift" not in advice

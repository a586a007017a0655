"""What a line learns of its gauges' errors and of its people's slips."""

from random import Random

import pytest

from binmate.line import views
from binmate.product.parse import parse_line_file
from binmate.trial.habits import Habits
from binmate.trial.simulation import Trial
from support.bench import Bench
from support.products import LANES, SLOTS, clutch, pair

ASSUMED = 0.01  # a tenth of the pair's sigma


def gauges(bench):
    return views.quality(bench.line)["gauges"]


def played(line_file, sets, **habits):
    trial = Trial(line_file, 1, Habits(**habits), planning="off")
    for _ in range(sets):
        trial.cycle()
    return trial.score(), views.quality(trial.line)


def test_a_given_error_is_believed_and_another_is_assumed():
    bench = Bench(pair(f"{SLOTS}\ngauge_sigma = 0.002", SLOTS))
    bench.read("shaft", 10.0, "S-1")
    for size in (10.03, 9.97) * 10:
        bench.command("remeasure", component="shaft", part="S-1", value=size)
    said = {name: (each["sigma"], each["source"]) for name, each in gauges(bench).items()}
    assert said == {"shaft": (0.002, "given"), "bore": (pytest.approx(ASSUMED), "assumed")}


@pytest.mark.parametrize("is_remeasured", [True, False])
def test_parts_that_are_gauged_twice_teach_the_error_in_spite_of_a_typo(is_remeasured):
    bench, random = Bench(pair(LANES)), Random(1)
    for number in range(40):
        part, first, second = f"S-{number}", random.gauss(10, 0.03), random.gauss(10, 0.03)
        bench.read("shaft", 100.1 if number == 7 else first, part)
        if is_remeasured:
            bench.command("remeasure", component="shaft", part=part, value=second)
        elif number != 7:
            bench.command("remove", component="shaft", part=part)
            bench.read("shaft", second, part)
        bench.command("remove", component="shaft", part=part)
    assert gauges(bench)["shaft"]["sigma"] == pytest.approx(0.03, rel=0.25)
    assert gauges(bench)["bore"]["source"] == "assumed"


def test_measured_fits_teach_the_error_of_the_gauge_behind_them():
    own_fits = "".join(
        f'[fits.{name}_size]\nformula = "{name}"\nnominal = 10\ntolerance = 0.3\n'
        for name in ("shaft", "bore")
    )
    bench, random = Bench(pair(SLOTS, end=own_fits)), Random(1)
    for _ in range(60):
        bench.fill(shaft=[10.0], bore=[10.0])
        shaft, bore = random.gauss(10, 0.04), random.gauss(10, 0.004)
        bench.command("build_now")
        fits = {"shaft_size": shaft, "bore_size": bore, "gap": bore - shaft}
        bench.confirm(bench.told(), None, fits=fits)
    assert gauges(bench)["shaft"]["sigma"] == pytest.approx(0.04, rel=0.3)
    assert gauges(bench)["bore"]["sigma"] < ASSUMED


def test_a_failure_that_is_corrected_teaches_nothing():
    bench = Bench(pair(SLOTS, tolerance=0.05))
    for _ in range(5):
        bench.fill(shaft=[10.0], bore=[10.01])
        bench.command("build_now")
        told = bench.told()
        bench.confirm(told, "failed")
        bench.command("correct", instruction=told["id"], result="passed")
    assert gauges(bench)["shaft"]["sigma"] == pytest.approx(ASSUMED, rel=0.15)
    assert views.quality(bench.line)["slip_rate"] <= 0.002


@pytest.mark.parametrize(("result", "way"), [("passed", -1), ("failed", 1)])
def test_noise_lifts_a_spread_so_a_pass_speaks_for_a_fine_gauge(result, way):
    line_file = parse_line_file("""
        line = "cells"
        components.cell = { count = 8, nominal = 10, tolerance = 0.3, storage = "slots", bins = 8 }
        fits.spread = { formula = "spread(cell)", upper = 0.025 }
        planner.regauge = false
    """)
    bench = Bench(line_file)
    for _ in range(8):
        bench.fill(cell=[10.0] * 8)
        bench.command("build_now")
        bench.confirm(bench.told(), result)
    assert way * (gauges(bench)["cell"]["sigma"] - ASSUMED) > 0.2 * ASSUMED


def test_the_gauges_of_a_fit_share_the_blame_for_a_failure():
    def growth_of_variance(names):
        part = '{ nominal = 10, tolerance = 0.3, storage = "slots", bins = 2 }'
        fit = f"nominal = {10 * len(names)}, tolerance = {3.5 * ASSUMED * len(names) ** 0.5}"
        tables = [f"components.{name} = {part}" for name in names]
        tables += [f'fits.height = {{ formula = "{" + ".join(names)}", {fit} }}']
        bench = Bench(parse_line_file("\n".join(['line = "stack"', *tables])))
        bench.fill(**{name: [10.0] for name in names})
        bench.confirm(bench.told(), "failed")
        return sum((each["sigma"] / ASSUMED) ** 2 for each in gauges(bench).values()) / len(names)

    assert 1.5 < growth_of_variance("abcdef") < growth_of_variance("ab")


@pytest.mark.slow
def test_failures_from_noisy_gauges_are_promised_and_send_little_back():
    score, quality = played(clutch(binning="adaptive"), 500, gauge_error=0.25)
    assert score.promised_first_pass == pytest.approx(score.first_pass, abs=0.025)
    assert score.first_pass < 0.94
    assert score.regauged_per_1000 < 10
    assert quality["slip_rate"] < 0.001
    # One fit shows only what its gauges do together.
    shares = [each["share_of_process"] for each in quality["gauges"].values()]
    assert sum(shares) / 4 == pytest.approx(0.25, abs=0.05)
    loss = sum(each["yield_loss"] for each in quality["gauges"].values())
    assert loss == pytest.approx(1 - score.first_pass, abs=0.04)


@pytest.mark.slow
def test_failures_from_slips_are_mended_and_not_blamed_on_the_gauges():
    lanes = clutch(0.25, bins=3, capacity=4, storage="fifo")
    score, quality = played(lanes, 500, slip=0.01, misplace=0.01)
    assert score.first_pass > 0.9
    assert quality["slip_rate"] == pytest.approx(0.01, rel=0.6)
    assert max(each["share_of_process"] for each in quality["gauges"].values()) < 0.08

"""The recent yield, and the alarm for too many failures."""

import pytest

from binmate.line import views
from binmate.line.journal import Journal
from binmate.line.quality.results import Results
from binmate.metrics.quality import quality_samples
from support.bench import Bench
from support.products import SLOTS, pair


def inspected(failures, count):
    journal = Journal({})
    results = Results(None, journal, {})
    for number in range(count):
        results.build(0.99, {}, None, 0.0)
        result = "failed" if number in failures else "passed"
        results.change(f"i-{number}", 0.99, "done", result, number + 1)
    return Results(None, Journal({}), journal.take().state)


def test_correcting_old_failures_leaves_the_recent_ones():
    results = inspected({1, 5, 9, 20, 100, 150, 240}, 250)
    assert results.recent_passed == 0.985
    for number in (1, 5, 9):
        results.change(f"i-{number}", 0.99, "failed", "passed", 250)
    assert results.recent_passed == 0.985
    results.change("i-100", 0.99, "failed", "passed", 250)
    assert results.recent_passed == 0.99
    results.change("i-60", 0.99, "passed", "failed", 250)
    results.change("i-30", 0.99, "passed", "failed", 250)
    assert results.recent_passed == 0.985
    assert results.counts == {"done": 0, "passed": 245, "failed": 5}


def test_the_alarm_is_as_if_a_corrected_result_had_been_right_at_first():
    results = inspected(set(range(50, 58)), 60)
    assert results.fails_too_often
    results.change("i-50", 0.99, "failed", "passed", 60)
    assert results.fails_too_often
    for number in range(51, 56):
        results.change(f"i-{number}", 0.99, "failed", "passed", 60)
    assert not results.fails_too_often


@pytest.mark.parametrize("count", [24, 37, 424])
def test_a_restart_changes_no_figure(count):
    bench = Bench(pair(SLOTS))
    bench.fill(shaft=[10.0], bore=[10.15])
    bench.confirm(bench.told(), None, fits={"gap": 0.16})
    bench.fill(shaft=[9.8 + number * 7 % 41 / 100 for number in range(count)])
    before = views.quality(bench.line)
    bench.restart()
    assert views.quality(bench.line) == before
    assert before["processes"]["shaft"]["count"] == min(count + 1, 200)


VARIANTS = """correct_up_to = 0.01
[variants.plain]
[variants.tight]
fits.gap = { nominal = 0.0, tolerance = 0.05 }
fits.reach = { formula = "shaft", lower = 9, upper = 11 }
"""


def test_results_fits_and_advice_go_by_variant():
    bench = Bench(pair(SLOTS, end=VARIANTS))
    for variant, gap in (("plain", 0.0), ("tight", 0.08)):
        bench.command("order", order=variant, variant=variant, quantity=12)
        for number in range(12):
            bench.fill(shaft=[10.0], bore=[10.0 + 0.001 * number])
            if bench.told()["action"] == "regauge":
                bench.confirm(bench.told(), "declined")
            bench.command("build_now")
            bench.confirm(bench.told(), None, fits={"gap": gap + 0.001 * number})
    bench.restart()
    quality = views.quality(bench.line)
    plain, tight = quality["variants"].values()
    assert [each["first_pass"] for each in (plain, tight, quality)] == [1, 0, 0.5]
    assert (list(plain["cpk"]), list(tight["cpk"])) == (["gap"], ["gap", "reach"])
    assert quality["cpk"]["gap"] == tight["cpk"]["gap"] < plain["cpk"]["gap"]
    assert [each["measured"]["gap"]["is_off"] for each in (plain, tight)] == [False, True]
    assert quality["measured"]["gap"] == tight["measured"]["gap"]
    assert {each["variant"] for each in quality["advice"]} == {"tight"}
    assert bench.line.quality.shifts("plain") == {}
    samples = {
        (each.name, each.labels["variant"]): each.value
        for each in quality_samples(bench.line.quality, "mm")
        if "variant" in each.labels
    }
    assert samples["variant_first_pass_yield_ratio", "plain"] == 1
    assert samples["fit_offset", "tight"] == pytest.approx(0.08, abs=0.005)

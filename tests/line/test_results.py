"""The recent yield, and the alarm for too many failures."""

import pytest

from binmate.line import views
from binmate.line.journal import Journal
from binmate.line.quality.results import Results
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

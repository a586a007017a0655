"""A slow search gives way to readings, and never holds up a station that has work to do."""

from types import SimpleNamespace

import pytest

from binmate.runtime import loop
from support.bench import Bench
from support.products import SLOTS, pair

SEARCH_SECONDS = 0.1


@pytest.fixture
def slow(monkeypatch):
    """A line whose every search takes a tenth of a second, by a clock that the test moves."""
    bench, clock = Bench(pair(SLOTS, tolerance=0.05)), SimpleNamespace(now=100.0, searches=0)
    timers = SimpleNamespace(monotonic=lambda: clock.now, thread_time=lambda: clock.now)
    monkeypatch.setattr(loop, "time", timers)
    pacing = loop.SearchPacing()

    def search():
        clock.now, clock.searches = clock.now + SEARCH_SECONDS, clock.searches + 1
        return bench.line.dispatch()

    def after_message():
        clock.now += 0.03
        pacing.dispatch(SimpleNamespace(dispatch=search, stations=bench.line.stations))
        return clock.searches

    return bench, after_message


def test_searches_in_vain_leave_half_the_time_to_a_stream_of_readings(slow):
    _, after_message = slow
    searches = [after_message() for _ in range(100)]
    assert searches[-1] == 25


def test_a_slow_search_that_gave_an_instruction_does_not_delay_the_next(slow):
    bench, after_message = slow
    bench.fill(shaft=[10.0], bore=[10.0])
    assert [after_message() for _ in range(3)] == [1, 2, 3]

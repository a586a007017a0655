"""The line's clock through restarts, and its ids through restores."""

import copy

import pytest

from binmate.line.protocol.refusals import Refused
from support.bench import Bench
from support.products import LANES, pair

AGEING = f"{LANES}\nmax_age_seconds = 100"


def test_parts_age_while_the_daemon_is_off_or_idle():
    bench = Bench(pair(AGEING, LANES))
    bench.fill(shaft=[10.0])
    bench.line.advance(60)  # nothing is committed meanwhile
    bench.restart(after=30)
    assert (bench.line.clock.seconds, bench.told()["action"]) == (90, "wait")
    bench.restart(after=11)
    assert bench.told()["action"] == "set_aside"


@pytest.mark.parametrize("jump", [-86400, 86400])
def test_setting_the_time_of_day_ages_nothing(jump):
    bench = Bench(pair(AGEING, LANES))
    bench.fill(shaft=[10.0])
    bench.line.advance(5, bench.line.clock.now + jump)
    bench.commit()
    bench.restart(after=5)
    assert bench.line.clock.seconds == 10


def test_the_clock_never_goes_back():
    bench = Bench(pair())
    bench.line.advance(50)
    bench.fill(shaft=[10.0])
    bench.restart(after=-3600)
    assert bench.line.clock.seconds == 50


@pytest.mark.parametrize("is_off", [False, True])
def test_an_instruction_that_was_left_open_is_withdrawn_when_its_part_is_too_old(is_off):
    bench = Bench(pair(AGEING, LANES))
    bench.fill(shaft=[10.0], bore=[10.0])
    told = bench.told()
    if is_off:
        bench.restart(after=101)
    else:
        bench.line.advance(101)
    now = bench.told()
    assert (now["action"], now["withdrawn"]["code"]) == ("set_aside", "too_old")
    with pytest.raises(Refused, match="withdrawn"):
        bench.confirm(told)


def test_ids_do_not_repeat_after_a_restore():
    bench = Bench(pair(LANES))
    bench.fill(shaft=[10.0, 10.0], bore=[10.0, 10.0])
    first = bench.told()
    backup = copy.deepcopy((bench.state, bench.records))
    second = bench.confirm(first)
    bench.state, bench.records = backup
    bench.restart(series="t")
    bench.line.restored()
    told = bench.told()
    assert told["id"] not in (first["id"], second["id"])
    assert told["withdrawn"]["id"] == first["id"]
    late = bench.command("inspect", instruction=second["id"], result="failed")
    assert late["code"] == "unknown_instruction"

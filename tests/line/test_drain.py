"""A drain can be stopped, and then sets nothing more aside."""

import pytest

from support.bench import Bench
from support.products import pair


@pytest.fixture
def emptying():
    bench = Bench(pair())
    bench.fill(bore=[9.8, 10.2])
    bench.command("drain", empty=True)
    assert bench.told()["action"] == "set_aside"
    return bench


def assert_keeps_its_parts(bench):
    assert bench.told()["action"] == "wait"
    bench.fill(bore=[10.0])
    bench.restart()
    assert bench.told()["action"] == "wait"
    assert (sum(bench.stock("bore")["bins"]), bench.stock("bore")["set_aside"]) == (3, 0)


@pytest.mark.parametrize("command", ["stop_drain", "drain"])
def test_stopping_or_softening_it_withdraws_the_open_set_aside(emptying, command):
    emptying.restart()
    assert emptying.command(command)["ok"]
    assert emptying.told()["withdrawn"]["code"] == "drain_stopped"
    assert_keeps_its_parts(emptying)


def test_a_declined_set_aside_stops_it(emptying):
    emptying.confirm(emptying.told(), "declined")
    assert_keeps_its_parts(emptying)


def test_an_open_assembly_is_finished_all_the_same():
    bench = Bench(pair())
    bench.fill(shaft=[10.0], bore=[10.0, 10.0])
    bench.command("drain", empty=True)
    told = bench.told()
    bench.command("stop_drain")
    assert (told["action"], bench.told()) == ("mate", told)
    assert bench.confirm(told, "done")["action"] == "wait"

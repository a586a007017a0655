"""Masters: what their readings teach, and what a failed one stops and calls back."""

from random import Random

import pytest

from binmate.line import views
from binmate.line.protocol.refusals import Refused
from support.bench import Bench
from support.products import LANES, LOOSE, pair

MASTER = '[components.shaft.master]\nids = ["M-1"]\nsize = 10.0\nwithin = 0.05\n'


def bench_with_master(rack=LANES, more="", **keys):
    return Bench(pair(rack, end=MASTER + more, **keys))


def standing(bench):
    return views.quality(bench.line)["masters"]["shaft"]


def build(bench, station="main"):
    told = bench.told(station)
    assert told["action"] == "mate"
    bench.confirm(told, "done", station)
    return told["id"]


def test_a_master_is_never_booked_however_often_it_is_read():
    bench = bench_with_master()
    before = bench.stock()
    for name, size in (("M-1", 10.01), ("M-1", 10.01), (" m-1", 9.95)):
        answer = bench.read("shaft", size, name)
        assert answer == {"id": name, "status": "master", "bin": None, "ok": True}
        assert bench.announced[-1] == ("placement", "shaft", answer)
    assert bench.stock() == before
    assert len(bench.line.racks["shaft"].window) == 0


def test_masters_teach_their_own_gauges_error():
    bench, random = bench_with_master(), Random(1)
    for _ in range(60):
        bench.read("shaft", random.gauss(10, 0.003), "M-1")
    bench.restart()
    gauges = views.quality(bench.line)["gauges"]
    assert gauges["shaft"]["sigma"] == pytest.approx(0.003, rel=0.25)
    assert (gauges["shaft"]["source"], gauges["bore"]["source"]) == ("learnt", "assumed")


def test_a_failed_master_stops_its_gauge_alone_until_one_passes():
    bench = bench_with_master()
    assert bench.read("shaft", 10.06, "M-1")["ok"] is False
    bench.restart()
    with pytest.raises(Refused) as refusal:
        bench.read("shaft", 10.0)
    assert refusal.value.code == "master_failed"
    assert bench.stock("shaft")["received"] == 0
    assert bench.read("bore", 10.0)["status"] == "stored"
    assert views.quality(bench.line)["advice"][0]["kind"] == "master_failed"
    assert bench.read("shaft", 10.0, "M-1")["ok"] is True
    assert bench.read("shaft", 10.0)["status"] == "stored"


@pytest.mark.parametrize("rack", [LANES, LOOSE])
def test_a_failed_master_calls_back_what_was_read_since_the_last_good_one(rack):
    bench = bench_with_master(rack, "[planner]\nregauge = false", tolerance=0.12)
    bench.fill(shaft=[9.8, 9.8])
    bench.read("shaft", 10.0, "M-1")
    bench.fill(shaft=[10.2] * 3, bore=[9.8])
    build(bench)
    bench.fill(bore=[10.2])
    doubtful = build(bench)
    bench.fill(bore=[10.2])
    open_id = bench.told()["id"]
    bench.restart()
    bench.read("shaft", 10.1, "M-1")
    bench.read("shaft", 10.1, "M-1")
    bench.read("shaft", 10.0, "M-1")
    bench.restart()
    told = bench.told()
    assert (told["withdrawn"]["id"], told["withdrawn"]["code"]) == (open_id, "master_failed")
    (event,) = [each for each in bench.events if "recall" in each]
    assert event["recall"]["assemblies"] == standing(bench)["recall"]["assemblies"] == [doubtful]
    told = bench.confirm(told, "declined")  # Nobody can vouch for what a bad gauge read.
    assert (told["action"], told["code"]) == ("regauge", "master_failed")
    assert [(pick["component"], pick["bin"]) for pick in told["picks"]] == [("shaft", 3)]
    assert bench.confirm(told, "done")["action"] == "wait"
    assert bench.stock("shaft")["bins"] == [1, 0, 0]
    bench.assert_balanced()


def test_no_station_builds_from_a_tray_that_another_is_clearing():
    bench = bench_with_master(LOOSE, top='stations = ["main", "other"]')
    bench.fill(shaft=[10.0])
    bench.read("shaft", 10.1, "M-1")
    bench.read("shaft", 10.0, "M-1")
    assert bench.told()["action"] == "regauge"
    bench.fill(shaft=[10.0], bore=[10.0])
    assert bench.told("other")["action"] == "wait"


@pytest.mark.parametrize("mark", [{"time": 1.0}, {"is_copy": True}])
def test_a_late_copy_of_a_good_master_does_not_end_a_stop(mark):
    bench = bench_with_master()
    bench.read("shaft", 10.0, "M-1", **mark)
    bench.read("shaft", 10.1, "M-1")
    bench.read("shaft", 10.0, "M-1", **mark)
    assert standing(bench)["state"] == "failed"


def test_a_master_is_due_at_first_and_then_by_the_hours():
    bench = bench_with_master(more="every_hours = 8")
    assert standing(bench)["state"] == "due"
    bench.read("shaft", 10.0, "M-1")
    bench.restart(after=7.9 * 3600)
    assert standing(bench)["state"] == "ok"
    assert standing(bench)["due_at"] == standing(bench)["read_at"] + 8 * 3600
    bench.line.advance(600)
    assert [each["kind"] for each in views.quality(bench.line)["advice"]] == ["master_due"]
    assert bench.read("shaft", 10.0)["status"] == "stored"


def test_a_dropped_part_is_not_replaced_by_one_that_is_called_back():
    bench = bench_with_master()
    bench.fill(shaft=[10.09], bore=[10.1])
    bench.read("shaft", 10.0, "M-1")
    told = bench.told()
    bench.fill(shaft=[10.11])
    bench.read("shaft", 10.1, "M-1")
    assert bench.told() == told
    bench.command("drop", instruction=told["id"], position="shaft")
    assert bench.told()["action"] == "regauge"


@pytest.mark.parametrize("rack", [LANES, LOOSE])
def test_parts_that_were_not_built_are_called_back_by_a_failure_meanwhile(rack):
    bench = bench_with_master(rack)
    bench.fill(shaft=[10.0], bore=[10.0])
    told = bench.assembly()
    bench.confirm(told, "done")
    for size in (10.1, 10.0):
        bench.read("shaft", size, "M-1")
    assert bench.command("not_built", instruction=told["id"])["ok"]
    bench.restart()
    assert (bench.told()["action"], bench.told()["code"]) == ("regauge", "master_failed")


def test_an_assembly_that_was_not_built_is_not_among_those_to_recall():
    bench = bench_with_master()
    for _ in range(2):
        bench.fill(shaft=[10.0], bore=[10.0])
    built = bench.told()["id"]
    unbuilt = bench.confirm(bench.told(), "done")
    bench.confirm(unbuilt, "done")
    assert bench.command("not_built", instruction=unbuilt["id"])["ok"]
    bench.read("shaft", 10.1, "M-1")
    assert standing(bench)["recall"]["assemblies"] == [built]


@pytest.mark.parametrize("rack", [LANES, LOOSE])
def test_a_part_that_was_remeasured_since_the_last_good_master_is_called_back(rack):
    bench = bench_with_master(rack)
    bench.read("shaft", 10.0, "A")
    bench.read("shaft", 10.0, "M-1")
    assert bench.command("remeasure", component="shaft", part="A", value=10.05)["bin"] == 2
    bench.restart()
    bench.read("shaft", 10.1, "M-1")
    assert standing(bench)["recall"]["bins"] == [2]


def test_a_bin_that_is_on_hold_and_called_back_is_cleared_by_one_instruction():
    bench = bench_with_master(f'{LOOSE}\ntags = ["lot"]')
    bench.read("shaft", 10.0, tags={"lot": "A"})
    bench.command("hold", hold="Q-1", component="shaft", tag="lot", value="A")
    told = bench.told()
    bench.read("shaft", 10.1, "M-1", tags={"lot": "A"})
    assert (told["code"], bench.told()) == ("on_hold", told)

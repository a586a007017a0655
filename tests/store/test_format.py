"""What earlier versions stored must still open.

Each folder in format-1 has a line file and a dump of the keys that release 0.1.0 wrote for it.
`published.json` is what that release said of the line just before it was stopped.
"""

import json
import time

import pytest
import redis

from binmate.line.protocol.refusals import Refused
from binmate.line.saved.migration import changed, migration
from binmate.line.saved.state import FORMAT
from binmate.product.parse import load_line_file
from binmate.store.client import StoreAddress, StoreFault
from binmate.store.linestore import LineStore
from support.bench import Bench
from support.format_1 import GAP, PUBLISHED, RACKS, dump_of, fill
from support.waiting import wait_for

INSTRUCTION = "station/main/instruction"


@pytest.fixture
def bench():
    state, records = (
        {
            key: json.loads(value)
            for key, value in dump_of(RACKS)[f"binmate:{{racks}}:{name}"].items()
        }
        for name in ("state", "records")
    )
    bench = Bench(load_line_file(RACKS / "line.toml"))
    series = dump_of(RACKS)["binmate:{racks}:head"]["series"]
    bench.state = changed(state, migration(1, state, series, bench.line.clock.now))
    bench.records = records
    bench.restart(after=3600)
    return bench


def test_every_kind_of_rack_is_as_the_release_left_it(bench):
    assert bench.stock() == PUBLISHED["stock"]
    for name, bins in PUBLISHED["bins"].items():
        lanes = bench.line.racks[name].bins
        assert [
            [{"id": p.id, "sizes": list(p.sizes)} for p in lane.parts] for lane in lanes
        ] == bins
    for station, was in PUBLISHED["instructions"].items():
        picks = [pick | {"empties": False} for pick in was["picks"]]
        assert bench.told(station) == was | {"picks": picks}
    assert len(bench.line.racks["sleeve"].window) == 25
    contents = bench.line.racks["sleeve"].bins[1].contents
    assert (contents.low, contents.high) == ((19.9,), (20.1,))
    assert 3600 < bench.line.clock.seconds < 3700


def test_the_records_of_the_release_still_catch_repeats(bench):
    held = PUBLISHED["bins"]["shaft"][1][1]
    assert bench.read("shaft", tuple(held["sizes"]), held["id"])["bin"] == 2
    assert bench.read("sleeve", 21.0, "V-big")["status"] == "out_of_tolerance"
    with pytest.raises(Refused, match="was used in"):
        bench.read("ring", 5.25, "R-0")
    assert bench.command("receive", "r-1", component="shim", bin=1, quantity=20)["count"] == 20
    assert bench.stock() == PUBLISHED["stock"]


def test_the_line_carries_on_from_its_history(bench):
    assert bench.command("inspect", instruction=PUBLISHED["done"], result="failed")["ok"]
    assert bench.command("dismantle", instruction=PUBLISHED["done"])["ok"]
    assert bench.read("ring", 5.25, "R-1")["status"] == "stored"
    bench.read("shaft", (10.0, 50.0), "S-30")  # the release had removed it
    assert bench.confirm(PUBLISHED["instructions"]["main"])["id"] == "i-s-30"
    bench.restart()
    lane = bench.line.racks["shaft"].bins[1]
    assert [part.id for part in lane.parts] == ["S-27", "S-28", "S-29", "S-30"]
    assert bench.stock()["assemblies"] == {"done": 4, "passed": 17, "failed": 6}
    bench.assert_balanced()


@pytest.mark.parametrize("written", [0.5, 1.0])
def test_a_store_that_is_killed_in_a_migration_has_all_of_it_or_none(
    redis_server, tmp_path, written
):
    fill(redis.Redis.from_url(redis_server.url), RACKS)
    store = LineStore(StoreAddress.from_url(redis_server.url), "racks")
    before = store.load()
    (log,) = tmp_path.rglob("*.incr.aof")
    start = log.stat().st_size
    store.take(before, "one", "abc")
    redis_server.kill9()
    with log.open("r+b") as file:
        file.truncate(start + int(written * (log.stat().st_size - start)))
    redis_server.start()
    after = wait_for(store.load, ignoring=StoreFault)
    assert (after.head.format, after.damaged) == (FORMAT if written == 1 else 1, False)
    assert after.state == before.state


def test_a_daemon_runs_a_line_that_was_stored_in_format_1(
    run_daemon, mosquitto, redis_server, probe
):
    fill(redis.Redis.from_url(redis_server.url), GAP)
    started = time.time()
    daemon = run_daemon(GAP / "line.toml", mqtt=mosquitto.url, redis=redis_server.url)
    floor = probe(mosquitto.url, "gap")

    stock = floor.expect("stock", assemblies={"done": 0, "passed": 1, "failed": 0})
    assert [books["bins"] for books in stock["components"].values()] == [[1, 2, 1], [1, 3, 1]]
    assert floor.expect(INSTRUCTION, id="i-7c151c-2")["picks"][0]["part"] == "S-2"
    assert floor.place("shaft", "S-0", 10.01)["status"] == "gone"
    floor.send("station/main/confirm", {"instruction": "i-7c151c-2", "result": "failed"})
    wait_for(lambda: (floor.last(INSTRUCTION)["id"] or "").endswith("-3"))
    wait_for(lambda: floor.last("stock")["assemblies"]["failed"] == 1)
    shafts = floor.last("stock")["components"]["shaft"]
    assert (shafts["bins"], shafts["received"], shafts["used"]) == ([1, 1, 1], 6, 2)
    events = daemon.get("/api/lines/gap/events").json()["events"]
    assert events[0]["part"] == "S-0" and events[-1]["at"] >= started

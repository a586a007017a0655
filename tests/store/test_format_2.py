"""What release 0.2.0 stored must still open.

format-2/every-rack has a line file and a dump of the keys that this release wrote for it.
`published.json` is what it said of the line just before it was stopped. Its blocks came with
padded ids and lots, and one tray of rings had seen 20 lots.
"""

import json
from pathlib import Path

import pytest
import redis

from binmate.line.saved.migration import changed, migration
from binmate.product.parse import load_line_file
from support.bench import Bench
from support.format_1 import dump_of, fill
from support.waiting import wait_for

RACKS = Path(__file__).parent / "format-2/every-rack"
PUBLISHED = json.loads((RACKS / "published.json").read_text())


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
    bench.state, bench.records = changed(state, migration(2, state, "", 0.0)), records
    bench.line.clock.now = state["clock"]["at"]
    bench.restart(after=3600)
    return bench


def test_the_books_and_the_open_instructions_are_as_the_release_left_them(bench):
    assert bench.stock() == PUBLISHED["stock"]
    lanes = [[(p.id, list(p.sizes)) for p in lane.parts] for lane in bench.line.racks["block"].bins]
    assert lanes == [[(p["id"].strip(), p["sizes"]) for p in lane] for lane in PUBLISHED["lanes"]]
    tray = bench.line.racks["piston"].bins[1].contents
    assert (tray.low, tray.high, tray.possible_tags) == (
        (14.879,),
        (14.996,),
        {"lot": ["M0", "M1"]},
    )
    for station, was in PUBLISHED["instructions"].items():
        assert json.dumps(bench.told(station)["picks"]) == json.dumps(was["picks"]).replace(
            "  ", ""
        )
        assert bench.told(station)["id"] == was["id"]


def test_the_counters_still_include_the_readings_that_were_taken_back(bench):
    piston, ring = bench.line.racks["piston"], bench.line.racks["ring"]
    assert (piston.ever("received"), piston.ever("out_of_tolerance")) == (29, 1)
    assert ring.ever("received") == 22


def test_a_tray_that_had_forgotten_lots_may_hold_any(bench):
    told = PUBLISHED["instructions"]["main"]
    bench.confirm(told)
    record = bench.records[f"instruction:{told['id']}"]
    assert "*" in record["possible_tags"]["ring.lot"]
    assert "*" not in record["possible_tags"]["piston.lot"]
    assert record["tags"]["block.lot"][0] in ("K0", "K1", "K2")
    bench.assert_balanced()


def test_the_records_of_the_release_still_catch_repeats(bench):
    assert bench.read("ring", 2.8, "R-padded ", tags={"lot": "L0"})["bin"] == 1
    for key, reading in list(bench.records.items()):
        if key.startswith("reading:block:"):
            bench.read("block", tuple(reading["sizes"]), key.split(":")[2], tags=reading["tags"])
    first = PUBLISHED["built"][0]
    bench.confirm({"id": first}, serial="N-0", fits={"gap": [0.01, 0.02]})
    assert bench.records[f"instruction:{first}"]["serial"] == "N-right"
    assert bench.stock() == PUBLISHED["stock"]


@pytest.mark.slow
def test_a_daemon_runs_a_line_that_was_stored_in_format_2(
    run_daemon, mosquitto, redis_server, probe
):
    fill(redis.Redis.from_url(redis_server.url), RACKS)
    daemon = run_daemon(RACKS / "line.toml", mqtt=mosquitto.url, redis=redis_server.url)
    floor, told = probe(mosquitto.url, "racks"), PUBLISHED["instructions"]["main"]
    assert floor.expect("stock") == PUBLISHED["stock"]
    floor.expect("station/main/instruction", id=told["id"])
    floor.send("station/main/confirm", {"instruction": told["id"], "result": "passed"})
    floor.expect("stock", assemblies={"done": 2, "passed": 3, "failed": 2})

    def found():
        answer = daemon.get("/api/lines/racks/assemblies", params={"serial": "N-right"})
        return PUBLISHED["built"][0] in answer.text

    wait_for(found, "the release's assembly in the history")

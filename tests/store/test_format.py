"""What earlier versions stored must still open. A change that breaks this needs a new format."""

import json
from pathlib import Path

import redis

from binmate.store.connection import StoreAddress
from binmate.store.history import History
from support.waiting import wait_for

SAMPLE = Path(__file__).parent / "format-1"
INSTRUCTION = "station/main/instruction"


def test_a_line_stored_in_format_1_carries_on(run_daemon, mosquitto, redis_server, probe):
    keys = json.loads((SAMPLE / "keys.json").read_text())
    with redis.Redis.from_url(redis_server.url) as admin:
        for entry_id, entry in keys.pop("binmate:{gap}:events").items():
            admin.xadd("binmate:{gap}:events", entry, entry_id)
        for key, fields in keys.items():
            admin.hset(key, mapping=fields)
    run_daemon(SAMPLE / "line.toml", mqtt=mosquitto.url, redis=redis_server.url)
    floor = probe(mosquitto.url, "gap")

    stock = floor.expect("stock", assemblies={"done": 0, "passed": 1, "failed": 0})
    assert [books["bins"] for books in stock["components"].values()] == [[1, 2, 1], [1, 3, 1]]
    assert floor.expect(INSTRUCTION, id="i-7c151c-2")["picks"][0]["part"] == "S-2"
    assert floor.place("shaft", "S-0", 10.01)["bin"] == 2  # a repeat, of a part that has been used
    floor.send("station/main/confirm", {"instruction": "i-7c151c-2", "result": "failed"})
    floor.expect(INSTRUCTION, id="i-7c151c-3")
    wait_for(lambda: floor.last("stock")["assemblies"]["failed"] == 1)
    shafts = floor.last("stock")["components"]["shaft"]
    assert (shafts["bins"], shafts["received"], shafts["used"]) == ([1, 1, 1], 6, 2)
    events = list(History(StoreAddress.from_url(redis_server.url), "gap").events())
    assert (events[0]["part"], events[-1]["instruction"]) == ("S-0", "i-7c151c-3")

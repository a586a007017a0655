"""A store that comes back empty, behind or in part must never be taken for the truth."""

import re
from types import SimpleNamespace

import pytest
import redis

from binmate.store.client import Keys
from support.small_line import fill, health, received, write_line
from support.waiting import wait_for

KEYS = Keys.of("gap")


@pytest.fixture
def plant(run_daemon, mosquitto, redis_server, probe, tmp_path):
    daemon = run_daemon(write_line(tmp_path), mqtt=mosquitto.url, redis=redis_server.url)
    floor = probe(mosquitto.url, "gap")
    instruction = fill(floor)
    wait_for(lambda: received(floor, "bore") == 12)
    with redis.Redis.from_url(redis_server.url) as admin:
        yield SimpleNamespace(daemon=daemon, floor=floor, admin=admin, instruction=instruction)


def backup(admin):
    with admin.pipeline() as together:
        for key in KEYS:
            together.dump(key)
        return dict(zip(KEYS, together.execute(), strict=True))


def restore(admin, dumps):
    with admin.pipeline() as together:
        together.flushall()
        for key, dump in dumps.items():
            if dump:
                together.restore(key, 0, dump)
        together.execute()


def halted(plant, words):
    """Wait until /readyz, `status` and the log all say so, and give the token that they name."""
    wait_for(lambda: words in health(plant.daemon)["reason"], words, ignoring=Exception)
    assert health(plant.daemon)["state"] == "halted"
    assert not plant.daemon.is_ready()
    wait_for(lambda: words in plant.floor.last("status").get("reason", ""), "the status")
    assert plant.floor.last("status")["state"] == "offline"
    assert re.search(f"ERROR gap: halted: .*{words}", plant.daemon.log)
    return re.search(r"--accept-books (\w+)", health(plant.daemon)["reason"])[1]


def restart(daemon, *arguments):
    daemon.stop()
    daemon.command += arguments
    daemon.start(wait=False)


def test_an_emptied_store_halts_the_line_until_the_books_are_back(plant):
    dumps = backup(plant.admin)
    plant.admin.flushall()
    halted(plant, "the store is empty")
    plant.floor.send("reading/shaft", {"id": "meanwhile", "value": 9.8})
    restart(plant.daemon)  # now only the broker remembers
    halted(plant, "the store is empty")
    assert plant.admin.keys() == []
    assert plant.floor.last("placement/shaft")["id"] != "meanwhile"
    restore(plant.admin, dumps)
    plant.floor.expect("placement/shaft", id="meanwhile")
    wait_for(lambda: received(plant.floor) == 13)


def test_a_store_that_is_behind_goes_on_only_when_told_and_reuses_no_id(plant):
    dumps = backup(plant.admin)
    confirmation = {"instruction": plant.instruction["id"], "result": "passed"}
    plant.floor.send("station/main/confirm", confirmation)
    plant.floor.place("shaft", "lost", 9.8)
    wait_for(lambda: received(plant.floor) == 13)
    issued = {each["id"] for each in plant.floor.heard("station/main/instruction")}
    restore(plant.admin, dumps)
    token = halted(plant, "has lost this line's last")
    restart(plant.daemon, "--accept-books", token)
    plant.daemon.wait_ready()
    wait_for(lambda: received(plant.floor) == 12)
    plant.floor.send("station/main/confirm", confirmation)
    wait_for(lambda: plant.floor.last("station/main/instruction")["id"] not in issued)

    plant.admin.flushall()  # the flag is still there, but it named the earlier loss
    assert halted(plant, "the store is empty") != token


def test_a_store_that_lost_one_key_halts_the_line(plant):
    plant.admin.delete(KEYS.state)
    restart(plant.daemon, "--accept-books", halted(plant, "books has gone"))
    plant.daemon.wait_ready()
    wait_for(lambda: received(plant.floor) == 0)


def test_clearing_the_retained_stock_too_is_a_fresh_start(plant):
    plant.daemon.stop()
    plant.admin.flushall()
    plant.floor.send("stock", b"", retain=True)
    plant.daemon.start()
    wait_for(lambda: received(plant.floor) == 0)

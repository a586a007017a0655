"""`binmate run` from start to stop."""

import socket

import psutil
import pytest
import redis

from binmate.store.client import Keys
from support.daemon import is_gone
from support.small_line import fill, health, received, write_line
from support.waiting import free_port, wait_for

INSTRUCTION = "station/main/instruction"


def test_a_line_runs_stops_cleanly_and_carries_on(servers, probe, tmp_path):
    daemon = servers.run(write_line(tmp_path))
    floor = probe(daemon.mqtt_url, "gap")
    floor.expect("status", state="online")
    floor.expect(INSTRUCTION, id=None, action="wait")
    assert floor.place("shaft", "huge", 11) == {
        "id": "huge",
        "status": "out_of_tolerance",
        "bin": None,
    }
    first = fill(floor)
    floor.send("station/main/confirm", {"instruction": first["id"], "result": "passed"})
    wait_for(lambda: floor.last(INSTRUCTION)["id"] not in (None, first["id"]))
    wait_for(lambda: floor.last("stock")["assemblies"]["passed"] == 1)
    wait_for(lambda: floor.last("plan")["combinations"], "a plan")
    instruction, stock = floor.last(INSTRUCTION), floor.last("stock")

    children = psutil.Process(daemon.process.pid).children(recursive=True)
    assert daemon.stop() == 0
    wait_for(lambda: all(map(is_gone, children)), "its servers and its planner to end", 5)
    wait_for(lambda: floor.last("status") == {"state": "offline"})
    assert "WARNING" not in daemon.log
    assert "ERROR" not in daemon.log

    floor = probe(daemon.start().mqtt_url, "gap")
    assert (floor.expect(INSTRUCTION), floor.expect("stock")) == (instruction, stock)
    assert floor.place("shaft", "P-0", 10.0) == {"id": "P-0", "status": "stored", "bin": 2}
    floor.send("station/main/confirm", {"instruction": first["id"], "result": "passed"})
    wait_for(lambda: len(floor.heard(INSTRUCTION)) >= 2, "the repeat to be answered")
    assert all(each == instruction for each in floor.heard(INSTRUCTION))
    assert floor.last("stock") == stock

    (planner,) = wait_for(daemon.planners)
    daemon.kill9()
    wait_for(lambda: is_gone(planner), "the planner to follow the daemon")


def test_a_status_that_is_not_true_is_put_right(servers, probe, tmp_path):
    floor = probe(servers.run(write_line(tmp_path)).mqtt_url, "gap")
    floor.send("status", {"state": "offline"}, retain=True)  # as a late last will would
    floor.expect("status", state="offline")
    wait_for(lambda: floor.last("status") == {"state": "online"})


def test_one_lines_fault_does_not_touch_another(
    run_daemon, mosquitto, redis_server, probe, tmp_path
):
    admin = redis.Redis.from_url(redis_server.url)
    admin.hset(Keys.of("newer").head, "format", 99)
    paths = [write_line(tmp_path, name) for name in ("sound", "losing", "newer")]
    daemon = run_daemon(*paths, mqtt=mosquitto.url, redis=redis_server.url, wait=False)
    sound, losing = probe(mosquitto.url, "sound"), probe(mosquitto.url, "losing")
    for floor in (sound, losing):
        floor.expect("status", state="online")
        fill(floor)
    admin.delete(*Keys.of("losing"))
    wait_for(lambda: health(daemon, "losing")["state"] == "halted")
    assert "format 99" in health(daemon, "newer")["reason"]
    sound.place("shaft", "still", 9.8)
    wait_for(lambda: received(sound) == 13)
    wait_for(lambda: sound.last("plan")["combinations"], "a plan")
    assert sound.heard("status") == [{"state": "online"}]


def test_flags_can_be_variables_and_a_risky_store_is_named(
    run_daemon, mosquitto, redis_server, tmp_path
):
    redis.Redis.from_url(redis_server.url).config_set("appendonly", "no")
    variables = {"BINMATE_REDIS": redis_server.url, "BINMATE_LINES": write_line(tmp_path)}
    daemon = run_daemon(mqtt=mosquitto.url, env=variables)
    assert daemon.log.count("appendfsync always") == 1
    assert not daemon.data_dir.exists()


@pytest.mark.parametrize("fault", ["http", "broker", "store", "twice"])
def test_what_keeps_it_from_starting_gets_one_line(run_daemon, mosquitto, tmp_path, fault):
    path, nowhere = write_line(tmp_path), f"127.0.0.1:{free_port()}"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        arguments, code, words = {
            "http": (["--http", f"127.0.0.1:{taken.getsockname()[1]}"], 1, "already in use"),
            "broker": (["--mqtt", f"mqtt://me:hunter2@{nowhere}"], 1, "MQTT broker"),
            "store": ([], 1, "cannot use the store"),
            "twice": ([path], 2, "both describe the line gap"),
        }[fault]
        store = f"redis://:hunter2@{nowhere}"
        daemon = run_daemon(path, mqtt=mosquitto.url, redis=store, args=arguments, wait=False)
        assert daemon.wait_exit() == code
    (said,) = daemon.log.splitlines()
    assert words in said
    assert "hunter2" not in said

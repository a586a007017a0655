"""Changing the line file never reinterprets the parts in a rack."""

import re
import signal

import pytest

from support.small_line import fill, received, write_line
from support.waiting import wait_for

GAUGE = '[components.shaft.gauge]\ntopic = "plant/shaft"'


@pytest.fixture
def daemon(run_daemon, mosquitto, redis_server, tmp_path):
    path = write_line(tmp_path, top='stations = ["main", "spare"]', end=GAUGE)
    return run_daemon(path, mqtt=mosquitto.url, redis=redis_server.url)


@pytest.fixture
def floor(daemon, probe):
    return probe(daemon.mqtt_url, "gap")


def reload(floor, command_id, **arguments):
    floor.send("command/reload", {"id": command_id, **arguments})
    return floor.expect("response/reload", id=command_id)


def test_a_signal_brings_in_new_stations_and_topics_and_retires_the_old(
    daemon, floor, probe, tmp_path
):
    floor.client.publish("plant/shaft", '{"id": "old", "value": 10.0}', qos=1)
    floor.expect("placement/shaft", id="old")
    write_line(tmp_path, top='stations = ["main", "new"]', end=GAUGE.replace("plant/", "other/"))
    daemon.process.send_signal(signal.SIGHUP)
    floor.expect("station/new/instruction", action="wait")
    assert floor.last("station/spare/instruction") == b""
    floor.client.publish("plant/shaft", '{"id": "retired", "value": 10.0}', qos=1)
    floor.client.publish("other/shaft", '{"id": "new", "value": 10.0}', qos=1)
    floor.expect("placement/shaft", id="new")
    assert [each["id"] for each in floor.heard("placement/shaft")] == ["old", "new"]
    assert floor.heard("refused") == []
    assert floor.heard("status") == [{"state": "online"}]


def test_new_fit_limits_apply_at_once(floor, tmp_path):
    write_line(tmp_path, tolerance=0.02)
    assert reload(floor, "tight") == {"id": "tight", "ok": True}
    first = fill(floor)
    assert first["pass_probability"] < 0.9
    write_line(tmp_path, tolerance=0.4)
    assert reload(floor, "wide")["ok"]
    floor.send("station/main/confirm", {"instruction": first["id"], "result": "done"})
    wait_for(lambda: floor.last("station/main/instruction").get("pass_probability", 0) > 0.99)


def test_a_file_that_cannot_be_used_leaves_the_old_one_running(floor, tmp_path):
    fill(floor)
    path = write_line(tmp_path, top="stations = 5")
    broken = reload(floor, "broken")
    assert (broken["ok"], "stations" in broken["error"]) == (False, True)
    path.write_text(write_line(tmp_path, "other").read_text())
    assert "another line" in reload(floor, "renamed")["error"]
    path.unlink()
    assert "No such file" in reload(floor, "gone")["error"]
    write_line(tmp_path, bins=5)
    assert "drain" in reload(floor, "bins")["error"]
    write_line(tmp_path)
    assert "resort" in reload(floor, "arguments", resort=5)["error"]
    floor.send("command/reload", {"id": "broken"})
    wait_for(lambda: floor.heard("response/reload").count(broken) == 2, "the same answer again")
    assert floor.place("shaft", "after", 10.2)["bin"] == 3


def test_new_bins_need_a_re_sort_at_a_start_and_at_a_reload(daemon, floor, tmp_path):
    def lanes(bins):
        path = write_line(tmp_path, bins=bins)
        path.write_text(path.read_text().replace("capacity", 'storage = "fifo"\ncapacity'))

    def token(text):
        return re.findall(r"--resort (\w+)", text)[-1]

    lanes(3)
    assert reload(floor, "empty")["ok"]
    for number, size in enumerate((9.8, 10.0, 10.2)):
        floor.place("shaft", f"S-{number}", size)
    lanes(5)
    guidance = reload(floor, "refused")["error"]
    assert "S-2" in guidance
    assert not reload(floor, "wrong", resort="0000")["ok"]
    assert reload(floor, "done", resort=token(guidance))["ok"]
    wait_for(lambda: floor.last("stock")["components"]["shaft"]["bins"] == [1, 0, 1, 0, 1])

    daemon.stop()
    lanes(2)
    assert daemon.start(wait=False).wait_exit() == 2
    daemon.command += ["--resort", token(daemon.log)]
    daemon.start()
    wait_for(lambda: floor.last("stock")["components"]["shaft"]["bins"] == [1, 2])
    assert received(floor) == 3

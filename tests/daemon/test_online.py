"""A line says that it is online only while a reading would be answered, and else says why not."""

import time
from pathlib import Path

import psutil
import pytest

from support.processes import GuardedMosquitto, Mosquitto
from support.small_disk import SmallDisk
from support.small_line import health, received, write_line
from support.waiting import wait_for

ALL_RIGHTS = "user binmate\ntopic readwrite binmate/gap/#\n"
LOGIN = {"BINMATE_MQTT_USERNAME": "binmate"}


@pytest.fixture
def guarded(tmp_path):
    with GuardedMosquitto(tmp_path / "guarded") as server:
        yield server


def offline_for(daemon, code):
    """Wait until the line is offline with this code, and give the reason."""
    wait_for(lambda: health(daemon)["code"] == code, code, ignoring=Exception)
    assert not daemon.is_ready()
    return health(daemon)["reason"]


def warnings(daemon):
    return {warning["code"]: warning["text"] for warning in health(daemon)["warnings"]}


def test_a_login_that_may_not_publish_books_nothing(guarded, run_daemon, probe, tmp_path):
    guarded.allow(ALL_RIGHTS)
    daemon = run_daemon(write_line(tmp_path), mqtt=guarded.url, env=LOGIN)
    gauge = probe(guarded.url, "gap")
    guarded.allow("user binmate\ntopic read binmate/#\n")
    assert "allow the user 'binmate' to publish" in offline_for(daemon, "broker_denies")
    gauge.send("reading/shaft", {"id": "waits", "value": 10.0})
    time.sleep(1)
    assert daemon.get("/api/lines/gap/stock").json()["components"]["shaft"]["received"] == 0
    guarded.allow(ALL_RIGHTS)
    gauge.expect("placement/shaft", id="waits", status="stored")
    daemon.wait_ready()


def test_a_login_that_may_not_publish_placements(guarded, run_daemon, probe, tmp_path):
    guarded.allow(ALL_RIGHTS + "topic deny binmate/gap/placement/bore\n")
    daemon = run_daemon(write_line(tmp_path), mqtt=guarded.url, env=LOGIN)
    gauge = probe(guarded.url, "gap")
    gauge.place("shaft", "heard", 10.0)
    gauge.send("reading/bore", {"id": "unheard", "value": 10.5})
    assert "binmate/gap/placement/bore" in offline_for(daemon, "broker_denies")
    time.sleep(2)
    assert not daemon.is_ready()
    guarded.allow(ALL_RIGHTS)
    gauge.expect("placement/bore", id="unheard")
    daemon.wait_ready()


def test_a_broker_without_retained_messages_is_named(run_daemon, tmp_path):
    with Mosquitto(tmp_path / "broker", "retain_available false") as broker:
        daemon = run_daemon(write_line(tmp_path), mqtt=broker.url, wait=False)
        assert "retained messages" in offline_for(daemon, "broker_keeps_nothing")
    assert "TLS" not in daemon.log.partition("retained")[0]


def test_a_broker_that_stands_still_takes_the_line_offline(mosquitto, run_daemon, tmp_path):
    daemon = run_daemon(write_line(tmp_path), mqtt=mosquitto.url)
    broker = psutil.Process(mosquitto.process.pid)
    broker.suspend()
    wait_for(lambda: "has stopped passing messages on" in daemon.log)
    assert not daemon.is_ready()
    broker.resume()
    daemon.wait_ready()


def test_a_lost_session_is_reported_and_a_kept_one_is_not(mosquitto, run_daemon, tmp_path):
    daemon = run_daemon(write_line(tmp_path), mqtt=mosquitto.url)
    daemon.stop()
    mosquitto.restart()
    assert "session_lost" not in warnings(daemon.start())
    daemon.stop()
    mosquitto.stop()
    Path(mosquitto.directory, "mosquitto.db").unlink()
    mosquitto.start()
    assert "session" in warnings(daemon.start())["session_lost"]
    assert daemon.log.count("WARNING gap: The broker had lost") == 1


def test_a_full_disk_is_foreseen_named_and_survived(run_daemon, probe, tmp_path, cleanup):
    try:
        disk = cleanup.enter_context(SmallDisk(tmp_path / "disk"))
    except PermissionError as cause:
        pytest.skip(str(cause))
    daemon = run_daemon(write_line(tmp_path), disk=disk)
    gauge = probe(daemon.mqtt_url, "gap")
    gauge.place("shaft", "before", 10.0)
    assert warnings(daemon) == {}

    disk.fill(leaving_megabytes=3)
    assert str(disk.mount_point) in wait_for(lambda: warnings(daemon))["disk_low"]
    assert daemon.is_ready()
    disk.fill()
    for number in range(200):  # enough to need more room in both servers
        gauge.send("reading/bore", {"id": f"B-{number}", "value": 11.0}, wait=False)
    assert f"{disk.mount_point}/data is full" in offline_for(daemon, "disk_full")

    disk.make_room()
    daemon.wait_ready()
    wait_for(lambda: "disk_low" not in warnings(daemon))
    gauge = probe(daemon.mqtt_url, "gap")
    assert gauge.place("shaft", "after", 10.0)["status"] == "stored"
    wait_for(lambda: received(gauge) == 2)
    assert "TLS" not in daemon.log

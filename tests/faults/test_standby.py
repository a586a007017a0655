"""Two daemons on one line. How soon the second takes over is timed in benchmarks/."""

import psutil
import pytest

from support.proxy import Proxy
from support.shop import LINE, Shop
from support.small_line import fill, health, write_line
from support.waiting import wait_for


def stands_by(daemon, line):
    wait_for(lambda: health(daemon, line)["state"] == "standby", "standby", ignoring=Exception)
    assert not daemon.is_ready()


@pytest.fixture
def second(run_daemon, mosquitto, redis_server):
    def start(path):
        daemon = run_daemon(path, mqtt=mosquitto.url, redis=redis_server.url, wait=False)
        stands_by(daemon, path.stem)
        return daemon

    return start


def test_a_standby_takes_over_from_a_paused_killed_or_stopped_leader(run_daemon, cleanup, tmp_path):
    shop = Shop(tmp_path, cleanup)
    one = shop.daemon
    two = run_daemon(shop.line_file, mqtt=shop.mosquitto.url, redis=shop.store.url, wait=False)
    stands_by(two, LINE)
    shop.work()
    assert shop.probe.heard("status") == [{"state": "online"}]  # the standby disturbed nothing

    paused = psutil.Process(one.process.pid)
    paused.suspend()
    shop.daemon = two
    shop.work()
    statuses = len(shop.probe.heard("status"))
    paused.resume()
    stands_by(one, LINE)
    shop.work()
    assert len(shop.probe.heard("status")) == statuses  # nor did the replaced leader
    assert "lost the MQTT broker" not in two.log

    two.kill9()
    shop.daemon = one
    shop.work()
    stands_by(two.start(wait=False), LINE)
    assert one.stop() == 0
    shop.daemon = two
    shop.work()
    shop.audit()


def test_a_leader_that_is_cut_off_from_the_broker_makes_way(
    run_daemon, mosquitto, redis_server, second, probe, tmp_path
):
    path = write_line(tmp_path)
    with Proxy(mosquitto) as proxy:
        leader = run_daemon(path, mqtt=proxy.url, redis=redis_server.url)
        floor = probe(mosquitto.url, "gap")
        instruction = fill(floor)
        standby = second(path)
        write_line(tmp_path, bins=5)  # which the leader would refuse, and so must the standby
        proxy.blocked = True
        standby.wait_ready()
        stands_by(leader, "gap")
    assert floor.place("shaft", "after", 10.2)["bin"] == 3
    assert floor.last("station/main/instruction") == instruction


def test_a_second_daemon_with_a_store_of_its_own_does_not_split_the_books(
    run_daemon, mosquitto, redis_server, probe, tmp_path
):
    path = write_line(tmp_path)
    leader = run_daemon(path, mqtt=mosquitto.url, redis=redis_server.url)
    stray = run_daemon(path, mqtt=mosquitto.url, redis=f"{redis_server.url}/1", wait=False)
    wait_for(lambda: "halted: the broker says that this line is online" in stray.log)
    floor = probe(mosquitto.url, "gap")
    fill(floor)
    wait_for(lambda: floor.last("status") == {"state": "online"})
    assert "lost the MQTT broker" not in leader.log

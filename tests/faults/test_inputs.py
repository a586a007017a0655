"""Inputs of the kinds that stop or corrupt MQTT collectors."""

import pytest

from binmate import limits
from support.proxy import Proxy
from support.small_line import received, write_line
from support.waiting import wait_for

UNUSABLE = [
    bytes.fromhex("fffe00d8"),
    b"",
    b"null",
    b"[" * 100_000,
    b"x" * (4 * limits.PAYLOAD_BYTES),
    b'{"id": "\\ud800", "value": 10.0}',
    b'{"id": "%s", "value": 10.0}' % (b"x" * (limits.ID_LENGTH + 1)),
    *(b'{"id": "a", "value": %s}' % value for value in (b"null", b"true", b"NaN", b"1e999")),
]


@pytest.fixture
def line(tmp_path):
    return write_line(tmp_path, capacity=10_000)


def counts(floor, count):
    """Once a later reading shows in `stock`, all before it have been counted, once or more."""
    floor.place("shaft", f"last-of-{count}", 10.0)
    floor.place("bore", f"last-of-{count}", 10.5)
    wait_for(lambda: received(floor) > count, "the stock")
    assert received(floor) == count + 1


def send_all(floor, payloads):
    sent = [floor.send("reading/shaft", payload, wait=False) for payload in payloads]
    wait_for(lambda: all(each.is_published() for each in sent), "the broker", 300)


def test_unusable_messages_are_refused_and_the_next_is_served(servers, probe, line):
    daemon = servers.run(line)
    floor = probe(daemon.mqtt_url, "gap", listen=["refused", "stock", "placement/+"])
    flood = UNUSABLE + [b"\x1b[2J\nnonsense"] * 300  # well over any broker's window
    send_all(floor, flood)
    first = floor.place("shaft", "good", 10.0)
    wait_for(lambda: len(floor.heard("refused")) >= len(flood))
    assert len(floor.heard("refused")) == len(flood)
    assert all(each["reason"] for each in floor.heard("refused"))
    assert {each["topic"] for each in floor.heard("refused")} == {"binmate/gap/reading/shaft"}

    floor.send("reading/shaft", {"id": "good", "value": 10.2})
    wait_for(lambda: "good" in floor.last("refused")["reason"], "the other value to be refused")
    floor.send("reading/shaft", {"id": "good", "value": 10.0})
    wait_for(lambda: floor.heard("placement/shaft") == [first, first])
    counts(floor, 1)
    assert "\x1b" not in daemon.log
    assert "Traceback" not in daemon.log
    assert len(daemon.log.splitlines()) < 100


def test_a_retained_reading_counts_once_however_old(servers, probe, tmp_path):
    daemon = servers.run(write_line(tmp_path, capacity=1000, end="[retention]\nids = 100"))
    floor = probe(daemon.mqtt_url, "gap")
    floor.send("reading/shaft", {"id": "kept", "value": 10.0}, retain=True)
    floor.send("reading/bore", {"value": 10.5}, retain=True)
    wait_for(lambda: (received(floor), received(floor, "bore")) == (1, 1))
    total = 1
    for restarts, news in enumerate((0, 500)):  # then so many that its id is forgotten
        send_all(floor, [{"id": f"new-{n}", "value": 10.0} for n in range(news)])
        total += news
        wait_for(lambda total=total, floor=floor: received(floor) == total)
        daemon.stop()
        daemon.start()
        floor = probe(daemon.mqtt_url, "gap")
        counts(floor, total)
        total += 1
        wait_for(lambda n=restarts, floor=floor: received(floor, "bore") == n + 2)


def test_readings_that_queued_while_the_daemon_was_down_all_count(servers, probe, line):
    daemon = servers.run(line)
    floor = probe(daemon.mqtt_url, "gap", listen=[])
    daemon.kill9()  # an embedded broker lives on
    send_all(floor, [{"id": f"queued-{n}", "value": 10.0} for n in range(5000)])
    stock = probe(daemon.start().mqtt_url, "gap", listen=["stock"])
    wait_for(lambda: received(stock) == 5000, "5,000 readings", 300)
    counts(probe(daemon.mqtt_url, "gap"), 5000)


def test_a_broker_restart_in_a_burst_loses_no_reading_that_nobody_resends(
    run_daemon, mosquitto, redis_server, probe, line
):
    daemon = run_daemon(line, mqtt=mosquitto.url, redis=redis_server.url)
    for round_number in range(2):
        floor = probe(mosquitto.url, "gap", listen=[])
        send_all(floor, [{"id": f"{round_number}-{n}", "value": 10.0} for n in range(1000)])
        mosquitto.restart()
        wait_for(lambda n=round_number: daemon.log.count("online") > n + 1)
    floor = probe(mosquitto.url, "gap")
    counts(floor, 2000)


def test_redelivery_out_of_order_gets_the_same_answers(servers, probe, tmp_path):
    floor = probe(servers.run(write_line(tmp_path, capacity=3)).mqtt_url, "gap")
    readings = [{"id": f"S-{n}", "value": 9.65 + n / 30} for n in range(20)]
    send_all(floor, readings + readings[::-1])
    wait_for(lambda: len(floor.heard("placement/shaft")) == 40)
    answers = floor.heard("placement/shaft")
    assert answers[:20] == answers[:19:-1]
    assert {each["status"] for each in answers} == {"stored", "no_room", "out_of_tolerance"}
    counts(floor, 20)


@pytest.mark.parametrize("lost_replies", [1, 2])
def test_a_commit_whose_reply_is_lost_counts_once_and_is_answered(
    run_daemon, mosquitto, redis_server, probe, line, lost_replies
):
    with Proxy(redis_server) as proxy:
        run_daemon(line, mqtt=mosquitto.url, redis=proxy.url)
        floor = probe(mosquitto.url, "gap")
        proxy.lose_reply(b"9.87654", lost_replies)
        assert floor.place("shaft", "cut", 9.87654)["status"] == "stored"
        assert proxy.cuts == lost_replies
        counts(floor, 1)

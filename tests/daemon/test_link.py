"""The line's connection to the broker: its queues are bounded, and it takes a message once."""

import socket
import time

import psutil
import pytest

from binmate.embedded import EmbeddedServers
from binmate.mqtt import link as bounds
from binmate.mqtt.connection import Broker
from binmate.mqtt.link import Link
from binmate.mqtt.topics import Topics
from support.waiting import free_port, wait_for

TOPICS = Topics("gap")


@pytest.fixture
def bell(cleanup):
    bell, _ = map(cleanup.enter_context, socket.socketpair())
    return bell


@pytest.fixture
def connect(bell, cleanup):
    def connect(broker):
        link = Link(broker, TOPICS)
        cleanup.callback(link.drop)
        link.subscribe(TOPICS.inbound(), [])
        wait_for(lambda: link.wait(0.1, bell) or link.subscribed)
        return link

    return connect


def listen(link, bell, seconds):
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        link.wait(0.1, bell)
        time.sleep(0.01)


def test_a_flood_stays_with_the_broker_and_none_of_it_is_dropped(
    mosquitto, connect, probe, bell, monkeypatch
):
    monkeypatch.setattr(bounds, "INBOX_MESSAGES", 1000)
    link, gauge = connect(Broker.from_url(mosquitto.url)), probe(mosquitto.url, "gap", listen=[])
    for number in range(3000):  # QoS 0, which no window holds back
        gauge.client.publish(TOPICS.of("reading", "shaft"), str(number))
    gauge.send("elsewhere", b"")
    listen(link, bell, 0.3)
    taken = list(iter(link.next, None))
    assert len(taken) <= bounds.INBOX_MESSAGES
    while len(taken) < 3000:
        link.wait(1, bell)
        taken += iter(link.next, None)
    assert [int(each.payload) for each in taken] == list(range(3000))


def test_work_waits_while_the_broker_confirms_no_answers(mosquitto, connect, probe, bell):
    link = connect(Broker.from_url(mosquitto.url))
    gauge = probe(mosquitto.url, "gap", listen=["reading/+"])
    gauge.send("reading/shaft", {"id": "a"})
    gauge.expect("reading/shaft")
    broker = psutil.Process(mosquitto.process.pid)
    broker.suspend()
    for _ in range(bounds.UNCONFIRMED_MESSAGES):
        link.publish(TOPICS.of("refused"), b"")
    listen(link, bell, 0.3)
    assert link.next() is None
    broker.resume()
    assert wait_for(lambda: link.wait(0.1, bell) or link.next()).payload == b'{"id": "a"}'


def test_a_slow_acknowledgement_does_not_double_a_message(connect, probe, bell, tmp_path):
    with EmbeddedServers(tmp_path, listen=f"127.0.0.1:{free_port()}") as servers:
        link, gauge = connect(servers.broker), probe(servers.broker, "gap", listen=[])
        for _ in range(2):  # two parts of the same size, with no id
            gauge.send("reading/shaft", b"10.0")
        listen(link, bell, 4)  # this broker sends them again after 3 s
        assert len(list(iter(link.next, None))) == 2
        gauge.close()

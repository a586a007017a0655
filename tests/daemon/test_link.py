"""The line's connection to the broker: its queues are bounded, and it takes a message once."""

import socket
import time

import psutil
import pytest

from binmate.embedded import EmbeddedServers
from binmate.mqtt import link as bounds
from binmate.mqtt import round_trip
from binmate.mqtt.connection import Broker, BrokerSilent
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


def test_a_hung_broker_is_noticed_however_many_answers_it_has_not_confirmed(
    mosquitto, connect, bell, monkeypatch
):
    monkeypatch.setattr(round_trip, "PROBE_SECONDS", 0.3)
    link, probes = connect(Broker.from_url(mosquitto.url)), []
    broker = psutil.Process(mosquitto.process.pid)
    broker.suspend()
    for _ in range(100):
        link.publish(TOPICS.of("refused"), b"")
    judge = round_trip.RoundTripWatch.next_probe

    def counted(*arguments, **options):
        probes.append(None)
        return judge(*arguments, **options)

    monkeypatch.setattr(round_trip.RoundTripWatch, "next_probe", counted)
    with pytest.raises(BrokerSilent):
        while len(probes) <= round_trip.LOST_PROBES:
            link.wait(0.1, bell)


def test_steady_traffic_at_qos_0_does_not_starve_the_keep_alive(
    mosquitto, connect, probe, bell, monkeypatch
):
    monkeypatch.setattr(bounds, "KEEPALIVE_SECONDS", 2)
    monkeypatch.setattr(round_trip, "PROBE_SECONDS", 0.6)
    link, gauge = connect(Broker.from_url(mosquitto.url)), probe(mosquitto.url, "gap", listen=[])
    end = time.monotonic() + 10  # Mosquitto looks for silent clients only every 5 s or so.
    while time.monotonic() < end:
        gauge.client.publish(TOPICS.of("reading", "shaft"), b"ignored")
        wait_for(lambda: link.wait(1, bell) or link.next())
        link.acknowledge()
    assert "exceeded timeout" not in mosquitto.log


def test_a_backlog_of_readings_is_not_taken_for_a_silent_broker(
    mosquitto, connect, probe, bell, monkeypatch
):
    monkeypatch.setattr(round_trip, "PROBE_SECONDS", 0.5)
    link, gauge = connect(Broker.from_url(mosquitto.url)), probe(mosquitto.url, "gap", listen=[])
    for number in range(300):
        gauge.send("reading/shaft", number, wait=False)
    for number in range(300):
        assert int(wait_for(lambda: link.wait(1, bell) or link.next()).payload) == number
        link.acknowledge()
        time.sleep(0.01)


@pytest.mark.slow
def test_retained_state_reaches_clients_that_subscribe_at_that_moment(
    connect, probe, bell, tmp_path
):
    """Without the repeats, this broker loses it to about one such client in fifty."""
    with EmbeddedServers(tmp_path, redis="unused", listen=f"127.0.0.1:{free_port()}") as servers:
        link, station = connect(servers.broker), probe(servers.broker, "gap", listen=[])
        topics = [f"station/{number}/instruction" for number in range(300)]
        for number, topic in enumerate(topics):
            link.publish(TOPICS.of(topic), b"{}", retain=True)
            station.client.subscribe(TOPICS.of(topic), qos=number % 2)
            time.sleep(number % 10 / 10_000)
            link.wait(0.005, bell)
        wait_for(lambda: link.wait(0.1, bell) or all(map(station.heard, topics)))
        station.close()


@pytest.mark.slow
def test_a_slow_acknowledgement_does_not_double_a_message(connect, probe, bell, tmp_path):
    with EmbeddedServers(tmp_path, listen=f"127.0.0.1:{free_port()}") as servers:
        link, gauge = connect(servers.broker), probe(servers.broker, "gap", listen=[])
        for _ in range(2):  # two parts of the same size, with no id
            gauge.send("reading/shaft", b"10.0")
        listen(link, bell, 4)  # this broker sends them again after 3 s
        assert len(list(iter(link.next, None))) == 2
        gauge.close()

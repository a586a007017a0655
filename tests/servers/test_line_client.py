"""The resending client, on a real broker, with a probe in the place of the line."""

import pytest

from binmate.mqtt import line_client
from binmate.mqtt.connection import Broker
from binmate.mqtt.line_client import LineClient, NoAnswer, Request

READINGS = [Request("reading/hub", {"id": f"H-{number}", "value": 1.0}) for number in range(3)]


@pytest.fixture
def line(mosquitto, probe):
    line = probe(mosquitto.url, listen=["reading/+"])
    line.send("status", {"state": "online"}, retain=True)
    return line


@pytest.fixture
def client(mosquitto, line, monkeypatch):
    monkeypatch.setattr(line_client, "RESEND_SECONDS", 0.1)
    with LineClient(Broker.from_url(mosquitto.url), "clutch", patience=30) as client:
        yield client


def answer_with(line, reply):
    """Have the probe publish what `reply` gives for each reading, given how often it has come."""
    keep = line.client.on_message

    def on_message(*arguments):
        keep(*arguments)
        reading = line.last("reading/hub")
        if answer := reply(reading["id"], line.heard("reading/hub").count(reading)):
            line.send(*answer, wait=False)

    line.client.on_message = on_message


def test_a_reading_is_sent_until_it_is_placed_or_refused(line, client):
    def reply(part, times):
        if part == "H-1":
            return "refused", {"topic": line.prefix + "reading/hub", "id": part}
        return times > 2 and ("placement/hub", {"id": part, "status": "stored"})

    answer_with(line, reply)
    answers = sorted(client.ask("the placements", READINGS))
    assert [(each.body["id"], each.refused) for each in answers] == [
        ("H-0", False),
        ("H-1", True),
        ("H-2", False),
    ]


def test_a_refusal_of_the_topic_answers_every_reading_on_it(line, client):
    refusal = {"topic": line.prefix + "reading/hub", "code": "unknown_component"}
    answer_with(line, lambda part, _: part == "H-2" and ("refused", refusal))
    assert [each.refused for each in client.ask("the placements", READINGS)] == [True] * 3


def test_nothing_is_sent_to_a_line_that_is_offline_and_the_wait_says_why(line, client):
    line.send("status", {"state": "offline", "reason": "the disk is full"}, retain=True)
    client.wait("the status", lambda: "reason" in client.latest("status"))
    client.patience = 0.3
    with pytest.raises(NoAnswer, match=r"the placements: .* is not online .*the disk is full"):
        list(client.ask("the placements", READINGS))
    assert line.heard("reading/hub") == []

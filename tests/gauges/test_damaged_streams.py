"""Streams of damaged messages give readings or reasons, and a memory that can be stored."""

import copy
import json
import math
import random

import pytest

from binmate.inputs.formats.sparkplug_wire import rebirth_request
from binmate.inputs.listening.hearing import Hearing
from support.gauges import NOW, Gauges

ODD = [None, True, 0, -1, 2**63, 1e300, 12.0, "", " ", "x" * 300, "0x", "\0", [], [1], {}, {"a": 1}]
TAGS = "tag = 'D'\nid_tag = 'N'\n"
KEPWARE = {"values": [{"id": tag, "v": 12.0, "q": True, "t": NOW} for tag in "DNG"]}
TELEGRAF = {
    "name": "opcua",
    "tags": {"id": "i=1"},
    "fields": {"D": 12.0, "N": "A", "G": 1, "Quality": "OK (0x0)"},
    "timestamp": NOW // 1000,
}
OPC_UA = {"Messages": [{"D": {"Value": "0015", "StatusCode": {"Code": 0, "Symbol": "Good"}}}]}
CASES = [
    ("format = 'kepware'\n" + TAGS, KEPWARE),
    ("format = 'kepware'\ntrigger_tag = 'G'\n" + TAGS, KEPWARE),
    ("format = 'telegraf'\nvalue_at = 'fields.D'", {"metrics": [TELEGRAF]}),
    ("format = 'telegraf'\ntrigger_tag = 'G'\n" + TAGS, TELEGRAF),
    ("readings_at = 'Messages'\nvalue_at = 'D.Value'\nhex = true\nbits = [0, 11]", OPC_UA),
    (
        "format = 'text'\nvalue_at = 'line'\nchannel = 1\npattern = '{channel:1},{value}{unit}'",
        {"id": "A", "unit": "mm", "line": "1,+12.0M\r2,+3.0I"},
    ),
    ("format = 'sparkplug'\ntag = 'Node Control/Rebirth'", rebirth_request()),
]


def damaged(value, rng):
    """A copy with a few of its values replaced, left out or moved in time."""
    if isinstance(value, bytes):
        return bytes(rng.randrange(256) if rng.random() < 0.03 else byte for byte in value)
    if rng.random() < 0.04:
        return copy.deepcopy(rng.choice(ODD))
    if isinstance(value, dict):
        return {key: damaged(each, rng) for key, each in value.items() if rng.random() > 0.03}
    if isinstance(value, list):
        return [damaged(each, rng) for each in rng.choices(value, k=len(value))]
    return value + rng.randint(-3, 30) if type(value) is int else value


@pytest.mark.parametrize(("keys", "sample"), CASES, ids=range(len(CASES)))
def test_no_stream_crashes_a_reader_or_the_proposal(keys, sample):
    rng, gauge = random.Random(0), Gauges(pin=keys)
    hearing = Hearing(gauge.line_file, gauge.line_file.gauged, {})
    for index in range(300):
        payload = damaged(sample, rng)
        content = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        for outcome in gauge.send(content):
            assert not any(type(each) is float and not math.isfinite(each) for each in outcome)
        assert gauge.said.replace("\n", "").isprintable()
        if index % 50 == 0:
            gauge.restart()
            assert len(list(hearing.hear("elsewhere", content))) == 2
    assert list(hearing.conclusion())

"""Messages on binmate's own topics."""

import json

import pytest

from binmate import limits
from binmate.line.protocol.commands import Recount
from binmate.line.protocol.messages import Confirmation, Reading
from binmate.line.protocol.refusals import Refused
from support.gauges import Inbound


@pytest.fixture
def decode(line):
    inbound = Inbound(line)

    def decode(topic, payload):
        content = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
        return inbound.decode(f"binmate/cell/{topic}", content)

    return decode


@pytest.mark.parametrize(
    ("payload", "part_id", "size"),
    [
        ({"id": "H-17", "value": 55.312}, "H-17", 55.312),
        ({"id": "007", "value": 55}, "007", 55.0),
        ({"id": 17, "value": 55.3}, "17", 55.3),
        ({"id": "Größe 👩‍🔧", "value": 55.3, "operator": "A"}, "Größe 👩‍🔧", 55.3),
        ({"value": 55.3}, None, 55.3),
        ({"id": None, "value": "55,312"}, None, 55.312),
        ({"value": " +55.312 mm\r\n"}, None, 55.312),
        ({"value": "5.53E+01"}, None, 55.3),
        ({"value": "01A+055.3120\r"}, None, 55.312),
        ({"value": 55300, "unit": "µm"}, None, 55.3),
        ({"value": "55.300,0", "unit": "μm"}, None, 55.3),
        ({"value": 2.177, "unit": "Inch"}, None, 55.2958),
        ({"value": 911}, None, 911.0),
        (b"55.312", None, 55.312),
        (b"55,312\n", None, 55.312),
        (b"01A+055.3120\r", None, 55.312),
        (b'\xef\xbb\xbf{"id": "a", "value": 55.3}\x00', "a", 55.3),
    ],
)
def test_a_reading(decode, payload, part_id, size):
    assert decode("reading/hub", payload) == [Reading("hub", part_id, (size,))]


def test_features_are_put_in_the_line_files_order_and_the_time_is_kept(decode):
    payload = {"id": "S", "values": {"d2": "20,01", "d1": 25.02}, "time": "2031-01-02T03:04:05Z"}
    assert decode("reading/spindle", payload) == [
        Reading("spindle", "S", (25.02, 20.01), "2031-01-02T03:04:05Z")
    ]


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"\xff\xfe\x00\xd8", "not UTF-8"),
        (b"", "empty"),
        (b" \r\n", "empty"),
        (b"null", "not a number"),
        (b"true", "not a number"),
        (b"NaN", "not a number"),
        (b"1e999", "too large"),
        (b"two\nlines", "not a number"),
        (b"42", "nowhere near"),
        (b"[]", "list of readings"),
        (b"[1, 2, 3]", "list of readings"),
        (b"{}", "no 'value'"),
        (b'{"readings": []}', "no reading"),
        (b'{"id": "a", "value": 55.3', "not valid JSON"),
        (b'{"id": "a", "value": null}', "null is not a number"),
        (b'{"id": "a", "value": true}', "true is not a number"),
        (b'{"id": "a", "value": NaN}', "not valid JSON"),
        (b'{"id": "a", "value": 1e999}', "not valid JSON"),
        (b'{"id": "a", "value": 9.9e37}', "too large"),
        (b'{"id": "\\ud800", "value": 55.3}', "not valid JSON"),
        *[({"value": text}, "not a number") for text in ("", "inf", "5_5", "55.3.1", "5,5.3")],
        ({"value": [55.3]}, "not a number"),
        ({"value": "911"}, "error code"),
        (b"912\r", "error code"),
        ({"value": 55.3, "quality": "bad"}, "marks it as bad"),
        ({"value": 55.3, "unit": "kg"}, "'kg' cannot be converted"),
        ({"value": 55.3, "unit": 1}, "unit must be text"),
        ({"value": "55.3 mm", "unit": "in"}, "not in its unit"),
        ({"value": 55.3, "time": {}}, "time must be"),
        ({"id": "", "value": 55.3}, "id is empty"),
        ({"id": 1.5, "value": 55.3}, "whole number"),
        ({"id": True, "value": 55.3}, "whole number"),
        ({"id": 10**30, "value": 55.3}, "whole number"),
        *[({"id": f"a{c}", "value": 55.3}, "control") for c in "\0\n\x1b\x85\u2028\u202e"],
    ],
)
def test_an_unusable_payload_is_refused_once_with_its_cause(decode, payload, cause):
    [refusal] = decode("reading/hub", payload)
    assert isinstance(refusal, Refused)
    assert cause in str(refusal)


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        ("reading/hib", {"value": 1}, "unknown component 'hib'; did you mean 'hub'?"),
        ("reading/shim", {"value": 1.5}, "shim is graded"),
        (
            "reading/spindle",
            {"id": "S", "value": 25},
            "spindle 'S': the reading has no 'values.d1'",
        ),
        ("reading/spindle", {"values": {"d1": 25, "d2": None}}, "d2: the value null"),
        ("station/third/confirm", {"instruction": "i", "result": "done"}, "unknown station"),
        ("station/main/confirm", {"instruction": "i", "result": "ok"}, "one of done, passed"),
        ("station/main/confirm", {"instruction": "i", "result": []}, "one of done, passed"),
        ("station/main/confirm", {"instruction": None, "result": "done"}, "instruction must be"),
        ("station/main/confirm", b"done", "JSON object"),
        ("command/receive", {"bin": 1}, "no 'id'"),
        ("command/", {"id": "c"}, "unknown command"),
        ("stock", {}, "no messages on this topic"),
    ],
)
def test_a_message_is_checked_against_the_line_file(decode, topic, payload, cause):
    [refusal] = decode(topic, payload)
    assert isinstance(refusal, Refused)
    assert cause in str(refusal)


def test_confirmations_and_commands(decode):
    assert decode("station/spare/confirm", {"instruction": "i-4", "result": "declined"}) == [
        Confirmation(station="spare", instruction="i-4", result="declined")
    ]
    assert decode("command/recount", {"id": 5, "component": "hub", "bin": 1, "count": 2}) == [
        Recount(id="5", component="hub", bin=1, count=2)
    ]


def test_a_bad_reading_does_not_lose_the_rest_of_its_batch(decode):
    readings = [{"id": "a", "value": 55100}, {"id": "b", "value": "?"}, {"id": "c", "value": 55400}]
    first, second, third = decode("reading/hub", {"unit": "um", "id": "lot", "readings": readings})
    assert (first, third) == (Reading("hub", "a", (55.1,)), Reading("hub", "c", (55.4,)))
    assert str(second) == "hub 'b': the value '?' is not a number"


def nested(depth):
    return b'{"value": 55.3, "x": ' + b"[" * (depth - 1) + b"]" * (depth - 1) + b"}"


@pytest.mark.parametrize(
    ("payload", "limit"),
    [
        (lambda n: b'{"value": 55.3}'.ljust(n), limits.PAYLOAD_BYTES),
        (nested, limits.PAYLOAD_NESTING),
        (lambda n: [{"value": 55.3}] * n, limits.READINGS_PER_MESSAGE),
        (lambda n: {"id": "x" * n, "value": 55.3}, limits.ID_LENGTH),
    ],
)
def test_each_limit_is_taken_and_one_more_is_refused(decode, payload, limit):
    assert {item.sizes for item in decode("reading/hub", payload(limit))} == {(55.3,)}
    [refusal] = decode("reading/hub", payload(limit + 1))
    assert f" {limit} " in str(refusal)


def test_nesting_far_past_the_limit_is_refused(decode):
    for depth in (1000, 100_000):
        [refusal] = decode("reading/hub", nested(depth))
        assert isinstance(refusal, Refused)

"""Sparkplug B, with payloads that are put together here byte by byte."""

import gzip
import struct
import zlib

import pytest

from binmate.inputs.formats.sparkplug_wire import decode
from support.gauges import NOW, Gauges

INT8, INT16, INT32, INT64, UINT16, FLOAT, DOUBLE, STRING, FLOAT_ARRAY = 1, 2, 3, 4, 6, 9, 10, 12, 30
TOPIC = "spBv1.0/Shop/DDATA/Edge/Gauge"


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, value):
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    content = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(content)) + content


def single(value):
    return varint(12 << 3 | 5) + struct.pack("<f", value)


def double(value):
    return varint(13 << 3 | 1) + struct.pack("<d", value)


def metric(value, name=None, alias=None, datatype=None, quality=None):
    """`value` is an encoded value field."""
    known = {1: name, 2: alias, 4: datatype}
    if quality is not None:
        known[9] = field(1, "Quality") + field(2, field(1, INT32) + field(3, quality))
    return field(2, b"".join(field(n, v) for n, v in known.items() if v is not None) + value)


def part(serial, size, **more):
    return metric(field(15, serial), alias=1), metric(single(size), alias=2, **more)


class Node:
    """An edge node with one gauge. Its clock goes on by a second for each message."""

    def __init__(self, keys="tag = 'Dia'\nid_tag = 'Id'", component="pin", restarting=True):
        self.gauges = Gauges(TOPIC, restarting, **{component: f"format = 'sparkplug'\n{keys}"})
        self.seq, self.time, self.sent = 0, NOW, []

    def publish(self, kind, *metrics, device="Gauge", lost=False):
        topic = f"spBv1.0/Shop/{kind}/Edge" + (f"/{device}" if kind[0] == "D" else "")
        self.seq, self.time = 0 if kind == "NBIRTH" else (self.seq + 1) % 256, self.time + 1000
        self.sent.append((field(1, self.time) + b"".join(metrics) + field(3, self.seq), topic))
        return None if lost else self.gauges.send(*self.sent[-1])

    def birth(self, *metrics, session=0):
        metrics = metrics or [
            metric(field(15, "old"), "Id", 1, STRING),
            metric(single(12.03), "Dia", 2, FLOAT),
        ]
        node = self.publish("NBIRTH", metric(field(11, session), "bdSeq", None, INT64))
        return node + self.publish("DBIRTH", *metrics)

    def die(self, session):
        death = field(1, NOW) + metric(field(11, session), "bdSeq", None, INT64)
        return self.gauges.send(death, "spBv1.0/Shop/NDEATH/Edge")

    def requests(self):
        return self.gauges.reader.take_requests()


def test_a_birth_explains_the_aliases_and_is_not_a_part():
    node = Node()
    assert node.birth() == []
    assert node.publish("DDATA", *part("A", 11.99)) == [("A", 11.99)]
    serial, size = part("B", 12.01)
    assert node.publish("DDATA", serial) + node.publish("DDATA", size) == [("B", 12.01)]
    swapped = metric(field(15, "B"), "Id", 2, STRING), metric(single(12.01), "Dia", 1, FLOAT)
    assert node.birth(*swapped) == []
    data = metric(field(15, "C"), alias=2), metric(single(12.02), alias=1)
    assert node.publish("DDATA", *data) == [("C", 12.02)]


@pytest.mark.parametrize(
    ("datatype", "value", "size"),
    [
        (INT8, field(10, 2**8 - 10), 11.99),
        (INT16, field(10, 2**16 - 10), 11.99),
        (INT16, field(10, 2**32 - 10), 11.99),
        (INT32, field(10, 2**32 - 10), 11.99),
        (INT32, field(10, 2**64 - 10), 11.99),
        (INT64, field(11, 2**64 - 10), 11.99),
        (UINT16, field(10, 200), 12.2),
        (DOUBLE, double(-2.5), 11.9975),
        (STRING, field(15, "+21"), 12.021),
    ],
)
def test_each_type_of_number(datatype, value, size):
    node = Node("tag = 'Dev'\nunit = 'um'\ndeviation = true")
    node.birth(metric(field(7, 1), "Dev", 5, datatype))
    assert node.publish("DDATA", metric(value, alias=5)) == [(str(node.time), size)]


def test_bad_stale_and_missing_values_are_refused():
    node = Node()
    node.birth()
    assert node.publish("DDATA", *part("A", 12.0, quality=192)) == [("A", 12.0)]
    assert node.publish("DDATA", *part("B", 12.01, quality=0)) == [("bad_quality", "B")]
    assert node.publish("DDATA", *part("C", 12.02, quality=500)) == [("bad_quality", "C")]
    null = metric(field(7, 1), alias=2)
    assert node.publish("DDATA", part("D", 0)[0], null) == [("bad_quality", "D")]
    assert node.publish("DDATA", *part("E", float("nan"))) == [("bad_value", "E")]


def test_a_gap_is_reported_and_nothing_is_paired_across_it():
    node = Node()
    node.birth()
    node.publish("DDATA", part("A", 0)[0])
    node.publish("DDATA", part("A", 12.0)[1], part("B", 0)[0], lost=True)
    assert node.publish("DDATA", part("B", 12.02)[1]) == [
        ("readings_lost", None),
        ("unpaired", "A"),
    ]
    [(topic, request)] = node.requests()
    assert topic == "spBv1.0/Shop/NCMD/Edge"
    [asked] = decode(request).metrics
    assert (asked.name, asked.datatype, asked.raw) == ("Node Control/Rebirth", 11, True)
    assert node.publish("DDATA", *part("C", 12.01))[-1] == ("C", 12.01)


def test_the_sequence_wraps_and_is_shared_with_the_nodes_other_devices():
    node = Node(restarting=False)
    node.birth()
    for _ in range(300):
        assert node.publish("DDATA", *part("X", 12.0), device="Other") == []
    assert node.publish("DDATA", *part("A", 12.0)) == [("A", 12.0)]
    assert node.requests() == []


def test_data_before_a_birth_asks_for_one_but_not_too_often():
    node = Node(restarting=False)
    asked = []
    for node.gauges.seconds in (0, 1, 6):
        assert node.publish("DDATA", *part("A", 12.0)) == [("no_birth", None)]
        asked.append(len(node.requests()))
    assert asked == [1, 0, 1]
    named = metric(field(15, "B"), "Id"), metric(single(12.01), "Dia")
    assert node.publish("DDATA", *named) == [("B", 12.01)]


def test_messages_that_are_delivered_again_change_nothing():
    node = Node()
    node.birth()
    node.publish("DDATA", *part("A", 12.0))
    node.publish("NDATA", metric(single(21.5), alias=9))
    node.publish("DDATA", part("B", 0)[0])
    assert [each for sent in node.sent for each in node.gauges.send(*sent)] == [("A", 12.0)]
    assert node.publish("DDATA", part("B", 12.01)[1]) == [("B", 12.01)]


def test_a_death_ends_the_aliases_unless_it_is_an_earlier_sessions():
    node = Node()
    node.birth(session=4)
    assert node.die(session=3) == []
    assert node.publish("DDATA", *part("A", 12.0)) == [("A", 12.0)]
    assert node.die(session=4) == ["gauge_offline"]
    assert node.publish("DDATA", *part("B", 12.0)) == [("no_birth", None)]


def test_a_birth_that_shows_a_part_that_was_never_heard_says_so():
    node = Node()
    node.birth()
    node.publish("DDATA", *part("A", 12.0))
    assert node.birth() == ["parts_missed"]
    assert "Id is now 'old'" in node.gauges.said


def test_a_trigger_takes_a_size_that_has_not_changed_since_the_birth():
    node = Node("tag = 'Dia'\ntrigger_tag = 'N'")
    node.birth(metric(single(12.01), "Dia", 2, FLOAT), metric(field(10, 7), "N", 3, UINT16))
    assert node.publish("DDATA", metric(field(10, 8), alias=3)) == [(str(node.time), 12.01)]


def test_a_metric_that_the_birth_lacks_is_named():
    node = Node("tag = 'dia'")
    assert node.birth() == [("no_reading", None)]
    assert "did you mean 'Dia'?" in node.gauges.said


def test_a_device_that_the_node_does_not_have_is_named():
    node = Node(restarting=False)
    node.publish("NBIRTH")
    heard = [node.publish("DDATA", *part("A", 12.0), device="gauge") for _ in range(2)]
    assert heard == [["gauge_not_heard"], []]


def test_a_templates_members_and_an_array():
    def result(bores, **named):
        members = [
            metric(field(16, struct.pack("<3f", *bores)), "Bores", None, FLOAT_ARRAY),
            metric(double(905.0), "Weight", None, DOUBLE),
            metric(field(15, "A"), "Grade", None, STRING),
            metric(field(15, "L1"), "Lot", None, STRING),
        ]
        return metric(field(18, b"".join(members)), alias=1, **named)

    tags = "tag = {bore = 'R/Bores', weight = 'R/Weight', grade = 'R/Grade'}"
    node = Node(tags + "\ntags_at = {lot = 'R/Lot'}", "block")
    assert node.birth(result([0, 0, 0], name="R", datatype=19)) == []
    [reading] = node.publish("DDATA", result([74.01, 74.02, 74.03]))
    assert (reading[1:5], reading[-1]) == ((74.01, 74.02, 74.03, 905.0), "L1")


PLAIN = field(1, NOW) + metric(double(12.01), "Dia", None, DOUBLE) + field(3, 1)


@pytest.mark.parametrize("compress", [zlib.compress, gzip.compress])
def test_a_compressed_payload_is_read_within_the_limit(compress):
    def packed(content):
        return field(4, "SPBV1.0_COMPRESSED") + field(5, compress(content))

    gauge = Gauges(pin="format = 'sparkplug'\ntag = 'Dia'")
    assert gauge.send(packed(PLAIN)) == [(str(NOW), 12.01)]
    assert gauge.send(packed(PLAIN * 100_000)) == [("bad_payload", None)]


def test_sparkplug_at_a_gauge_of_another_format_is_named_and_the_advice_works():
    for keys in ("", "format = 'digimatic'", "format = 'kepware'\ntag = 'Dia'"):
        gauge = Gauges(pin=keys)
        assert gauge.send(PLAIN) == [("wrong_format", None)]
        assert 'format = "sparkplug"' in gauge.said
    gauge.change(pin="format = 'sparkplug'\ntag = 'Dia'")
    assert gauge.send(PLAIN) == [(str(NOW), 12.01)]
    assert gauge.send({"value": 12.0}) == [("wrong_format", None)]

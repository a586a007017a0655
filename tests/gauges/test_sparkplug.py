"""Sparkplug B, with payloads that are put together here byte by byte."""

import gzip
import random
import struct
import zlib

import pytest

from binmate import limits
from binmate.inputs.formats.sparkplug_wire import SparkplugPayload
from binmate.product.parse import parse_line_file
from support.gauges import NOW, Gauges, line_with

INT8, INT16, INT32, INT64, UINT16, FLOAT, DOUBLE, STRING, FLOAT_ARRAY = 1, 2, 3, 4, 6, 9, 10, 12, 30
TOPIC = "spBv1.0/Shop/DDATA/Edge/Gauge"
ID_FIRST = "tag = 'Dia'\nid_tag = 'Id'\nid_comes = 'first'"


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


def metric(value, name=None, alias=None, datatype=None, quality=None, stored_at=None):
    """`value` is an encoded value field."""
    known = {1: name, 2: alias, 3: stored_at, 4: datatype, 5: stored_at and 1}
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

    def wait(self, seconds):
        """What follows when no message comes for so long."""
        self.gauges.reader.overdue()
        self.gauges.seconds += seconds
        return self.gauges.noted([each for _, each in self.gauges.reader.overdue()])

    def requests(self):
        return self.gauges.reader.take_requests()


def test_a_birth_explains_the_aliases_and_is_not_a_part():
    node = Node(ID_FIRST)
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
    node = Node(restarting=False)
    node.birth()
    node.publish("DDATA", part("A", 0)[0])
    node.publish("DDATA", part("A", 12.0)[1], part("B", 0)[0], lost=True)
    assert node.publish("DDATA", metric(single(12.02), "Dia")) == node.wait(1) == []
    assert node.wait(1) == [("readings_lost", None), ("unpaired", "A")]
    [(topic, request)] = node.requests()
    assert topic == "spBv1.0/Shop/NCMD/Edge"
    [asked] = SparkplugPayload(request).metrics
    assert (asked.name({})[0], asked.datatype, asked.raw) == ("Node Control/Rebirth", 11, True)
    assert node.publish("DDATA", *part("C", 12.01))[0] == ("no_birth", None)
    node.birth()
    assert node.publish("DDATA", *part("D", 12.01)) == [("D", 12.01)]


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


def test_a_will_that_follows_a_nodes_own_death_is_passed_over():
    node = Node()
    for session in (0, 1):
        node.birth(session=session)
        assert [node.die(session), node.die(session)] == [["gauge_offline"], []]


def test_a_node_that_reports_on_a_timer_makes_no_parts():
    node = Node("tag = 'Dia'")
    node.birth()
    sent = [node.publish("DDATA", metric(single(size), alias=2)) for size in (12.03, 12.0, 12.0)]
    assert [each[0][1] for each in sent] == [None, 12.0, None]


def test_messages_that_are_delivered_again_change_nothing():
    node = Node(ID_FIRST)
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
    assert gauge.send(packed(PLAIN * 200_000)) == [("bad_payload", None)]


def test_sparkplug_at_a_gauge_of_another_format_is_named_and_the_advice_works():
    for keys in ("", "format = 'digimatic'", "format = 'kepware'\ntag = 'Dia'"):
        gauge = Gauges(pin=keys)
        assert gauge.send(PLAIN) == [("wrong_format", None)]
        assert 'format = "sparkplug"' in gauge.said
    gauge.change(pin="format = 'sparkplug'\ntag = 'Dia'")
    assert gauge.send(PLAIN) == [(str(NOW), 12.01)]
    assert gauge.send({"value": 12.0}) == [("wrong_format", None)]


def count(number, **more):
    return metric(field(10, number), alias=3, **more)


def lot(name, **more):
    return metric(field(15, name), alias=4, **more)


class CountingNode(Node):
    """A gauge with a counter and a lot, and with a serial number unless `keys` leaves it out."""

    def __init__(self, keys="id_tag = 'Id'", restarting=True):
        super().__init__(restarting=restarting)
        table = f"topic = '{TOPIC}'\nformat = 'sparkplug'\ntag = 'Dia'\ntrigger_tag = 'N'\n{keys}"
        text = line_with(pin=f"{table}\ntags_at = {{ lot = 'Lot' }}")
        self.gauges.line_file = parse_line_file(text.replace("11.96", "11.96\ntags = ['lot']"))
        self.gauges.restart()
        self.born_with("old", 12.03, 7, "L1")

    def born_with(self, serial, size, number, lot_name, session=0):
        return self.birth(
            metric(field(15, serial), "Id", 1, STRING),
            metric(single(size), "Dia", 2, FLOAT),
            metric(field(10, number), "N", 3, UINT16),
            metric(field(15, lot_name), "Lot", 4, STRING),
            session=session,
        )

    def outage(self):
        """The node is away for a minute. Gives the time at which it went."""
        self.die(session=0)
        self.time += 60_000
        return self.time - 60_000


def stored_part(serial, size, number, at):
    sizes = [metric(single(size), alias=2, stored_at=at)] if size else []
    return metric(field(15, serial), alias=1, stored_at=at), *sizes, count(number, stored_at=at)


def test_a_stored_size_is_never_given_to_a_live_trigger():
    node = CountingNode()
    old = metric(single(11.97), alias=2, stored_at=NOW - 5000)
    assert node.publish("DDATA", part("A", 0)[0], old, count(8)) == [("A", 12.03, "L1")]
    newer = metric(single(11.98), alias=2, stored_at=node.time + 500)
    assert node.publish("DDATA", part("B", 0)[0], newer, count(9)) == [
        ("unpaired", None),
        ("unpaired", "B"),
    ]
    assert len(node.requests()) == 1  # A birth says which size is the current one.


def test_stored_parts_get_their_own_sizes_and_lots_and_live_parts_keep_theirs():
    node = CountingNode()
    left = node.outage()
    assert node.born_with("C", 11.98, 10, "L2", session=1) == ["parts_missed"]
    assert node.publish("DDATA", *stored_part("A", 11.97, 8, left + 5000)) == [("A", 11.97, "L1")]
    assert node.publish("DDATA", *part("D", 12.0), count(11)) == [("D", 12.0, "L2")]
    rest = [*stored_part("B", None, 9, left + 9000), lot("L2", stored_at=left + 20_000)]
    rest += stored_part("C", 11.98, 10, left + 30_000)
    assert node.publish("DDATA", *rest) == [("B", 11.97, "L1"), ("C", 11.98, "L2")]
    assert node.publish("DDATA", part("E", 0)[0], count(12)) == [("E", 12.0, "L2")]


def test_a_stored_part_does_not_get_the_size_that_an_earlier_outage_left():
    node = CountingNode()
    left = node.outage()
    node.born_with("A", 11.97, 8, "L1")
    node.publish("DDATA", *stored_part("A", 11.97, 8, left + 5000))
    node.publish("DDATA", *part("B", 12.02), count(9))
    left = node.outage()
    node.born_with("C", 12.02, 10, "L1")
    assert node.publish("DDATA", *stored_part("C", None, 10, left + 5000)) == [("unpaired", "C")]


def test_stored_parts_with_no_serial_are_gauged_again_and_not_booked():
    node = CountingNode(keys="")
    left = node.outage()
    node.born_with("", 11.98, 9, "L1", session=1)
    assert node.publish("DDATA", *stored_part("", 11.97, 8, left + 5000)) == ["parts_missed"]
    assert "none is booked: gauge them again" in node.gauges.said
    assert node.publish("DDATA", *stored_part("", 11.98, 9, left + 9000)) == []
    assert node.gauges.send(*node.sent[-1]) == []
    assert node.publish("DDATA", count(10)) == [(str(node.time), 11.98, "L1")]


def test_the_lot_outlasts_a_clock_that_steps_back():
    node = CountingNode()
    node.publish("DDATA", *part("P", 12.0), count(8))
    node.time -= 10_000
    for number in range(9, 25):
        sent = part(f"P{number}", 12.01)
        assert node.publish("DDATA", *sent, count(number)) == [(f"P{number}", 12.01, "L1")]


def test_a_birth_of_thousands_of_tags_is_read_and_another_devices_need_not_be():
    node = Node(restarting=False)
    tags = [metric(double(n), f"Area/{'x' * 80}/{n}", 10 + n, DOUBLE) for n in range(3000)]
    own = metric(field(15, "old"), "Id", 1, STRING), metric(single(12.03), "Dia", 2, FLOAT)
    assert node.birth(*tags, *own) == []
    assert len(node.sent[-1][0]) > limits.PAYLOAD_BYTES
    assert node.publish("DBIRTH", *tags * 20, device="Other") == []
    assert len(node.sent[-1][0]) > limits.SPARKPLUG_BYTES
    assert node.publish("DDATA", *part("A", 12.0)) == [("A", 12.0)]
    assert node.requests() == []


def test_requests_for_a_birth_back_off_and_start_afresh_after_a_calm():
    node, asked = Node(restarting=False), []
    for node.gauges.seconds in [*range(700), *range(1000, 1010)]:
        node.publish("DDATA", *part("A", 12.0))
        asked += [node.gauges.seconds] * len(node.requests())
    assert asked == [0, 5, 15, 35, 75, 155, 315, 475, 635, 1000, 1005]


def test_no_alias_is_trusted_after_binmate_was_away_even_if_the_numbers_run_on():
    node = Node()
    node.birth()
    node.gauges.reader.reconnected()
    assert node.publish("DDATA", *part("A", 12.0)) == [("no_birth", None)]
    node.birth()
    assert node.publish("DDATA", *part("A", 12.0)) == [("A", 12.0)]


@pytest.mark.parametrize("devices", ["Other Other", "Other Gauge", "Gauge Other", "Gauge Gauge"])
def test_messages_that_arrive_swapped_lose_nothing(devices):
    node, devices = Node(restarting=False), [*devices.split(), "Gauge"]
    node.birth()
    for number, device in enumerate(devices):
        node.publish("DDATA", *part(f"P{number}", 12.0), device=device, lost=True)
    first, second, third = node.sent[-3:]
    heard = [each for sent in (second, third, first) for each in node.gauges.send(*sent)]
    assert heard == [(f"P{n}", 12.0) for n, device in enumerate(devices) if device == "Gauge"]
    assert node.wait(60) == node.requests() == []


def test_a_message_that_comes_after_it_was_given_up_is_not_booked():
    node = Node(restarting=False)
    node.birth()
    node.publish("DDATA", metric(field(15, "A"), "Id"), metric(single(12.0), "Dia"), lost=True)
    node.publish("NDATA")
    assert node.wait(2) == node.gauges.send(*node.sent[-2]) == [("readings_lost", None)]


def template(*members, **more):
    return metric(field(18, b"".join(members)), **more)


@pytest.fixture(params=["", "trigger_tag = 'R/N'"])
def node_with_template(request):
    node = Node(f"tag = 'R/Dia'\nid_tag = 'R/Id'\n{request.param}")
    members = [
        metric(field(15, "old"), "Id", 1, STRING),
        metric(single(12.03), "Dia", 2, FLOAT),
        metric(field(10, 7), "N", 3, UINT16),
        metric(single(21.0), "Heat", 4, FLOAT),
    ]
    assert node.birth(template(*members, name="R", alias=9, datatype=19)) == []
    return node


def test_a_templates_members_may_come_by_alias(node_with_template):
    publish, heat = node_with_template.publish, metric(single(22.0), alias=4)
    assert publish("DDATA", template(*part("A", 12.0), count(8), heat, alias=9)) == [("A", 12.0)]
    assert publish("DDATA", *part("B", 12.01), count(9)) == [("B", 12.01)]
    assert publish("DDATA", template(metric(single(12.0), alias=77), alias=9)) == [
        ("no_birth", None)
    ]


def test_a_template_of_bad_quality_is_refused(node_with_template):
    publish = node_with_template.publish
    bad = template(*part("A", 12.0, quality=192), count(8), alias=9, quality=0)
    assert publish("DDATA", bad) == [("bad_quality", "A")]
    assert publish("DDATA", template(*part("B", 12.01), count(9), alias=9)) == [("B", 12.01)]


def test_a_data_set_in_place_of_a_size_is_named():
    node = Node()
    node.birth()
    data_set = metric(field(17, field(1, 1)), alias=2)
    assert node.publish("DDATA", part("A", 0)[0], data_set) == [("bad_value", "A")]
    assert "Dia is of the type DataSet" in node.gauges.said


class UnreliableNode(CountingNode):
    """It sends only changes, under new aliases after each birth, over a link that fails."""

    def __init__(self, rng):
        super().__init__(restarting=False)
        self.rng, self.heard, self.on_the_way = rng, [], []
        self.values = {"Id": "old", "Dia": 12.03, "N": 7, "Lot": "L1"}
        self.aliases = dict(zip(self.values, (1, 2, 3, 4), strict=True))

    def metrics(self, values, stored_at=None, named=False):
        encode = {str: lambda v: field(15, v), float: double, int: lambda v: field(10, v)}
        types = {str: STRING, float: DOUBLE, int: UINT16}
        return [
            metric(
                encode[type(v)](v),
                n if named else None,
                self.aliases[n],
                types[type(v)],
                None,
                stored_at,
            )
            for n, v in values.items()
        ]

    def send(self, kind, *metrics, device="Gauge"):
        self.publish(kind, *metrics, device=device, lost=True)
        if self.rng.random() > 0.02:
            self.on_the_way.append(self.sent[-1])
        if self.rng.random() > 0.1:
            self.deliver()

    def deliver(self):
        while self.on_the_way:
            self.heard += self.gauges.send(*self.on_the_way.pop())

    def be_born(self):
        self.aliases = dict(zip(self.values, self.rng.sample(range(1, 5), 4), strict=True))
        self.send("NBIRTH")
        self.send("DBIRTH", *self.metrics(self.values, named=True))

    def measure(self):
        """Gives the changes that the next part makes, in the order in which the PLC writes them."""
        number, before = self.values["N"] + 1, self.values
        size = self.rng.choice([11.98, 12.0, 12.02])
        self.values = {"Lot": f"L{number // 7}", "Id": f"P{number}", "Dia": size, "N": number}
        return [{name: value} for name, value in self.values.items() if value != before[name]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_no_loss_swap_or_outage_gives_a_part_another_size_or_lot(seed):
    rng = random.Random(seed)
    node, parts, stored, pace = UnreliableNode(rng), set(), [], rng.choice([2, 12])
    for _ in range(120):
        is_away = rng.random() < 0.12
        if is_away:
            node.deliver()
            node.die(session=rng.choice([0, 0, 9]))
        for _ in range(rng.randint(1, 4) if is_away else 1):
            for change in node.measure():
                if is_away:
                    node.time += 1000
                    stored.append((change, node.time))
                else:
                    node.send("DDATA", *node.metrics(change))
            parts.add((node.values["Id"], node.values["Dia"], node.values["Lot"]))
        if is_away or node.requests():
            node.be_born()
        for _ in range(min(len(stored), rng.randint(1, pace))):
            node.send("DDATA", *node.metrics(*stored.pop(0)))
        node.send("DDATA", device="Other")
        node.deliver()
        node.heard += node.wait(60)
    booked = {each for each in node.heard if isinstance(each, tuple) and len(each) == 3}
    assert booked - parts == set()
    assert len(booked) > len(parts) / 3

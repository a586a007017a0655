"""Gauges that publish on the plant's topics, in their own shapes."""

import json
from decimal import Decimal
from itertools import product

import pytest
from paho.mqtt.client import topic_matches_sub

from binmate.line.protocol.refusals import Refused
from binmate.product.parse import LineFileError, parse_line_file
from support.gauges import Inbound

TOPIC = 'topic = "plant/g"\n'
KEPWARE, TELEGRAF, DIGIMATIC, TEXT = (
    f'{TOPIC}format = "{name}"\n' for name in ("kepware", "telegraf", "digimatic", "text")
)


@pytest.fixture
def decoder(line_text):
    """Readings come as (component, id, *sizes), and refusals as their text."""

    def decoder(**gauges):
        inbound = Inbound(parse_line_file(line_text(**gauges)))

        def decode(payload, topic="plant/g"):
            content = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
            return [
                str(item) if isinstance(item, Refused) else (item.component, item.id, *item.sizes)
                for item in inbound.decode(topic, content)
            ]

        return decode

    return decoder


def kepware(*samples):
    return {"values": [{"id": tag, "v": v, "q": q, "t": t} for tag, v, q, t in samples]}


def test_bare_numbers_alone_and_in_batches(decoder):
    decode = decoder(hub=TOPIC)
    assert decode(b"55.3") == decode(b'"55,3"') == [("hub", None, 55.3)]
    assert decode([55.1, "55,2"]) == decode(b"55.1\r\n55,2") == decode(b"55.1") + decode(b"55.2")
    assert decode(b"911") == ["hub: '911' is a Digimatic error code"]


def test_fields_at_the_paths_given(decoder):
    keys = """readings_at = "lot.parts"
        id_at = "serial"
        value_at = "results.0.dia.actual"
        unit_at = "lot.units"
        quality_at = "state"
        good_quality = [0]
        error_values = [-9999]"""
    decode = decoder(hub=TOPIC + keys)

    def part(serial, actual, **more):
        return {"serial": serial, "results": [{"dia.actual": actual}], **more}

    parts = [part(1, 55300, state=0), part(2, 55300, state=4), part(3, -9999, state=0), part(4, 1)]
    assert decode({"lot": {"units": "um", "parts": parts}}) == [
        ("hub", "1", 55.3),
        "hub '2': the gauge marks it as bad (quality 4)",
        "hub '3': -9999 is one of the gauge's error codes",
        "hub '4': the reading has no 'state'. If the gauge sends that only when it is bad, "
        "set quality_optional = true",
    ]
    assert decode(part(5, 55.3, state=0)) == ["hub '5': the reading has no 'lot.units'"]


def test_components_on_one_topic_are_picked_by_a_field_or_by_their_own_path(decoder):
    decode = decoder(hub=TOPIC + 'where = {kind = "H"}', cage=TOPIC + "where = {kind = 2}")
    assert decode({"kind": "2", "value": 101.6}) == [("cage", None, 101.6)]
    assert decode({"kind": "H"}) == ["hub: the reading has no 'value'"]
    assert decode({"kind": "X", "value": 1}) == ["the message holds no reading for hub or cage"]
    decode = decoder(hub=TOPIC + 'value_at = "h"', cage=TOPIC + 'value_at = "c"')
    assert decode({"id": "9", "c": 101.6}) == [("cage", "9", 101.6)]
    assert decode({"h": 55.3, "c": 101.6}) == [("hub", None, 55.3), ("cage", None, 101.6)]


def test_kepware_tags_with_the_millisecond_as_id(decoder):
    decode = decoder(
        hub=KEPWARE + 'tag = "C.D.Hub"\nunit = "um"', cage=KEPWARE + 'tag = "C.D.Cage"'
    )
    now = 1900000000000
    payload = kepware(
        ("C.D.Hub", 55300, True, now),
        ("C.D.Coolant", 21, False, now),
        ("C.D.Hub", 55310, False, now + 1),
        ("C.D.Cage", "101,6", True, now // 1000),
    )
    assert decode(payload) == [
        ("hub", str(now), 55.3),
        f"hub '{now + 1}': the gauge marks it as bad (quality false)",
        ("cage", None, 101.6),
    ]
    assert decode({"value": 1}) == ["the payload is not Kepware's: it has no list of 'values'"]


def test_kepware_samples_without_a_time_are_paired_within_their_message(decoder):
    decode = decoder(spindle=KEPWARE + 'tag = {d1 = "A", d2 = "B"}\nid_tag = "N"')
    samples = [("B", 20.0, True, None), ("N", "S-1", True, None), ("A", 25.0, True, None)]
    assert decode(kepware(*samples)) == [("spindle", "S-1", 25.0, 20.0)]
    assert "0 of tag A, 1 of tag B" in decode(kepware(*samples[:2]))[0]
    assert "marks it as bad" in decode(kepware(*samples[::2], ("N", "S-1", False, None)))[0]


def test_telegraf_never_takes_its_whole_seconds_for_an_id(decoder):
    decode = decoder(
        hub=TELEGRAF + 'value_at = "fields.dia"',
        spindle=TELEGRAF + 'where = {"tags.part" = "spindle"}\nid_at = "tags.serial"',
    )
    hub = {"name": "g", "tags": {}, "fields": {"dia": 55.3}, "timestamp": 1900000000}
    spindle = {"tags": {"part": "spindle", "serial": "007"}, "fields": {"d1": 25, "d2": 20}}
    assert decode(hub) == [("hub", None, 55.3)]
    assert decode({"metrics": [hub, {"name": "cpu", "fields": {"idle": 3}}, hub, spindle]}) == [
        ("hub", None, 55.3),
        ("hub", None, 55.3),
        ("spindle", "007", 25.0, 20.0),
    ]


def test_digimatic_channels_and_error_codes(decoder):
    decode = decoder(
        hub=DIGIMATIC + "channel = 1\ndeviation = true",
        spindle=DIGIMATIC + "channel = {d1 = 2, d2 = 3}",
    )
    assert decode(b"01A+000.0101\r01A-000.0910\r") == [("hub", None, 55.3011), ("hub", None, 55.2)]
    assert decode(b"03A+020.0000\r02A+025.0000\r") == [("spindle", None, 25.0, 20.0)]
    assert decode(b"911\r") == ["hub: '911' is a Digimatic error code"]
    assert decode(b"921\r03A+020.0000\r") == ["spindle: '921' is a Digimatic error code"]
    assert decoder(hub=DIGIMATIC)(b"55.3") == ["hub: '55.3' is not a Digimatic reading"]


def test_a_size_on_an_edge_stays_on_it_whatever_the_gauge_shows(decoder):
    decode = decoder(hub=TOPIC + 'unit = "um"\ndeviation = true\noffset = -0.003')
    for microns in range(-250, 251):
        exact = Decimal("55.288") + Decimal(microns) / 1000
        assert decode(microns) == [("hub", None, float(exact))]
    assert decoder(hub=TOPIC + 'unit = "in"')(2.175) == [("hub", None, 55.245)]


def test_an_offset_for_each_feature(decoder):
    decode = decoder(spindle=TOPIC + "offset = {d2 = 0.002}\nvalue_at = {d1 = 'a', d2 = 'b'}")
    assert decode({"a": 25, "b": 20}) == [("spindle", None, 25.0, 20.002)]


def test_settings_apply_on_the_topic_that_the_gauge_uses_and_only_once(decoder):
    own, reading = "binmate/cell/reading/hub", {"id": "a", "value": 55.3}
    with_topic = decoder(hub=TOPIC + "offset = 0.01")
    assert with_topic(reading) == with_topic(reading | {"corrected": True}) == [("hub", "a", 55.31)]
    assert with_topic(reading, own) == [("hub", "a", 55.3)]
    without = decoder(hub="offset = 0.01")
    assert without(reading, own) == [("hub", "a", 55.31)]
    assert without(reading | {"corrected": True}, own) == [("hub", "a", 55.3)]


def test_no_message_matches_two_subscriptions_and_none_is_missed(line_text):
    filters = ["p/a/+", "p/+/b", "p/a/b", "p/#", "p/a/#", "p/a", "p/b/a/#"]
    topics = ["/".join(["p", *levels]) for n in range(4) for levels in product("abc", repeat=n)]
    for hub, cage, spindle in product(filters, filters, filters[:3]):
        named = {"hub": hub, "cage": cage, "spindle": spindle}
        gauges = {n: f'topic = "{f}"\nwhere = {{kind = "{n}"}}' for n, f in named.items()}
        inbound = Inbound(parse_line_file(line_text(**gauges)))
        for topic in topics:
            wanted = any(topic_matches_sub(each, topic) for each in named.values())
            assert wanted <= sum(topic_matches_sub(f, topic) for f in inbound.filters[3:]) <= 1
            assert bool(inbound.decode(topic, b"{}")) == wanted


@pytest.mark.parametrize(
    ("gauges", "fault"),
    [
        ({"hub": 'topic = "binmate/cell/stock"'}, "hub.gauge.topic: must start with"),
        ({"hub": 'topic = "#"'}, "hub.gauge.topic: must start with"),
        ({"hub": 'topic = "a/#/b"'}, "hub.gauge.topic: + stands for"),
        ({"hub": 'value_at = "v"'}, "hub.gauge.topic: is needed with value_at"),
        ({"hub": KEPWARE}, "hub.gauge.tag: is missing"),
        ({"hub": TOPIC + "channel = 1"}, "hub.gauge.channel: is not for the json format"),
        ({"hub": 'offset = "1"'}, "hub.gauge.offset: must be a number, or a table by feature"),
        ({"hub": "ofset = 1"}, "did you mean 'offset'?"),
        ({"hub": 'unit = "kg"'}, "hub.gauge.unit: 'kg' cannot be converted to 'mm'"),
        ({"hub": "offset = {d1 = 1}"}, "hub.gauge.offset: cannot be a table"),
        ({"spindle": DIGIMATIC}, "spindle.gauge.channel: must be a table by feature: d1, d2"),
        ({"spindle": TOPIC + "value_at = {d1 = 'a'}"}, "must name the part's features: d1, d2"),
        ({"hub": TOPIC + "format = 'text'"}, "hub.gauge.pattern: is missing"),
        ({"hub": TEXT + "pattern = '{valu}'"}, "has the field {valu}, but knows only value, id"),
        ({"hub": TEXT + "pattern = '{value'"}, "has a brace that is not part of a field"),
        ({"hub": TEXT + "pattern = '{value}'\nchannel = 1"}, "must have {channel}"),
        ({"hub": TEXT + "pattern = '{value}'\nwhere = {kind = 1}"}, "must have {kind}"),
        ({"hub": DIGIMATIC + "id_at = 'sn'"}, "hub.gauge.value_at: is needed with id_at"),
        ({"spindle": TEXT + "pattern = '{d1}'"}, "spindle.gauge.pattern: must have {d2}"),
        ({"hub": KEPWARE + "tag = 'A'\nid_comes = 'last'"}, "only for a gauge with an id_tag"),
        ({"hub": TELEGRAF + "tag = 'A'\nid_at = 'B'"}, "cannot be given together with id_at"),
        ({"hub": TOPIC + "tags_at = {lot = 'L'}"}, "the component has no tag 'lot'"),
        ({"hub": TOPIC + "signed = false"}, "hub.gauge.signed: needs hex = true or bits"),
        (
            {"hub": "topic = 'spBv1.0/G/#'\nformat = 'sparkplug'\ntag = 'A'"},
            "must name one device or edge node",
        ),
        ({"hub": TOPIC, "cage": 'topic = "plant/+"'}, "would take hub's readings too"),
    ],
)
def test_a_faulty_gauge_table_names_its_key(line_text, gauges, fault):
    with pytest.raises(LineFileError) as raised:
        parse_line_file(line_text(**gauges))
    [only] = raised.value.faults
    assert fault in only


ENGINE = """
line = "engine"
components.piston = { lower = 73.9, upper = 74, count = 3, bins = 2, capacity = 9 }
fits.gap = { formula = "block.bore - piston", lower = 0, upper = 0.1 }
variants = { twin = { counts = { piston = 2, "block.bore" = 2 } }, triple = {} }

[components.block]
storage = "slots"
bins = 4
features.bore = { nominal = 74.0, tolerance = 0.05, count = 3, min_count = 2 }

[components.block.gauge]
topic = "plant/g"
"""


@pytest.mark.parametrize(
    ("keys", "written"),
    [
        ("", lambda row: {"values": {"bore": row}}),
        ("", lambda row: {"values": {f"bore[{n}]": size for n, size in enumerate(row, 1)}}),
        ("value_at.bore = ['a', 'b', 'c']", lambda row: dict(zip("abc", row, strict=False))),
        ("format = 'kepware'\ntag = 'B'", lambda row: {"values": [{"id": "B", "v": row}]}),
        (
            "format = 'digimatic'\nchannel.bore = [1, 2, 3]",
            lambda row: "".join(f"0{n}A+{size}\r" for n, size in enumerate(row, 1)),
        ),
    ],
)
def test_a_row_may_be_as_short_as_its_smallest_variant(keys, written):
    inbound = Inbound(parse_line_file(ENGINE + keys))
    one, two, three = (
        inbound.decode("plant/g", json.dumps(written([74.01] * count)).encode())[0]
        for count in (1, 2, 3)
    )
    assert one.code in ("bad_value", "unpaired")
    assert (two.sizes[:2], two.tags) == ((74.01, 74.01), {"bore.count": "2"})
    assert (three.sizes, three.tags) == ((74.01,) * 3, {"bore.count": "3"})

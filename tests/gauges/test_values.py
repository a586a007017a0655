"""What a gauge's values mean, and when they cannot mean what its table says."""

import re
import struct
from decimal import Decimal

import pytest

from binmate.inputs.values import as_decimal
from support.gauges import Gauges


def float32(number):
    return struct.unpack("f", struct.pack("f", number))[0]


@pytest.mark.parametrize("spelling", ["{!r}", "{:.15g}", "{:.12g}", "{:.9g}"])
def test_a_32_bit_float_is_the_decimal_that_it_stands_for(spelling):
    for count in range(0, 2_000_000, 997):
        meant = float(Decimal(count).scaleb(-4) - 50)
        sent = spelling.format(float32(meant))
        if len(sent.strip("-0.").replace(".", "")) >= 9:
            assert as_decimal(float(sent)) == meant


@pytest.mark.parametrize("number", [11.989999, 11.9899999, 11.99000001, 0.1 + 0.2, 20.0078125, 0.0])
def test_any_other_number_stays_as_it_is(number):
    assert as_decimal(number) == number


def test_a_32_bit_float_on_an_edge_stays_on_it_on_every_topic():
    gauge = Gauges(pin="deviation = true")
    assert gauge.send({"value": float32(-0.01)}) == [(None, 11.99)]
    assert gauge.send_own("pin", {"id": "a", "value": float32(11.99)}) == [("a", 11.99)]
    assert Gauges(pin="decimals = 4").send(b"11.989999") == [(None, 11.99)]


@pytest.mark.parametrize(
    ("keys", "value", "size"),
    [
        ("scale = 0.0001", 120105, 12.0105),
        ("scale = 0.5\nunit = 'um'\ndeviation = true", -21, 11.9895),
        ("hex = true\nunit = 'um'\ndeviation = true", "0015", 12.021),
        ("hex = true\nunit = 'um'\ndeviation = true", "FFF6", 11.99),
        ("hex = true\nunit = 'um'\ndeviation = true", "0x001e", 12.03),
        ("hex = true\nscale = 0.0002\nsigned = false", "EA60", 12.0),
        ("hex = true\nlow_byte_first = true\nunit = 'um'", "E0 2E", 12.0),
        ("hex = true\nbits = [18, 31]\nunit = 'um'\ndeviation = true", "FFDB00FF", 11.99),
        ("bits = [0, 15]\nunit = 'um'\ndeviation = true", 65526, 11.99),
        ("hex = false\nunit = 'um'\ndeviation = true", "0015", 12.015),
    ],
)
def test_scaled_and_packed_integers(keys, value, size):
    assert Gauges(pin=keys).send({"value": value}) == [(None, size)]


@pytest.mark.parametrize("value", ["0015", "001A", "FFF6", "0x15", "00E1"])
def test_hexadecimal_is_not_read_as_a_decimal(value):
    gauge = Gauges(pin="unit = 'um'\ndeviation = true")
    assert gauge.send({"value": value}) == [("bad_value", None)]
    assert "hex = true" in gauge.said


@pytest.mark.parametrize(
    ("line", "size"), [(b"+0000012.005M\r", 12.005), (b"0.012M", 12.0), (b"+0.47250I", 12.0015)]
)
def test_a_units_letter_means_what_suits_the_part(line, size):
    assert Gauges(pin="").send(line) == [(None, size)]


@pytest.mark.parametrize(
    ("keys", "value", "size"),
    [
        ("", 12010, 12.01),
        ("", 0.4728, 12.00912),
        ("", -0.02, 11.98),
        ("", -20, 11.98),
        ("", 120100, 12.01),
        ("deviation = true", 12.01, 12.01),
        ("unit = 'um'", 12.01, 12.01),
        ("unit = 'um'", "2710", None),
    ],
)
def test_a_gauge_that_is_far_off_is_stopped_and_the_advice_works(keys, value, size):
    gauge = Gauges(pin=keys)
    for part in "abcd":
        assert gauge.send({"id": part, "value": value}) == [("far_from_size", part)]
    advice = re.search("With (.*) in the gauge table", gauge.said)
    if size is None:
        assert advice is None
        return
    table = dict(key.split(" = ") for key in [*keys.splitlines(), *advice[1].split(" and ")])
    gauge.change(pin="\n".join(f"{key} = {setting}" for key, setting in table.items()))
    assert gauge.send({"id": "a", "value": value}) == [("a", size)]


def test_one_wild_part_is_booked_but_a_run_of_them_stops_the_gauge():
    gauge = Gauges(restarting=True, pin="")

    def send(part, value):
        [outcome] = gauge.send({"id": part, "value": value})
        return outcome

    assert send("a", 12.0) == ("a", 12.0)
    assert [send("b", 50.0) for _ in range(4)] == [("b", 50.0)] * 4  # Resends are one part.
    assert send("c", 12.0) == ("c", 12.0)
    assert [send(part, 0.47) for part in "defg"] == [
        ("d", 0.47),
        ("e", 0.47),
        ("far_from_size", "f"),
        ("far_from_size", "g"),
    ]
    assert [send("h", 12.0), send("i", 50.0)] == [("h", 12.0), ("i", 50.0)]
    assert gauge.send(b"-99.9999") == [("far_from_size", None)]
    gauge.change(pin="unit = 'in'")
    assert send("j", 12.0) == ("far_from_size", "j")


def test_a_batch_is_judged_as_a_whole():
    def batch(*values):
        return [{"id": index, "value": value} for index, value in enumerate(values)]

    for send in (Gauges(pin="").send, lambda payload: Gauges().send_own("pin", payload)):
        assert send(batch(50.0, 12.0)) == [("0", 50.0), ("1", 12.0)]
        assert {code for code, _ in send(batch(12000, 12010, 11990))} == {"far_from_size"}


def test_far_sizes_on_the_own_topic_are_booked_and_pointed_out_once():
    gauges = Gauges()
    outcomes = [gauges.send_own("pin", {"id": part, "value": 12e3}) for part in "abcd"]
    assert outcomes[2:] == [[("c", 12e3), "far_from_size"], [("d", 12e3)]]


BLOCK = ("B", 74.01, 74.02, 74.03, 905.0)


@pytest.mark.parametrize(
    "payload",
    [
        {"values": {"bore": [74.01, 74.02, "74,03"], "weight": 905, "grade": "b"}},
        {"values": {"bore": [74010, 74020, 74030], "weight": 905, "grade": "B"}, "unit": "um"},
        {"values": {"bore": [74.01, 74.02, 74.03], "weight": "0.905 kg", "grade": "B"}},
        {
            "values": {"bore[1]": 74.01, "bore[2]": 74.02, "bore[3]": 74.03}
            | {"weight": 0.905, "grade": "B"},
            "unit": {"weight": "kg"},
        },
    ],
)
def test_rows_marks_tags_and_units_by_feature(payload):
    gauges = Gauges()
    grade = gauges.line_file.components["block"].measured["grade"].size_from("B")
    assert gauges.send_own("block", payload | {"id": "B", "tags": {"lot": 7}}) == [
        (*BLOCK, grade, "7")
    ]


@pytest.mark.parametrize(
    ("change", "code", "cause"),
    [
        ({"bore": [74.0, 74.0]}, "bad_value", "must be a list of 3, but it has 2"),
        ({"bore": 74.0}, "bad_value", "must be a list of 3"),
        ({"bore": [74.0, None, 74.0]}, "bad_value", "bore[2]: the value null"),
        ({"grade": "Z"}, "bad_value", "'Z' is not one of the part's marks"),
        ({"weight": "905 mm"}, "bad_value", "'mm' cannot be converted to g"),
        ({}, "bad_tags", "no tag 'lot'"),
    ],
)
def test_a_faulty_row_mark_unit_or_tag_is_named(change, code, cause):
    gauges = Gauges()
    values = {"bore": [74.0] * 3, "weight": 900, "grade": "A"} | change
    assert gauges.send_own("block", {"id": "B", "values": values}) == [(code, "B")]
    assert cause in gauges.said


def test_a_row_may_come_from_a_path_for_each_place():
    gauge = Gauges(
        block="value_at = {bore = ['x', 'y', 'z'], weight = 'kg', grade = 'g'}\n"
        "unit = {weight = 'kg'}\ndeviation = {bore = true}\ntags_at = {lot = 'batch'}"
    )
    payload = {"id": "B", "x": 0.01, "y": 0.02, "z": 0.03, "kg": 0.905, "g": "C", "batch": "L"}
    [reading] = gauge.send(payload)
    assert (reading[:5], reading[-1]) == (BLOCK, "L")

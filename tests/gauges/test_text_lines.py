"""Lines of text from serial gauges and scales."""

import pytest

from support.gauges import Gauges


def text_gauge(pattern, more="", component="pin"):
    return Gauges(**{component: f"format = 'text'\npattern = '{pattern}'\n{more}"})


@pytest.mark.parametrize(
    ("pattern", "line"),
    [
        ("DT{:3}{channel:2}{value}{unit}", b"DT10001+0000012.005M\r"),
        ("M{channel},{value},{}", b"M1,+12.00500,GO\r"),
        ("TG,1,{value}", b"TG,1,+12.0050\r"),
        ("00NM{}{value}", b"00NMG+12.0050"),
        ("{value},{}", b"  12.005E+0, 3.7012E+0\r\n"),
        ("{},{value}", b"  3.7012E+0, 1.2005E+1\r\n"),
        ("{value}", b"\x0212.005\x03"),
        ("D;{value};{unit}", b"D;12,005;mm"),
        ("[1] {value} {unit}", "[1]   12005 µm".encode("latin-1")),
        ("{{{value}}}", b"{12.005}"),
        ("{:4}{value:8}{}", b"0007  12.00517"),
        ("ST,GS,{value}{unit}", b"ST,GS,+  12.005 mm\r\n"),
    ],
)
def test_a_line_is_read_by_its_pattern(pattern, line):
    assert text_gauge(pattern).send(line) == [(None, 12.005)]


def test_a_comma_between_fields_is_not_a_decimal_mark():
    assert text_gauge("{value},{}").send(b"12,5,GO") == [(None, 12.0)]


def test_an_unstable_line_is_refused():
    scale = text_gauge("S {quality} {value} {unit}", "good_quality = ['S']")
    assert scale.send(b"S D   11.912 mm\r\nS S   12.005 mm\r\n") == [
        ("bad_quality", None),
        (None, 12.005),
    ]


def test_a_line_of_another_form_is_refused_beside_the_good_ones():
    gauge = text_gauge("{id};{value}")
    assert gauge.send(b"P-1;12.0\nOVER\nP-2;12.02") == [
        ("P-1", 12.0),
        ("P-2", 12.02),
        ("wrong_format", None),
    ]
    assert "'OVER' does not match the pattern" in gauge.said


def test_channels_and_other_fields_tell_gauges_apart():
    pattern = "format = 'text'\npattern = '{kind}{channel}:{value}'\n"
    gauges = Gauges(
        pin=pattern + "channel = 1\nwhere = {kind = 'N'}",
        shaft=pattern + "channel = {d1 = 2, d2 = 3}\nwhere = {kind = 'N'}",
    )
    assert gauges.send(b"N3:20.01\rT1:12.03\rN1:12.0\rN2:25.02") == [
        (None, 12.0),
        (None, 25.02, 20.01),
    ]


def test_one_line_holds_a_row_a_weight_a_mark_and_a_tag():
    pattern = "{id};{lot};{bore[1]};{bore[2]};{bore[3]};{weight};{grade}"
    gauge = text_gauge(pattern, "unit = {weight = 'kg'}", "block")
    [(part, *sizes, lot)] = gauge.send(b"B7;L-4;74.01;74.02;74.03;0.905;B")
    assert (part, lot) == ("B7", "L-4")
    values = gauge.line_file.components["block"].values_of(tuple(sizes))
    assert values == {"bore": [74.01, 74.02, 74.03], "weight": 905, "grade": "B"}


def test_lines_inside_json_keep_to_their_channel():
    gauge = Gauges(pin="format = 'digimatic'\nvalue_at = 'Serial.In'\nchannel = 1")
    lines = "01A+012.0050\r02A+012.0300\r01A+011.9800\r"
    assert gauge.send({"Serial": {"In": lines}}) == [(None, 12.005), (None, 11.98)]
    assert gauge.send({"Serial": {"In": "02A+012.0300\r"}}) == [("no_reading", None)]
    assert gauge.send({"Serial": {"In": "02A+012.0310\r"}}) == []
    assert gauge.send({"Serial": {"In": "911\r"}}) == [("gauge_error", None)]


def test_the_json_around_a_line_gives_its_id():
    gauge = text_gauge("M1,{value},{}", "value_at = 'raw'\nid_at = 'sn'")
    assert gauge.send({"sn": "A", "raw": "M1,+12.0,GO"}) == [("A", 12.0)]
    assert gauge.send({"sn": "B", "raw": "M1,+12.0,GO\rM1,+12.01,GO"}) == [("bad_id", "B")]


def test_json_at_a_text_gauge_is_refused_with_the_path_that_would_work():
    gauge = Gauges(pin="format = 'digimatic'")
    assert gauge.send({"Time": "x", "Got": "01A+012.0050\r"}) == [("wrong_format", None)]
    assert 'set value_at = "Got"' in gauge.said


def test_a_json_gauge_does_not_take_a_second_digimatic_channel_for_its_own():
    gauge = Gauges(restarting=True, pin="value_at = 'Got'")
    assert gauge.send({"Got": "01A+012.0050\r01A+012.0060\r"}) == [(None, 12.005), (None, 12.006)]
    assert gauge.send({"Got": "02A+012.0300\r"}) == [("wrong_format", None)]
    assert 'format = "digimatic"' in gauge.said


def test_no_pattern_can_stall_the_line():
    """A matcher that backtracks would try more ways to split this line than it could finish."""
    gauge = text_gauge("{}a" * 40 + "{value}!")
    assert gauge.send(b"a" * 200_000) == [("wrong_format", None)]


def test_a_line_with_a_cell_too_many_is_refused():
    gauge = text_gauge("{},{value},{}")
    assert gauge.send(b"a,12.005,x,y") == [(None, 12.005)]
    assert gauge.send(b"a,b,12.02,12.005,x") == [("wrong_format", None)]


@pytest.mark.parametrize("pattern", ["N {value}{unit}", "N {value}{unit:3}"])
def test_a_line_with_no_unit_does_not_match_a_pattern_that_has_one(pattern):
    scale = text_gauge(pattern)
    assert scale.send(b"N  +  12.005 mm") == [(None, 12.005)]
    assert scale.send(b"N  +  11.970   ") == [("wrong_format", None)]


def report(serial, d1, d2):
    lines = ["BEGIN", f"SN: {serial}", f"Front {d1} mm OK", f"Rear {d2} um OK", "END"]
    return "".join(f"{line}\r\n" for line in lines if "None" not in line).encode()


def test_a_report_gives_one_part_from_several_lines():
    patterns = "['SN: {id}', 'Front {d1} {unit} {}', 'Rear {d2} {unit} {}']"
    gauge = Gauges(shaft=f"format = 'text'\npattern = {patterns}")
    both = report("007", 25.01, 20020) + report("008", 25.03, 19990)
    assert gauge.send(both) == [("007", 25.01, 20.02), ("008", 25.03, 19.99)]
    assert gauge.send(report("009", 25.01, "----")) == [("unpaired", "009")]
    assert "0 of the line 'Rear" in gauge.said
    assert gauge.send(report("010", None, None)) == [("unpaired", "010")]
    assert gauge.send(report(None, 25.01, 20020)) == [("unpaired", None)]


def test_a_reports_heading_holds_for_all_its_parts():
    parts = "{id};{bore[1]};{bore[2]};{bore[3]};{weight};{grade}"
    gauge = Gauges(block=f"format = 'text'\npattern = ['Lot {{lot}}', '{parts}']")
    read = gauge.send(b"Lot L4\nB1;74;74;74;900;A\nB2;74;74;74;901;A")
    assert [(each[0], each[-1]) for each in read] == [("B1", "L4"), ("B2", "L4")]


def test_where_passes_over_the_frame_of_a_report_but_not_a_damaged_line_of_its_kind():
    gauge = text_gauge("{kind} {value} {}", "where = {kind = 'IT'}")
    assert gauge.send(b"ST\nIT 12.01 OK\nEN") == [(None, 12.01)]
    assert gauge.send(b"SN 17\nIT 12.01 OK\nIT ---- NG") == [
        "id_not_read",
        (None, 12.01),
        ("wrong_format", None),
    ]

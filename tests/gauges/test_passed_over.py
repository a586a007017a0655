"""Whatever a gauge table passes over is said, and said once."""

import pytest

from binmate.product.parse import LineFileError
from support.gauges import Gauges


def test_an_id_path_that_never_matches():
    gauge = Gauges(pin="value_at = 'dia'\nid_at = 'serial'")
    assert gauge.send({"Serial": "A", "dia": 12.0}) == ["id_not_read", (None, 12.0)]
    assert "counts twice; did you mean 'Serial'?" in gauge.said
    assert gauge.send({"Serial": "B", "dia": 12.0}) == [(None, 12.0)]


@pytest.mark.parametrize(
    ("field", "role"), [("SerialNo", "id"), ("UoM", "unit"), ("Status", "quality")]
)
def test_a_field_that_looks_important_and_is_not_read(field, role):
    gauge = Gauges(pin="")
    assert gauge.send({field: "x", "value": 12.0}) == [f"{role}_not_read", (None, 12.0)]
    assert f'set {role}_at = "{field}"' in gauge.said
    assert gauge.send({field: "x", "value": 12.0}) == [(None, 12.0)]


def test_a_message_without_the_value_is_refused_until_the_table_has_been_proved():
    gauge = Gauges(pin="value_at = 'dia'")
    for _ in range(2):
        assert gauge.send({"Dia": 12.0}) == [("no_reading", None)]
        assert "did you mean 'Dia'?" in gauge.said
    assert gauge.send({"dia": 12.0}) == [(None, 12.0)]
    assert [gauge.send({"uptime": n}) for n in range(3)] == [[("no_reading", None)], [], []]
    assert [gauge.send({"id": "A"}) for _ in range(2)] == [[("bad_value", "A")]] * 2


def opcua(**more):
    return {"Messages": [{"Payload": {"Dia": {"Value": 12.0} | more}}]}


@pytest.mark.parametrize(
    "keys", ["", "quality_at = 'Payload.Dia.StatusCode.Code'\ngood_quality = [0]"]
)
def test_an_opc_ua_status_that_is_sent_only_when_bad(keys):
    gauge = Gauges(pin=f"readings_at = 'Messages'\nvalue_at = 'Payload.Dia.Value'\n{keys}")
    assert gauge.send(opcua()) == gauge.send(opcua(StatusCode={"Code": 0})) == [(None, 12.0)]
    for status in ({"Code": 0x40900000, "Symbol": "Uncertain"}, 0x808C0000, "BadSensorFailure"):
        assert gauge.send(opcua(StatusCode=status)) == [("bad_quality", None)]
    keep_alive = {"Messages": [{"MessageType": "ua-keepalive"}]}
    assert [gauge.send(keep_alive), gauge.send(keep_alive)] == [["message_passed_over"], []]


def test_any_other_status_that_is_sent_only_when_bad():
    gauge = Gauges(pin="quality_at = 'error'")
    assert gauge.send({"value": 12.0}) == [("bad_payload", None)]
    assert "quality_optional = true" in gauge.said
    gauge.change(pin="quality_at = 'error'\nquality_optional = true")
    assert gauge.send({"value": 12.0}) == [(None, 12.0)]
    assert gauge.send({"value": 12.0, "error": None}) == [(None, 12.0)]
    assert gauge.send({"value": 12.0, "error": "E4"}) == [("bad_quality", None)]


def test_a_gauge_that_finds_nothing_where_another_does():
    gauges = Gauges(pin="value_at = 'dia'", shaft="value_at = {d1 = 'x', d2 = 'y'}")
    outcomes = [each for _ in range(30) for each in gauges.send({"dia": 12.0, "X": 25, "Y": 20})]
    assert [each for each in outcomes if each != (None, 12.0)] == ["gauge_not_heard"]


@pytest.mark.parametrize("field", ["status", "error", "valid"])
def test_a_field_that_comes_only_when_something_is_wrong(field):
    gauge = Gauges(pin="")
    assert gauge.send({"id": "A", "value": 12.0}) == [("A", 12.0)]
    assert gauge.send({"id": "B", "value": 12.0, field: "x"}) == ["quality_not_read", ("B", 12.0)]
    assert "quality_optional = true" in gauge.said
    assert gauge.send({"id": "C", "value": 12.0, field: "x"}) == [("C", 12.0)]


@pytest.mark.parametrize("status", [{"StatusCode": 0x80000000}, {"statusCode": {"value": 2**30}}])
def test_a_status_code_beside_any_value_is_read(status):
    gauge = Gauges(pin="value_at = 'dia.v'")
    assert gauge.send({"id": "A", "dia": {"v": 12.0, "statusCode": 0}}) == [("A", 12.0)]
    assert gauge.send({"id": "B", "dia": {"v": 12.0} | status}) == [("bad_quality", "B")]


def test_a_second_channel_is_read_only_if_the_table_says_so():
    gauge = Gauges(restarting=True, pin="format = 'digimatic'")
    outcomes = [gauge.send(b"%02dA+012.0000" % channel) for channel in (1, 1, 2)]
    assert outcomes == [[(None, 12.0)], [(None, 12.0)], [("wrong_format", None)]]
    assert 'channel = "any"' in gauge.said
    gauge.change(pin="format = 'digimatic'\nchannel = 'any'")
    assert gauge.send(b"01A+012.0000\r02A+012.0100") == [(None, 12.0), (None, 12.01)]


@pytest.mark.parametrize(
    ("flag", "good", "bad"),
    [
        ("stabilized", 1, 0),
        ("Stable", True, "false"),
        ("in_motion", False, True),
        ("error", 0, 1),
        ("weightIsStable", 1, 0),
        ("no_motion", True, False),
        ("state", "stable", "Moving"),
    ],
)
def test_a_flag_beside_the_size_is_obeyed_unless_the_table_says_not(flag, good, bad):
    gauge = Gauges(pin="value_at = 'scale.w'")
    assert gauge.send({"scale": {flag: good, "w": 12.0}, "other": {flag: bad}})[-1] == (None, 12.0)
    unsettled = {"scale": {flag: bad, "w": 12.0}}
    assert gauge.send(unsettled) == [("bad_quality", None)]
    assert f"scale.{flag}" in gauge.said
    gauge.change(pin="value_at = 'scale.w'\n" + gauge.said.rpartition("set ")[2])
    assert gauge.send(unsettled) == [(None, 12.0)]


def test_a_field_that_only_resembles_a_flag_is_not_one():
    assert Gauges(pin="").send({"adjustable": False, "form_error": 1, "value": 12.0}) == [
        (None, 12.0)
    ]


def test_a_unit_that_the_table_overlooks_is_refused_if_it_is_another():
    gauge, inches = Gauges(pin="deviation = true"), {"value": 0.001, "UoM": "in"}
    assert gauge.send({"value": 0.001, "UoM": "mm"})[-1] == (None, 12.001)
    assert gauge.send(inches) == [("bad_value", None)]
    assert 'unit_at = "UoM"' in gauge.said
    gauge.change(pin="deviation = true\nunit_at = 'UoM'")
    assert gauge.send(inches) == [(None, 12.0254)]


def test_a_field_that_selects_the_gauge_is_not_the_parts_id():
    keys = "readings_at = 'vals'\nwhere = { id = '201' }\n"
    message = {"vals": [{"id": "201", "value": 12.0}, {"id": "202", "value": 25.0}]}
    assert Gauges(pin=keys).send(message) == [(None, 12.0)]
    with pytest.raises(LineFileError, match="every part would have the same id"):
        Gauges(pin=keys + "id_at = 'id'")


def test_an_id_that_never_changes_is_noticed_and_the_advice_works():
    gauge = Gauges(restarting=True, pin="")
    assert [gauge.send({"id": "gw", "value": 12.0}) for _ in range(2)] == [[("gw", 12.0)]] * 2
    assert gauge.send({"id": "gw", "value": 12.01})[-1] == "id_never_changes"
    gauge.change(pin=gauge.said.rpartition("set ")[2])
    assert gauge.send({"id": "gw", "value": 12.01}) == [(None, 12.01)]
    gauge = Gauges(pin="")
    sent = [("A", 12.0), ("B", 12.0), ("B", 12.01), ("A", 12.02)]
    assert [gauge.send({"id": id, "value": value})[-1] for id, value in sent] == sent


def test_a_negative_word_that_comes_unsigned_is_no_wild_part():
    keys = "unit = 'um'\ndeviation = true\n"
    gauge = Gauges(pin=keys)
    assert gauge.send({"id": "A", "value": 10}) == [("A", 12.01)]
    assert gauge.send({"id": "B", "value": 65526}) == [("bad_value", "B")]
    gauge.change(pin=keys + gauge.said.rpartition("set ")[2])
    assert gauge.send({"id": "B", "value": 65526}) == [("B", 11.99)]

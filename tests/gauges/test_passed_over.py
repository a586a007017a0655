"""Whatever a gauge table passes over is said, and said once."""

import pytest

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


def test_a_second_channel_where_the_table_names_none():
    gauge = Gauges(pin="format = 'digimatic'")
    outcomes = [gauge.send(b"%02dA+012.0000" % channel) for channel in (1, 2, 3)]
    assert outcomes == [[(None, 12.0)], ["channel_not_set", (None, 12.0)], [(None, 12.0)]]


def test_a_negative_word_that_comes_unsigned_is_no_wild_part():
    keys = "unit = 'um'\ndeviation = true\n"
    gauge = Gauges(pin=keys)
    assert gauge.send({"id": "A", "value": 10}) == [("A", 12.01)]
    assert gauge.send({"id": "B", "value": 65526}) == [("bad_value", "B")]
    gauge.change(pin=keys + gauge.said.rpartition("set ")[2])
    assert gauge.send({"id": "B", "value": 65526}) == [("B", 11.99)]

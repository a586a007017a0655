"""`binmate listen`, given sample messages."""

import json
import re
import tomllib

import pytest
from typer.testing import CliRunner

from binmate.cli import app
from support.gauges import NOW, line_with
from support.waiting import free_port


@pytest.fixture
def listen(tmp_path):
    def run(*payloads, arguments=("plant/g",), more="", **gauges):
        path = tmp_path / "shop.toml"
        path.write_text(line_with(**gauges) + more)
        texts = [each if isinstance(each, str) else json.dumps(each) for each in payloads]
        options = [word for text in texts for word in ("--payload", text)]
        return CliRunner().invoke(app, ["listen", str(path), *arguments, *options])

    return run


def proposed(result):
    """The proposed table's component and keys, and what the table is said to read."""
    found = re.search(r"(\[components.*?)\n\nWith that table.*?:\n(.*?)\n\n", result.output, re.S)
    [(component, spec)] = tomllib.loads(found[1])["components"].items()
    assert spec["gauge"].pop("topic") == "plant/g"
    return component, spec["gauge"], found[2]


KEPWARE = {"C.G.Temp": 21.5, "C.G.Serial": "A", "C.G.Dia": 120050, "C.G.Count": 12}
OPC_UA = {"tags": {"id": "ns=2;i=7"}, "fields": {"Quality": "OK (0x0)", "dia": 12.005}}


@pytest.mark.parametrize(
    ("payloads", "keys"),
    [
        (["12,005"], {}),
        ([{"id": "A", "value": 12.005}], {"value_at": "value"}),
        (
            [{"Serial": "A", "nominal": 12.0, "result": {"mm": 12.005}, "count": 12}],
            {"value_at": "result.mm", "id_at": "Serial"},
        ),
        (
            [{"Status": "OK", "UoM": "um", "dev": 5}],
            {"value_at": "dev", "unit_at": "UoM", "quality_at": "Status", "deviation": True},
        ),
        (
            [{"parts": [{"sn": "A", "d": 12.005}, {"sn": "B", "d": 12.0}]}],
            {"readings_at": "parts", "value_at": "d", "id_at": "sn"},
        ),
        (
            [{"sn": "A", "results": [{"d": 12.005}]}],
            {"value_at": "results.0.d", "id_at": "sn"},
        ),
        (
            [{"eventno": "1", "data": "0005"}, {"eventno": "2", "data": "FFF6"}],
            {"value_at": "data", "hex": True, "unit": "um", "deviation": True},
        ),
        (["02A+000.0050\r"], {"format": "digimatic", "channel": 2, "deviation": True}),
        (["M1,+12.00500,GO\r"], {"format": "text", "pattern": "M1,{value},{}"}),
        (
            ["S D   11.990 mm", "S S   12.005 mm"],
            {"format": "text", "pattern": "S S {value}{unit}"},
        ),
        (
            [{"Got": "TG,1,+12.0050\r"}],
            {"format": "text", "value_at": "Got", "pattern": "TG,1,{value}"},
        ),
        (
            [{"values": [{"id": tag, "v": v, "q": True, "t": NOW} for tag, v in KEPWARE.items()]}],
            {"format": "kepware", "tag": "C.G.Dia", "scale": 0.0001}
            | {"id_tag": "C.G.Serial", "trigger_tag": "C.G.Count"},
        ),
        (
            ["N  +  11.970   ", "N  +  12.005 mm"],
            {"format": "text", "pattern": "N {value}{unit}"},
        ),
        (["11.970", "12.005 mm"], {"format": "text", "pattern": "{value}{unit}"}),
        (
            [{"S": {"settled": 0, "w": 11.97}}, {"S": {"settled": 1, "w": 12.005}}],
            {"value_at": "S.w", "quality_at": "S.settled", "good_quality": [1]},
        ),
        ([{"id": "gw", "d": 12.005}, {"id": "gw", "d": 12.0}], {"value_at": "d", "id_at": ""}),
        ([{"id": "02:00:00:aa:bb:cc", "d": 12.005}], {"value_at": "d", "id_at": ""}),
        (
            [{"sn": "gw", "barcode": "A", "d": 12.005}, {"sn": "gw", "barcode": "B", "d": 12.0}],
            {"value_at": "d", "id_at": "barcode"},
        ),
        (
            ["Program 1.00\nPart ID: 0071\nDia;12.000;12.005;mm;OK\nEnd"],
            {"format": "text", "pattern": ["Part ID: {id}", "Dia;{};{value};{unit};{}"]},
        ),
        (
            [{"vals": [{"id": "202", "v": 21.5}, {"id": "201", "v": 12.005}]}],
            {"readings_at": "vals", "where": {"id": "201"}, "value_at": "v"},
        ),
        (
            ["11.970 mm U", "12.005 mm S", "12.001 mm S"],
            {"format": "text", "pattern": "{value} mm S"},
        ),
        (
            ["2031-03-04 08:15:01 12.001 mm", "2031-03-04 08:15:31 12.005 mm"],
            {"format": "text", "pattern": "{:10} {:8} {value}{unit}"},
        ),
        (
            [{"part": {"sn": "A"}, "device": {"sn": "X9"}, "d": 12.005}],
            {"value_at": "d", "id_at": "part.sn"},
        ),
        (["Stand 3\nDia: 12,005 mm"], {"format": "text", "pattern": ["Dia: {value} {unit}"]}),
        ([OPC_UA | {"timestamp": NOW // 1000}], {"format": "telegraf", "tag": "dia"}),
    ],
)
def test_the_proposed_table_reads_the_samples(listen, payloads, keys):
    result = listen(*payloads, arguments=["plant/g", "--component", "pin"])
    _, table, read = proposed(result)
    assert (table, result.exit_code) == (keys, 0)
    assert "12.005 mm, bin 2" in read


def test_the_component_and_its_features_are_found_by_their_sizes(listen):
    assert proposed(listen({"b": 20.01, "a": 25.02}))[:2] == (
        "shaft",
        {"value_at": {"d1": "a", "d2": "b"}},
    )
    block = {"bores": [74.0, 74.01, 74.02], "mass": 0.905, "class": "B", "Lot": "L1"}
    component, table, read = proposed(listen(block))
    assert (component, table["unit"], table["tags_at"]) == (
        "block",
        {"weight": "kg"},
        {"lot": "Lot"},
    )
    assert "bore[3] 74.02 mm, weight 905.0 g, grade B, lot 'L1', in tolerance" in read


@pytest.mark.parametrize(
    ("unit", "keys"), [("mOhm", {"unit": "Ohm"}), ("mV", {"unit": "V"}), ("mT", {"scale": 1000})]
)
def test_a_larger_unit_is_not_taken_for_a_deviation(listen, unit, keys):
    cell = f"[components.cell]\nlower = 15\nupper = 35\nunit = '{unit}'\nbins = 2\ncapacity = 9"
    result = listen("25.12E-3", "17.87E-3", arguments=["plant/g", "--component", "cell"], more=cell)
    _, table, read = proposed(result)
    assert (table, f"17.87 {unit}" in read) == (keys, True)


def test_a_whole_size_is_preferred_to_a_deviation(listen):
    rod = "[components.rod]\nlower = 480\nupper = 520\nunit = 'g'\nbins = 2\ncapacity = 9"
    arguments = ["plant/g", "--component", "rod"]
    assert proposed(listen("17.75", "17.55", arguments=arguments, more=rod))[1] == {"unit": "oz"}
    both = listen(
        {"value": -0.02, "a": 25020, "b": 20010}, arguments=["plant/g", "--component=shaft"]
    )
    assert proposed(both)[1] == {"value_at": {"d1": "a", "d2": "b"}, "unit": "um"}


def test_a_flag_that_is_not_read_and_an_id_with_two_sizes_are_named(listen):
    sent = [("s1", "ST", 12.0), ("s2", "US", 11.97), ("s1", "ST", 12.01)]
    output = listen(*({"id": id, "mode": mode, "d": size} for id, mode, size in sent)).output
    assert 'set quality_at = "mode"' in output
    assert "refused (already_read): pin 's1'" in output


def test_a_report_whose_id_is_not_read_gets_a_table_that_reads_it(listen):
    table = "topic = 'plant/g'\nformat = 'text'\npattern = '{kind} {channel} {value} {unit} {}'\n"
    table += "where = { kind = 'M' }\nchannel = { d1 = 1, d2 = 2 }"
    report = "HD\tv2.10\nSN\t0042\t7F\nM\t1\t25.012\tmm\t25.000\nM\t2\t20.004\tmm\t20.000\nEN"
    result = listen(report, shaft=table)
    assert proposed(result)[2] == "  shaft '0042': d1 25.012 mm, d2 20.004 mm, bin 2"
    assert "refused" not in result.output


def test_a_table_that_works_is_left_alone(listen):
    table = "topic = 'plant/+/size'\nunit = 'um'"
    result = listen({"id": "A", "value": 12100}, arguments=[], pin=table)
    assert "pin 'A': 12.1 mm, out of tolerance" in result.output
    assert "can read this gauge as it is" in result.output


def test_samples_with_no_size_of_the_part_end_in_a_failure(listen):
    result = listen({"state": "\x1b[2Jidle", "temperature": 555.5})
    assert (result.exit_code, "No gauge table was found" in result.output) == (1, True)
    assert "\x1b" not in listen("\x1b[2J").output


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        (["--component", "pon"], 2, "which has pin, shaft, block"),
        (["a/#/b"], 2, "+ stands for one whole level"),
        (["a", "--rebirth"], 2, "--rebirth needs the topic of one edge node"),
        (["a"], 1, "cannot use the MQTT broker"),
    ],
)
def test_what_cannot_work_is_said(listen, arguments, code, cause):
    result = listen(arguments=[*arguments, "--mqtt", f"mqtt://127.0.0.1:{free_port()}"])
    assert (result.exit_code, cause in result.output) == (code, True)

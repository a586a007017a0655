"""What measuring machines, testers and inspection sheets really export."""

import shlex

import pytest

HUBS = {"hub": [("A1", 55.312), ("A2", 55.2)]}
NUMBERED = {"hub": [("hub-1", 55.312), ("hub-2", 55.2)]}
LABELS = (
    "Nominal|Upper Limit|upper Limited----------->|Low limit:|USL|Spec. Max|Tol +|+3s|6 Sigma|"
    "Std. Dev.|X-bar|Cpk|Mean (n=5)|Master 2|"
    "Grand Total|Master|Sollmaß|Obere Toleranzgrenze|UGW|Mittelwert|Écart-type|"
    "Limite supérieure|Desviación estándar|Valore nominale|Średnia|Horní mez|Верхний предел|"
    "上限值|平均|設計値|하한"
)


@pytest.mark.parametrize("label", LABELS.split("|"))
def test_a_row_of_limits_or_statistics_is_no_part(files, label):
    assert files.read(f"S/N;hub\n{label};55,25\nA1;55,312\nA2;55,2\n{label};55,1\n") == HUBS
    assert files.said(label) == 1


@pytest.mark.parametrize(
    "content",
    [
        "FCT,v2\nSite,SerialNumber,Result,hub\nDisplay Name ----->,,,Hub OD\nPriority ----->,,,0\n"
        "Upper Limit ----->,,,55541\nMeasurement Unit ----->,,,um\n"
        "1,A1,PASS,55312\n1,A2,PASS,55200",
        "Program,Serial No.,Item,hub\n,,Design value,55.291\n,,Unit,mm\np,A1,,55.312\np,A2,,55.2\n",
        "id,hub,cage\n,um,-\nA1,55312,\nA2,55200,\n",
        "Operator,id,hub\nMax,A1,55.312\nMin,A2,55.2\n",
        "Part:,hub\nLot,77\n\nid,hub\nA1,55.312\nA2,55.2\nEND\n",
        "Seriennummer\tHub Ø [mm]\nA1\t55.312\nA2\t55.2\n",
        "id,hub,hub unit\nA1,55312,um\nA2,5.52,cm\n",
        "Serial,Characteristic,Actual,UoM\nA1,hub,55.312,mm\nA1,length,9,mm\nA2,Hub,55200,um\n",
        "Characteristic,Nominal,Tol +,Unit,A1,A2,Mean\nhub,55291,250,um,55312,55200,55256\n"
        "depth,3,0.1,mm,3.01,3.02,3.015\n",
        "Serial Number   Measured at        hub (mm)   Remark\n"
        "-------------   ----------------   --------   ------\n"
        "Upper Limit                          55.541\n"
        "A1              2031-01-02 10:00     55.312   burr on edge\n"
        "A2                                     55.2\n",
    ],
)
def test_exports_that_need_no_option(files, content):
    assert files.read(content) == HUBS


def test_an_unknown_label_is_caught_by_its_size(files):
    message = files.refusal("id,hub\nBatas atas,55.541\nA1,55.312\n")
    assert "row 2: 'Batas atas' looks like a row of limits" in message
    assert files.read("id,hub\nspare,55.3\nA1,55.312\n")["hub"][0] == ("spare", 55.3)
    assert files.said("read as parts, although their names have no digit") == 1


@pytest.mark.parametrize("row", ["MW,55.252", "Terbesar,55.312", "UT,55.041", ",55.252"])
def test_a_rounded_statistic_with_an_unknown_label_or_none_is_refused(files, row):
    message = files.refusal(f"No,hub\n1,55.312\n2,55.2\n3,55.245\n{row}\n")
    assert "row 5" in message and "looks like a row of limits or statistics" in message


@pytest.mark.parametrize("label", ["1.1.,UT", ","])
def test_a_limit_above_the_numbered_rows_is_refused(files, label):
    rows = "1.1.,1,55.312\n1.1.,2,55.2\n1.1.,3,55.245\n"
    message = files.refusal(f"Date,No,hub\n{label},55.541\n{rows}")
    assert "row 2" in message and "is the upper limit" in message


@pytest.mark.parametrize(
    "content",
    ["id,Nominal,Dev (um)\nA1,{},21\n", "K2002/1 Dev\nK2101/1 {}\n0.021\nK0014/1 A1\n"],
)
def test_deviations_must_be_from_the_line_files_nominal(files, content):
    assert files.read(content.format(55.291), "hub=Dev", deviation=True) == {
        "hub": [("A1", 55.312)]
    }
    message = files.refusal(content.format(55.3), "hub=Dev", deviation=True)
    assert "the file's nominal size is 55.3, and the line file's is 55.291" in message


def test_the_nominal_column_is_never_advised(files):
    assert files.refusal("id,Nominal,Dev\nA1,55.3,0.02\n").endswith("--column hub=COLUMN")


def test_a_summary_beside_the_table_takes_no_part_away(files):
    content = "hub,figure,size\n55.312,Max,55.312\n55.2,Min,55.2\n"
    assert files.read(content) == {"hub": [("hub-1", 55.312), ("hub-2", 55.2)]}


def test_a_master_with_an_id_is_known_by_its_type(files):
    assert files.read("id,Type,hub\n1,Master,55.3\n2,Part,55.2\n") == {"hub": [("2", 55.2)]}


@pytest.mark.parametrize(
    "header",
    [
        "id,hub,,cage,,Date\n,Nominal,Actual,Nominal,Actual,",
        ",hub,,cage,,\nid,Soll,Ist,Soll,Ist,Datum",
        "id,hub,hub,cage,cage,Date\n,target,value,target,value,",
    ],
)
def test_a_header_in_two_rows(files, header):
    parts = files.read(f"{header}\nA1,55.291,55.312,101.6,101.5,today\n")
    assert parts == {"hub": [("A1", 55.312)], "cage": [("A1", 101.5)]}
    assert files.said("above the table") == 0


def test_features_below_their_component(files):
    assert files.read("id,spindle,\n,d1,d2\nS1,25,20\n") == {"spindle": [("S1", 25, 20)]}


@pytest.mark.parametrize(
    "content",
    [
        "id,hub,,Date\n,min,max,\nA1,55.2,55.3,today\n",
        "id,hub,cage\nA1,55.3,101.6\n\nid,cage,hub\nA2,101.6,55.3\n",
    ],
)
def test_headings_in_place_of_sizes_are_refused(files, content):
    assert "in place of sizes" in files.refusal(content)


@pytest.mark.parametrize("above", ["Serial:,S-77\nDate,today", "Seriennummer: S-77", "S/N,,S-77"])
def test_a_serial_above_the_table_is_the_id_of_its_only_part(files, above):
    table = "Characteristic,Actual\nd1,25\nd2,20\n"
    assert files.read(f"{above}\n{table}") == {"spindle": [("S-77", 25, 20)]}
    assert [part[0] for part in files.read(f"{above}\nhub\n55.3\n55.2\n")["hub"]] == [
        "hub-1",
        "hub-2",
    ]


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        ("what,size\ncage,55.4\nhub,55.3\n", "--where what=hub"),
        ("Ukuran,size\nTinggi,12.1\nLebar,55.3\n", "--where Ukuran=Lebar"),
        ("id,size\nLOC1,55.3\nLOC2,55.4\n", "--where id=LOC1"),
        ("U,size\nin,2.177\nmm,55.3\n", "--column unit=U"),
    ],
)
def test_rows_of_other_things_are_not_taken_for_parts(files, content, advice):
    assert files.refusal(content, "hub=size").endswith(advice)


def test_a_gap_in_a_column_is_noted_and_its_end_is_not(files):
    files.read("hub,cage\n,101.6\n55.3,101.5\n55.2,\n")
    assert [note.partition(": ")[2] for note in files.notes] == [
        "passed over empty cells: hub (row 2)"
    ]


def test_a_column_with_no_heading_is_named_by_its_number(files):
    files.read(",hub\nA1,55.3\n")
    assert files.said("passed over the columns: 1") == 1


def test_a_header_in_another_script_asks_for_its_encoding(files):
    content = "序列号,实测值\nA1,55.3\n".encode("cp936")
    assert "--encoding" in files.refusal(content)
    assert files.read(content, "hub=实测值", encoding="cp936") == {"hub": [("A1", 55.3)]}


@pytest.mark.parametrize(
    ("content", "columns", "options", "parts"),
    [
        ("A1,55.312\nA2,55.2\n", ["id=1", "hub=2"], {}, HUBS),
        ("A1;Max;55.312\nA2;Ann;55.2\nMean;;55.256\n", ["id=1", "hub=3"], {}, HUBS),
        ("55,312  A1\n55,2  A2\n", ["id=2", "hub=1"], {}, HUBS),
        ("Hub inspection report\nA1 55.312\nA2 55.2\n", ["id=1", "hub=2"], {}, HUBS),
        ("   hub  Serial No\n55.312         A1\n  55.2         A2\n", [], {}, HUBS),
        ("id,Flag,Actual\nA1,-,55.312\nA2,x,55.2\n", ["hub=Actual"], {}, HUBS),
        ("Lot 7\nA1;OK;55,312\nA2;OK;55,2\n", ["id=1", "hub=#3"], {}, HUBS),
        ("1 55,312\n2 55,2\n", ["hub=2"], {}, {"hub": [("1", 55.312), ("2", 55.2)]}),
        (
            "1,7,55312\n2,8,55000\n3,7,55200\n",
            ["hub=3"],
            {"where": ["2=7"], "unit": "um"},
            {"hub": [("1", 55.312), ("3", 55.2)]},
        ),
        ("No,Dia (um)\nA1,55312\nA2,55200\n", ["id=1", "hub=2"], {}, HUBS),
        ("id,2,1\nA1,55.312,0\nA2,55.2,0\n", ["hub=2"], {}, HUBS),
        ("A155.312OK\nA255.200OK\n", ["id=1", "hub=2"], {"widths": "2,6,2"}, HUBS),
        ("  Pos X  Act Dia\n  1.020   55.312\n  2.040   55.200\n", ["hub=Act Dia"], {}, NUMBERED),
        ("dia n ok\n55.312  9  yes\n55.200 10  yes\n", ["hub=dia", "id="], {}, NUMBERED),
        ("Pos X Act Dia\n1.020  55.312\n2.040  55.200\n", ["hub=Act Dia"], {}, NUMBERED),
        *[
            (f'id,"{name}"\nA1,55312\nA2,55200\n', [f"hub={name}"], {}, HUBS)
            for name in ("Dia (um)", "Dia [µm] left", "Dia_um", "Dia in um", "Dia, um", "Dia/um")
        ],
        ("id,Dia (left)\nA1,55.312\nA2,55.2\n", ["hub=Dia (left)"], {}, HUBS),
    ],
)
def test_columns_by_number_by_width_and_with_units(files, content, columns, options, parts):
    assert files.read(content, *columns, **options) == parts


@pytest.mark.parametrize("content", ["55.312\n55.2\n", "55,312\n55,2\n"])
def test_a_bare_list_is_of_the_component_that_the_file_is_named_after(files, content):
    assert files.read({"hub.txt": content}) == NUMBERED


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        ("1,55312\n2,55200\n", ["hub=55312"], "it has no header row"),
        ("hub\n55.31\n55.2\n55.2\n55.2366666666667\n", [], "row 5: its hub is the mean of"),
        ("A1,ERR\nA2,55.2\n", ["hub=2"], "row 1: hub: the value 'ERR' is not a number"),
        ("id,Dia (g)\nA1,55.3\n", ["hub=Dia (g)"], "'g' cannot be converted"),
        ("id,hub (g)\nA1,55.3\n", [], "'g' cannot be converted"),
    ],
)
def test_what_would_be_misread_is_refused(files, content, columns, message):
    assert message in files.refusal(content, *columns)


def report(diameter):
    return (
        "program 7\nID,Feature1,Axis,Nominal,Measured\n"
        f"LOC1,CIR1,X,0,0.01\nLOC1,CIR1,D,55.291,{diameter}\nLOC2,CIR2,D,25,25.01\n"
        "LOC3,CIR3,D,20,20.02\n"
    )


REPORTS = {"hub_A1_0800.csv": report(55.312), "hub_A2_0805.csv": report(55.2)}


@pytest.mark.parametrize(
    ("columns", "where"),
    [
        (["hub=Measured"], ["ID=LOC1", "Axis=D"]),
        (["hub=Measured"], ["Nominal=55.291"]),
        (["hub=LOC1/D"], []),
    ],
)
def test_a_machines_id_column_names_the_dimension_and_not_the_part(files, columns, where):
    assert files.read(REPORTS, *columns, where=where) == NUMBERED
    assert files.said("it has no id column") == 1
    assert files.read(REPORTS, *columns, where=where, id_from_name="hub_{id}_*") == HUBS


def test_the_rows_of_one_file_make_one_part_with_features(files):
    found = files.read({"S7.csv": report(55.3)}, "d1=LOC2", "d2=CIR3", id_from_name="{id}")
    assert found == {"spindle": [("S7", 25.01, 20.02)]}


CHR = "partnb\tid\tactual\n41\tFront\t25.01\n41\tRear\t20.02\n41\tLength\t90\n42\tRear\t20\n"
CHR += "42\tFront\t25\nEND\n"


@pytest.mark.parametrize("more", [[], ["spindle=actual", "id=partnb", "feature=id"]])
def test_rows_named_by_characteristic(files, more):
    found = files.read(CHR, "spindle.d1=Front", "spindle.d2=Rear", *more)
    assert found == {"spindle": [("41", 25.01, 20.02), ("42", 25.0, 20.0)]}
    assert files.said("other characteristics: 'Length'") == 1


@pytest.mark.parametrize(
    ("content", "columns", "sizes"),
    [
        ("id,Nom Dia,Act Dia (um)\nA1,55.291,55312\n", [], (55.312,)),
        ("id,Dia\nA1,55.312\n", ["hub=Diameter"], (55.312,)),
        ("7,55.312\n8,55.2\n", [], (55.312,)),
        ("id,hub,Hub\nA1,55.312,55.2\n", [], (55.312,)),
        ("id,value\nA1,55.312\n", [], (55.312,)),
        ("Name,Value\nLength,9\nOD,55.312\n", [], (55.312,)),
        ("Characteristic,Actual\nLength,9\nOD,55.312\n", [], (55.312,)),
        ("Characteristic,Actual\nLength,9\nOD,55.312\n", ["hub=Actual"], (55.312,)),
        ("K0100 2\nK2002/1 L\nK2002/2 OD\nK0001/1 9\nK0001/2 55.312\n", [], (55.312,)),
    ],
)
def test_the_option_that_an_error_advises_works(files, content, columns, sizes):
    message = files.refusal(content, *columns)
    flag, advice = shlex.split(message[message.rindex("--") :])
    if flag == "--where":
        found = files.read(content, *columns, where=[advice])
    else:
        found = files.read(content, advice)
    assert found["hub"][0][1:] == sizes


@pytest.mark.parametrize(
    ("values", "advice", "options"),
    [
        ("2.1776\n2.1732", "fit with --unit in", {"unit": "in"}),
        ("0.021\n-0.091", "fit with --deviation", {"deviation": True}),
        ("21\n-91", "fit with --deviation --unit um", {"deviation": True, "unit": "um"}),
    ],
)
def test_sizes_that_are_all_far_stop_the_file(files, values, advice, options):
    assert files.refusal(f"hub\n{values}\n").endswith(advice)
    assert all(55.1 < size < 55.4 for _, size in files.read(f"hub\n{values}", **options)["hub"])


def test_no_unit_is_advised_for_values_that_state_theirs(files):
    assert "--unit" not in files.refusal("hub (mm)\n2.1776\n")


def test_what_is_passed_over_is_said_once(files):
    content = "id,hub,cage dia\n# a remark\n{0}1,55.3,101.6\n{0}2,,\n{0}3,0,101.6\n"
    where = [f"id={name}" for name in ("A1", "A2", "A3", "B1", "B2", "B3", "C9")]
    files.read({"a.csv": content.format("A"), "b.csv": content.format("B")}, where=where)
    for text in ("'cage dia'", "remarks", "'A2' (row 4: the value", "'B2' (row 4", "'id=C9'"):
        assert files.said(text) == 1
    assert files.said("far from hub's, and count as out of tolerance: 0 (row 5)") == 2


def test_a_clean_file_has_no_notes(files):
    files.read("component,id,feature,value\nhub,A1,,55.3\n")
    assert files.notes == []


def test_ids_can_be_left_unread(files):
    assert files.read("id,hub\nx,55.312\nx,55.2\n", "id=") == NUMBERED

"""Each part of a file is read once, as what it is, and under a name that leads to it."""

import random
import re
import shlex
from contextlib import suppress

import pytest

from binmate.inputs.files import PartsFileError
from binmate.product.parse import parse_line_file

PUMP = """
line = "pump"

[components.plunger]
nominal = 12.0
tolerance = 0.03
master = { ids = ["X9"], size = 12.0, within = 0.002 }

[components.sleeve]
nominal = 12.01
tolerance = 0.03

[components.rod]
features.length = { nominal = 90, tolerance = 0.1 }
features.weight = { nominal = 300, tolerance = 20, unit = "g" }

[components.cap]
features.bore = { nominal = 40, tolerance = 0.1 }
features.weight = { nominal = 290, tolerance = 20, unit = "g" }

[components.cell]
lower = 2
upper = 4
unit = "Ah"

[components.valve]
lower = 3
upper = 7
unit = "mA/V"

[fits.all]
formula = "sleeve - plunger + rod.weight - cap.weight + cell + valve"
upper = 100
"""
PLUNGERS = {"plunger": [("P1", 11.99), ("P2", 12.002)]}


@pytest.fixture
def line():
    return parse_line_file(PUMP, rack=False)


def by_advice(files, content, *columns):
    """What is read with the options that the refusal ends with."""
    words = shlex.split(re.split("as in |add ", files.refusal(content, *columns))[-1])
    given = list(zip(words[::2], words[1::2], strict=True))
    columns += tuple(text for flag, text in given if flag == "--column")
    return files.read(content, *columns, where=[text for flag, text in given if flag == "--where"])


@pytest.mark.parametrize(
    "names", [("plunger.csv", "sleeve.csv"), ("Plungers lot 7.csv", "sleeve_2031.txt")]
)
@pytest.mark.parametrize(
    "form",
    [
        "Serial,Dia\n{0}1,{1}\n{0}2,{2}\n",
        "Serial,Characteristic,Actual\n{0}1,Dia,{1}\n{0}2,Dia,{2}\n{0}2,Length,3\n",
        "K2002/1 Dia\nK2002/2 Length\n{1}\nK0014/1 {0}1\n{2}\nK0014/1 {0}2\n",
    ],
)
def test_one_heading_in_two_files_goes_by_their_names(files, names, form):
    texts = [form.format("P", 11.99, 12.002), form.format("S", 12.0, 12.012)]
    content = dict(zip(names, texts, strict=True))
    both = PLUNGERS | {"sleeve": [("S1", 12.0), ("S2", 12.012)]}
    assert files.read(content, "plunger=Dia", "sleeve=Dia") == both
    assert by_advice(files, content, "plunger=Dia") == both
    assert "name each file after" in files.refusal(texts[0], "plunger=Dia", "sleeve=Dia")


def test_the_first_advice_suits_both_files(files):
    content = {"plunger.csv": "id,Dia\nP1,11.99\nP2,12.002\n", "sleeve.csv": "id,Dia\nS1,12\n"}
    assert by_advice(files, content) == PLUNGERS | {"sleeve": [("S1", 12.0)]}


def test_one_heading_for_two_components_goes_by_a_column_that_names_them(files):
    content, columns = (
        "Kind,id,Dia\nplunger,P1,11.99\nsleeve,S1,12\n",
        ["plunger=Dia", "sleeve=Dia"],
    )
    assert "--column component=COLUMN" in files.refusal(content, *columns)
    found = files.read(content, *columns, "component=Kind")
    assert found == {"plunger": [("P1", 11.99)], "sleeve": [("S1", 12.0)]}


def test_one_column_is_never_two_features(files):
    assert "could be 'rod.length', 'rod.weight'" in files.refusal(
        "id,x\nR1,90\n", "length=x", "rod.weight=x"
    )


@pytest.mark.parametrize(
    "content",
    [
        {"rod.csv": "id,length,weight\nR1,90,301\n", "cap.csv": "id,bore,weight\nC1,40,288\n"},
        {"a.csv": "id,Weight (kg),length\nR1,0.301,90\n", "b.csv": "id,bore,weight\nC1,40,288\n"},
        "component,id,length,bore,weight\nrod,R1,90,,301\ncap,C1,,40,288\n",
        {
            "a.csv": "id,feature,value\nR1,length,90\nR1,weight,301\n",
            "b.dfq": "K2002/1 bore\nK2002/2 weight\n40\x0f288\nK0014/0 C1\n",
        },
    ],
)
@pytest.mark.parametrize("columns", [[], ["rod.weight=weight", "cap.weight=weight"]])
def test_a_feature_that_two_parts_have(files, content, columns):
    assert files.read(content, *columns) == {"rod": [("R1", 90, 301)], "cap": [("C1", 40, 288)]}


@pytest.mark.parametrize(
    "heading",
    ["Cell #", "Cell", "Cell No.", "Battery ID", "No.", "Label", "CellID", "Zelle", "N°", ""],
)
@pytest.mark.parametrize("marks", [["1", "3", "2"], ["B7", "B2", "C1"]])
def test_parts_go_by_what_their_file_calls_them(files, heading, marks):
    rows = "".join(f"{mark},{2.1 + n / 10:.1f},4{n}\n" for n, mark in enumerate(marks))
    found = files.read(f"{heading},Capacity,IR (mOhm)\n{rows}", "cell=Capacity")
    assert found == {"cell": list(zip(marks, [2.1, 2.2, 2.3], strict=True))}


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("No,cell,Label\n1,2.1,K9\n2,2.2,K4\n", ["K9", "K4"]),
        ("Date,cell\n2031-01-02,2.1\n2031-01-03,2.2\n", ["cell-1", "cell-2"]),
        ("Slot #,Tag,cell\n4,2,2.1\n3,1,2.2\n", ["row 2 of parts.csv", "row 3 of parts.csv"]),
        ("cell,Kennung\n2.1,2\n2.2,1\n", ["row 2 of parts.csv", "row 3 of parts.csv"]),
        ("Cell #,cell\n2,2.1\n,2.2\n", ["row 2 of parts.csv", "row 3 of parts.csv"]),
        ({"a.csv": "No,cell\n1,2.1\n", "b.csv": "No,cell\n1,2.2\n"}, ["1 in a.csv", "1 in b.csv"]),
        ({"a.csv": "id,cell\n2,2.1\n", "b.csv": "cell\n2.2\n"}, ["2", "row 2 of b.csv"]),
        ({"a.csv": "cell\n2.1\n", "b.csv": "cell\n2.2\n"}, ["cell-1", "cell-2"]),
    ],
)
def test_a_made_up_id_cannot_be_taken_for_a_mark(files, content, ids):
    assert files.read(content) == {"cell": list(zip(ids, [2.1, 2.2], strict=True))}


def test_a_column_that_counts_the_parts_is_not_their_size(files):
    found = by_advice(files, "Cell,Capacity\n1,2.1\n3,2.2\n2,2.3\n")
    assert found == {"cell": [("1", 2.1), ("3", 2.2), ("2", 2.3)]}


@pytest.mark.parametrize(
    "name", ["MASTER1", "master_02", "Master-A", "REF1", "CAL 2", "GOLDEN#3", "PlungerMaster", "x9"]
)
@pytest.mark.parametrize(
    "form",
    [
        "id,plunger\n{0},12\nP1,11.99\nP2,12.002\n{0},12.0001\n",
        "Part,plunger\n{0},12\nP1,11.99\nP2,12.002\n{0},12.0001\n",
        "Serial,{0},P1,P2\nplunger,12,11.99,12.002\n",
        "K2002/1 plunger\n12\nK0014/1 {0}\n11.99\nK0014/1 P1\n12.002\nK0014/1 P2\n",
    ],
)
def test_a_master_is_no_part(files, name, form):
    assert files.read(form.format(name)) == PLUNGERS
    assert files.said(repr(name)) == 1


@pytest.mark.parametrize(
    "content",
    [
        "id,plunger\nREF_12.000,12\nP1,11.99\nP2,12.002\n",
        "id,Mode,plunger\nP0,Mastering,12\nP1,Auto,11.99\nP2,Auto,12.002\n",
        "id,plunger,Comment\nP0,12,master\nP1,11.99,\nP2,12.002,checked against master\n",
        "id,plunger,Operator,Zeroed by\nP1,11.99,Meister,Master 1\nP2,12.002,Al,Master 2\n",
    ],
)
def test_any_column_but_a_persons_may_mark_a_few_rows_as_masters(files, content):
    assert files.read(content) == PLUNGERS


def test_a_column_that_says_which_rows_are_masters_must_be_chosen_by(files):
    content = "id,IsMaster,plunger\nP0,TRUE,12\nP1,FALSE,11.99\nP2,FALSE,12.002\n"
    assert by_advice(files, content) == PLUNGERS


def test_a_master_may_have_a_file_of_its_own(files):
    sizes = {"MASTER1": 12, "P1": 11.99, "P2": 12.002}
    content = {f"{name}.csv": f"plunger\n{size}\n" for name, size in sizes.items()}
    assert files.read(content, id_from_name="{id}") == PLUNGERS


@pytest.mark.parametrize("prefix", ["REF", "MASTER-CYL-", "SD"])
def test_what_all_parts_are_called_is_no_master(files, prefix):
    assert len(files.read(f"id,plunger\n{prefix}1,12\n{prefix}2,12.01\n")["plunger"]) == 2


@pytest.mark.parametrize(
    "content",
    [
        "Part,Item,value\nP1,Top,11.99\nP1,Foot,11.98\nP2,Top,12.002\nP2,Foot,11.985\n",
        "Part,value,Where\nP1,11.99,Top\nP2,12.002,Top\nP1,11.98,Foot\nP2,11.985,Foot\n",
        "Part,Plane,plunger\nP1,1,11.99\nP1,2,11.98\nP2,1,12.002\nP2,2,11.985\n",
        "Stück,Maß,value\nP1,D1,11.99\nP1,D2,11.98\nP2,D1,12.002\n",
        "No,Part,Item,value\n1,P1,Top,11.99\n2,P1,Foot,11.98\n3,P2,Top,12.002\n",
        "Cycle,Probe,value\n101,1,11.99\n101,2,11.98\n102,1,12.002\n102,2,11.991\n",
        "Workpiece,Angle,plunger\nA,0,11.99\nB,0,12.002\nA,90,11.991\nB,90,12.001\n",
        "Item,value\nTop,11.99\nFoot,11.98\nTop,12.002\nFoot,11.985\n",
        "Serial,Item,value\nP1,Top,11.99\nP1,Foot,11.98\nP2,Top,12.002\nP2,Foot,11.985\n",
    ],
)
def test_a_second_characteristic_is_no_second_part(files, content):
    found = by_advice(files, {"plunger.csv": content})
    assert [size for _, size in found["plunger"]] == [11.99, 12.002]


def test_a_part_that_was_tested_again_is_not_two(files):
    content = "Cell #,cell\n1,2.1\n2,2.2\n1,2.15\n"
    assert "row 4: 'Cell #' is '1' in row 2 too" in files.refusal(content)
    assert len(files.read(content, "id=")["cell"]) == 3


@pytest.mark.parametrize(
    "content",
    [
        "Tray,Pocket,value\n1,1,2.1\n1,2,2.2\n2,1,2.3\n2,2,2.4\n",
        "Tray,Pocket,value\n1,1,2.1\n1,2,2.3\n2,1,2.4\n2,2,2.2\n",
        "Shift,value\nEarly,2.1\nEarly,2.2\nLate,2.3\nLate,2.4\n",
        "Cavity,cell\nA,2.1\nB,2.2\nA,2.3\nB,2.4\n",
        "Part No,Operator,value\n77,Al,2.1\n77,Bo,2.2\n77,Al,2.3\n77,Bo,2.4\n",
    ],
)
def test_columns_that_only_describe_parts_stop_nothing(files, content):
    assert len(files.read({"cell.csv": content})["cell"]) == 4


@pytest.mark.parametrize(
    "content",
    [
        "id,length,weight\nR1,90,301\nR2,90.01,\n",
        "id,length,weight\nR1,90,301\nR2,90.01,-\n",
        "id,length,weight\nR1,90,301\nR2,90.01",
        "id  length  weight\nR1  90      301\nR2  90.01\n",
        "id,feature,value\nR1,length,90\nR2,length,90.01\nR1,weight,301\n",
        "Part,feature,value\nR1,length,90\nR1,weight,301\nR2,length,90.01\nR2,weight,\n",
        "Serial,R1,R2\nlength,90,90.01\nweight,301,\n",
    ],
)
def test_an_unfinished_part_is_named_and_left_out(files, content):
    assert files.read(content) == {"rod": [("R1", 90, 301)]}
    assert files.said("not fully measured: 'R2'") == files.said("weight is missing") == 1


def test_nul_padding_is_passed_over_and_joins_no_digits(files):
    assert files.read("id,plunger,by\nP1\0,11.99\0\0,A\0\0\nP2,12.002,B\0\n\0\0\0") == PLUNGERS
    assert "is not a number" in files.refusal("id,plunger\nP1,11.9\0\0\0\x0095\n")


@pytest.mark.parametrize(
    "content",
    [
        "2.1,2.2,3",
        "2.1, 2.2, 3,\n",
        "2,1;2,2;3",
        "2,1 2,2 3",
        "2.1\t2.2\t3",
        "cell,2.1,2.2,3",
        "Lot 7\nDate,today\n2.1,2.2,3\n",
        "cell\n2.1;2.2;3",
    ],
)
def test_a_list_on_one_line(files, content):
    found = files.read({"cell.csv": content})
    assert found == {"cell": [("cell-1", 2.1), ("cell-2", 2.2), ("cell-3", 3)]}


@pytest.mark.parametrize("text", ["2.1,2.2\n2.3,999\n", "2.1,2.2,2.3,999\n"])
def test_numbers_that_may_be_a_table_are_a_list_by_option(files, text):
    assert "give --all-cells" in files.refusal({"cell.csv": text})
    found = files.read({"cell.csv": text}, all_cells=True)
    assert [size for _, size in found["cell"]] == [2.1, 2.2, 2.3, 999]


@pytest.mark.parametrize("separator", ["\t", ";", ",", ", "])
@pytest.mark.parametrize("column", ["Charge", "3"])
def test_a_column_that_is_far_is_not_replaced_by_its_neighbour(files, separator, column):
    rows = [["Time", "Volts", "Charge", "Mode"], *[["2.1.2031 8:15", "3.7", "0.002", "CC"]] * 3]
    content = "".join(separator.join(row) + "\n" for row in rows)
    message = files.refusal(content, f"cell={column}")
    assert "such as 0.002 Ah, are all far" in message and "--deviation" not in message


@pytest.mark.parametrize("content", ["cell\n3,4\n", "3,4", "Nominal,Actual\n3,3.4\n"])
def test_two_numbers_on_a_line_need_not_be_a_list(files, content):
    assert files.read({"cell.csv": content}) == {"cell": [("cell-1", 3.4)]}


def test_a_list_with_a_word_in_it_names_the_word(files):
    assert "value 2: cell: the value 'n/a'" in files.refusal({"cell.csv": "2.1,n/a,2.2"})


@pytest.mark.parametrize("content", ["[2.1, 2.3, 2.2]", "Measured today: 2.1 2.3 2.2"])
def test_a_list_among_other_text_gets_advice_that_keeps_every_part(files, content):
    assert "delete all but the numbers and separators" in files.refusal({"cell.csv": content})
    mended = "".join(each for each in content if each in "0123456789., ")
    assert [size for _, size in files.read({"cell.csv": mended})["cell"]] == [2.1, 2.3, 2.2]


def test_a_word_for_a_size_gets_advice_that_leaves_its_part_out(files):
    content = "id,cell\nC1,2.1\nC2,aborted\n"
    assert "If it was not measured, leave it empty" in files.refusal(content)
    assert files.read(content.replace("aborted", "")) == {"cell": [("C1", 2.1)]}


def test_a_unit_is_converted_or_else_named(files):
    assert files.read("id,valve (A/V)\nT1,0.00431\n") == {"valve": [("T1", 4.31)]}
    content = "id,plunger,valve (mmho)\nT1,12,4.31\n"
    assert "the unit 'mmho' cannot be converted to mA/V" in files.refusal(content)
    assert files.read(content, "valve=valve (mmho)")["valve"] == [("T1", 4.31)]


def test_any_table_gives_distinct_parts_or_a_reason(files):
    cells = "||plunger|cell|length|weight|id|value|No|Part|12|2.1|3,4|90|301|1|2|P1|Mean|mm|-|x y"
    choices = [[], [], ["cell=2"], ["value=2"], ["plunger=x y"], ["length=1", "rod.weight=2"]]
    rng, read = random.Random(1), 0
    for _ in range(600):
        separator, width = rng.choice([",", ";", " ", "  ", "\t"]), rng.randint(1, 4)
        widths = [rng.choice([width] * 5 + [0, 2, 5]) for _ in range(rng.randint(1, 5))]
        text = "\n".join(separator.join(rng.choices(cells.split("|"), k=n)) for n in widths)
        with suppress(PartsFileError):
            found = files.read({rng.choice(["cell.csv", "a.csv"]): text}, *rng.choice(choices))
            assert all(len({part[0] for part in parts}) == len(parts) for parts in found.values())
            read += 1
    assert read

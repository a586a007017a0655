"""Tables, as people and measuring machines save them."""

import codecs

import openpyxl
import pytest

from binmate.inputs.files import FileOptions, PartsFileError, read_batch
from binmate.product.parse import parse_line_file

CLEAN = "component,id,value\nhub,007,55.312\ncage,Größe 1,101.6\nhub,H-2,55.2\n"
PARTS = {"hub": [("007", 55.312), ("H-2", 55.2)], "cage": [("Größe 1", 101.6)]}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def saved(folder, content, name):
    path = folder / name
    if isinstance(content, dict):
        book = openpyxl.Workbook()
        for title, rows in content.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read_parts(paths, line, columns=None, **options):
    return read_batch(paths, line, FileOptions(columns, **options))


def flat(found):
    return {name: [(p.id, *p.sizes) for p in parts] for name, parts in found.items() if parts}


@pytest.fixture
def read(tmp_path, line):
    """Text, bytes, or a workbook's rows by sheet."""

    def read(content, *columns, name="parts.csv", **options):
        return flat(read_parts([saved(tmp_path, content, name)], line, columns, **options))

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *[CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")],
        codecs.BOM_UTF16_BE + CLEAN.replace(",", "\t").encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace("ö", "o\u0308"),
        GERMAN,
        "sep=;\n" + GERMAN.replace("\n", ";;\n;;;;\n"),
        'Hub, cage; 3" lot\nhub\nDate:,2031-01-02\n\n' + CLEAN,
        CLEAN.replace("component,id,value", " Component , ID,VALUE ").replace("hub,", " HUB\xa0, "),
        CLEAN.replace("55.312", '"55,312"').replace("007", '="007"'),
        CLEAN.replace("hub,H-2", "# a remark\n\ufeffcomponent,id,value\nhub,H-2"),
        CLEAN.replace("value\n", "value\n,,mm\n"),
        'value,note,id,component\n55.312,"a\nb",007,hub\n101.6,,Größe 1,cage\n55.2,,H-2,hub',
        'component id value\n---- -- --\n hub  007 55.312\ncage "Größe 1" 101.6\nhub\tH-2 55.2\n',
        "component,serial,value [µm]\nhub,007,55312\ncage,Größe 1,101600\nhub,H-2,55200\n",
        "component,id,value,unit\nhub,007,55312,um\ncage,Größe 1,4,in\nhub,H-2,55.2,\n",
        "id,hub,cage\n007,55.312,\nGröße 1,,101.6\nH-2,55.2\n",
        "Hub ID,Hub (mm),cage_id,cage_in\n007,55.312,Größe 1,4\nH-2,55.2,,\n",
        "id,hub,id,cage\n007,55.312,Größe 1,101.6\nH-2,55.2,,\n",
        {
            "Notes": [["hub lot 7"]],
            "Data": [[], *([None, *r.split(";")] for r in GERMAN.split("\n"))],
        },
        {
            "Hub": [["id", "value"], ["007", 55.312], ["H-2", 55.1 + 0.1]],
            "cage": [["id", "value"], ["Größe 1", 101.6]],
        },
    ],
)
def test_every_way_to_save_a_file_gives_the_same_parts(read, content):
    assert read(content) == PARTS


def test_parts_with_no_id_go_by_their_place_if_others_have_ids(tmp_path, line):
    texts = {"a.csv": "hub;cage\n55,1;101,5\n55,1;\n", "hub.txt": "value\n55,3\n"}
    texts["c.csv"] = "id,hub\nhub-2,56\n"
    assert flat(read_parts([saved(tmp_path, text, n) for n, text in texts.items()], line)) == {
        "hub": [
            ("row 2 of a.csv", 55.1),
            ("row 3 of a.csv", 55.1),
            ("row 2 of hub.txt", 55.3),
            ("hub-2", 56.0),
        ],
        "cage": [("cage-1", 101.5)],
    }


@pytest.mark.parametrize(
    "content",
    [
        "component,id,feature,value\nspindle,A,d2,20\nspindle,B,D1,25.1\n"
        "spindle,A,d1,25\nspindle,B,d2,20.1\n",
        "id,spindle.d2,Spindle D1\nA,20,25\nB,20.1,25.1\n",
        "component,id,d1,d2\nspindle,A,25,20\nspindle,B,25.1,20.1\n",
    ],
)
def test_features(read, content):
    assert read(content) == {"spindle": [("A", 25.0, 20.0), ("B", 25.1, 20.1)]}


REPORT = """HUB DIAMETER
MEASURED--MAY 2031
COLUMNS ARE AS FOLLOWS--
   1. MACHINE
   2. DIAMETER

MACHINE   NO    DIAMETER
------------------------
  1.000   01     55.30
  2.000   02     55.31
  3.000   03     55.32
"""


def test_a_named_column_below_a_description_and_a_row_filter(read):
    found = read(REPORT, "hub=diameter", "id=no", where=["machine=1", "machine=3"])
    assert found == {"hub": [("01", 55.3), ("03", 55.32)]}
    with pytest.raises(PartsFileError, match="seem to be 'MACHINE', 'NO', 'DIAMETER'"):
        read(REPORT.replace("HUB", "RING"))


def test_columns_in_another_language(read):
    content = GERMAN.replace("component;id;value", "Teil;Nr.;Maß")
    assert read(content, "component=teil", "id=Nr.", "Maß") == PARTS


def test_units_deviations_and_the_gauges_offset(tmp_path, line_text):
    line = parse_line_file(line_text(hub='unit = "um"\ndeviation = true\noffset = 0.002'))
    paths = [saved(tmp_path, "id,hub\na,9\n", "parts.csv")]
    with pytest.raises(PartsFileError, match=r"far from the limits .* would fit with --as-gauge"):
        read_parts(paths, line)
    assert flat(read_parts(paths, line, unit="um", deviation=True)) == {"hub": [("a", 55.3)]}
    assert flat(read_parts(paths, line, as_gauge=True)) == {"hub": [("a", 55.302)]}


@pytest.mark.parametrize(
    ("note", "part", "encoding"),
    [
        ("", "Щифт-1", "cp1251"),
        ("Партия", "Д-1", "cp1251"),
        ("", "č-1", "cp1250"),
        ("", "Ş-1", "cp1254"),
        ("", "軸-1", "cp932"),
        ("", "Hülse-1", "cp850"),
        ("", "Pièce-1", "cp1252"),
        ("", "Pièce-1", "Windows-1252"),
    ],
)
def test_no_id_depends_on_a_code_page_that_is_not_named(read, note, part, encoding):
    text = f"id,hub\n{part},55.3\n# {note}\n"
    with pytest.raises(PartsFileError, match=r"row 2: .* --encoding"):
        read(text.encode(encoding))
    with pytest.raises(PartsFileError, match="not in the encoding 'utf-8'"):
        read(text.encode(encoding), encoding="utf-8")
    assert read(text.encode(encoding), encoding=encoding) == read(text) == {"hub": [(part, 55.3)]}
    assert read(f"id,hub,by\nA,55.3,{part}\n".encode(encoding)) == {"hub": [("A", 55.3)]}


@pytest.mark.parametrize("name", ["Ω0", "€1", "A\xa01", "序列号", "°7"])
def test_a_short_utf8_file_is_never_taken_for_a_code_page(read, name):
    assert read(f"id,hub\n{name},55.3\n") == {"hub": [(name, 55.3)]}


def test_a_workbook_keeps_the_zeros_that_it_shows(tmp_path, line):
    path = saved(tmp_path, {"Lot": [["id", "hub"], [7, 55.3], [12345678901234, 55]]}, "a.xlsx")
    book = openpyxl.load_workbook(path)
    book["Lot"]["A2"].number_format = "0000"
    book.save(path)
    assert flat(read_parts([path], line)) == {"hub": [("0007", 55.3), ("12345678901234", 55.0)]}


def test_one_of_two_sheets_with_the_same_component_must_be_chosen(read):
    book = {"Mon": [["hub"], [55.1]], "Tue": [["hub"], [55.2]]}
    with pytest.raises(PartsFileError, match="'Mon' has hub too: choose one with --sheet"):
        read(book)
    assert read(book, sheet="tue") == {"hub": [("hub-1", 55.2)]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "parts.csv: it is empty"),
        ("component,id,value\n", "it holds no parts"),
        ("hub,a,55.3\n", "no header row"),
        (CLEAN + "\nhub,007,55.312\n", "row 6: the hub id '007' is repeated: it is also in row 2"),
        (CLEAN + "hib,a,55\n", "row 5: unknown component 'hib'; did you mean 'hub'?"),
        (CLEAN + "hub,,55\n", "row 5: hub: the id is empty"),
        (CLEAN + "hub,a,55,3\n", "row 5: it has 4 cells and the header has 3; a decimal comma"),
        (CLEAN + "hub,1.23457E+11,55\n", "rounded by a spreadsheet"),
        (CLEAN.replace("55.312", "n/a") + CLEAN, "row 2: hub: the value 'n/a' is not a number"),
        (CLEAN.replace("55.2", "NaN"), "row 4: hub: the value 'NaN' is not a number"),
        ("cage,note\n101.5,\n101,5\n", "row 3: cage: 101,5 may be one value or two cells"),
        ("id;hub (um)\na;55.312\n", "row 2: hub: '55.312' may mean 55312"),
        ('id,hub,note\na,55.1,"cut\nb,55.2,\n', "row 2: a quote is not closed"),
        ("id,hub,Hub\na,55.1,55.2\n", "row 1: more than one column could be hub"),
        ("id,value\na,55.1\n", "no column says which component"),
        ("id hub cage\na 55.1 101.6\nb 101.6\n", "row 3: it has 2 cells and the header has 3"),
        ("id,d1,d2\nA,25,\n", "every value of spindle.d2 is missing"),
        ("id,d1,dia\nA,25,20\n", "no column or row is named after spindle.d2"),
        ("id,d1,d2\nA,25,\nB,,20\n", "no part is fully measured"),
        ("component,id,value\nspindle,A,25\n", "'d1', 'd2', in a 'feature' column"),
        (
            "component,id,feature,value\n" + "spindle,A,d1,25\n" * 2,
            "row 3: spindle.d1 of 'A' is rep",
        ),
        ("component,id,feature,value\nhub,A,d1,55.3\n", "row 2: hub has a single size"),
        ({"Lot": [["hub"], [55.1], ["=A2+0.1"]]}, "sheet 'Lot', row 3: hub: the value 'a formula"),
        (b"PK\x03\x04cut off", "not a whole xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx or CSV"),
    ],
)
def test_what_is_wrong_or_ambiguous_gets_its_row_and_cause(read, content, message):
    with pytest.raises(PartsFileError) as raised:
        read(content)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["hib=value"]}, "did you mean 'hub'?"),
        ({"columns": ["cage=bore"]}, "no file has a column 'bore'"),
        ({"columns": ["id=serial"]}, "no column is named 'serial'"),
        ({"where": ["shift=1"]}, "no column is named 'shift'"),
        ({"where": ["id=x"]}, "no row passes --where"),
        ({"unit": "kg"}, "'kg' cannot be converted"),
        ({"encoding": "klingon"}, "'klingon' is unknown"),
    ],
)
def test_an_option_that_has_no_effect_is_an_error(tmp_path, line, options, message):
    with pytest.raises(PartsFileError) as raised:
        read_parts([saved(tmp_path, CLEAN, "parts.csv")], line, **options)
    assert message in str(raised.value)


def test_faults_between_files(tmp_path, line):
    first, second = (saved(tmp_path, CLEAN, name) for name in ("a.csv", "b.csv"))
    with pytest.raises(PartsFileError, match=r"b\.csv, row 2: .* also in .*a\.csv, row 2"):
        read_parts([first, second], line)
    with pytest.raises(PartsFileError, match="named twice"):
        read_parts([first, first], line)
    with pytest.raises(PartsFileError, match=r"c\.csv: No such file"):
        read_parts([tmp_path / "c.csv"], line)

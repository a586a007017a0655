"""Workbooks of each kind, and the formats that are named and not read."""

import gzip
import io
import zipfile

import openpyxl
import pytest
import xlwt

PARTS = {"hub": [("007", 55.312), ("8", 55.2)]}


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def xlsx(rows, change=lambda book: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book)
    book.save(content)
    return content.getvalue()


def xls(rows, id_format="General"):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet, style = book.add_sheet("Lot"), xlwt.easyxf(num_format_str=id_format)
    for number, (first, second) in enumerate(rows):
        sheet.write(number, 0, first, style)
        if second == "#N/A":
            sheet.row(number).set_cell_error(1, "#N/A!")
        else:
            sheet.write(number, 1, second)
    book.save(content)
    return content.getvalue()


def ods(rows, shown_as=None):
    shown_as = shown_as or {}

    def cell(value):
        kind = "string" if isinstance(value, str) else "float"
        stated = "" if isinstance(value, str) else f' office:value="{value}"'
        text = f"<text:p>{shown_as.get(value, value)}</text:p>"
        return f'<table:table-cell office:value-type="{kind}"{stated}>{text}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Lot">{body}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    members = {"content.xml": content, "META-INF/manifest.xml": "<manifest/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **members)


@pytest.mark.parametrize("save", [xlsx, ods, xls])
def test_each_kind_of_workbook(files, save):
    assert files.read(save([["id", "hub"], ["007", 55.312], [8, 55.2]])) == PARTS


@pytest.mark.parametrize(
    ("code", "shown"),
    [("0000", "0071"), ('"P-"000', "P-071"), (r"\K0", "K71"), ("00-000", "00-071"), ("0", "71")],
)
def test_an_id_is_what_the_sheet_shows(files, code, shown):
    def set_format(book):
        book.active["A2"].number_format = code

    rows = [["id", "hub"], [71, 55.3]]
    for content in (xlsx(rows, set_format), xls(rows, code), ods(rows, {71: shown})):
        assert files.read(content) == {"hub": [(shown, 55.3)]}


@pytest.mark.parametrize("save", [xlsx, xls])
def test_an_error_in_a_cell_is_not_taken_for_an_empty_one(files, save):
    rows = [["id", "hub"], ["A1", 55.3], ["A2", "#N/A"]]
    assert "row 3: hub: the value '#N/A' is not" in files.refusal(save(rows))


def test_sheets_that_are_not_read_are_named(files):
    def add_sheets(book):
        book.create_sheet("Old").sheet_state = "hidden"
        book.create_sheet("Notes").append(["ask the night shift"])

    assert files.read(xlsx([["hub"], [55.3]], add_sheets)) == {"hub": [("hub-1", 55.3)]}
    assert files.said("hidden sheets: 'Old'") == files.said("no table of sizes: 'Notes'") == 1


def test_a_stray_cell_far_away_does_not_exhaust_memory(files):
    content = xlsx([["hub"], [55.3]], lambda book: book.active.cell(1_000_000, 16_000, "x"))
    assert "delete stray cells" in files.refusal(content)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<?xml version="1.0"?>\n<QIFDocument>\n<Value>55.3</Value>', "a QIF file"),
        ('<?xml version="1.0"?>\n<Results>\n<hub>55.3</hub>'.encode("utf-16"), "an XML file"),
        ("<html><table><tr><td>hub", "a web page"),
        ('[{"id": "a", "hub": 55.3}]', "a JSON file"),
        (b"%PDF-1.7\n\xe2\0", "a PDF document"),
        ("FILNAM/'hub',5.2\nFA(C1)=FEAT/CIRCLE,OUTER,CART,0,0,0,0,0,1,55.3", "a DMIS results"),
        ("DIM LOC1= LOCATION OF CIRCLE C1\nAX NOMINAL MEAS\nD 55.291 55.3\n", "a printed report"),
        ("Circle: bore\n   D =  55,3\nCircle: hub\n   D =  55,2\n", "a printed report"),
        (zipped(**{"word/document.xml": ""}), "a Word document"),
        (zipped(**{"lot.csv": "hub\n55.3"}), "a compressed archive"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x08\x06", "not a text file"),
        (gzip.compress(b"hub\n55.3", mtime=0), "a compressed archive"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 24 else "",
)
def test_a_format_that_is_not_read_is_named(files, content, name):
    message = files.refusal(content)
    assert f"it is {name}" in message
    assert "--column" not in message


@pytest.mark.parametrize("code", ["0000;@", "[$-409]0000", "#0000", "0000_ ", '"00"General'])
def test_what_a_format_does_not_show_keeps_no_zeros_from_an_id(files, code):
    assert files.read(xls([["id", "hub"], [71, 55.3]], code)) == {"hub": [("0071", 55.3)]}

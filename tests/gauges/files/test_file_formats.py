"""Workbooks of each kind, and the formats that are named and not read."""

import gzip
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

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


@pytest.mark.parametrize(
    "save", [xlsx, ods, lambda _: Path(__file__).with_name("lot.xls").read_bytes()]
)
def test_each_kind_of_workbook(files, save):
    assert files.read(save([["id", "hub"], ["007", 55.312], [8, 55.2]])) == PARTS


def test_an_id_that_ods_shows_with_zeros_keeps_them(files):
    assert files.read(ods([["id", "hub"], [7, 55.312], [8, 55.2]], shown_as={7: "007"})) == PARTS


def test_an_error_in_a_cell_is_not_taken_for_an_empty_one(files):
    assert "row 3: hub: the value '#N/A' is not" in files.refusal(xlsx([["hub"], [55.3], ["#N/A"]]))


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
        (gzip.compress(b"hub\n55.3", mtime=0), "a compressed archive"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 24 else "",
)
def test_a_format_that_is_not_read_is_named(files, content, name):
    message = files.refusal(content)
    assert f"it is {name}" in message
    assert "--column" not in message

"""Finds the cells of an xlsx workbook that calamine gives wrongly for our purpose.

It gives an error such as #N/A, and a formula with no saved result, as an empty cell. It also
knows no number formats, so an id that is shown as 007 would become 7.
"""

import posixpath
import re
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.values import shown

UNCALCULATED = "a formula with no saved result"
MOST_CELLS = 20_000_000  # calamine holds every cell from A1 to the last one that is used.
SpecialCells = dict[tuple[int, int], str]  # The text of each by its row and column, from 0.


def special_cells(archive: ZipFile) -> dict[str, SpecialCells]:
    """The special cells of each sheet, by its name."""
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    digits, found = _padded_styles(archive), {}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        name, member = sheet.get("name", ""), posixpath.join("xl", targets[link]).lstrip("/")
        if member in archive.namelist():
            found[name] = _of_sheet(archive, member, name, digits)
    return found


def _padded_styles(archive: ZipFile) -> dict[str, int]:
    """The number of digits in each style whose format is only zeros, by the style's index."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in formats}
    used = [codes.get(xf.get("numFmtId"), "") for xf in styles.iterfind("{*}cellXfs/{*}xf")]
    return {str(index): len(code) for index, code in enumerate(used) if re.fullmatch("0+", code)}


def _of_sheet(archive: ZipFile, member: str, name: str, digits: dict[str, int]) -> SpecialCells:
    found: SpecialCells = {}
    row, height, width = -1, 0, 0
    with archive.open(member) as file:
        for _, element in iterparse(file):
            if element.tag.rpartition("}")[2] != "row":
                continue
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column = _column(cell.get("r", "")) if cell.get("r") else column + 1
                if len(cell):
                    height, width = max(height, row + 1), max(width, column + 1)
                if text := _special_text(cell, digits):
                    found[row, column] = text
            element.clear()
    if height * width > MOST_CELLS:
        cause = f"it spans {height} rows and {width} columns, which is over {MOST_CELLS:,} cells"
        raise PartsFileError(f"{cause}: delete stray cells, or split it", f"sheet {shown(name)}")
    return found


def _column(reference: str) -> int:
    number = 0
    for letter in reference.rstrip("0123456789").upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def _special_text(cell: Element, digits: dict[str, int]) -> str | None:
    children = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
    kind, value = cell.get("t", "n"), children.get("v", "")
    if kind == "e":
        return value
    if "f" in children and not value and kind != "str":
        return UNCALCULATED
    if kind == "n" and value.isdigit() and cell.get("s") in digits:
        return value.zfill(digits[cell.get("s", "")])
    return None

"""Finds the cells of an ods spreadsheet that calamine gives wrongly for our purpose.

They are whole numbers that are shown with leading zeros, as the id 007 is.
"""

import re
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from binmate.inputs.files.xlsx_cells import SpecialCells

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
MOST_REPEATS = 1000  # A longer run of equal cells is not a list of ids.


def special_cells(archive: ZipFile) -> dict[str, SpecialCells]:
    """The special cells of each sheet, by its name."""
    sheets: dict[str, SpecialCells] = {}
    found: SpecialCells = {}
    row = 0
    with archive.open("content.xml") as file:
        for _, element in iterparse(file):
            if element.tag == f"{TABLE}table":
                sheets[element.get(f"{TABLE}name", "")], found, row = found, {}, 0
            elif element.tag == f"{TABLE}table-row":
                height, column = _repeats(element, "rows"), 0
                for cell in element:
                    width, text = _repeats(cell, "columns"), cell.findtext("{*}p", "")
                    if re.fullmatch("0[0-9]+", text) and width * height <= MOST_REPEATS:
                        rows, columns = range(row, row + height), range(column, column + width)
                        found |= {(r, c): text for r in rows for c in columns}
                    column += width
                row += height
                element.clear()
    return sheets


def _repeats(element: Element, of: str) -> int:
    return int(element.get(f"{TABLE}number-{of}-repeated", 1))

"""Reads the cells of an xlsx, xls or ods workbook as text.

calamine gives the values. It knows no number formats, so an id that is shown as 007 would become
7, and it gives an error such as #N/A as an empty cell. Those special cells are looked up apart.
"""

import io
import posixpath
import re
from datetime import date, datetime, time
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

import xlrd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from binmate.inputs.files.entries import Notes, PartsFileError
from binmate.inputs.values import shown

EXPORT = "which is not read: export a table (CSV or xlsx) or DFQ"
IS_ARCHIVE = "it is a compressed archive: unpack it, and name the files inside"
UNCALCULATED = "a formula with no saved result"
ZIP_START, OLE_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
UNPACKED_BYTES = 1024**3
MOST_CELLS = 20_000_000  # calamine holds every cell from A1 to the last one that is used.
MOST_REPEATS = 1000  # A longer run of equal cells is not a list of ids.
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
FORMAT_PIECE = re.compile(r'"([^"]*)"|\\(.)|([-/ ])|0')
# A format's other sections, its colour or language, its padding and its optional digits:
NOT_SHOWN = re.compile(r';.*|\[[^]]*\]|(?<![\\"])_[ ()-]$|^#+')
SHOWN_ID = re.compile(r"(0|[A-Za-z]|\d{1,3}-)[\w/-]*\d", re.ASCII)  # 007, P7 or 12-345
Sheets = dict[str, list[list[str]]]
SpecialCells = dict[tuple[int, int], str]  # The text of each by its row and column, from 0.


def is_workbook(content: bytes) -> bool:
    """Whether the content starts as a workbook does, whatever the file is called."""
    return content.startswith((ZIP_START, OLE_START))


def read_sheets(content: bytes, notes: Notes) -> Sheets:
    """The rows of each visible sheet, by its name."""
    try:
        special = _inspect_zip(content) if content.startswith(ZIP_START) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return _sheets(book, _xls_cells(content) if special is None else special, notes)
    except (PartsFileError, KeyboardInterrupt):
        raise
    except PasswordError:
        raise PartsFileError("it is locked with a password: save a copy without one") from None
    except BaseException as error:  # A damaged file can make calamine panic, which is no Exception.
        kind = (
            "xlsx workbook or ods spreadsheet" if content.startswith(ZIP_START) else "xls workbook"
        )
        raise PartsFileError(
            f"it is not a whole {kind} ({error}): save it as xlsx or CSV"
        ) from None


def _inspect_zip(content: bytes) -> dict[str, SpecialCells]:
    with ZipFile(io.BytesIO(content)) as archive:
        names = set(archive.namelist())
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
            raise PartsFileError("it holds more than 1 GiB once unpacked: split it")
        if "xl/workbook.xml" in names:
            return _xlsx_cells(archive)
        if "content.xml" in names:
            return _ods_cells(archive)
        if "word/document.xml" in names:
            raise PartsFileError(f"it is a Word document, {EXPORT}")
        if names.isdisjoint(["[Content_Types].xml", "Index/Document.iwa"]):
            raise PartsFileError(IS_ARCHIVE)
    return {}


def _sheets(book: CalamineWorkbook, special: dict[str, SpecialCells], notes: Notes) -> Sheets:
    sheets = {}
    for sheet in book.sheets_metadata:
        if sheet.visible != SheetVisibleEnum.Visible:
            notes.add("passed over the hidden sheets", shown(sheet.name))
        elif sheet.typ == SheetTypeEnum.WorkSheet:
            cells = book.get_sheet_by_name(sheet.name, load_merged_cells=False)
            values = cells.to_python(skip_empty_area=False)
            rows = sheets[sheet.name] = [[_text(value) for value in row] for row in values]
            for (row, column), text in special.get(sheet.name, {}).items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float):
        # A spreadsheet shows 15 digits, so 0.1 + 0.2 is 0.3 there.
        return str(int(value)) if value.is_integer() else f"{value:.15g}"
    if type(value) is date:
        return str(datetime.combine(value, time()))
    return str(value).strip()


def _as_id(digits: str, number_format: str) -> str | None:
    """A whole number as a format such as 0000 or "P-"000 shows it, if that makes it an id."""
    number_format = NOT_SHOWN.sub("", number_format).replace("General", "0")
    if "0" not in number_format or FORMAT_PIECE.sub("", number_format):
        return None
    pieces = ["".join(piece.groups("")) or None for piece in FORMAT_PIECE.finditer(number_format)]
    padded = digits.zfill(pieces.count(None))
    spare = len(padded) - pieces.count(None)  # The first place takes the digits that have none.
    places = iter([padded[: spare + 1], *padded[spare + 1 :]])
    text = "".join(piece or next(places) for piece in pieces)
    return text if SHOWN_ID.fullmatch(text) or re.fullmatch(r"0\d+[A-Z]", text) else None


def _xls_cells(content: bytes) -> dict[str, SpecialCells]:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    formats = [book.format_map[style.format_key].format_str or "" for style in book.xf_list]
    sheets: dict[str, SpecialCells] = {}
    for sheet in book.sheets():
        found = sheets[sheet.name] = {}
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    found[row, column] = xlrd.error_text_from_code[int(cell.value)]
                elif cell.ctype == xlrd.XL_CELL_NUMBER and (digits := _text(cell.value)).isdigit():
                    found[row, column] = _as_id(digits, formats[cell.xf_index or 0]) or digits
    return sheets


def _xlsx_cells(archive: ZipFile) -> dict[str, SpecialCells]:
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    formats, found = _formats(archive), {}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        name, member = sheet.get("name", ""), posixpath.join("xl", targets[link]).lstrip("/")
        if member in archive.namelist():
            found[name] = _of_sheet(archive, member, name, formats)
    return found


def _formats(archive: ZipFile) -> dict[str, str]:
    """The number format of each style, by the style's index."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in formats}
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index): codes.get(style.get("numFmtId"), "") for index, style in used}


def _of_sheet(archive: ZipFile, member: str, name: str, formats: dict[str, str]) -> SpecialCells:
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
                if text := _special_text(cell, formats):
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


def _special_text(cell: Element, formats: dict[str, str]) -> str | None:
    children = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
    kind, value = cell.get("t", "n"), children.get("v", "")
    if kind == "e":
        return value
    if "f" in children and not value and kind != "str":
        return UNCALCULATED
    is_whole = kind == "n" and re.fullmatch(r"\d+(\.0*)?", value)
    return _as_id(value.partition(".")[0], formats.get(cell.get("s", ""), "")) if is_whole else None


def _ods_cells(archive: ZipFile) -> dict[str, SpecialCells]:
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
                    if SHOWN_ID.fullmatch(text) and width * height <= MOST_REPEATS:
                        rows, columns = range(row, row + height), range(column, column + width)
                        found |= {(r, c): text for r in rows for c in columns}
                    column += width
                row += height
                element.clear()
    return sheets


def _repeats(element: Element, of: str) -> int:
    return int(element.get(f"{TABLE}number-{of}-repeated", 1))

"""Reads the cells of an xlsx, xls or ods workbook as text."""

import io
import zipfile
from datetime import date, datetime, time

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from binmate.inputs.files import ods_cells
from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.unread_formats import not_read, not_unpacked
from binmate.inputs.files.xlsx_cells import SpecialCells, special_cells
from binmate.inputs.values import shown

ZIP_START, OLE_START = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
UNPACKED_BYTES = 1024**3
Sheets = dict[str, list[list[str]]]


def is_workbook(content: bytes) -> bool:
    """Whether the content starts as a workbook does, whatever the file is called."""
    return content.startswith((ZIP_START, OLE_START))


def read_sheets(content: bytes, notes: Notes) -> Sheets:
    """The rows of each visible sheet, by its name."""
    try:
        special = _inspect_zip(content) if content.startswith(ZIP_START) else {}
        return _sheets(CalamineWorkbook.from_filelike(io.BytesIO(content)), special, notes)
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
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = set(archive.namelist())
        if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
            raise PartsFileError("it holds more than 1 GiB once unpacked: split it")
        if "xl/workbook.xml" in names:
            return special_cells(archive)
        if "content.xml" in names:
            return ods_cells.special_cells(archive)
        if "word/document.xml" in names:
            raise not_read("a Word document")
        if "Index/Document.iwa" in names:
            raise not_read("an Apple Numbers or Pages document")
        if "[Content_Types].xml" not in names:
            raise not_unpacked()
    return {}


def _sheets(book: CalamineWorkbook, special: dict[str, SpecialCells], notes: Notes) -> Sheets:
    sheets = {}
    for sheet in book.sheets_metadata:
        if sheet.visible != SheetVisibleEnum.Visible:
            notes.of_layout("passed over the hidden sheets", shown(sheet.name))
        elif sheet.typ == SheetTypeEnum.WorkSheet:
            values = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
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

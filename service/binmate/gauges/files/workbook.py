"""The cells of an xlsx workbook, as text."""

import io
import re
import warnings
from typing import Any

from binmate.gauges.files.entries import PartsFileError

UNCALCULATED = "a formula with no saved result"


def read_sheets(content: bytes) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet, by its name."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = _cells(content, results=False)
            formulas = any(c.data_type == "f" for s in sheets.values() for row in s for c in row)
            results = _cells(content, results=True) if formulas else sheets
            return {
                name: [list(map(_text, *pair)) for pair in zip(rows, results[name], strict=True)]
                for name, rows in sheets.items()
            }
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise PartsFileError(f"it is not a whole xlsx workbook ({error})") from None


def _cells(content: bytes, results: bool) -> dict[str, list[Any]]:
    import openpyxl  # slow to import, and most files are text

    book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return {sheet.title: list(sheet.iter_rows()) for sheet in sheets}


def _text(cell: Any, result: Any) -> str:
    value = result.value
    if value is None:
        return UNCALCULATED if cell.data_type == "f" and result.data_type != "str" else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if value != int(value):
        return f"{value:.15g}"  # a spreadsheet's own precision: 0.1 + 0.2 is 0.3 there
    padded = re.fullmatch("0+", result.number_format or "")  # how a number shows leading zeros
    return str(int(value)).zfill(len(padded[0]) if padded else 0)

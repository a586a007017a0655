"""Writes CSV in which a spreadsheet takes no user's text for a formula, a number or a date."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

Cell = str | int | float | date | None

BYTE_ORDER_MARK = "\ufeff"  # Without this at the start, Excel reads UTF-8 as Windows-1252.

_MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    "|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?|mrz|mai|okt|dez"
)
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")  # A spreadsheet shows these as written.
_REINTERPRETED = re.compile(
    rf"""\W.*                                          # a formula, a sign, a currency, a quote
    | true | false
    | (?=\d|{_MONTH}) (?=.*\d) ([\W\d]|{_MONTH}|[ap]m?|[etz])*+   # a number, a date or a time
    """,
    re.IGNORECASE | re.DOTALL | re.VERBOSE,
)
# Where the list separator is a semicolon or a tab, a cell can begin in the middle of ours.
_INNER_FORMULA = re.compile(r"""(?<=[;\t\r\n])(?=[ "]*[-=+@])""")


def csv_lines(rows: Iterable[Iterable[Cell]]) -> Iterator[str]:
    """One line of CSV for each row, made as it is asked for. Pass numbers as numbers."""
    line = io.StringIO()
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(map(_written, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def write_csv(path: Path, rows: Iterable[Iterable[Cell]]) -> None:
    """Write the rows to a file that Excel opens with the right letters."""
    text = "".join(csv_lines(rows))
    path.write_text(text if text.isascii() else BYTE_ORDER_MARK + text, "utf-8", newline="")


def _written(cell: Cell) -> str:
    if isinstance(cell, str):
        text = _INNER_FORMULA.sub("'", cell)
        at_risk = _REINTERPRETED.fullmatch(text) and not _WHOLE_NUMBER.fullmatch(text)
        return f"'{text}" if at_risk else text
    if isinstance(cell, date):
        return cell.isoformat()
    return "" if cell is None or math.isnan(cell) else str(cell)

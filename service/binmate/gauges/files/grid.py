"""Finding the table in a text file or a sheet: its separator, its header and its rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from binmate.gauges.files.entries import PartsFileError, Selection, listed
from binmate.gauges.files.header import Header, read_header
from binmate.gauges.values import parse_number

SEPARATORS = ("\t", ";", ",", "|", " ")
HEADER_WITHIN = 200  # rows
RULE = re.compile(r"[-=_+:|`\s]*")
Row = tuple[int, list[str]]  # its number, counted from 1, and its cells
Heads = dict[str, list[list[str]]]  # a file's first rows, as each separator would split them


class NoTable(PartsFileError):
    """No row is a header that binmate understands."""


class Grid(NamedTuple):
    header: Header
    header_row: int
    rows: Iterable[Row]
    separator: str  # empty for a sheet


def text_grid(lines: list[str], selection: Selection) -> Grid:
    heads = {s: [_cells(line, s) for line in lines[:HEADER_WITHIN]] for s in SEPARATORS}
    header, number, separator = _find_header(heads, selection)
    return Grid(header, number, _records(lines, number, separator), separator)


def sheet_grid(rows: list[list[str]], selection: Selection) -> Grid:
    header, number, _ = _find_header({"": rows[:HEADER_WITHIN]}, selection)
    return Grid(header, number, enumerate(rows[number:], number + 1), "")


def is_blank(cells: list[str]) -> bool:
    """Empty, or only a line drawn under the header."""
    return RULE.fullmatch("".join(cells)) is not None


def _find_header(heads: Heads, selection: Selection) -> tuple[Header, int, str]:
    """The first row that names a value column with numbers right below it.

    A title may name a component too, which is why the numbers matter. If no row has both, the
    one with most known names is taken, so that the fault below it gets reported with its row.
    """
    candidates = []
    for separator, number, cells, below in _rows_of_words(heads):
        header = read_header(cells, selection)
        first = below[0] if below else []
        numbers = any(parse_number(first[i]) for i in header.value_columns if i < len(first))
        prose = separator == " " and any(len(row) != len(cells) for row in below)
        if numbers and not prose:
            candidates.append(((0, number, -header.known), header, separator))
        elif header.value_columns and (numbers or not prose or header.known > 1):
            candidates.append(((1, -header.known, -number), header, separator))
    if not candidates:
        raise NoTable(_no_header(heads, selection))
    _, header, separator = min(candidates, key=lambda candidate: candidate[0])
    return header, heads[separator].index(header.cells) + 1, separator


def _rows_of_words(heads: Heads) -> Iterator[tuple[str, int, list[str], list[list[str]]]]:
    """Each row that could be a header: its separator, number, cells, and the next few rows."""
    for separator, rows in heads.items():
        filled = [(number, cells) for number, cells in enumerate(rows, 1) if not is_blank(cells)]
        for index, (number, cells) in enumerate(filled):
            if not any(re.fullmatch(r"[+-]?\d+[.,]\d+", cell) for cell in cells):
                yield separator, number, cells, [row for _, row in filled[index + 1 : index + 6]]


def _no_header(heads: Heads, selection: Selection) -> str:
    if all(is_blank(cells) for rows in heads.values() for cells in rows):
        return "it is empty"
    tables = [
        cells
        for _, _, cells, below in _rows_of_words(heads)
        if below and all(len(row) == len(cells) and any(map(parse_number, row)) for row in below)
    ]
    widest = max(tables, key=len, default=[])
    seen = f"; the columns seem to be {listed(widest)}" if widest else ""
    return (
        f"no header row names a column of sizes{seen}. Use the header component,id,value, or a "
        f"column for each component, or --column {selection.line_file.gauged[0]}=COLUMN"
    )


def _cells(line: str, separator: str) -> list[str]:
    try:
        if separator != " ":
            return _tidy(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
        line = re.sub(r" (?=[(\[])", "\u00a0", " ".join(line.split()))  # "hub (mm)" is one name
        return _tidy(next(csv.reader([line], delimiter=" ")))
    except csv.Error:
        return [line]


def _records(lines: list[str], start: int, separator: str) -> Iterator[Row]:
    if separator == " ":
        yield from enumerate((_cells(line, " ") for line in lines[start:]), start + 1)
        return
    ended = [line + "\n" for line in lines[start:]]
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for cells in reader:
            if reader.line_num > done + 1:  # a quoted line break, or a quote that swallows rows
                record = ended[done : reader.line_num]
                list(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            yield start + done + 1, _tidy(cells)
            done = reader.line_num
    except csv.Error as error:
        raise PartsFileError(f"row {start + done + 1}: a quote is not closed ({error})") from None


def _tidy(cells: list[str]) -> list[str]:
    """Without stray spaces, or the ="007" that keeps a spreadsheet from dropping zeros."""
    cells = [cell.strip().strip("\u200b") for cell in cells]
    return [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]

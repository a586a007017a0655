"""The ways in which a file's lines divide into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import accumulate, pairwise

from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.values import shown

HEAD_ROWS = 230  # The header is looked for in these rows, and judged by the rows below it.
RULED_LINE = re.compile(r"[-=_+:|`*\s]*")
PLAIN_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
WORD = re.compile(r'"[^"]*"(?!\S)|\S+(?: [(\[][^\s)\]]+[)\]])?')  # "hub (mm)" is one word.
Rows = Iterator[tuple[int, list[str]]]  # The number of each row, counted from 1, and its cells.


class Cells:
    """Rows that are divided into cells already, as those of a sheet are."""

    separator = ""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows, self.head = rows, rows[:HEAD_ROWS]

    def rows(self, start: int) -> Rows:
        """Every row from this index on, as it divides in a table that starts there."""
        return enumerate(self._rows[start:], start + 1)

    def sample(self, start: int) -> list[list[str]]:
        """The first of those rows. This is cheap, and never an error."""
        return self.head[start : start + 30]


class Delimited(Cells):
    """Cells with a separator between them, quoted as in CSV."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self._lines, self.separator = lines, separator
        self.head = [self._cells(line) for line in lines[:HEAD_ROWS]]

    def rows(self, start: int) -> Rows:
        lines = [line + "\n" for line in self._lines[start:]]
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        done = 0
        try:
            for cells in reader:
                # A record of several lines has a quoted line break, or a quote that swallows rows.
                if reader.line_num > done + 1:
                    list(csv.reader(lines[done : reader.line_num], reader.dialect, strict=True))
                yield start + done + 1, _tidy(cells)
                done = reader.line_num
        except csv.Error as error:
            place = f"row {start + done + 1}"
            raise PartsFileError(f"a quote is not closed ({error})", place) from None

    def _cells(self, line: str) -> list[str]:
        try:
            return _tidy(next(csv.reader([line], delimiter=self.separator, skipinitialspace=True)))
        except csv.Error:
            return [line]


class Words(Cells):
    """Each word is a cell."""

    separator = " "

    def __init__(self, lines: list[str]) -> None:
        self._lines, self.head = lines, [_words(line) for line in lines[:HEAD_ROWS]]

    def rows(self, start: int) -> Rows:
        return enumerate(map(_words, self._lines[start:]), start + 1)


class Aligned(Words):
    """Columns that line up, so that a cell may hold spaces or be empty.

    They are divided where the header and the first rows all have a space.
    """

    def rows(self, start: int) -> Rows:
        spans = self._spans(start)
        return enumerate((_under(spans, line) for line in self._lines[start:]), start + 1)

    def sample(self, start: int) -> list[list[str]]:
        spans = self._spans(start)
        lines = self._lines[start : start + 30] if len(spans) > 1 else [""]
        return [_under(spans, line) for line in lines]

    def _spans(self, start: int) -> list[tuple[int, int]]:
        header, *below = (line.expandtabs() for line in self._lines[start : start + 8])
        lines = [header, *filter(has_digit, below)]
        if not any("  " in line for line in lines):
            return []  # Nothing was padded to make them line up.
        spans: list[tuple[int, int]] = []
        for left, right in sorted(word.span() for line in lines for word in WORD.finditer(line)):
            spans += [(left, right)] if not spans or left > spans[-1][1] else []
            spans[-1] = spans[-1][0], max(spans[-1][1], right)

        def is_whole(left: int, right: int) -> bool:
            return bool(header[left:right].strip()) and any(
                x[left:right].strip() for x in lines[1:]
            )

        columns = spans[:1]
        for left, right in spans[1:]:  # A word with nothing above or below it is no column.
            is_apart = left > columns[-1][1] + 1 or (
                is_whole(left, right) and is_whole(*columns[-1])
            )
            columns.append((left if is_apart else columns.pop()[0], right))
        return columns


def divisions(lines: list[str], widths: str | None) -> list[Cells]:
    """Each way to divide these lines, the likeliest first. `widths` is the option of that name."""
    if widths is None:
        return [*(Delimited(lines, each) for each in "\t;|,"), Aligned(lines), Words(lines)]
    if not re.fullmatch(r"[1-9]\d{0,3}(,[1-9]\d{0,3})*", widths):
        raise PartsFileError(f"--widths takes numbers such as 8,10,6, not {shown(widths)}")
    # What follows the last column is a cell too, so that a value that is cut short is noticed.
    spans = list(pairwise([0, *accumulate(map(int, widths.split(","))), None]))
    return [Cells([[line[start:end].strip() for start, end in spans] for line in lines])]


def is_blank(cells: list[str]) -> bool:
    """Whether a row is empty, or only a ruled line."""
    return RULED_LINE.fullmatch("".join(cells)) is not None


def is_plain_number(cell: str) -> bool:
    """Whether a cell holds a number and nothing else."""
    return PLAIN_NUMBER.fullmatch(cell) is not None


def has_digit(text: str) -> bool:
    """Whether the text holds a digit, as nearly every part's id does."""
    return any(map(str.isdecimal, text))


def width_of(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _words(line: str) -> list[str]:
    return _tidy([re.sub(r'^"(.*)"$', r"\1", word) for word in WORD.findall(line)])


def _under(spans: list[tuple[int, int]], line: str) -> list[str]:
    """Each word goes to the column that it lies in. A line that is out of line is taken by word."""
    if not spans:
        return _words(line)
    cells, end = [""] * len(spans), 0
    for word in WORD.finditer(line.expandtabs()):
        overlaps = [min(right, word.end()) - max(left, word.start()) for left, right in spans]
        column = overlaps.index(max(overlaps))
        is_size_apart = is_plain_number(word[0]) and not word[0].isdigit()
        if cells[column] and (word.start() > end + 1 or is_size_apart):
            return _words(line)
        cells[column], end = f"{cells[column]} {word[0]}", word.end()
    return [" ".join(_words(cell)) for cell in cells]


def _tidy(cells: list[str]) -> list[str]:
    """Remove stray spaces, and the ="007" that keeps a spreadsheet from dropping zeros."""
    cells = [cell.strip().strip("\u200b") for cell in cells]
    return [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]

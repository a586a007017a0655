"""The ways in which a file's lines divide into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.values import shown

HEAD_ROWS = 230  # The header is looked for in these rows, and judged by the rows below it.
RULED_LINE = re.compile(r"[-=_+:|`*\s]*")
PLAIN_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?")
WORD = re.compile(r'"[^"]*"(?!\S)|\S+(?: [(\[][^\s)\]]+[)\]])?')  # "hub (mm)" is one word.
Row = tuple[int, list[str]]  # Its number, counted from 1, and its cells.


class Layout:
    """Rows that are divided into cells already, as those of a sheet are."""

    separator = ""

    def __init__(self, rows: list[list[str]]) -> None:
        self._rows = rows
        self.head = rows[:HEAD_ROWS]

    def rows(self, start: int) -> Iterator[Row]:
        """Every row from this index on."""
        return enumerate(self._rows[start:], start + 1)

    def table_at(self, index: int) -> tuple[list[str], Iterator[Row]]:
        """The row at this index as a header, and the rows below it."""
        return self.head[index], self.rows(index + 1)

    def sample_at(self, index: int) -> tuple[list[str], Iterator[Row]]:
        """Like `table_at`, but cheap, and never an error. It may give only the first rows."""
        return self.head[index], enumerate(self.head[index + 1 :], index + 2)


class Delimited(Layout):
    """Cells with a separator between them, quoted as in CSV."""

    def __init__(self, lines: list[str], separator: str) -> None:
        self._lines, self.separator = lines, separator
        super().__init__([self._cells(line) for line in lines[:HEAD_ROWS]])

    def rows(self, start: int) -> Iterator[Row]:
        lines = [line + "\n" for line in self._lines[start:]]
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        done = 0
        try:
            for cells in reader:
                # A record of several lines has a quoted line break, or a quote that swallows rows.
                if reader.line_num > done + 1:
                    record = lines[done : reader.line_num]
                    list(csv.reader(record, reader.dialect, strict=True))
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


class _Word(NamedTuple):
    start: int
    end: int
    text: str

    def overlap(self, other: "_Word") -> int:
        """How many characters of the one lie over the other. A gap between them is negative."""
        return min(self.end, other.end) - max(self.start, other.start)

    def joined(self, following: "_Word") -> "_Word":
        return _Word(self.start, following.end, f"{self.text} {following.text}")


class Spaced(Layout):
    """Cells with spaces between them. If they line up, names may hold spaces and cells be empty."""

    separator = " "

    def __init__(self, lines: list[str]) -> None:
        self._lines = lines
        super().__init__([_texts(_words(line)) for line in lines[:HEAD_ROWS]])

    def rows(self, start: int) -> Iterator[Row]:
        return enumerate((_texts(_words(line)) for line in self._lines[start:]), start + 1)

    def table_at(self, index: int) -> tuple[list[str], Iterator[Row]]:
        below = self._lines[index + 1 : index + 8]
        samples = [_words(line) for line in below if not is_blank([line])]
        with_numbers = [words for words in samples if any(map(is_plain_number, _texts(words)))]
        names = _names(_words(self._lines[index]), max(with_numbers, key=len, default=[]))
        numbers = range(index + 1, len(self._lines))
        return _texts(names), ((n + 1, _under(names, _words(self._lines[n]))) for n in numbers)

    sample_at = table_at


def text_layouts(lines: list[str], widths: str | None) -> list[Layout]:
    """Each way to divide these lines, the likeliest first. `widths` is the option of that name."""
    if widths is None:
        return [*(Delimited(lines, separator) for separator in "\t;,|"), Spaced(lines)]
    if not re.fullmatch(r"[1-9]\d{0,3}(,[1-9]\d{0,3})*", widths):
        raise PartsFileError(f"--widths takes numbers such as 8,10,6, not {shown(widths)}")
    # What follows the last column is a cell too, so that a value that is cut short is noticed.
    spans = list(pairwise([0, *accumulate(map(int, widths.split(","))), None]))
    return [Layout([[line[start:end].strip() for start, end in spans] for line in lines])]


def is_blank(cells: list[str]) -> bool:
    """Whether a row is empty, or only a ruled line."""
    return RULED_LINE.fullmatch("".join(cells)) is not None


def is_plain_number(cell: str) -> bool:
    """Whether a cell holds a number and nothing else."""
    return PLAIN_NUMBER.fullmatch(cell) is not None


def width_of(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def _words(line: str) -> list[_Word]:
    return [_Word(*found.span(), found[0]) for found in WORD.finditer(line)]


def _texts(words: list[_Word]) -> list[str]:
    return _tidy([re.sub(r'^"(.*)"$', r"\1", word.text) for word in words])


def _phrases(words: list[_Word]) -> list[_Word]:
    """The words, joined where only one space lies between them."""
    phrases = words[:1]
    for word in words[1:]:
        is_close = word.start == phrases[-1].end + 1
        phrases.append(phrases.pop().joined(word) if is_close else word)
    return phrases


def _names(words: list[_Word], sample: list[_Word]) -> list[_Word]:
    """Join a header's words into names, going by how the cells of a sample row lie below them."""
    phrases = _phrases(words)
    if len(phrases) > 1 and len(phrases) == len(_phrases(sample)) and len(sample) != len(words):
        return phrases
    if not sample or len(sample) == len(words):
        return words
    names = words[:1]
    for word in words[1:]:
        left, right = ({c for c in sample if c.overlap(w) > 0} for w in (names[-1], word))
        is_apart = word.start > names[-1].end + 1 or (left and right and not left & right)
        names.append(word if is_apart else names.pop().joined(word))
    return names


def _under(names: list[_Word], words: list[_Word]) -> list[str]:
    """A row's cell under each name. A row that does not line up is taken word by word."""
    is_one_run = len(words) > 1 and len(_phrases(words)) == 1
    is_unaligned = len(words) == len(names) and len(_phrases(names)) == 1
    if not names or is_one_run or is_unaligned:
        return _texts(words)
    cells: dict[int, _Word] = {}
    last = -1
    for word in words:
        column = max(range(len(names)), key=lambda index: names[index].overlap(word))
        is_close = last >= 0 and word.start == cells[last].end + 1
        is_stray = column == last or names[column].overlap(word) <= 0
        if is_close and is_stray and _may_join(cells[last].text, word.text):
            cells[last] = cells[last].joined(word)
        elif column > last:
            cells[column], last = word, column
        else:
            return _texts(words)
    return _texts([cells.get(index, _Word(0, 0, "")) for index in range(len(names))])


def _may_join(first: str, second: str) -> bool:
    """Whether two words could be one cell, as "P 1" and "Upper Limit" are and "7 55.3" is not."""
    return not is_plain_number(second) or (second.isdigit() and not is_plain_number(first))


def _tidy(cells: list[str]) -> list[str]:
    """Remove stray spaces, and the ="007" that keeps a spreadsheet from dropping zeros."""
    cells = [cell.strip().strip("\u200b") for cell in cells]
    return [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]

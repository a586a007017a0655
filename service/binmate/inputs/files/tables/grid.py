"""Finds the table in a text file or a sheet: its layout, its header if any, and its rows."""

from collections.abc import Iterable, Iterator
from itertools import islice, takewhile, zip_longest
from typing import NamedTuple

from binmate.inputs.files.names import folded, has_digit
from binmate.inputs.files.selection import ROLES, Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.header import Header, column_number, read_header
from binmate.inputs.files.tables.layouts import Layout, Row, is_blank, is_plain_number, width_of
from binmate.inputs.values import parse_number
from binmate.product.units import is_unit

HEADER_WITHIN = 200  # The header must be in this many rows from the top.
SAMPLE_ROWS = 5  # A header is judged by this many of the rows below it.


class Grid(NamedTuple):
    """A table, and where it lies in its file."""

    header: Header
    rows: Iterable[Row]
    above: list[list[str]]  # The rows before the table.
    separator: str = ""
    is_sideways: bool = False  # Its rows are the file's columns.

    def place(self, number: int) -> str:
        """Where the row of this number is in the file."""
        return f"{'column' if self.is_sideways else 'row'} {number}"


class Candidate(NamedTuple):
    """A row at which a table may start."""

    layout: Layout
    start: int
    header: Header
    has_values: bool  # There are values right below it.
    is_near: bool  # Some of those values are near the part's size.

    @property
    def rank(self) -> tuple[int, ...]:
        """The best candidate has the lowest. A title may name a component, so values count most."""
        if self.is_near:
            return 0, self.start, -self.header.known
        order = self.start if self.has_values else -self.start
        return 2 - self.has_values, -self.header.known, order, -len(self.header.cells)

    def grid(self) -> Grid:
        """The table that starts here."""
        layout = self.layout
        if not any(self.header.cells):
            index, rows = self.start, layout.rows(self.start)
        else:  # A header may be repeated, and the table starts at the first.
            index = layout.head.index(layout.head[self.start])
            names, rows = layout.table_at(index)
            index -= names != self.header.cells  # The header then takes in the row above it.
        return Grid(self.header, rows, layout.head[:index], layout.separator)


def best_candidate(layouts: list[Layout], selection: Selection) -> Candidate | None:
    """Where the table most likely starts, or None if no column of sizes can be found."""
    found = [
        candidate
        for layout in layouts
        for candidate in (*_with_header(layout, selection), *_without_header(layout, selection))
    ]
    return min(found, key=lambda candidate: candidate.rank, default=None)


def possible_headers(layout: Layout) -> Iterator[tuple[int, list[str], Iterator[list[str]]]]:
    """Each row of words, with its index and the rows below it. A row of numbers is no header.

    Where two such rows could be one header, the lower also comes with the joined names.
    """
    last_header = None
    for index, cells in enumerate(layout.head[:HEADER_WITHIN]):
        numbers = [cell for cell in cells if is_plain_number(cell)]
        is_numeric = 2 * len(numbers) >= sum(map(bool, cells)) or not "".join(numbers).isdigit()
        if is_blank(cells) or (numbers and is_numeric and not any(map(_is_role, cells))):
            continue
        names, rows = layout.sample_at(index)
        yield index, names, _without_headings(rows)
        if last_header == index - 1 and (joined := _joined(layout.head[index - 1], names)):
            yield index, joined, _without_headings(layout.sample_at(index)[1])
        last_header = None if layout.separator == " " else index


def _joined(upper: list[str], lower: list[str]) -> list[str] | None:
    """The names of a header in two rows. A cell above stands for the empty ones to its right.

    A lower row that names every column by itself is no such header.
    """
    width = max(width_of(upper), width_of(lower))
    if len(set(filter(None, lower))) == width or not any(upper[1:]):
        return None
    names, heading = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        heading = above or heading
        names.append(f"{heading} {below}".strip() if below else above)
    return names


def _without_headings(rows: Iterator[Row]) -> Iterator[list[str]]:
    return (row for _, row in islice(rows, 30) if not _is_heading(row))


def _with_header(layout: Layout, selection: Selection) -> Iterator[Candidate]:
    for index, cells, rows in possible_headers(layout):
        header = read_header(cells, selection)
        if not header.value_columns:
            continue
        below = list(islice(rows, SAMPLE_ROWS))
        if _by_number(selection) and not (below and _is_header_of(header, below[0])):
            continue
        if layout.separator == " " and any("=" in cell.split() for row in below for cell in row):
            continue  # These are the lines of a printed report, such as "D = 19.97".
        candidate = _judged(layout, index, header, below, selection)
        if layout.separator == " " and any(len(row) != len(cells) for row in below):
            # This may be a sentence that happens to name a component.
            if candidate.is_near or candidate.has_values or header.known > 1:
                yield candidate._replace(has_values=candidate.is_near)
        else:
            yield candidate


def _without_header(layout: Layout, selection: Selection) -> Iterator[Candidate]:
    """The first row with values in the columns that were given by number, or in the only column."""
    filled = [(index, cells) for index, cells in enumerate(layout.head) if not is_blank(cells)]
    if not _by_number(selection):
        is_list = filled and all(width_of(cells) == 1 for _, cells in filled)
        if is_list and parse_number(filled[0][1][0]) and not selection.options.columns:
            header = Header([""], roles={"value": [0]})
            candidate = _judged(layout, 0, header, [cells for _, cells in filled], selection)
            # "1,2210" may be two cells, so a decimal comma must give a size near the part's.
            if candidate.is_near or "," not in filled[0][1][0]:
                yield candidate
        return
    for place, (_, cells) in enumerate(filled):
        header = read_header([""] * max(width_of(row) for _, row in filled[place:]), selection)
        rows = [row for _, row in filled[place : place + SAMPLE_ROWS]]
        if _judged(layout, 0, header, [cells], selection).has_values:
            while place and _is_alike(header, filled[place - 1][1], cells):
                place -= 1
            yield (candidate := _judged(layout, filled[place][0], header, rows, selection))
            if candidate.has_values:
                return


def _judged(
    layout: Layout, index: int, header: Header, below: list[list[str]], selection: Selection
) -> Candidate:
    wanted = selection.wanted
    sizes = {column: [size] for size, found in header.sizes.items() for column in found}
    columns = dict.fromkeys(header.value_columns, wanted.sizes) if header.is_long else sizes
    cells = ((i, row[i]) for row in below for i in columns if i < len(row) and row[i])
    values = list(takewhile(lambda cell: wanted.is_value(columns[cell[0]], cell[1]), cells))
    is_near = any(
        wanted.is_near(size, cell, header.units.get(i)) for i, cell in values for size in columns[i]
    )
    may_be_prose = layout.separator == " " or len(header.cells) == 1
    if may_be_prose and _by_number(selection) and not is_near:
        # A sentence has a number here and there, but a table has one in every row.
        values = values if len(values) >= len(below) else []
    return Candidate(layout, index, header, bool(values), is_near)


def _by_number(selection: Selection) -> bool:
    """Whether the user gave the columns of sizes by number, so that no header is needed."""
    value = selection.role_sources.get("value")
    sources = [value] if value else list(selection.size_sources.values())
    return bool(sources) and all(column_number(source) is not None for source in sources)


def _is_header_of(header: Header, row: list[str]) -> bool:
    """Whether a row in which columns were found only by number is the header of this row."""
    names = [header.cells[column] for column in header.value_columns]
    is_named = any(map(_is_role, header.cells)) or not any(map(is_plain_number, names))
    is_wide_enough = width_of(header.cells) >= width_of(row)
    return all(names) and is_named and is_wide_enough and not _is_alike(header, header.cells, row)


def _is_alike(header: Header, one: list[str], other: list[str]) -> bool:
    """Whether two rows have digits in the same cells, leaving their values aside."""
    first, second = (
        [i for i, cell in enumerate(row) if has_digit(cell) and i not in header.value_columns]
        for row in (one, other)
    )
    return bool(first) and first == second


def _is_role(cell: str) -> bool:
    return folded(cell) in ROLES or vocabulary.squeezed(cell) in vocabulary.SERIAL


def _is_heading(row: list[str]) -> bool:
    """Whether a row below a header holds no part: it is blank, or has only units or limits."""
    filled = [cell for cell in row if cell.strip("-")]
    return (
        is_blank(row)
        or (vocabulary.is_label(filled[0]) and bool(row[0] or any(map(has_digit, filled))))
        or vocabulary.squeezed(filled[0]) in vocabulary.UNIT
        or all(is_unit(cell.strip("()[]")) and len(cell) > 1 for cell in filled)
    )

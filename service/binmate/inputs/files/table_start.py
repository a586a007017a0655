"""Finds the table in a text file or a sheet: how it divides, its header if any, and its rows."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile, zip_longest
from typing import NamedTuple

from binmate.inputs.files import vocabulary
from binmate.inputs.files.cells import (
    Aligned,
    Cells,
    has_digit,
    is_blank,
    is_plain_number,
    width_of,
)
from binmate.inputs.files.entries import ColumnNeededError, Notes, PartsFileError, listed, option
from binmate.inputs.files.headings import COLUMN_NUMBER, Header, split_unit
from binmate.inputs.files.selection import ROLES, Selection, folded
from binmate.inputs.values import parse_number, shown
from binmate.product.units import is_unit

HEADER_WITHIN = 200  # The header must be in this many rows from the top.
SAMPLE_ROWS = 5  # A header is judged by this many of the rows below it.


class NoTableError(PartsFileError):
    """No column of sizes was found."""


class _UnnamedTableError(NoTableError, ColumnNeededError):
    """There is a table of numbers, but no column of it is named after a size."""


class Grid(NamedTuple):
    """A table, and where it lies in its file."""

    header: Header
    rows: Iterable[tuple[int, list[str]]]
    above: list[list[str]]  # The rows before the table.
    separator: str = ""
    counts: str = "row"  # What the numbers of its rows count in the file.


class _Start(NamedTuple):
    """A row at which a table may start. The best has the lowest rank."""

    rank: tuple[int, ...]
    cells: Cells
    row: int
    header: Header


def find_table(ways: list[Cells], name: str, selection: Selection, notes: Notes) -> Grid:
    """The table, in the best of these ways to divide the file. `name` is the file's or sheet's."""
    if grid := _list(ways, name, selection):
        return grid
    starts = [start for cells in ways for start in _starts(cells, selection)]
    best = min(starts, key=lambda start: start.rank, default=None)
    if not best or best.rank[0]:
        for cells in ways:
            if grid := _sideways(cells, selection, notes):
                return grid
    if not best:
        raise _why_none(ways, name, selection)
    _, cells, row, header = best
    if not any(header.cells):
        return Grid(header, cells.rows(row), cells.head[:row], cells.separator)
    row = cells.head.index(cells.head[row])  # A header may be repeated.
    top = row - (cells.sample(row)[0] != header.cells)  # It may take in the row above it.
    return Grid(header, islice(cells.rows(row), 1, None), cells.head[:top], cells.separator)


def _headers(cells: Cells) -> Iterator[tuple[int, list[str], list[list[str]]]]:
    """Each row of words, with its index and the first rows of parts below it.

    Where two such rows could be one header, the lower also comes with the joined names.
    """
    last = None
    for index, row in enumerate(cells.head[:HEADER_WITHIN]):
        numbers = [cell for cell in row if is_plain_number(cell)]
        is_numeric = 2 * len(numbers) >= sum(map(bool, row)) or not "".join(numbers).isdigit()
        if is_blank(row) or (numbers and is_numeric and not any(map(_is_role, row))):
            continue
        names, *below = cells.sample(index)
        below = list(islice((each for each in below if not _is_heading(each)), SAMPLE_ROWS))
        yield index, names, below
        upper: list[str] = cells.head[index - 1] if last == index - 1 else []
        # A lower row that names every column by itself is a whole header.
        if any(upper[1:]) and len(set(names) - {""}) < max(width_of(upper), width_of(names)):
            joined, heading = [], ""
            for above, own in zip_longest(upper, names, fillvalue=""):
                heading = above or heading  # A cell above stands for the empty ones to its right.
                joined.append(f"{heading} {own}".strip() if own else above)
            yield index, joined, below
        last = None if cells.separator == " " else index


def _starts(cells: Cells, selection: Selection) -> Iterator[_Start]:
    """Each header that names a size, and the first row of values if columns go by number."""
    by_number = _by_number(selection)
    for index, names, below in _headers(cells):
        header = Header(names, selection)
        if not header.value_columns or (by_number and not (below and _heads(header, below[0]))):
            continue
        if start := _judged(cells, index, header, below, selection):
            yield start
    if not by_number or isinstance(cells, Aligned):
        return
    filled = [(index, row) for index, row in enumerate(cells.head) if not is_blank(row)]
    widths = [width_of(row) for _, row in filled]
    for place, (_, row) in enumerate(filled):
        header = Header([""] * max(widths[place:]), selection)
        if any(selection.is_value(selection.sizes, c) for _, c in _values(header, [row])):
            below = [each for _, each in filled[place : place + SAMPLE_ROWS]]
            while place and _is_alike(header, filled[place - 1][1], row):
                place -= 1
            start = _judged(cells, filled[place][0], header, below, selection)
            if start and not start.rank[0]:
                yield start
                return


def _judged(
    cells: Cells, index: int, header: Header, below: list[list[str]], selection: Selection
) -> _Start | None:
    """A title may name a component too, so a table is known by the values below its header."""
    sizes = {i: header.sizes.get(i, selection.sizes) for i in header.value_columns}
    found = _values(header, below)
    values = list(takewhile(lambda cell: selection.is_value(sizes[cell[0]], cell[1]), found))
    is_near = any(selection.is_near(s, c, header.unit(i)) for i, c in values for s in sizes[i])
    if cells.separator == " ":
        # A sentence may name a component too, and a printed report has lines such as "D = 19.97".
        is_even = all(len(row) == len(header.cells) for row in below)
        is_report = any("=" in cell.split() for row in below for cell in row)
        is_named = not any(header.cells) or not _by_number(selection)
        if (
            is_report
            or not (is_even or (is_near and is_named))
            or any(cell[-1] in ",;" for _, cell in values)
        ):
            return None
    may_be_prose = cells.separator == " " or len(header.cells) == 1
    if may_be_prose and not is_near and len(values) < len(below):
        values = []  # A sentence has a number here and there, but a table has one in every row.
    # Commas and spaces occur within cells, so they divide a file only if nothing else does.
    is_doubtful = may_be_prose or cells.separator == ","
    if not values:
        return _Start((1, -header.known, -index, -len(header.cells)), cells, index, header)
    whole = -len(values[0][1])  # Of "55,2" and the "55" before its comma, the first is the size.
    order = (0, index, -header.known, whole) if is_near else (1, -header.known, index)
    return _Start((0, is_doubtful, *order), cells, index, header)


def _list(ways: list[Cells], name: str, selection: Selection) -> Grid | None:
    """Numbers with no header: in one column, on one line, or anywhere if `--all-cells` says so."""
    all_cells = selection.options.all_cells
    if selection.options.columns and not all_cells:
        return None
    # A lone comma between digits is a decimal mark, so commas divide a list last of all.
    for cells in sorted(ways, key=lambda cells: cells.separator == ","):
        filled = [(index, row) for index, row in enumerate(cells.head) if not is_blank(row)]
        numeric = [(i, r) for i, r in filled if 2 * sum(map(_is_number, r)) > sum(map(bool, r))]
        if not numeric or isinstance(cells, Aligned):
            continue
        start, row = numeric[0]
        above = [each for index, each in filled if index < start]
        # The size's name may stand before the numbers, or above them.
        is_titled = not _is_number(first := next(filter(None, row)))
        header = Header([first] if is_titled else above[-1][:1] if above else [""], selection)
        if not header.sizes and not is_titled:
            header = Header([""], selection, is_list=True)
        sizes = header.sizes.get(0) or [(selection.owner(name) or "", "")] * (not is_titled)
        near = [
            any(selection.is_near(s, c, header.unit(0)) for s in sizes)
            for c in row
            if _is_number(c)
        ]
        if all(width_of(each) == 1 for index, each in filled if index >= start):
            # "1,2210" may be two cells, so a decimal comma must give a size near the part's.
            if "," not in first or any(near):
                return None if above else Grid(header, cells.rows(0), [])
        elif all_cells or (filled[-1][0] == start and all(near)):
            if not sizes or any(width_of(each) >= len(near) for each in above):
                continue  # They have a header, so they are a table.
            rows = [[cell] for _, each in cells.rows(start) for cell in each if cell]
            numbered = enumerate(rows[is_titled:], 1)
            return Grid(header, numbered, above[: -1 if header.sizes else None], counts="value")
    if all_cells:
        raise NoTableError("--all-cells needs a file of numbers, with no heading but a size's name")
    return None


def _is_number(cell: str) -> bool:
    return parse_number(cell) is not None


def _sideways(cells: Cells, selection: Selection, notes: Notes) -> Grid | None:
    """A table with a column for each part, turned so that each part is a row."""
    with_sizes = (
        (index, column)
        for index, row in enumerate(cells.head)
        if any(map(is_plain_number, row))
        for column in Header(row, selection).sizes
        if row[column] and not is_plain_number(row[column])
    )
    first, column = next(with_sizes, (0, 0))
    # The ids are in the row above that is called "Serial" or the like, or the highest full row.
    full = [i for i in range(first) if width_of(cells.head[i]) >= width_of(cells.head[first])]
    named = [i for i in full if vocabulary.squeezed(cells.head[i][column]) in vocabulary.ID]
    if not full:
        return None
    top = (named or full)[0]
    rows = [row for _, row in cells.rows(top) if not is_blank(row)]
    parts = dict(enumerate(map(list, zip_longest(*rows, fillvalue="")), 1))
    header = Header(["id", *parts.pop(column + 1, [""])[1:]], selection)
    sizes = [tuple(each) for each in header.sizes.values()]
    # One column headed "Size 1" is more likely a column of values than a part.
    is_few = sum(has_digit(part[0]) for part in parts.values()) < (1 if named else 2)
    if is_few or not sizes or len(set(sizes)) < len(sizes):
        return None
    kept = []
    for number, part in parts.items():
        if has_digit(part[0]) or vocabulary.squeezed(part[0]) in vocabulary.UNIT:
            kept.append((number, part))
        elif not is_blank(part):
            notes.add("passed over columns whose heading is no part's id", shown(part[0]))
    return Grid(header, kept, cells.head[:top], counts="column")


def _why_none(ways: list[Cells], name: str, selection: Selection) -> NoTableError:
    """The error for a file in which no column of sizes was found, with the option to give."""
    lines = ["".join(row) for row in ways[0].head if not is_blank(row)]
    if not lines:
        return NoTableError("it is empty")
    tables = []
    for cells in ways:
        is_sure = cells.separator not in (",", " ")
        for _, names, below in _headers(cells):
            rows = [row for row in below if width_of(row) > 1 or len(names) == 1]
            if rows and all(len(r) == len(names) and any(map(parse_number, r)) for r in rows):
                is_headed = not _is_alike(Header([], selection), names, rows[0])
                tables.append(((is_sure and len(names) > 1, is_headed, len(names)), names, rows))
        rows = [row for row in cells.head if any(map(is_plain_number, row))][:SAMPLE_ROWS]
        if len(widths := {len(row) for row in rows}) == 1:
            width = widths.pop()
            tables.append(((is_sure and width > 1, False, width), [""] * width, rows))
    if not tables:
        cause = "it holds no table of numbers. Export a table, with a row for each part, or DFQ"
        is_run_together = all(re.search(r"\.\d+\.\d|\d{10}", line) for line in lines[1:] or lines)
        hint = ". If nothing separates its columns, give --widths N,N" if is_run_together else ""
        return NoTableError(cause + hint)
    _, names, rows = max(tables, key=lambda table: table[0])
    header, columns = Header(names, selection), range(len(names))
    titles = [header.title(column).removeprefix("#") for column in columns]
    units = [unit if is_unit(unit or "") else None for _, unit in map(split_unit, names)]
    advice = selection.advice({titles[i]: [(r[i], units[i]) for r in rows] for i in columns}, name)
    first = re.sub(r'(--column "?)[^=]*=(.*?)( --column .*)?$', r"\1value=\2", advice)
    if naming := [i for i in columns if all(selection.sizes_called(row[i]) for row in rows)]:
        advice = f"{option('--column', 'feature', titles[naming[0]])} {first}"
    elif selection.features.get(selection.named_after(name) or "") == [""]:
        advice = advice if selection.options.columns else first  # It suits the next file too.
    asked = listed(_value_sources(selection))
    if any(names):
        cause = f"no column is named {asked or 'after a size'}; the columns seem to be "
        return _UnnamedTableError(f"{cause}{listed(names)}. Say which holds a size, as in {advice}")
    is_numbers = all(parse_number(cell) for row in rows for cell in row if cell)
    as_list = "give --all-cells" if is_numbers else "delete all but the numbers and separators"
    return _UnnamedTableError(
        f"it has no header row{asked and f', and no sizes in a column {asked}'}. "
        + f"If every number is the size of a part, {as_list}. " * (is_numbers or len(rows) == 1)
        + f"To read by column, give their numbers, from 1 to {len(names)}, as in {advice}"
    )


def _value_sources(selection: Selection) -> list[str]:
    value = selection.role_sources.get("value")
    return [value] if value else list(selection.size_sources.values())


def _by_number(selection: Selection) -> bool:
    sources = _value_sources(selection)
    return bool(sources) and all(map(COLUMN_NUMBER.fullmatch, sources))


def _values(header: Header, rows: list[list[str]]) -> Iterator[tuple[int, str]]:
    columns = header.value_columns
    return ((i, row[i]) for row in rows for i in columns if i < len(row) and row[i].strip("-"))


def _heads(header: Header, row: list[str]) -> bool:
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

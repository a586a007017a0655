"""Reads a table that has a row for each characteristic and a column for each part."""

from itertools import zip_longest

from binmate.inputs.files.names import has_digit
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.grid import Grid
from binmate.inputs.files.tables.header import read_header
from binmate.inputs.files.tables.layouts import Layout, is_blank, is_plain_number, width_of
from binmate.inputs.values import shown


def sideways_grid(layout: Layout, selection: Selection, notes: Notes) -> Grid | None:
    """The table turned so that each part is a row, or None if the file is not of this kind."""
    if not (first := _first_size(layout, selection)):
        return None
    index, column = first
    if (top := _row_of_ids(layout, index, column)) is None:
        return None
    ids, below = layout.table_at(top)
    rows = [ids, *(cells for _, cells in below if not is_blank(cells))]
    parts = dict(enumerate(map(list, zip_longest(*rows, fillvalue="")), 1))
    names = parts.pop(column + 1)
    header = read_header(["id", *names[1:]], selection)
    # One column headed "Size 1" is more likely a column of values than a part.
    least = 1 if _heads_ids(names[0]) else 2
    if sum(has_digit(cells[0]) for cells in parts.values()) < least or not header.sizes:
        return None
    if any(len(found) > 1 for found in header.sizes.values()):
        return None
    kept = []
    for number, cells in parts.items():
        if has_digit(cells[0]) or vocabulary.squeezed(cells[0]) in vocabulary.UNIT:
            kept.append((number, cells))
        elif not is_blank(cells):
            notes.of_layout("passed over columns whose heading is no part's id", shown(cells[0]))
    return Grid(header, kept, layout.head[:top], is_sideways=True)


def _first_size(layout: Layout, selection: Selection) -> tuple[int, int] | None:
    """The row and column of the first cell that names a size in a row that has numbers."""
    for index, cells in enumerate(layout.head):
        if any(map(is_plain_number, cells)):
            for found in read_header(cells, selection).sizes.values():
                if not is_plain_number(cells[found[0]]):
                    return index, found[0]
    return None


def _row_of_ids(layout: Layout, first: int, column: int) -> int | None:
    """The row above the sizes that is called "Serial" or the like, or else the highest full row."""
    width = width_of(layout.head[first])
    full = [index for index, cells in enumerate(layout.head[:first]) if width_of(cells) >= width]
    named = [index for index in full if _heads_ids(layout.head[index][column])]
    return next(iter(named or full), None)


def _heads_ids(cell: str) -> bool:
    return vocabulary.squeezed(cell) in ("id", *vocabulary.SERIAL)

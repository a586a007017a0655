"""Explains why no table was found in a file, and which option would find it."""

import re
from itertools import islice

from binmate.inputs.files.entries import ColumnNeededError, PartsFileError
from binmate.inputs.files.names import listed, option
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.grid import SAMPLE_ROWS, possible_headers
from binmate.inputs.files.tables.header import Header, split_unit
from binmate.inputs.files.tables.layouts import Layout, is_blank, is_plain_number, width_of
from binmate.inputs.values import parse_number
from binmate.product.positions import size_name
from binmate.product.units import is_unit

Sample = tuple[Header, list[list[str]]]  # A table's header and its first rows.


class NoTableError(PartsFileError):
    """No column of sizes was found."""


class _UnnamedTableError(NoTableError, ColumnNeededError):
    """There is a table of numbers, but no column of it is named after a size."""


def why_no_table(layouts: list[Layout], selection: Selection) -> NoTableError:
    """The error for a file in which no column of sizes was found."""
    if all(is_blank(cells) for layout in layouts for cells in layout.head):
        return NoTableError("it is empty")
    samples = [sample for layout in layouts if (sample := _sample(layout))]
    if not samples:
        cause = "it holds no table of numbers. Export a table, with a row for each part, or DFQ"
        lines = ["".join(cells) for cells in layouts[0].head if not is_blank(cells)]
        is_run_together = all(re.search(r"\.\d+\.\d|\d{10}", line) for line in lines[1:] or lines)
        hint = ". If nothing separates its columns, give --widths N,N" if is_run_together else ""
        return NoTableError(cause + hint)
    header, rows = max(samples, key=lambda sample: len(sample[0].cells))
    value = selection.role_sources.get("value")
    named = [value] if value else list(selection.size_sources.values())
    advice = _advice(header, rows, selection)
    if not any(header.cells):
        missing = f", and no sizes in a column {listed(named)}" if named else ""
        return _UnnamedTableError(
            f"it has no header row{missing}. Give its columns by number, "
            f"from 1 to {len(header.cells)}, as in {advice}"
        )
    cause = f"no column is named {listed(named)}" if named else "no column is named after a size"
    columns = listed(filter(None, header.cells))
    return _UnnamedTableError(
        f"{cause}; the columns seem to be {columns}. Say which holds a size, as in {advice}"
    )


def _sample(layout: Layout) -> Sample | None:
    """The widest header that has rows of numbers below it, or else the first rows of numbers."""
    tables = []
    for _, cells, rows in possible_headers(layout):
        below = [row for row in islice(rows, SAMPLE_ROWS) if width_of(row) > 1 or len(cells) == 1]
        if below and all(len(row) == len(cells) and any(map(parse_number, row)) for row in below):
            tables.append((Header(cells), below))
    if tables:
        return max(tables, key=lambda table: (len(table[0].cells), len(set(table[0].cells))))
    rows_of_numbers = [row for row in layout.head if any(map(is_plain_number, row))][:SAMPLE_ROWS]
    if len({len(row) for row in rows_of_numbers}) != 1:
        return None
    return Header([""] * len(rows_of_numbers[0])), rows_of_numbers


def _advice(header: Header, rows: list[list[str]], selection: Selection) -> str:
    """The option for the column whose values best suit a size, or else the option's form."""
    wanted, suitable = selection.wanted, []
    for order, size in enumerate(selection.size_sources or wanted.sizes):
        for column, name in enumerate(header.cells):
            unit = split_unit(name)[1]
            unit = unit if unit and is_unit(unit) else None
            near = sum(wanted.is_near(size, row[column], unit) for row in rows)
            if near and not vocabulary.is_label(name):
                is_limit = any(map(vocabulary.is_label, vocabulary.words(name)))
                is_measured = column in header.called(vocabulary.MEASURED)
                is_its_name = size_name(*size).casefold() in name.casefold()
                # A nominal size is rounder than a measured one.
                digits = sum(len(row[column].rstrip("0")) for row in rows) / len(rows)
                rank = (
                    is_limit,
                    not is_its_name,
                    not is_measured,
                    -near,
                    order,
                    -round(digits),
                    column,
                )
                suitable.append((rank, size, header.title(column).removeprefix("#")))
    first = next(iter(selection.size_sources or wanted.sizes))
    _, size, title = min(suitable, default=((), first, "COLUMN"))
    for column in range(len(header.cells)):
        if all(selection.sizes.get(row[column]) for row in rows):  # Each row names its size.
            names = option("--column", "feature", header.title(column).removeprefix("#"))
            return f"{names} {option('--column', 'value', title)}"
    return option("--column", size_name(*size), title)

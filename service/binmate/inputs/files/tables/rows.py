"""Separates the rows of a table that hold parts from limits, statistics, units and remarks."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from binmate.inputs.files.entries import PartsFileError
from binmate.inputs.files.names import has_digit, listed
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.grid import Grid
from binmate.inputs.files.tables.header import same_name
from binmate.inputs.files.tables.layouts import is_blank, is_plain_number, width_of
from binmate.inputs.values import parse_number, shown
from binmate.product.units import is_unit

NO_UNIT = ("", "na")  # What a row of units has, once squeezed, for a column with no unit.
HINTS = {
    ",": "; a decimal comma needs quotes here",
    " ": "; if this is a printed report, export a table (CSV or xlsx) or DFQ instead",
}


class PartRow(NamedTuple):
    """A row that should hold a part or one of its sizes."""

    place: str
    cells: list[str]  # These are padded to one more than the header's width.
    units: Mapping[int, str]  # The unit of each column, from the header or from a row of units.


class RowSorter:
    """Goes through a table, and notes the rows that are passed over."""

    def __init__(self, grid: Grid, exempt: set[int], selection: Selection, notes: Notes) -> None:
        """The cells of the `exempt` columns never mark a row as one of limits."""
        header = self._header = grid.header
        self._grid, self._selection, self._notes = grid, selection, notes
        self._width = width_of(header.cells) or len(header.cells)
        self._values = header.value_columns
        self._sizes = list(header.sizes) or selection.wanted.sizes
        exempt = exempt | {*self._values, *header.called(vocabulary.PERSON_OR_VERDICT)}
        self._texts = [column for column in range(self._width) if column not in exempt]
        ids = [*header.roles.get("id", []), *(i for found in header.ids.values() for i in found)]
        self._ids = [i for i in ids or header.called(vocabulary.SERIAL) if i in self._texts]
        self._beside_ids = {0, *self._ids, *header.called(vocabulary.KIND_OF_ROW)}
        self._own_units = {scale.line_unit for scale in selection.wanted.scales.values()}

    def part_rows(self) -> Iterator[PartRow]:
        """The rows that hold parts. One with too many or too few cells is an error."""
        units = self._header.units
        for number, written in self._grid.rows:
            cells = written + [""] * (self._width + 1 - len(written))
            if is_blank(cells) or self._is_header(cells):
                continue
            if self._is_remark(cells):
                self._notes.of_layout("passed over the remarks, which start with #")
            elif (stated := self._units(cells)) is not None:
                units = units | stated
            elif self._has_headings(cells):
                raise PartsFileError(
                    f"it has the headings {listed(filter(None, cells))} in place of sizes. Give "
                    "each table a file of its own, and each size one column that is named after it",
                    self._grid.place(number),
                )
            elif label := self._label(cells):
                self._notes.of_layout("passed over limits, statistics and masters", shown(label))
                self._notes.label_rows.add(record_of(cells))
            else:
                self._check_width(written, number)
                yield PartRow(self._grid.place(number), cells, units)

    def _is_header(self, cells: list[str]) -> bool:
        return cells[: self._width] == self._header.cells[: self._width]

    def _is_remark(self, cells: list[str]) -> bool:
        """An id may start with # too, so a row that has a value is usually a part."""
        if not cells[0].startswith("#"):
            return False
        if any(parse_number(cells[column]) for column in self._values):
            return self._header.roles.get("component") == [0]
        return cells[0].strip("#")[:1] in ("", " ")

    def _units(self, cells: list[str]) -> dict[int, str] | None:
        """The units in a row of units, or None for any other row."""
        if is_plain_number(cells[self._values[0]]):
            return None
        values = {i: cells[i].strip("()[] ") for i in self._values if cells[i].strip("-")}
        if any(self._selection.wanted.is_value(self._sizes, cell) for cell in values.values()):
            return None
        if any(vocabulary.squeezed(cells[i]) in vocabulary.UNIT for i in self._texts):
            return {
                i: u for i, u in values.items() if u == '"' or vocabulary.squeezed(u) not in NO_UNIT
            }
        are_units = all(is_unit(unit) or unit in self._own_units for unit in values.values())
        return values if values and are_units and not self._has_id(cells) else None

    def _has_headings(self, cells: list[str]) -> bool:
        """Whether a row is the header of another table, or a second row of this one's."""
        if any(map(has_digit, cells)) or len(set(cells)) < 3 - (not cells[0]):
            return False
        values = [cells[column] for column in self._values if cells[column]]
        if not values or any(self._selection.wanted.is_value(self._sizes, v) for v in values):
            return False
        return not cells[0] or any(map(self._is_products_name, values))

    def _label(self, cells: list[str]) -> str | None:
        """The cell that says that this row is no part."""
        columns = self._texts
        if self._has_id(cells):
            columns = [column for column in columns if column in self._beside_ids]
        for column in columns:
            cell = cells[column]
            if cell and vocabulary.is_label(cell) and not self._is_products_name(cell):
                # A summary to the right of the table has numbers of its own.
                is_summary = column > max(self._values) and parse_number(cells[column + 1])
                if not is_summary:
                    return cell
        return None

    def _has_id(self, cells: list[str]) -> bool:
        return any(not is_blank([cells[column].strip("0")]) for column in self._ids)

    def _is_products_name(self, cell: str) -> bool:
        selection = self._selection
        is_named = any(same_name(cell, source) for source in selection.size_sources.values())
        return bool(is_named or selection.components.get(cell) or selection.sizes.get(cell))

    def _check_width(self, cells: list[str], number: int) -> None:
        separator = self._grid.separator
        if any(cells[self._width :]) or (separator == " " and len(cells) != self._width):
            other = "header has" if any(self._header.cells) else "other rows have"
            hint = HINTS.get(separator, "")
            is_cut = (a[-1:].isdigit() and b.isdigit() for a, b in pairwise(cells))
            if separator == "," and not any(is_cut):
                hint = ""
            cause = f"it has {len(cells)} cells and the {other} {self._width}{hint}"
            raise PartsFileError(cause, self._grid.place(number))
        if separator and len(cells) <= max(self._values):
            self._notes.of_layout(
                "some rows are shorter than the header; their last cells are empty"
            )


def record_of(cells: list[str]) -> str:
    """A row as one text. The feed's ledger stores digests of these, so the form must not change."""
    return "\t".join(cells).rstrip()

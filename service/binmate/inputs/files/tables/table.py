"""Reads the values in a table, in long form or with a column for each size."""

import re
from collections.abc import Iterator
from itertools import pairwise

from binmate.inputs.files.entries import Entry, PartsFileError, Size, within
from binmate.inputs.files.names import has_digit, listed, option
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.characteristics import (
    RowNames,
    dimension_ids,
    named_component,
    tells_sizes_apart,
)
from binmate.inputs.files.tables.columns import Columns
from binmate.inputs.files.tables.grid import Grid
from binmate.inputs.files.tables.header import same_name
from binmate.inputs.files.tables.layouts import is_blank
from binmate.inputs.files.tables.rows import PartRow, RowSorter, record_of
from binmate.inputs.values import parse_number, shown
from binmate.product.positions import size_name
from binmate.product.units import is_unit

JUDGED_ROWS = 200  # What a column holds is judged by so many rows.


class Table:
    """The entries of one table. `name` is the file's or the sheet's, and may be a component's."""

    def __init__(self, grid: Grid, name: str, selection: Selection, notes: Notes) -> None:
        header = self._header = grid.header
        self._grid, self._selection, self._notes = grid, selection, notes
        top = grid.place(len(grid.above) + 1)
        with within(top):
            columns = self._columns = Columns(header, selection)
        rows = list(RowSorter(grid, columns.never_labels, selection, notes).part_rows())
        self._rows = [row for row in rows if columns.keeps(row.cells)]
        with within(top):
            self._names = RowNames(header, rows, name, selection) if header.is_long else None
            naming = self._names.columns if self._names else []
            dimensions = dimension_ids(header, rows)
            columns.choose_ids(not_ids={*naming, *dimensions})
        # Rows that differ in one of these columns are of different characteristics.
        kinds = [*header.called(vocabulary.CHARACTERISTIC), *dimensions]
        kinds += header.called(vocabulary.NOMINAL)
        self._unused = columns.unused(naming, [row.cells for row in self._rows[:JUDGED_ROWS]])
        self._kinds = [i for i in kinds if i in self._unused] + self._unknown_kinds()
        self._numbers = self._numbering_column()
        nominals = [i for i in header.called(vocabulary.NOMINAL) if i in self._unused]
        self._nominal = nominals[0] if len(nominals) == len(header.value_columns) == 1 else None
        self._seen: dict[tuple[Size, int], dict[object, tuple[str, Entry]]] = {}

    def entries(self) -> list[Entry]:
        """Every value that the product uses, in the file's order."""
        entries: list[Entry] = []
        for row in self._rows:
            try:
                entries += self._long(row, self._names) if self._names else self._wide(row)
            except PartsFileError as error:
                raise PartsFileError(error.cause, row.place) from None
        if self._names and self._rows and not entries:
            raise self._names.why_none()
        self._check_one_characteristic()
        self._note_gaps()
        if above := sum(not is_blank(cells) for cells in self._grid.above):
            rows = "the row" if above == 1 else f"the {above} rows"
            self._notes.of_layout(f"passed over {rows} above the table")
        self._columns.note_unused(self._notes, self._unused, self._grid.is_sideways)
        return self._with_id_from_above(entries) if self._columns.lack_ids else entries

    def _note_gaps(self) -> None:
        """Note an empty cell in the middle of a column, in a row that has other sizes."""
        sizes = self._columns.sizes
        if not any(all(row.cells[column] for column in sizes.values()) for row in self._rows):
            return  # Each row is meant to have only some of the sizes.
        for size, column in sizes.items():
            last = max(index for index, row in enumerate(self._rows) if row.cells[column])
            for place, cells, _ in self._rows[:last]:
                if not cells[column] and any(cells[other] for other in sizes.values()):
                    self._notes.of_part("passed over empty cells", f"{size_name(*size)} ({place})")

    def _with_id_from_above(self, entries: list[Entry]) -> list[Entry]:
        """A report on one part may give its serial number above the table."""
        serials = _serials_in(self._grid.above)
        if len(serials) == 1 and len({entry.size for entry in entries}) == len(entries):
            return [entry._replace(id=serials[0]) for entry in entries]
        # Before there is a line file, only the sizes matter.
        if self._selection.wanted.scales and (self._unused or self._columns.filters or serials):
            self._notes.of_layout(
                "it has no id column, so its parts are numbered. To give them ids, use "
                "--column id=COLUMN, or --id-from-name if each part has a file of its own"
            )
        return entries

    def _numbering_column(self) -> int | None:
        """The unused column before the sizes that best tells the rows apart, such as "No."."""
        before = [i for i in self._unused if i < min(self._header.value_columns)]
        rows = self._rows[:JUDGED_ROWS]
        return max(before, key=lambda i: len({row.cells[i] for row in rows}), default=None)

    def _unknown_kinds(self) -> list[int]:
        """The columns that name characteristics, going by their cells and not their headings."""
        values, wanted = self._header.value_columns, self._selection.wanted
        if len(values) > 1 or self._columns.component is not None:
            return []
        if self._names and self._names.columns:
            return []
        sizes = list(self._columns.sizes) or wanted.sizes
        rows = [row for row in self._rows[:JUDGED_ROWS] if parse_number(row.cells[values[0]])]
        unit_column = self._columns.units.get(values[0])
        near = [
            any(wanted.is_near(size, cells[values[0]], unit) for size in sizes)
            for _, cells, units in rows
            for unit in [
                units.get(values[0]) if unit_column is None else cells[unit_column] or None
            ]
        ]
        verdicts = self._header.called(vocabulary.PERSON_OR_VERDICT)
        return [
            column
            for column in self._unused
            if column not in verdicts
            and tells_sizes_apart([row.cells[column] for row in rows], near, self._selection)
        ]

    def _long(self, row: PartRow, names: RowNames) -> Iterator[Entry]:
        if size := names.size_of(row.cells):
            unit = names.unit_of(row.cells)
            entry = self._entry(row, size, self._header.value_columns[0])
            if unit and is_unit(unit) and not entry.unit:
                entry = entry._replace(unit=unit)
            # The rows of a part with several features are joined by its id.
            has_features = len(self._selection.wanted.features[size[0]]) > 1
            yield entry._replace(part=entry.id) if has_features else entry
        else:
            cause = "passed over the rows of other characteristics"
            self._notes.of_layout(cause, shown(names.name_of(row.cells)))

    def _wide(self, row: PartRow) -> list[Entry]:
        columns, cells = self._columns, row.cells
        owner = None
        if columns.component is not None:
            owner = named_component(cells[columns.component], self._selection)
        # Columns may differ in length, but a part with an id of its own must have its size.
        entries = [
            self._entry(row, size, column)
            for size, column in columns.sizes.items()
            if owner in (None, size[0])
            and (cells[column] or any(cells[i] for i in self._header.ids.get(size[0], ())))
        ]
        if owner and not entries:
            raise PartsFileError(f"no column holds a size for {owner}")
        if not entries:
            ids = [cells[column] for column in columns.ids.values() if column is not None]
            name = next(filter(None, ids + cells))
            cause = "passed over rows in which the value is missing"
            self._notes.of_part(cause, f"{shown(name)} ({row.place})")
        return entries

    def _entry(self, row: PartRow, size: Size, column: int) -> Entry:
        cells, columns = row.cells, self._columns
        id_column, unit_column = columns.ids[size[0]], columns.units.get(column)
        part_id = None if id_column is None else cells[id_column]
        entry = Entry(
            place=row.place,
            size=size,
            id=part_id,
            part=row.place,
            value=cells[column],
            unit=(unit_column is not None and cells[unit_column]) or row.units.get(column),
            tags={tag: cells[index] for tag, index in columns.tags[size[0]].items()},
            record=record_of(cells),
            label=part_id or ("" if self._numbers is None else cells[self._numbers]),
            next_cell=cells[column + 1] if self._grid.separator == "," else "",
            nominal="" if self._nominal is None else cells[self._nominal],
        )
        for index in self._kinds:
            if kind := cells[index]:
                seen = self._seen.setdefault((size, index), {})
                seen.setdefault(parse_number(kind) or kind, (kind, entry))
        return entry

    def _check_one_characteristic(self) -> None:
        """A machine's report has a row for every dimension, and only some are this size."""
        for (size, column), seen in self._seen.items():
            if len(seen) > 1:
                kinds, wanted = dict(seen.values()), self._selection.wanted
                near = [kind for kind, e in kinds.items() if wanted.is_near(size, e.value, e.unit)]
                near.sort(key=lambda kind: not same_name(kind, size_name(*size)))
                title = self._header.title(column)
                if all(map(is_unit, kinds)):
                    advice = option("--column", "unit", title)
                    raise PartsFileError(f"{shown(title)} holds several units: give {advice}")
                raise PartsFileError(
                    f"the rows for {size_name(*size)} are of several characteristics, since "
                    f"{shown(title)} holds {listed(kinds)}. Choose the right rows, as in "
                    f"{option('--where', title, next(iter(near), 'VALUE'))}"
                )


def _serials_in(rows: list[list[str]]) -> list[str]:
    """The text after each label such as "Serial No:", in the same cell or in the next."""
    found = []
    for row in rows:
        pieces = [
            piece.strip() for cell in row for piece in re.split("[:=\uff1a]", cell, maxsplit=1)
        ]
        for label, text in pairwise(filter(None, pieces)):
            if vocabulary.squeezed(label) in vocabulary.SERIAL and has_digit(text):
                found.append(text)
    return found

"""Reads the values in a table, in long form or with a column for each size."""

from collections.abc import Iterator

from binmate.gauges.files.entries import Entry, PartsFileError, Size, within
from binmate.gauges.files.names import listed, option
from binmate.gauges.files.notes import Notes
from binmate.gauges.files.selection import Selection
from binmate.gauges.files.tables import vocabulary
from binmate.gauges.files.tables.characteristics import RowNames, dimension_ids, named_component
from binmate.gauges.files.tables.columns import Columns
from binmate.gauges.files.tables.grid import Grid
from binmate.gauges.files.tables.layouts import is_blank
from binmate.gauges.files.tables.rows import PartRow, RowSorter, record_of
from binmate.gauges.values import parse_number, shown
from binmate.product.positions import size_name
from binmate.product.units import is_unit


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
        self._kinds = [i for i in kinds if i not in (*naming, *columns.filters.values())]
        self._seen: dict[tuple[Size, int], dict[object, tuple[str, Entry]]] = {}
        self._naming = naming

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
        if above := sum(not is_blank(cells) for cells in self._grid.above):
            rows = "the row" if above == 1 else f"the {above} rows"
            self._notes.of_layout(f"passed over {rows} above the table")
        self._columns.note_unused(self._notes, self._naming, self._grid.is_sideways)
        return entries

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
            label=part_id or ("" if 0 in (columns.component, *self._naming) else cells[0]),
            next_cell=cells[column + 1] if self._grid.separator == "," else "",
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
                near = (kind for kind, e in kinds.items() if wanted.is_near(size, e.value, e.unit))
                title = self._header.title(column)
                raise PartsFileError(
                    f"the rows for {size_name(*size)} are of several characteristics, since "
                    f"{shown(title)} holds {listed(kinds)}. Choose the right rows, as in "
                    f"{option('--where', title, next(near, 'VALUE'))}"
                )

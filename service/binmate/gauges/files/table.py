"""The values in a table, in long form or with a column for each component."""

from collections.abc import Iterator

from binmate.gauges.files.entries import (
    Entry,
    Names,
    PartsFileError,
    Selection,
    Size,
    folded,
    listed,
)
from binmate.gauges.files.grid import Grid, is_blank
from binmate.gauges.values import parse_number, shown
from binmate.product.spelling import suggestion
from binmate.product.units import millimetres

SUMMARIES = frozenset({"total", "totals", "sum", "mean", "average", "avg", "min", "max", "stdev"})


def table_entries(grid: Grid, name: str, selection: Selection) -> Iterator[Entry]:
    """`name` is the file's or the sheet's, which may be that of the component."""
    number = grid.header_row
    try:
        table = _Table(grid, name, selection)
    except PartsFileError as error:
        raise PartsFileError(f"row {number}: {error}") from None
    for number, cells in grid.rows:
        try:
            yield from table.entries(f"row {number}", cells)
        except PartsFileError as error:
            raise PartsFileError(f"row {number}: {error}") from None


class _Table:
    def __init__(self, grid: Grid, name: str, selection: Selection) -> None:
        header = self._header = grid.header
        self._separator, self._selection = grid.separator, selection
        self._width = max(index for index, cell in enumerate(header.cells) if cell) + 1
        self._values, self._units = header.value_columns, dict(header.units)
        self._component, self._unit = header.column("component"), header.column("unit")
        self._feature, self._value = header.column("feature"), None
        self._sizes: dict[Size, int | None] = {}
        if header.is_long:
            self._value, self._owner = header.column("value"), selection.only_component(name)
            if self._component is None and self._owner is None:
                column = header.cells[self._values[0]]
                raise PartsFileError(
                    "no column says which component each size is of: add a 'component' column, "
                    f"or give --column COMPONENT={shown(column)}"
                )
            owners = list(selection.line_file.components)
        else:
            self._sizes = {size: header.size_column(size) for size in header.sizes}
            owners = [component for component, _ in header.sizes]
        self._ids = {component: header.id_column(component) for component in owners}
        selection.found.update(header.roles, self._sizes)
        if "id" in selection.named and "id" not in header.roles:
            raise PartsFileError(f"no column is named {shown(selection.named['id'])}")
        self._filters = {column: self._filtered(column) for column in selection.where}

    def entries(self, place: str, cells: list[str]) -> list[Entry]:
        count = len(cells)
        cells = cells + [""] * (self._width + 1 - count)
        if is_blank(cells) or self._is_no_part(cells):
            return []
        if any(cells[self._width :]) or (self._separator == " " and count != self._width):
            hint = "; a decimal comma needs quotes here" if self._separator == "," else ""
            raise PartsFileError(f"it has {count} cells and the header has {self._width}{hint}")
        if not all(self._selection.keeps(key, cells[i]) for key, i in self._filters.items()):
            return []
        if (label := next(filter(None, cells))).casefold().rstrip(":") in SUMMARIES and (
            not self._selection.components.get(label)
        ):
            raise PartsFileError(f"{shown(label)} looks like a summary, not a part: delete the row")
        owner = None if self._component is None else self._named_component(cells[self._component])
        if self._value is not None:
            component = owner or self._owner or ""
            size = (component, self._named_feature(component, cells))
            return [self._entry(place, size, self._value, cells)]
        entries = [
            self._entry(place, size, column, cells)
            for size, column in self._sizes.items()
            if column is not None and owner in (None, size[0]) and self._has(size, column, cells)
        ]
        if owner and not entries:
            raise PartsFileError(f"no column holds a size for {owner}")
        return entries

    def _is_no_part(self, cells: list[str]) -> bool:
        """The header again, a row of units, or a comment."""
        values = {column: cells[column] for column in self._values if cells[column]}
        if any(map(parse_number, values.values())):
            return self._component == 0 and cells[0].startswith("#")
        units = {column: cell.strip("()[]") for column, cell in values.items()}
        line_unit = self._selection.line_file.unit
        no_ids = not any(cells[i] for i in self._ids.values() if i is not None)
        if units and no_ids and all(u == line_unit or millimetres(u) for u in units.values()):
            self._units |= units
            return True
        repeated = cells[: self._width] == self._header.cells[: self._width]
        return repeated or (cells[0].startswith("#") and cells[0].strip("#")[:1] in ("", " "))

    def _has(self, size: Size, column: int, cells: list[str]) -> bool:
        """Columns may differ in length, but a part with an id of its own must have its size."""
        own_id = self._header.ids.get(size[0])
        return bool(cells[column] or (own_id and cells[own_id[0]]))

    def _entry(self, place: str, size: Size, column: int, cells: list[str]) -> Entry:
        id_column = self._ids[size[0]]
        part_id = None if id_column is None else cells[id_column]
        by_id = self._value is not None and len(self._measured(size[0])) > 1
        if by_id and not part_id:
            raise PartsFileError(f"an id is needed, to tell which {size[0]} this feature is of")
        unit = (self._unit is not None and cells[self._unit]) or self._units.get(column)
        mark = "\t".join(cells).rstrip()
        following = cells[column + 1] if self._separator == "," else ""
        part = part_id if by_id else place
        return Entry(place, size, part_id, part, cells[column], unit, mark, following)

    def _named_component(self, cell: str) -> str:
        if component := self._selection.components.get(cell):
            return component
        known = self._selection.line_file.components
        hint = suggestion(cell, known) or f"; the line has {listed(known)}"
        raise PartsFileError(f"unknown component {shown(cell)}{hint}")

    def _named_feature(self, component: str, cells: list[str]) -> str:
        features = self._measured(component)
        cell = "" if self._feature is None else cells[self._feature]
        if len(features) == 1 and not folded(cell):
            return features[0]
        if features == [""]:
            raise PartsFileError(
                f"{component} has a single size, so no feature {shown(cell)}: leave the cell empty"
            )
        if feature := self._selection.features[component].get(cell):
            return feature
        found = f"not {shown(cell)}" if cell else "in a 'feature' column"
        raise PartsFileError(f"{component}'s feature must be one of {listed(features)}, {found}")

    def _measured(self, component: str) -> list[str]:
        return list(self._selection.line_file.components[component].measured)

    def _filtered(self, column: str) -> int:
        cells = self._header.cells
        index = Names({cell: index for index, cell in enumerate(cells)}).get(column)
        if index is None:
            raise PartsFileError(f"--where: no column is named {shown(column)} in {listed(cells)}")
        return index

"""Reads the values in a table that has a row for each part, or a row for each value."""

import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from binmate.inputs.files import vocabulary
from binmate.inputs.files.cells import has_digit, is_blank, is_plain_number, width_of
from binmate.inputs.files.entries import (
    ColumnNeededError,
    FileValue,
    Notes,
    PartsFileError,
    Size,
    listed,
    within,
)
from binmate.inputs.files.headings import same_name, split_unit
from binmate.inputs.files.other_columns import with_names
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.table_start import Grid
from binmate.inputs.files.vocabulary import squeezed
from binmate.inputs.values import shown
from binmate.product.positions import size_name
from binmate.product.spelling import suggestion
from binmate.product.units import is_unit

DIMENSION = re.compile(r"(?i)(loc|dim|diam?|cir|circle|dist|distance)[ _]?\d{1,3}")


class _Row(NamedTuple):
    place: str
    cells: list[str]  # These are padded to one more than the header's width.
    units: Mapping[int, str | None]  # From the header, or from a row of units.


class SizeTable:
    """One table. `name` is the file's or the sheet's, and may be a component's."""

    def __init__(self, grid: Grid, name: str, selection: Selection, notes: Notes) -> None:
        header = self._header = grid.header
        self._grid, self._name, self._selection, self._notes = grid, name, selection, notes
        self._width = width_of(header.cells) or len(header.cells)
        top = f"{grid.counts} {len(grid.above) + 1}"
        with within(top):
            self._component = header.only(header.roles.get("component", []), "component")
            header.only(header.value_columns if header.is_long else [], "value")
            self._sizes = {} if header.is_long else self._size_columns()
            self._owners = dict.fromkeys([c for c, _ in self._sizes] or selection.features)
            self._filters = {name: header.named(name, "--where") for name in selection.where}
            self._units, self._tags = self._unit_columns(), self._tag_columns()
        selection.found.update(s for r, s in selection.role_sources.items() if r in header.roles)
        nominals = [i for i in header.called(vocabulary.NOMINAL) if i not in header.value_columns]
        self._nominal = nominals[0] if len(nominals) == len(header.value_columns) == 1 else None
        rows = list(self._part_rows())
        self._rows = [
            row
            for row in rows
            if all(selection.keeps(name, row.cells[i]) for name, i in self._filters.items())
        ]
        with within(top):
            self._dimensions = self._dimension_ids(rows)
            self._naming = self._naming_columns(rows) if header.is_long else []
            self._ids = self._id_columns()

    def values(self) -> list[FileValue]:
        """Every value that the product uses, in the file's order."""
        header, grid = self._header, self._grid
        found = list(self._long() if header.is_long else self._wide())
        used = {self._component, *header.value_columns, *self._naming, *self._ids.values()}
        used |= {*self._units.values(), *self._tags.values(), *self._filters.values()}
        used |= {*header.roles.get("feature", [])}
        unused = [
            column
            for column, name in enumerate(header.cells[: self._width])
            if column not in used and (name or any(row.cells[column] for row in self._rows))
        ]
        what = "rows" if grid.counts == "column" else "columns"
        values = with_names(found, header, unused, self._selection, self._notes, what)
        if above := sum(not is_blank(cells) for cells in grid.above):
            rows = "the row" if above == 1 else f"the {above} rows"
            self._notes.add(f"passed over {rows} above the table")
        # A report on one part may give its serial number above the table.
        serials = _serials_in(grid.above)
        is_open = not any(v.id for v in values) and "id" not in self._selection.role_sources
        if is_open and len(serials) == 1 and len({v.size for v in values}) == len(values):
            return [value._replace(id=serials[0]) for value in values]
        return values

    def _size_columns(self) -> dict[Size, int]:
        header, selection = self._header, self._selection
        sure = {sizes[0] for sizes in header.sizes.values() if len(sizes) == 1}
        beside = {component for component, _ in sure}
        columns: dict[Size, list[int]] = {}
        for column, sizes in header.sizes.items():
            selection.found.update(selection.size_sources.get(size, "") for size in sizes)
            owners = {component for component, _ in sizes}
            if len(sizes) > 1 and (self._component is None or len(owners) < len(sizes)):
                sizes = [size for size in sizes if size not in sure]
                if not sizes or (beside and not owners & {*beside, selection.owner(self._name)}):
                    continue
                sizes = [selection.one_of(sizes, shown(header.title(column)), self._name, beside)]
            for size in sizes:
                columns.setdefault(size, []).append(column)
        return {size: header.only(found, size_name(*size)) or 0 for size, found in columns.items()}

    def _unit_columns(self) -> dict[int, int]:
        """For each column of values: "hub unit", a "unit" after each, or the only "unit"."""
        header, values = self._header, self._header.value_columns
        shared = header.roles.get("unit") or header.called(vocabulary.UNIT)
        if len(shared) > 1 and all(column - 1 in values for column in shared):
            return {column - 1: column for column in shared}
        header.only(shared, "unit")
        found = {}
        for column in values:
            name = squeezed(split_unit(header.cells[column])[0])
            if units := header.called([name + word for word in vocabulary.UNIT]) or shared:
                found[column] = units[0]
        return found

    def _tag_columns(self) -> dict[tuple[str, str], int]:
        header, columns = self._header, {}
        for component in self._owners:
            for tag in self._selection.tags.get(component, ()):
                if source := self._selection.tag_sources.get((component, tag)):
                    columns[component, tag] = header.named(source)
                elif found := header.find(f"{component}.{tag}") or header.find(tag):
                    columns[component, tag] = header.only(found, f"{component}.{tag}") or 0
        return columns

    def _id_columns(self) -> dict[str, int | None]:
        """Each component's own id column, the one before its sizes, or the table's only one."""
        header, selection = self._header, self._selection
        source, shared = selection.role_sources.get("id"), header.roles.get("id", [])
        if source == "" or selection.options.id_from_name:
            return dict.fromkeys(self._owners)
        if source is None:
            # A column that --where holds to one value cannot tell parts apart.
            fixed = [i for name, i in self._filters.items() if len(selection.where[name]) == 1]
            shared = [i for i in shared if i not in {*self._naming, *self._dimensions, *fixed}]
            serials = (header.called([term]) for term in vocabulary.SERIAL)
            shared = shared or next(filter(None, serials), [])
        elif not shared:
            header.named(source)
        firsts = {c: i for (c, _), i in sorted(self._sizes.items(), key=lambda pair: -pair[1])}
        has_each_one = firsts and [column + 1 for column in shared] == sorted(firsts.values())
        return {
            c: header.only(header.ids.get(c) or ([firsts[c] - 1] if has_each_one else shared), "id")
            for c in self._owners
        }

    def _part_rows(self) -> Iterator[_Row]:
        """The rows that are not headings, remarks, units, limits or statistics."""
        header, selection, values = self._header, self._selection, self._header.value_columns
        exempt = {*values, *self._filters.values(), *self._tags.values()}
        exempt |= {*header.roles.get("feature", []), *header.called(vocabulary.PERSON_OR_VERDICT)}
        texts = [column for column in range(self._width) if column not in exempt]
        ids = [*header.roles.get("id", []), *(i for found in header.ids.values() for i in found)]
        ids = [column for column in ids or header.called(vocabulary.SERIAL) if column in texts]
        beside_ids = [i for i in texts if i in {0, *ids, *header.called(vocabulary.KIND_OF_ROW)}]
        units = {column: header.unit(column) for column in values}
        rows = list(self._grid.rows)
        if not any(header.cells):
            texts = [column for column in texts if not _may_hold_people(rows[:200], column)]
        for number, written in rows:
            place = f"{self._grid.counts} {number}"
            cells = written + [""] * (self._width + 1 - len(written))
            if is_blank(cells) or cells[: self._width] == header.cells[: self._width]:
                continue
            filled = {column: cells[column] for column in values if cells[column].strip("-")}
            has_value = any(
                is_plain_number(cell) or selection.is_value(selection.sizes, cell)
                for cell in filled.values()
            )
            has_id = any(not is_blank([cells[column].strip("0")]) for column in ids)
            # An id may start with # too, so a row that has a value is usually a part.
            is_remark = self._component == 0 if has_value else cells[0].strip("#")[:1] in ("", " ")
            if cells[0].startswith("#") and is_remark:
                self._notes.add("passed over the remarks, which start with #")
                continue
            if not has_value:
                stated = {column: cell.strip("()[] ") for column, cell in filled.items()}
                own = {scale.line_unit for scale in selection.scales.values()}
                are_units = stated and all(is_unit(u) or u in own for u in stated.values())
                is_called_so = any(squeezed(cells[i]) in vocabulary.UNIT for i in texts)
                if is_called_so or (are_units and not has_id):
                    units = units | {i: u for i, u in stated.items() if squeezed(u) != "na"}
                    continue
                is_words = filled and not any(map(has_digit, cells)) and len(set(cells)) > 2
                if is_words and (not cells[0] or any(map(self._names_a_size, filled.values()))):
                    raise PartsFileError(
                        f"it has the headings {listed(cells)} in place of sizes. Give each table "
                        "a file of its own, and each size one column that is named after it",
                        place,
                    )
            for column in (beside_ids if has_id else texts) if filled else [0, *texts]:
                # A summary to the right of the table has numbers of its own.
                is_summary = column > max(values) and is_plain_number(cells[column + 1])
                cell = cells[column]
                if vocabulary.is_label(cell) and not is_summary and not self._names_a_size(cell):
                    self._notes.no_part(cell, _record(cells))
                    break
            else:
                self._check_width(written, place)
                yield _Row(place, cells, units)

    def _check_width(self, cells: list[str], place: str) -> None:
        separator = self._grid.separator
        if any(cells[self._width :]) or (separator == " " and len(cells) < self._width):
            other = "header has" if any(self._header.cells) else "other rows have"
            is_cut = any(a[-1:].isdigit() and b.isdigit() for a, b in pairwise(cells))
            hint = "; a decimal comma needs quotes here" * (separator == "," and is_cut)
            cause = f"it has {max(width_of(cells), 1)} cells and the {other} {self._width}{hint}"
            raise PartsFileError(cause, place)

    def _wide(self) -> Iterator[tuple[FileValue, list[str]]]:
        """The values in a table with a column for each size. Its columns may differ in length."""
        header = self._header
        own: dict[str, dict[Size, int]] = {}
        for size, column in self._sizes.items():
            own.setdefault(size[0], {})[size] = column
        gaps: dict[str, list[str]] = {component: [] for component in own}
        is_paired = any(all(row.cells[i] for i in self._sizes.values()) for row in self._rows)
        for row in self._rows:
            named = self._named_component(row)
            if named and named not in own:
                raise PartsFileError(f"no column holds a size for {named}", row.place)
            present = [
                component
                for component in ([named] if named else own)
                if any(
                    row.cells[i] for i in (*own[component].values(), *header.ids.get(component, ()))
                )
            ]
            for component in present or [named or next(iter(own))]:
                for size, column in own[component].items():
                    yield self._value(row, size, column), row.cells
                for place in gaps[component]:
                    self._notes.add("passed over empty cells", f"{component} ({place})", True)
                gaps[component].clear()
            for component in own.keys() - present if present and is_paired and not named else ():
                gaps[component].append(row.place)

    def _long(self) -> Iterator[tuple[FileValue, list[str]]]:
        """The values in a table with one column for them all."""
        selection, column = self._selection, self._header.value_columns[0]
        claims: dict[tuple[str | None, ...], list[Size]] = {}
        keyed = []
        for row in self._rows:
            component, names = self._named_component(row), [row.cells[i] for i in self._naming]
            if (key := (component, *names)) not in claims:
                with within(row.place):
                    claims[key] = self._sizes_of(component, names)
            keyed.append((row, names, claims[key]))
        beside = {sizes[0][0] for sizes in claims.values() if len(sizes) == 1}
        if self._rows and not any(claims.values()):
            raise self._why_none()
        for row, names, sizes in keyed:
            title = shown("/".join(names))
            if not sizes:
                self._notes.add("passed over the rows of other characteristics", title)
                continue
            size = selection.one_of(sizes, title, self._name, beside) if sizes[1:] else sizes[0]
            value = self._value(row, size, column)
            for name, unit in map(split_unit, names):  # A row may be called "hub (in)".
                if unit and is_unit(unit) and not value.unit and self._names_a_size(name):
                    value = value._replace(unit=unit)
            if len(selection.features[size[0]]) > 1:
                value = value._replace(part=value.id)
            yield value, row.cells

    def _value(self, row: _Row, size: Size, column: int) -> FileValue:
        cells, id_column, unit = row.cells, self._ids[size[0]], self._units.get(column)
        return FileValue(
            place=row.place,
            size=size,
            id=None if id_column is None else cells[id_column],
            part=row.place,
            text=cells[column] if cells[column].strip("-") else self._as_mark(size, cells[column]),
            unit=(unit is not None and cells[unit]) or row.units[column],
            tags={tag: cells[i] for (owner, tag), i in self._tags.items() if owner == size[0]},
            record=_record(cells),
            nominal="" if self._nominal is None else cells[self._nominal],
            next_cell=cells[column + 1] if self._grid.separator == "," else "",
        )

    def _as_mark(self, size: Size, dashes: str) -> str:
        """A dash stands for no value, unless parts are stamped with one."""
        return dashes if self._selection.is_near(size, dashes) else ""

    def _named_component(self, row: _Row) -> str | None:
        if self._component is None:
            return None
        cell, known = row.cells[self._component], self._selection.features
        if component := self._selection.components.get(cell):
            return component
        hint = suggestion(cell, known) or f"; the line has {listed(known)}"
        raise PartsFileError(f"unknown component {shown(cell)}{hint}", row.place)

    def _dimension_ids(self, rows: list[_Row]) -> list[int]:
        """The column "id", if it names dimensions, as a measuring machine's does, and not parts."""
        header = self._header
        ids, nominals = header.called(["id"]), header.called(vocabulary.NOMINAL)
        if len(ids) != 1 or self._component is not None or "id" in self._selection.role_sources:
            return []
        pairs = {(row.cells[ids[0]], row.cells[i]) for row in rows for i in nominals[:1]}
        has_each_its_size = len(dict(pairs)) == len(pairs) and len(set(dict(pairs).values())) > 1
        is_report = header.called(["partnb"]) or (nominals and header.called(vocabulary.AXIS))
        are_named_so = all(DIMENSION.fullmatch(row.cells[ids[0]]) for row in rows)
        return ids if is_report or has_each_its_size or are_named_so else []

    def _naming_columns(self, rows: list[_Row]) -> list[int]:
        """The columns in which some cell names a size, or else the one headed like a feature."""
        header, selection = self._header, self._selection
        feature = header.roles.get("feature", [])
        header.only(feature, "feature")
        if feature and "feature" in selection.role_sources:
            return feature
        taken = {*header.value_columns, self._component, *self._tags.values()}
        taken.update(header.roles.get("id", []) if "id" in selection.role_sources else [])
        columns = [column for column in range(self._width) if column not in taken]
        called = [i for i in header.called(vocabulary.CHARACTERISTIC) if i in columns]
        if self._component is not None and not selection.size_sources:
            columns = [] if feature else called
        cells = {i: {row.cells[i] for row in rows[:2000]} for i in columns}
        naming = [i for i in columns if any(map(self._names_a_size, cells[i]))]
        if naming or feature or self._component is not None:
            return naming or feature
        # A column "Name" could as well name the parts, in a file that is of one component.
        vague = [] if selection.owner(self._name) else header.called(vocabulary.NAME_OF_ROW)
        return (called or vague)[:1] or self._dimensions

    def _names_a_size(self, cell: str) -> bool:
        sources = self._selection.size_sources.values()
        pieces = [piece for source in sources for piece in (source, *source.split("/"))]
        is_named = self._own_sizes(cell) or any(_is_called(cell, piece) for piece in pieces)
        return bool(is_named or self._selection.components.get(cell)) and not is_plain_number(cell)

    def _own_sizes(self, cell: str) -> list[Size]:
        name, unit = split_unit(cell)
        called = self._selection.sizes_called
        return called(cell) or (called(name) if unit else [])

    def _sizes_of(self, component: str | None, names: list[str]) -> list[Size]:
        """The sizes that a row with these names may hold."""
        selection = self._selection
        sources = {s: x for s, x in selection.size_sources.items() if _has_name(names, x)}
        selection.found.update(sources.values())
        for sizes in (list(sources), *map(self._own_sizes, names)):
            if sizes := [size for size in sizes if component in (None, size[0])]:
                owned = len(sizes) > 1 and component is None and selection.owner(self._name)
                return [size for size in sizes if size[0] == owned] or sizes
        if (owner := component or selection.owner(self._name)) is None:
            return []
        features = selection.features[owner]
        is_chosen = any([column] == self._naming for column in self._filters.values())
        if len(features) == 1 and (is_chosen or not any(map(squeezed, names))):
            is_named_apart = component is None and (owner, features[0]) in selection.size_sources
            return [] if is_named_apart else [(owner, features[0])]
        if component is None or selection.size_sources:
            return []
        if features == [""]:
            cause = f"has a single size, so no feature {shown(names[0])}: leave the cell empty"
            raise PartsFileError(f"{component} {cause}")
        found = f"not {shown(names[0])}" if any(names) else "in a 'feature' column"
        raise PartsFileError(f"{component}'s feature must be one of {listed(features)}, {found}")

    def _why_none(self) -> PartsFileError:
        """The error for a long table in which no row could be matched to a size."""
        selection, header, column = self._selection, self._header, self._header.value_columns[0]
        choices: dict[str, list[tuple[str, str | None]]] = {}
        for _, cells, units in self._rows[:200]:
            name = "/".join(cells[i] for i in self._naming) or header.title(column)
            choices.setdefault(name, []).append((cells[column], units[column]))
        advice = selection.advice(choices, self._name)
        if self._naming:
            cause = f"no row is named after a size; the rows are named {listed(choices)}"
            return ColumnNeededError(f"{cause}. Say which is which, as in {advice}")
        if asked := listed(selection.size_sources.values()):
            cause = f"no column or row is named {asked}; the columns are {listed(header.cells)}"
            return PartsFileError(cause)
        if advice.count("--column") > 1:
            cause = "no column says which feature each value is"
            return ColumnNeededError(f"{cause}: add one, and name it with --column feature=COLUMN")
        cause = "no column says which component each size is of"
        return ColumnNeededError(f"{cause}: add a 'component' column, or give {advice}")


def _may_hold_people(rows: list[tuple[int, list[str]]], column: int) -> bool:
    """Whether a column with no heading holds other words, among which "Max" is no statistic."""
    own = {cell for _, cells in rows for cell in cells[column : column + 1] if cell}
    is_words = not any(map(has_digit, own)) and not all(map(vocabulary.is_label, own))
    return is_words and not any(map(vocabulary.is_master, own))


def _record(cells: list[str]) -> str:
    """A row as one text. Ledgers and lines store digests of these, so the form must not change."""
    return "\t".join(cells).rstrip()


def _has_name(cells: list[str], source: str) -> bool:
    """Whether one cell is the source, or each of its pieces, as in "LOC1/D", is in some cell."""
    return any(
        all(any(_is_called(cell, piece) for cell in cells) for piece in pieces)
        for pieces in ([source], source.split("/"))
    )


def _is_called(cell: str, name: str) -> bool:
    return bool(cell) and (same_name(cell, name) or same_name(split_unit(cell)[0], name))


def _serials_in(rows: list[list[str]]) -> list[str]:
    """The text after each label such as "Serial No:", in the same cell or in the next."""
    pieces = (
        [p.strip() for c in row for p in re.split("[:=\uff1a]", c, maxsplit=1)] for row in rows
    )
    pairs = (pair for row in pieces for pair in pairwise(filter(None, row)))
    return [
        text for label, text in pairs if squeezed(label) in vocabulary.SERIAL and has_digit(text)
    ]

"""Settles which column of a table gives each size its id, its unit and its tags."""

from collections.abc import Iterable

from binmate.inputs.files.entries import PartsFileError, Size
from binmate.inputs.files.names import listed
from binmate.inputs.files.notes import Notes
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.header import Header, split_unit
from binmate.inputs.files.tables.vocabulary import squeezed
from binmate.inputs.values import shown
from binmate.product.positions import size_name


class Columns:
    """The one column for each thing in a table. Two columns for one thing are an error."""

    def __init__(self, header: Header, selection: Selection) -> None:
        self._header, self._selection = header, selection
        self.component = header.column("component")
        self.sizes: dict[Size, int] = {}
        if header.is_long:
            header.column("value")
        else:
            for size, found in header.sizes.items():
                self.sizes[size] = header.only(found, size_name(*size)) or 0
                selection.found.add(selection.size_sources.get(size, ""))
        for role, source in selection.role_sources.items():
            if role in header.roles:
                selection.found.add(source)
            elif role == "id" and source:
                raise self._missing(source)
        self._owners = [c for c, _ in self.sizes] or list(selection.wanted.features)
        self.filters = {name: self._named(name, "--where: ") for name in selection.where}
        self.units = self._unit_columns()
        self.tags = {component: self._tag_columns(component) for component in self._owners}
        self.ids: dict[str, int | None] = {}

    @property
    def never_labels(self) -> set[int]:
        """The columns in which a word such as "Max" does not make the row one of statistics."""
        tags = [column for found in self.tags.values() for column in found.values()]
        return {*self.filters.values(), *self._header.roles.get("feature", []), *tags}

    def keeps(self, cells: list[str]) -> bool:
        """Whether a row passes `--where`."""
        return all(self._selection.keeps(name, cells[i]) for name, i in self.filters.items())

    def choose_ids(self, not_ids: set[int]) -> None:
        """Settle each component's id column, given the columns that name characteristics."""
        header, source = self._header, self._selection.role_sources.get("id")
        shared = header.roles.get("id", [])
        if source is None:
            # A column that --where holds to one value cannot tell parts apart.
            where = self._selection.where
            not_ids = not_ids | {i for name, i in self.filters.items() if len(where[name]) == 1}
            shared = [column for column in shared if column not in not_ids] or self._serials()
        for component in self._owners:
            own = header.ids.get(component)
            if source == "" or self._selection.options.id_from_name:
                self.ids[component] = None
            elif own:
                self.ids[component] = header.only(own, "id")
            else:
                self.ids[component] = self._shared_id(component, shared)

    def unused(self, naming: Iterable[int], rows: list[list[str]]) -> list[int]:
        """The columns that nothing reads. One with no heading counts if these rows fill it."""
        header = self._header
        used = {self.component, *naming, *self.ids.values(), *self.units.values()}
        used |= {*header.value_columns, *self.never_labels}
        return [
            column
            for column, name in enumerate(header.cells)
            if column not in used and (name or any(any(row[column : column + 1]) for row in rows))
        ]

    def note_unused(self, notes: Notes, unused: list[int], is_sideways: bool) -> None:
        """Note the columns that nothing reads."""
        header = self._header
        for column in unused:
            name = shown(header.cells[column]) if header.cells[column] else str(column + 1)
            notes.of_layout(f"passed over the {'rows' if is_sideways else 'columns'}", name)
        for column in header.value_columns:
            name, unit = split_unit(header.cells[column])
            is_unknown = (
                column not in header.units and squeezed(unit or "") not in vocabulary.MEASURED
            )
            if is_unknown and f"{unit})" in header.cells[column]:
                notes.of_layout("passed over what is not a known unit", f"{shown(unit)} of {name}")

    @property
    def lack_ids(self) -> bool:
        """Whether no id column was found, and no option says where the ids are."""
        selection = self._selection
        is_settled = "id" in selection.role_sources or selection.options.id_from_name
        return not is_settled and set(self.ids.values()) == {None}

    def _serials(self) -> list[int]:
        """The columns with the surest of the usual names for a serial number."""
        found = (self._header.called((term,)) for term in vocabulary.SERIAL)
        return next(filter(None, found), [])

    def _shared_id(self, component: str, shared: list[int]) -> int | None:
        """The only id column, or the one before the component's sizes if each has one there."""
        firsts: dict[str, int] = {}
        for (owner, _), column in self.sizes.items():
            firsts[owner] = min(column, firsts.get(owner, column))
        if firsts and [column + 1 for column in shared] == sorted(firsts.values()):
            return firsts[component] - 1
        return self._header.only(shared, "id")

    def _unit_columns(self) -> dict[int, int]:
        """For each column of values: "hub unit", a "unit" after each, or the only "unit"."""
        header, values = self._header, self._header.value_columns
        shared = header.roles.get("unit") or header.called(vocabulary.UNIT)
        if len(shared) > 1 and all(column - 1 in values for column in shared):
            return {column - 1: column for column in shared}
        only, found = header.only(shared, "unit"), {}
        for column in values:
            name = squeezed(split_unit(header.cells[column])[0])
            own = header.called(tuple(name + word for word in vocabulary.UNIT)) if name else []
            if (unit := own[0] if own else only) is not None:
                found[column] = unit
        return found

    def _tag_columns(self, component: str) -> dict[str, int]:
        columns = {}
        for tag in self._selection.wanted.tags.get(component, ()):
            if source := self._selection.tag_sources.get((component, tag)):
                columns[tag] = self._named(source)
                self._selection.found.add(source)
            elif found := self._header.find(f"{component}.{tag}") or self._header.find(tag):
                columns[tag] = self._header.only(found, f"{component}.{tag}") or 0
        return columns

    def _named(self, source: str, prefix: str = "") -> int:
        found = self._header.find(source)
        if len(found) > 1:
            cause = f"several columns are named {shown(source)}: give a number, such as #"
            raise PartsFileError(f"{prefix}{cause}{found[0] + 1}")
        if not found:
            raise self._missing(source, prefix)
        return found[0]

    def _missing(self, source: str, prefix: str = "") -> PartsFileError:
        cells = self._header.cells
        known = listed(filter(None, cells)) or f"numbered from 1 to {len(cells)}"
        return PartsFileError(f"{prefix}no column is named {shown(source)}; they are {known}")

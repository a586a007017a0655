"""Works out what the columns of a table hold, from its header row."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from binmate.inputs.files.entries import ColumnNeededError, Size
from binmate.inputs.files.names import folded, listed, option
from binmate.inputs.files.selection import ROLES, Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.vocabulary import squeezed
from binmate.product.units import converts, is_unit

# These match "hub (mm)", "hub [mm] left" and the like, and then "hub in mm", "hub_mm" and "hub/mm".
BRACKETED = re.compile(r"(.+?)\s*[(\[{\uff08]\s*([^()\[\]]*[^()\[\]\d\s])\s*[)\]}\uff09](.*)")
SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)([^\s_/]+)")
COLUMN_NUMBER = re.compile(r"#?([1-9]\d{0,4})")
DECORATION = re.compile(r" ?[ø⌀∅] ?|^(actual|measured) | (value|size)$")


@dataclass
class Header:
    """The columns that could hold each thing, counted from 0. With no header, cells are empty."""

    cells: list[str]
    roles: dict[str, list[int]] = field(default_factory=dict)
    sizes: dict[Size, list[int]] = field(default_factory=dict)
    ids: dict[str, list[int]] = field(default_factory=dict)  # A component's own id column.
    units: dict[int, str] = field(default_factory=dict)

    @property
    def is_long(self) -> bool:
        """Whether one column holds every value, and other columns say whose it is."""
        return "value" in self.roles and ("component" in self.roles or not self.sizes)

    @property
    def value_columns(self) -> list[int]:
        """The columns that hold sizes."""
        return self.roles["value"] if self.is_long else [i for c in self.sizes.values() for i in c]

    @property
    def known(self) -> int:
        """How many of its names binmate knows."""
        return len(self.roles) + len(self.sizes) + len(self.ids)

    def title(self, column: int) -> str:
        """What an option can call this column: its name, or else its number."""
        name = self.cells[column]
        is_usable = name and self.cells.count(name) == 1 and "=" not in name
        return name if is_usable else f"#{column + 1}"

    def column(self, role: str) -> int | None:
        """The one column that has this role, if any."""
        return self.only(self.roles.get(role, []), role)

    def only(self, columns: list[int], name: str) -> int | None:
        """The one column of these. If there are several, the user must choose one for `name`."""
        if len(columns) > 1:
            raise ColumnNeededError(
                f"more than one column could be {name}: {listed(self.cells[i] for i in columns)}. "
                f"Choose one, as in {option('--column', name, f'#{columns[0] + 1}')}"
            )
        return columns[0] if columns else None

    def called(self, terms: tuple[str, ...]) -> list[int]:
        """The columns whose name, with or without its unit, is one of these words."""
        return [index for index, names in enumerate(self._squeezed) if not names.isdisjoint(terms)]

    @cached_property
    def _squeezed(self) -> list[set[str]]:
        return [{squeezed(cell), squeezed(split_unit(cell)[0])} for cell in self.cells]

    def find(self, source: str) -> list[int]:
        """The columns that the user means by a name, with or without its unit, or by a number."""
        for names in (self.cells, [split_unit(cell)[0] for cell in self.cells]):
            if found := [i for i, name in enumerate(names) if name and same_name(name, source)]:
                return [i for i in found if names[i] == source] or found
        number = column_number(source)
        return [number] if number is not None and number < len(self.cells) else []


def read_header(cells: list[str], selection: Selection) -> Header:
    """What this row would mean as a header."""
    header = Header(cells)
    for role, source in selection.role_sources.items():
        if found := header.find(source):
            header.roles[role] = found
    if "feature" not in selection.role_sources:  # With that option, sizes are named by rows.
        for named_size, source in selection.size_sources.items():
            if found := header.find(source):
                header.sizes[named_size] = found
    named = {i for found in (*header.roles.values(), *header.sizes.values()) for i in found}
    for index, cell in enumerate(cells):
        if cell and index not in named and not _place(header, index, cell, selection):
            name, unit = split_unit(cell)
            size = _size_named(name, selection)
            if unit and (_suits(unit, size, selection) if size else _is_known(unit, selection)):
                _place(header, index, name, selection)
    if not header.value_columns and "value" not in selection.role_sources:
        _place_loosely(header, selection)
    _read_units(header, selection)
    return header


def split_unit(cell: str) -> tuple[str, str | None]:
    """A column's name, and what may be its unit."""
    if found := BRACKETED.fullmatch(cell[:200]):
        return found[1] + found[3], found[2].removeprefix("in ")
    found = SUFFIXED.fullmatch(cell[:200])
    return (found[1], found[2]) if found and is_unit(found[2]) else (cell, None)


def column_number(source: str) -> int | None:
    """The column, counted from 0, that "3" or "#3" stands for."""
    return int(found[1]) - 1 if (found := COLUMN_NUMBER.fullmatch(source)) else None


def same_name(one: str, other: str) -> bool:
    """Whether two names differ only in case and separators."""
    return one == other or folded(one) == folded(other) != ""


def _place(header: Header, index: int, cell: str, selection: Selection) -> bool:
    """Record what a column of this name holds, and say whether the name was known."""
    name = folded(cell)
    is_role = name in ROLES and name not in selection.role_sources
    if is_role:
        header.roles.setdefault(name, []).append(index)
    if size := _size_named(cell, selection):
        header.sizes.setdefault(size, []).append(index)
    if is_role or size:
        return True
    bare = re.sub(r"^id | (id|sn|s/n|serial( number| no)?)$", "", name)
    if bare != name and (owner := selection.components.get(bare)):
        header.ids.setdefault(owner, []).append(index)
        return True
    return False


def _place_loosely(header: Header, selection: Selection) -> None:
    """With nothing better, take a size in a wrong unit, to be refused, or a column "Actual"."""
    for index, (name, unit) in enumerate(map(split_unit, header.cells)):
        if unit and is_unit(unit) and (size := _size_named(name, selection)):
            header.sizes.setdefault(size, []).append(index)
    if not header.sizes and (measured := header.called(vocabulary.MEASURED)):
        header.roles["value"] = measured


def _read_units(header: Header, selection: Selection) -> None:
    sizes = {index: size for size, found in header.sizes.items() for index in found}
    for index in header.value_columns:
        cell, size = header.cells[index], sizes.get(index)
        unit = split_unit(cell)[1]
        if not unit or selection.sizes.get(cell):
            continue
        if BRACKETED.fullmatch(cell[:200]):
            is_stated = _is_known(unit, selection)
        else:  # The ends of "Probe A" and "Bore_in" need not be units, and --unit settles it.
            is_named = cell in selection.size_sources.values() and selection.options.unit
            is_stated = _suits(unit, size, selection) and not is_named
        if is_stated:
            header.units[index] = unit


def _size_named(name: str, selection: Selection) -> Size | None:
    first, _, last = folded(name).rpartition(" ")
    bare = first if squeezed(last) in vocabulary.MEASURED else folded(name)
    return selection.sizes.get(name) or selection.sizes.get(DECORATION.sub(" ", bare))


def _is_known(unit: str, selection: Selection) -> bool:
    return is_unit(unit) or _suits(unit, None, selection)


def _suits(unit: str, size: Size | None, selection: Selection) -> bool:
    """Whether the unit converts to that of the size, or of any size. With no line file, all do."""
    scales = selection.wanted.scales
    candidates = [scales[size]] if size and size in scales else scales.values()
    return not scales or any(converts(unit, scale.line_unit) for scale in candidates)

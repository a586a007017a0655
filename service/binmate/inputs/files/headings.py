"""Works out what the columns of a table hold, from its header row."""

import re
from collections.abc import Collection

from binmate.inputs.files import vocabulary
from binmate.inputs.files.entries import ColumnNeededError, PartsFileError, Size, listed, option
from binmate.inputs.files.selection import ROLES, Selection, folded
from binmate.inputs.files.vocabulary import squeezed
from binmate.inputs.values import shown
from binmate.product.units import converts, is_unit

# These match "hub (mm)", "hub [mm] left" and the like, and then "hub in mm", "hub_mm" and "hub/mm".
BRACKETED = re.compile(r"(.+?)\s*[(\[{\uff08]\s*([^()\[\]]*[^()\[\]\d\s])\s*[)\]}\uff09](.*)")
SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|[\s_/,]+)([^\s_/]+)")
COLUMN_NUMBER = re.compile(r"#?([1-9]\d{0,4})")
OWN_ID = re.compile(r"^id | (id|sn|s/n|serial( number| no)?)$")


class Header:
    """The columns that could hold each thing, counted from 0. With no header, cells are empty."""

    def __init__(self, cells: list[str], selection: Selection, is_list: bool = False) -> None:
        self.cells, self._selection = cells, selection
        self._bare = [split_unit(cell)[0] for cell in cells]
        self.roles = {
            r: found for r, s in selection.role_sources.items() if (found := self.find(s))
        }
        self.roles |= {"value": [0]} if is_list else {}
        self.sizes: dict[int, list[Size]] = {}  # Several sizes may answer to one heading.
        self.ids: dict[str, list[int]] = {}  # A component's own id column.
        if "feature" not in selection.role_sources:  # With that option, sizes are named by rows.
            for size, source in selection.size_sources.items():
                for column in self.find(source):
                    self.sizes.setdefault(column, []).append(size)
        named = {*self.sizes, *(column for found in self.roles.values() for column in found)}
        rest = [i for i, cell in enumerate(cells) if cell and i not in named]
        rest = [i for i in rest if not self._place(i, cells[i])]
        rest = [i for i in rest if not (self._has_own_unit(i) and self._place(i, self._bare[i]))]
        # A size with no better column has one in any unit, so that the unit is named as the fault.
        placed = {size for sizes in self.sizes.values() for size in sizes}
        for column in rest:
            if sizes := [s for s in selection.sizes_called(self._bare[column]) if s not in placed]:
                self.sizes[column] = sizes
        if not self.sizes and "value" not in {*self.roles, *selection.role_sources}:
            self.roles |= {"value": found} if (found := self.called(vocabulary.MEASURED)) else {}
        # In a long table, one column holds every value, and other columns say whose it is.
        self.is_long = "value" in self.roles and ("component" in self.roles or not self.sizes)
        self.value_columns = self.roles["value"] if self.is_long else list(self.sizes)
        self.known = len(self.roles) + len(self.sizes) + len(self.ids)

    def unit(self, column: int) -> str | None:
        """The unit in a heading. What is in brackets is one, unless the user has said otherwise."""
        cell, selection = self.cells[column], self._selection
        unit = split_unit(cell)[1]
        if not unit or selection.sizes_called(cell) or squeezed(unit) in vocabulary.MEASURED:
            return None
        is_named = cell in {*selection.size_sources.values(), *selection.role_sources.values()}
        if BRACKETED.fullmatch(cell[:200]):
            is_doubtful = not is_unit(unit) and not self._has_own_unit(column)
            return None if is_doubtful and (is_named or selection.options.unit) else unit
        # The ends of "Probe A" and "Bore_in" need not be units, and --unit settles it.
        is_settled = is_named and selection.options.unit
        return unit if self._has_own_unit(column) and not is_settled else None

    def title(self, column: int) -> str:
        """What an option can call this column: its name, or else its number."""
        name = self.cells[column]
        is_usable = name and "=" not in name and self.find(name) == [column]
        return name if is_usable else f"#{column + 1}"

    def only(self, columns: list[int], name: str) -> int | None:
        """The one column of these. If there are several, the user must choose one for `name`."""
        if len(columns) > 1:
            raise ColumnNeededError(
                f"more than one column could be {name}: {listed(self.cells[i] for i in columns)}. "
                f"Choose one, as in {option('--column', name, f'#{columns[0] + 1}')}"
            )
        return columns[0] if columns else None

    def called(self, terms: Collection[str]) -> list[int]:
        """The columns whose name, with or without its unit, is one of these words."""
        names = enumerate(zip(self.cells, self._bare, strict=True))
        return [
            i for i, (cell, bare) in names if squeezed(cell) in terms or squeezed(bare) in terms
        ]

    def find(self, source: str) -> list[int]:
        """The columns that the user means by a name, with or without its unit, or by a number."""
        for names in (self.cells, self._bare):
            if found := [i for i, name in enumerate(names) if name and same_name(name, source)]:
                return [i for i in found if names[i] == source] or found
        number = COLUMN_NUMBER.fullmatch(source)
        return [int(number[1]) - 1] if number and int(number[1]) <= len(self.cells) else []

    def names_parts(self, column: int) -> bool:
        """Whether a heading says no more than "Cell #", "Part" or "No." does."""
        heading = self.cells[column]
        own = {word for name in self._selection.features for word in vocabulary.words(name)}
        return bool(heading) and set(vocabulary.split(heading)) <= own | vocabulary.PART_OR_NUMBER

    def named(self, source: str, flag: str = "--column") -> int:
        """The one column that an option names."""
        found = self.find(source)
        if len(found) > 1:
            cause = f"several columns are named {shown(source)}: give a number, such as #"
            raise PartsFileError(f"{flag}: {cause}{found[0] + 1}")
        if not found:
            known = listed(self.cells) or f"numbered from 1 to {len(self.cells)}"
            raise PartsFileError(f"{flag}: no column is named {shown(source)}; they are {known}")
        self._selection.found.add(source)
        return found[0]

    def _place(self, column: int, cell: str) -> bool:
        """Record what a column of this name holds, and say whether the name was known."""
        name, selection = folded(cell), self._selection
        is_role = name in ROLES and name not in selection.role_sources
        if is_role:
            self.roles.setdefault(name, []).append(column)
        if sizes := selection.sizes_called(cell):
            self.sizes[column] = sizes
        elif OWN_ID.search(name) and (owner := selection.components.get(OWN_ID.sub("", name))):
            self.ids.setdefault(owner, []).append(column)
            return True
        return is_role or bool(sizes)

    def _has_own_unit(self, column: int) -> bool:
        """Whether its unit converts to that of its size. With no line file, all known ones do."""
        unit, selection = split_unit(self.cells[column])[1] or "", self._selection
        if not selection.scales:
            return is_unit(unit) or "/" in unit
        sizes = self.sizes.get(column) or selection.sizes_called(self._bare[column])
        return any(converts(unit, selection.scales[s].line_unit) for s in sizes or selection.sizes)


def split_unit(cell: str) -> tuple[str, str | None]:
    """A column's name, and what may be its unit."""
    if found := BRACKETED.fullmatch(cell[:200]):
        return found[1] + found[3], found[2].removeprefix("in ")
    found = SUFFIXED.fullmatch(cell[:200])
    return (found[1], found[2]) if found and is_unit(found[2]) else (cell, None)


def same_name(one: str, other: str) -> bool:
    """Whether two names differ only in case and separators."""
    return one == other or folded(one) == folded(other) != ""

"""What the columns of a table hold, going by its header row."""

import re
from dataclasses import dataclass, field

from binmate.gauges.files.entries import ROLES, PartsFileError, Selection, Size, folded, listed
from binmate.product.linefile import size_name
from binmate.product.units import millimetres

ID_NAMES = ("part id", "serial", "serial number", "serial no")
WITH_UNIT = re.compile(r"(.+?)\s*(?:\((.+)\)|\[(.+)\]|(?:\s+in\s+|[\s_/]+)([^\s_/]+))")


@dataclass
class Header:
    cells: list[str]
    roles: dict[str, list[int]] = field(default_factory=dict)
    sizes: dict[Size, list[int]] = field(default_factory=dict)
    ids: dict[str, list[int]] = field(default_factory=dict)  # a component's own id column
    units: dict[int, str] = field(default_factory=dict)

    @property
    def is_long(self) -> bool:
        """Whether one column holds every value, and others say whose it is."""
        return "value" in self.roles and ("component" in self.roles or not self.sizes)

    @property
    def value_columns(self) -> list[int]:
        return self.roles["value"] if self.is_long else [i for c in self.sizes.values() for i in c]

    @property
    def known(self) -> int:
        return len(self.roles) + len(self.sizes) + len(self.ids)

    def column(self, role: str) -> int | None:
        return self.only(self.roles.get(role, []), role)

    def only(self, columns: list[int], meaning: str) -> int | None:
        if len(columns) > 1:
            names = listed(self.cells[index] for index in columns)
            raise PartsFileError(f"more than one column could be {meaning}: {names}")
        return columns[0] if columns else None

    def id_column(self, component: str) -> int | None:
        """Its own, the one shared by all, or the one before it where each has an `id` column."""
        if component in self.ids:
            return self.only(self.ids[component], f"{component}'s id")
        shared = self.roles.get("id", [])
        firsts = {name: min(self._columns_of(name)) for name, _ in self.sizes}
        if not self.is_long and [index + 1 for index in shared] == sorted(firsts.values()):
            return firsts[component] - 1
        return self.column("id")

    def size_column(self, size: Size) -> int | None:
        return self.only(self.sizes.get(size, []), size_name(*size))

    def _columns_of(self, component: str) -> list[int]:
        return [i for size, found in self.sizes.items() if size[0] == component for i in found]


def read_header(cells: list[str], selection: Selection) -> Header:
    header = Header(cells)
    for index, cell in enumerate(cells):
        if not _place(header, index, cell, selection) and (
            found := WITH_UNIT.fullmatch(cell[:200])
        ):
            unit = found[2] or found[3] or found[4]
            is_unit = millimetres(unit) or unit == selection.line_file.unit
            if is_unit and _place(header, index, found[1], selection):
                header.units[index] = unit
    if "id" not in header.roles and "id" not in selection.named:
        serials = [index for index, cell in enumerate(cells) if folded(cell) in ID_NAMES]
        header.roles |= {"id": serials} if serials else {}
    return header


def _place(header: Header, index: int, cell: str, selection: Selection) -> bool:
    """Note what a column of this name holds, if anything."""
    name = folded(cell)
    meanings = [meaning for meaning, source in selection.named.items() if folded(source) == name]
    if not meanings:
        if name in ROLES and name not in selection.named:
            meanings.append(name)
        if size := selection.sizes.get(cell) or selection.sizes.get(name.removesuffix(" value")):
            meanings.append(size)
    for meaning in meanings:
        if isinstance(meaning, str):
            header.roles.setdefault(meaning, []).append(index)
        else:
            header.sizes.setdefault(meaning, []).append(index)
    owner = selection.components.get(re.sub(r"^id | (id|serial)$", "", name))
    if owner and not meanings and name != folded(owner):
        header.ids.setdefault(owner, []).append(index)
    return bool(meanings)

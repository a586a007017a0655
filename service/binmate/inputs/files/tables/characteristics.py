"""Works out which size each row holds, in a table that has one column for all its values."""

import re

from binmate.inputs.files.entries import ColumnNeededError, PartsFileError, Size
from binmate.inputs.files.names import Names, folded, listed, option
from binmate.inputs.files.selection import Selection
from binmate.inputs.files.tables import vocabulary
from binmate.inputs.files.tables.header import Header, same_name, split_unit
from binmate.inputs.files.tables.layouts import is_plain_number
from binmate.inputs.files.tables.rows import PartRow
from binmate.inputs.values import shown
from binmate.product.positions import size_name
from binmate.product.spelling import suggestion

DIMENSION = re.compile(r"(?i)(loc|dim|diam?|cir|circle|dist|distance)[ _]?\d{1,3}")


class RowNames:
    """Reads the component and feature of a row from the cells that name its characteristic."""

    def __init__(
        self, header: Header, rows: list[PartRow], name: str, selection: Selection
    ) -> None:
        """`name` is that of the file or sheet, which may be a component's."""
        self._header, self._rows, self._selection = header, rows, selection
        self._component, self._owner = header.column("component"), selection.only_component(name)
        self._features = {
            component: Names({feature: feature for feature in features})
            for component, features in selection.wanted.features.items()
        }
        self.columns = self._naming_columns()
        self._known: dict[tuple[str, ...], Size | None] = {}

    def size_of(self, cells: list[str]) -> Size | None:
        """The size in this row, or None if it is a characteristic that the product does not use."""
        whose = "" if self._component is None else cells[self._component]
        key = (whose, *(cells[column] for column in self.columns))
        if key not in self._known:
            self._known[key] = self._size(whose, key[1:])
        return self._known[key]

    def name_of(self, cells: list[str]) -> str:
        """What `--column` can call this row's characteristic."""
        return "/".join(cells[column] for column in self.columns)

    def unit_of(self, cells: list[str]) -> str | None:
        """The unit that is written after a size's name, as in "hub (in)"."""
        for name, unit in (split_unit(cells[column]) for column in self.columns):
            if unit and (self._selection.sizes.get(name) or self._is_source(name)):
                return unit
        return None

    def why_none(self) -> PartsFileError:
        """The error for a table in which no row could be matched to a size."""
        selection, header = self._selection, self._header
        suited = self._suited_rows()
        if any(names := dict.fromkeys(self.name_of(row.cells) for row in self._rows)):
            advice = " ".join(option("--column", size_name(*s), name) for s, name in suited.items())
            return ColumnNeededError(
                f"no row is named after a size; the rows are named {listed(filter(None, names))}. "
                f"Say which is which, as in {advice}"
            )
        if named := selection.size_sources.values():
            cause = f"no column or row is named {listed(named)}"
            return PartsFileError(f"{cause}; the columns are {listed(header.cells)}")
        component = next(iter(suited))[0]
        if len(features := selection.wanted.features[component]) > 1:
            return ColumnNeededError(
                "no column says which feature each value is: add a 'feature' column that "
                f"holds {listed(features)}, or give --column feature=COLUMN"
            )
        advice = option("--column", component, header.title(header.value_columns[0]))
        return ColumnNeededError(
            "no column says which component each size is of: "
            f"add a 'component' column, or give {advice}"
        )

    def _suited_rows(self) -> dict[Size, str]:
        """For each size of the likeliest component, the name of a row whose value would suit it."""
        wanted, value = self._selection.wanted, self._header.value_columns[0]
        sizes = list(self._selection.size_sources)
        sizes = sizes or [size for size in wanted.sizes if self._owner in (None, size[0])]
        suited: dict[Size, str] = {}
        for size in sizes:
            for _, cells, units in self._rows[:200]:
                is_free = self.name_of(cells) not in suited.values()
                if is_free and wanted.is_near(size, cells[value], units.get(value)):
                    suited.setdefault(size, self.name_of(cells))
        component = next(iter(suited or sizes))[0]
        return {size: suited.get(size, "NAME") for size in sizes if size[0] == component}

    def _naming_columns(self) -> list[int]:
        """The columns in which some cell names a size, or else those headed like a feature."""
        header, feature = self._header, self._header.column("feature")
        if "feature" in self._selection.role_sources and feature is not None:
            return [feature]
        taken = {*header.value_columns, self._component}
        taken.update(header.roles.get("id", []) if "id" in self._selection.role_sources else [])
        columns = [column for column in range(len(header.cells)) if column not in taken]
        if self._component is not None and not self._selection.size_sources:
            columns = header.called(vocabulary.CHARACTERISTIC) if feature is None else []
        naming = [
            column
            for column in columns
            if any(map(self._names_a_size, {row.cells[column] for row in self._rows[:2000]}))
        ]
        if naming or feature is not None:
            return naming or [feature or 0]
        if self._component is not None:
            return []
        # A column "Name" could as well name the parts, in a file that is of one component.
        vague = () if self._owner else ("name", "item", "element", "label")
        called = [i for i in header.called((*vocabulary.CHARACTERISTIC, *vague)) if i not in taken]
        return called[:1] or dimension_ids(header, self._rows)

    def _names_a_size(self, cell: str) -> bool:
        if is_plain_number(cell):
            return False
        return self._is_source(cell) or bool(self._by_own_name(cell, self._owner))

    def _is_source(self, cell: str) -> bool:
        sources = self._selection.size_sources.values()
        pieces = [piece for source in sources for piece in (source, *source.split("/"))]
        return any(_is_called(cell, piece) for piece in pieces)

    def _size(self, whose: str, names: tuple[str, ...]) -> Size | None:
        selection = self._selection
        component = None if self._component is None else named_component(whose, selection)
        for named, source in selection.size_sources.items():
            if component in (None, named[0]) and _has_name(names, source):
                selection.found.add(source)
                return named
        owner = component or self._owner
        for name in names:
            if (size := self._by_own_name(name, owner)) and component in (None, size[0]):
                return size
        if owner is None:
            return None
        features = selection.wanted.features[owner]
        is_chosen = any(self._header.find(column) == self.columns for column in selection.where)
        if len(features) == 1 and (is_chosen or not any(map(folded, names))):
            is_named_apart = component is None and (owner, features[0]) in selection.size_sources
            return None if is_named_apart else (owner, features[0])
        if component is None or selection.size_sources:
            return None
        if list(features) == [""]:
            cause = f"has a single size, so no feature {shown(names[0])}: leave the cell empty"
            raise PartsFileError(f"{component} {cause}")
        found = f"not {shown(names[0])}" if any(names) else "in a 'feature' column"
        raise PartsFileError(f"{component}'s feature must be one of {listed(features)}, {found}")

    def _by_own_name(self, cell: str, owner: str | None) -> Size | None:
        for name in (cell, split_unit(cell)[0]):
            feature = owner and self._features[owner].get(name)
            if owner and feature and (owner, feature) not in self._selection.size_sources:
                return owner, feature
            if size := self._selection.sizes.get(name):
                return size
        return None


def named_component(cell: str, selection: Selection) -> str:
    """The component that a cell of the `component` column names."""
    if component := selection.components.get(cell):
        return component
    known = selection.wanted.features
    hint = suggestion(cell, known) or f"; the line has {listed(known)}"
    raise PartsFileError(f"unknown component {shown(cell)}{hint}")


def dimension_ids(header: Header, rows: list[PartRow]) -> list[int]:
    """The column "id", if it names dimensions, as a measuring machine's does, and not parts.

    It does so beside Calypso's "partnb", beside a nominal size and an axis, where each id has a
    nominal size of its own, and where all are like "LOC1" and "DIA2".
    """
    ids, nominals = header.called(("id",)), header.called(vocabulary.NOMINAL)
    if len(ids) != 1 or "component" in header.roles:
        return []
    if header.called(("partnb",)) or all(DIMENSION.fullmatch(row.cells[ids[0]]) for row in rows):
        return ids
    if not nominals:
        return []
    axes = header.called(("axis", "axisletter", "ax", "feature1", "featureid"))
    pairs = {(row.cells[ids[0]], row.cells[nominals[0]]) for row in rows}
    each_has_one = len({name for name, _ in pairs}) == len(pairs)
    return ids if axes or (each_has_one and len({nominal for _, nominal in pairs}) > 1) else []


def tells_sizes_apart(cells: list[str], near: list[bool], selection: Selection) -> bool:
    """Whether a column with an unknown heading names what each row measures.

    It does if its cells name several of the product's sizes. It also does if half the values are
    far from the part's size, and its words show which those are.
    """
    if len({selection.components.get(c) or selection.sizes.get(c) for c in cells} - {None}) > 1:
        return True
    of_near = {cell for cell, is_near in zip(cells, near, strict=True) if is_near}
    of_far = [cell for cell, is_near in zip(cells, near, strict=True) if not is_near]
    are_words = all(cell[:1].isalpha() for cell in cells)
    return are_words and 0 < sum(near) <= len(of_far) and of_near.isdisjoint(of_far)


def _has_name(cells: tuple[str, ...], source: str) -> bool:
    """Whether one cell is the source, or each of its pieces, as in "LOC1/D", is in some cell."""
    return any(
        all(any(_is_called(cell, piece) for cell in cells) for piece in pieces)
        for pieces in ([source], source.split("/"))
    )


def _is_called(cell: str, name: str) -> bool:
    return bool(cell) and (same_name(cell, name) or same_name(split_unit(cell)[0], name))

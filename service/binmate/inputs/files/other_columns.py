"""What the columns that nothing reads say about a table's rows.

They may name the parts. They may also show that a row is not a part of its own, but a second
characteristic or a second test of one.
"""

import re
from collections import Counter

import numpy as np

from binmate.inputs.files import vocabulary
from binmate.inputs.files.cells import has_digit
from binmate.inputs.files.entries import FileValue, Notes, PartsFileError, Size, listed, option
from binmate.inputs.files.headings import Header, same_name, split_unit
from binmate.inputs.files.selection import Selection
from binmate.inputs.values import parse_number, shown
from binmate.product.positions import size_name
from binmate.product.units import converts

# A fraction, a date or a time is not what a part is marked with, unless its heading says so.
NO_NAME = re.compile(r"[+-]?\d*[.,]0*[1-9]\d*(e[+-]?\d+)?|\d+([-./])\d+\2\d+\b.*|.*\d:\d\d.*", re.I)
YES_OR_NO = dict.fromkeys(["true", "yes", "y", "1", "x", "ja", "wahr"], True)
YES_OR_NO |= dict.fromkeys(["false", "no", "n", "0", "", "nein", "falsch"], False)
LEAST_EXPLAINED = 0.8  # of the sizes' variance
UNLESS = "If each row is a part of its own, give --column id= to read no ids. If not"
Found = list[tuple[FileValue, list[str]]]  # Values, each with the cells of its row.


def with_names(
    found: Found, header: Header, unused: list[int], selection: Selection, notes: Notes, what: str
) -> list[FileValue]:
    """The values with their labels and names, once it is clear that no part is among them twice.

    `what` says whether the table's columns are the file's "columns" or its "rows".
    """
    no_names = header.called([*vocabulary.PERSON_OR_VERDICT, *vocabulary.NOMINAL, "id"])
    before = [i for i in unused if i < min(header.value_columns) and i not in no_names]
    labels = max(before, key=lambda i: len({row[i] for _, row in found[:200]}), default=None)
    found = [(v._replace(label=v.id or ("" if labels is None else r[labels])), r) for v, r in found]
    for column in set(unused) - set(header.called(vocabulary.PERSON)):
        found = _with_masters_marked(found, header, column)
    # A master may be gauged again and again, so it says nothing about the columns.
    masters = selection.masters_among((value.size[0], value.label) for value, _ in found)
    by_size: dict[Size, Found] = {}
    for value, row in found:
        if value.text and (value.size[0], value.label) not in masters:
            by_size.setdefault(value.size, []).append((value, row))
    naming: dict[str, list[int] | None] = {}
    for size, own in by_size.items():
        columns = _OtherColumns(size, own, header, unused, selection)
        columns.check()
        if columns.lack_ids:
            naming.setdefault(size[0], columns.naming())
    for column in unused:
        title = shown(header.cells[column]) if header.cells[column] else str(column + 1)
        if [column] not in naming.values():
            notes.add(f"passed over the {what}", title)
        elif selection.scales:
            advice = option("--column", "id", header.title(column))
            title = title if header.cells[column] else f"column {title}"
            notes.add(f"its parts are named by {title}. To make those their ids, give {advice}")
    if selection.scales and unused and any(len(each or ()) != 1 for each in naming.values()):
        notes.add(
            "it has no id column, so its parts are numbered. To give them ids, use "
            "--column id=COLUMN, or --id-from-name if each part has a file of its own"
        )
    values = []
    for value, row in found:
        if (chosen := naming.get(value.size[0])) is not None:
            value = value._replace(name=row[chosen[0]] if len(chosen) == 1 else "")
            # With a row for each feature, a name that they share joins them as an id would.
            if value.part is None and value.name and header.names_parts(chosen[0]):
                value = value._replace(part=value.name)
        values.append(value)
    return values


def _with_masters_marked(found: Found, header: Header, column: int) -> Found:
    """Any column may say of a few rows that they are masters. That becomes their label."""
    counts = Counter(row[column] for _, row in found)
    answers = {cell: YES_OR_NO.get(cell.casefold()) for cell in counts}
    if vocabulary.asks_if_master(header.cells[column]) and set(answers.values()) == {True, False}:
        title, no = header.title(column), min(answers, key=lambda cell: bool(answers[cell]))
        raise PartsFileError(
            f"{shown(title)} seems to mark some rows as masters. Choose the rows of parts, as in "
            + option("--where", title, no)
        )
    marks = {cell for cell in counts if vocabulary.may_be_master(cell)}
    marks = set(filter(vocabulary.is_master, marks))
    if not 0 < sum(counts[cell] for cell in marks) <= len(found) / 2:
        return found
    return [(v._replace(label=r[column]) if r[column] in marks else v, r) for v, r in found]


class _OtherColumns:
    """The cells of the unused columns, in the rows that hold one size."""

    def __init__(
        self, size: Size, found: Found, header: Header, unused: list[int], selection: Selection
    ) -> None:
        self._size, self._header, self._selection = size, header, selection
        self._values, self._first = [value for value, _ in found], min(header.value_columns)
        verdicts = header.called(vocabulary.PERSON_OR_VERDICT)
        self._cells = {i: [row[i] for _, row in found] for i in unused if i not in verdicts}
        self._kinds = header.called([*vocabulary.CHARACTERISTIC, *vocabulary.NOMINAL, "id"])
        self._names = {
            i: cells
            for i, cells in self._cells.items()
            if any(cells) and i not in self._kinds
            if header.names_parts(i) or not any(map(NO_NAME.fullmatch, cells))
        }
        is_settled = "id" in selection.role_sources or selection.options.id_from_name
        self.lack_ids = not is_settled and self._values[0].id is None

    def naming(self) -> list[int] | None:
        """The columns that best name the parts, or None if none could hold what they are marked."""
        header, names = self._header, self._names
        possible = [
            column
            for column, cells in names.items()
            if self._selection.named_after(header.cells[column]) in (None, self._size[0])
            and not split_unit(header.cells[column])[1]
            and (len(set(cells)) > 1 or header.names_parts(column))
            and (column < self._first or header.names_parts(column) or any(map(has_digit, cells)))
        ]
        found = [i for i in possible if all(names[i]) and len(set(names[i])) == len(names[i])]
        headed = [
            i for i in found if header.names_parts(i) or vocabulary.says_number(header.cells[i])
        ]
        found = headed or [i for i in found if i == 0 or (i < self._first and _are_words(names[i]))]
        # Beside other names, 1, 2, 3 merely counts the rows.
        return ([i for i in found if not _counts(names[i])] or found) if possible else None

    def check(self) -> None:
        """Refuse rows that do not each hold this size of a part of its own."""
        header, selection, name = self._header, self._selection, size_name(*self._size)
        scale, texts = selection.scales.get(self._size), [value.text for value in self._values]
        is_count = len(texts) > 2 and _counts(sorted(texts, key=lambda text: (len(text), text)))
        is_count &= not self._size[1] and self._size not in selection.size_sources
        for column, cells in reversed(self._cells.items()):
            title = header.title(column)
            if is_count and all(selection.is_near(self._size, cell) for cell in cells):
                cause = f"the column for {name} only counts from 1 to {len(texts)}"
                advice = option("--column", name, title)
                raise PartsFileError(f"{cause}. Say which holds its size, as in {advice}")
            if len({parse_number(cell) or cell for cell in set(cells) if cell}) < 2:
                continue
            if scale and all(converts(cell, scale.line_unit) for cell in cells):
                advice = option("--column", "unit", title)
                raise PartsFileError(f"{shown(title)} holds several units: give {advice}")
            is_sure = column in self._kinds or self._names_sizes(cells)
            if is_sure or self._goes_round(column) or self._is_crossed(column):
                pairs = zip(cells[:200], self._values, strict=False)
                near = [c for c, v in pairs if c and selection.is_near(self._size, v.text, v.unit)]
                best = max(near or cells, key=lambda cell: same_name(cell, name))
                raise PartsFileError(
                    f"the rows for {name} seem to be of several characteristics, since "
                    f"{shown(title)} holds {listed(cells)}. "
                    f"{UNLESS + ', choose' if self.lack_ids and not is_sure else 'Choose'} the "
                    f"right rows, as in {option('--where', title, best)}"
                )
        for column, cells in self._names.items() if self.lack_ids else ():
            counts = Counter(filter(None, cells))
            if (
                header.names_parts(column)
                and max(2, len(cells) / 2) <= len(counts) < counts.total()
            ):
                twice = counts.most_common(1)[0][0]
                places = [v.place for c, v in zip(cells, self._values, strict=True) if c == twice]
                cause = f"{shown(header.title(column))} is {shown(twice)} in {places[0]} too"
                raise PartsFileError(f"{cause}. {UNLESS}, keep one row for each part", places[1])

    def _names_sizes(self, cells: list[str]) -> bool:
        selection = self._selection
        named = [
            c for c in set(cells[:200]) if selection.components.get(c) or selection.sizes_called(c)
        ]
        return len(named) > 1 and len(self._header.value_columns) == 1

    def _goes_round(self, column: int) -> bool:
        """Whether a column tells apart the rows of each part, as "Top" and "Foot" do."""
        header, cells = self._header, self._names.get(column, [""])
        is_verdict = vocabulary.squeezed(cells[0]) in vocabulary.VERDICTS
        if not all(cells) or is_verdict or header.names_parts(column):
            return False
        count, period = len(cells), len(set(cells))
        if period == count and any(map(has_digit, cells)):
            return False  # It names the rows themselves.
        # Under a heading such as "value", nothing else says that the rows are of one size.
        is_vague = header.is_long or self._size in self._selection.size_sources
        is_vague = is_vague and self.lack_ids and _are_words(cells)
        if is_vague and column < self._first and cells == cells[:period] * (count // period):
            return True
        parts = [[value.id or "" for value in self._values]] if self._values[0].id else []
        for other, names in self._names.items() if self.lack_ids else ():
            is_coded = is_vague and _are_words(names) and all(map(has_digit, names))
            if other != column and len(set(names)) > 1 and (header.names_parts(other) or is_coded):
                parts.append(names)
        return any(len(set(p)) < count == len(set(zip(p, cells, strict=True))) for p in parts)

    def _is_crossed(self, column: int) -> bool:
        """Whether this column and another make a full grid, in which the sizes follow from both.

        Whatever their headings, the sizes of separate parts would not. Those of several places on
        each part do, and so do those of repeated tests.
        """
        cells, count = self._names.get(column, []), len(self._values)
        distinct = {i: len(set(names)) for i, names in self._names.items()}
        are_named = any(n == count and self._header.names_parts(i) for i, n in distinct.items())
        if not (self.lack_ids and cells) or are_named:
            return False
        width = distinct[column]
        return width > 1 and any(
            _follow_grid(self._values, [*zip(self._names[other], cells, strict=True)], width)
            for other, height in distinct.items()
            if height >= width and height * width == count
        )


def _follow_grid(values: list[FileValue], places: list[tuple[str, str]], width: int) -> bool:
    """Whether each size is about the sum of its row's and its column's, and not just in order."""
    numbers = [parse_number(value.text) for value in values]
    grid = {place: float(n[0]) for place, n in zip(places, numbers, strict=True) if n}
    sizes = list(grid.values())
    if len(grid) < len(values) or sorted(sizes) in (sizes, sizes[::-1]):
        return False
    table = np.reshape([grid[place] for place in sorted(grid)], (-1, width))
    rest = table - table.mean(0) - table.mean(1, keepdims=True) + table.mean()
    unexplained = (rest**2).sum() / ((len(table) - 1) * (width - 1))
    return bool(unexplained < (1 - LEAST_EXPLAINED) * table.var(ddof=1))


def _are_words(cells: list[str]) -> bool:
    return not any(map(parse_number, cells))


def _counts(cells: list[str]) -> bool:
    return all(cell == str(number) for number, cell in enumerate(cells, 1))

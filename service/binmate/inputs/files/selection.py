"""What to look for in a file: the product's sizes, and the columns and rows that the user names."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Generic, TypeVar

from binmate.inputs.files import vocabulary
from binmate.inputs.files.entries import ColumnNeededError, PartsFileError, Size, listed, option
from binmate.inputs.scale import Scale, scales
from binmate.inputs.values import parse_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Component
from binmate.product.gauge import Gauge
from binmate.product.positions import size_name
from binmate.product.spelling import suggestion
from binmate.product.units import converts

T = TypeVar("T")
ROLES = ("component", "id", "value", "feature", "unit")
DECORATION = re.compile(r" ?[ø⌀∅] ?|^(actual|measured) | (value|size)$")
Shown = Sequence[tuple[str, str | None]]  # Some values as they are written, each with its unit.


@dataclass(frozen=True)
class FileOptions:
    """The options of every command that reads measurement files. docs/files.md describes them."""

    columns: Sequence[str] | None = None
    where: Sequence[str] | None = None
    unit: str | None = None
    deviation: bool = False
    as_gauge: bool = False
    sheet: str | None = None
    encoding: str | None = None
    id_from_name: str | None = None
    tags: Sequence[str] | None = None
    widths: str | None = None
    all_cells: bool = False


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """The name in lower case, with one space for each run of spaces, dots, dashes and brackets."""
    return re.sub(r"[\s._\-\[\]]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


class Spellings(Generic[T]):
    """Looks up a name exactly, or else ignoring case and separators."""

    def __init__(self, pairs: Iterable[tuple[str, T]]) -> None:
        self._exact: dict[str, dict[T, None]] = {}
        self._loose: dict[str, dict[T, None]] = {}
        for name, meaning in pairs:
            self._exact.setdefault(name, {})[meaning] = None
            for spelling in (name, re.sub(r"[\[\]]", "", name)):  # People write bore3 for bore[3].
                self._loose.setdefault(folded(spelling), {})[meaning] = None

    def all(self, name: str) -> list[T]:
        """All that the name may mean."""
        found = self._exact.get(name) or self._loose.get(folded(name))
        return list(found) if found and folded(name) else []

    def get(self, name: str) -> T | None:
        """What the name means, or None if it is unknown or could mean two things."""
        return found[0] if len(found := self.all(name)) == 1 else None


class Selection:
    """The names by which a file may call each thing, once `--column` has had its say."""

    def __init__(
        self,
        sizes: Collection[Size],
        options: FileOptions,
        components: Mapping[str, Component] | None = None,
        unit: str = "",
    ) -> None:
        """Before there is a line file, there are only the names of the sizes."""
        self.sizes, self.options, self.specs = list(sizes), options, components or {}
        self.features = {name: [f for c, f in sizes if c == name] for name, _ in sizes}
        self.tags = {name: spec.tags for name, spec in self.specs.items()}
        self.components = Spellings((name, name) for name in self.features)
        self._unit = unit
        self.scales = self.scales_for(options)
        self._full = Spellings((size_name(*size), size) for size in sizes)
        self._short = Spellings((size[1], size) for size in sizes)
        # These three hold the column, row or Q-DAS key that the user named for each thing.
        self.role_sources: dict[str, str] = {}
        self.size_sources: dict[Size, str] = {}
        self.tag_sources: dict[tuple[str, str], str] = {}
        self._owners: list[str] = []  # The components that the user named the value column for.
        for column in options.columns or ():
            self._take_column(column)
        self.where: dict[str, list[str]] = {}
        for condition in options.where or ():
            column, value = split_pair(condition, "--where", "COLUMN=VALUE")
            self.where.setdefault(column, []).append(value)
        self.found: set[str] = set()  # The sources that some file has had.
        self.matched: set[tuple[str, str]] = set()  # The conditions that some row has met.

    def scales_for(self, options: FileOptions) -> dict[Size, Scale]:
        """How a value becomes each size under these options."""
        if options.as_gauge and (options.unit or options.deviation):
            raise PartsFileError("--as-gauge takes the unit and deviation from the line file")
        found: dict[Size, Scale] = {}
        for name, spec in self.specs.items():
            gauge = (options.as_gauge and spec.gauge) or Gauge(deviation=options.deviation)
            found |= {(name, f): scale for f, scale in scales(spec, self._unit, gauge).items()}
        if found and options.unit is not None:
            suited = [size for size in found if converts(options.unit, found[size].line_unit)]
            if not suited:
                units = " or ".join(dict.fromkeys(scale.line_unit for scale in found.values()))
                raise PartsFileError(f"--unit {shown(options.unit)} cannot be converted to {units}")
            found |= {size: replace(found[size], unit=options.unit) for size in suited}
        return found

    def sizes_called(self, name: str) -> list[Size]:
        """The sizes that have this name of their own, unless the user gave them another."""
        first, _, last = folded(name).rpartition(" ")
        bare = first if vocabulary.squeezed(last) in vocabulary.MEASURED else folded(name)
        for each in (name, DECORATION.sub(" ", bare).strip()):
            if found := self._full.all(each) or self._short.all(each):
                return [size for size in found if size not in self.size_sources]
        return []

    def named_after(self, name: str) -> str | None:
        """The component that a file or sheet is named after, as hub.csv and "Hubs lot 7" are."""
        found = {
            component: match.start()
            for component in sorted(self.features, key=len)
            if (match := re.search(rf"\b{re.escape(folded(component))}(e?s)?(\b|\d)", folded(name)))
        }
        is_first = found and not any(found.values())
        return self.components.get(name) or (list(found)[-1] if is_first else None)

    def owner(self, name: str) -> str | None:
        """Whose sizes a file or sheet of this name holds, if no column says."""
        if self._owners:
            return self.one_of([(each, "") for each in self._owners], "the values", name)[0]
        gauged = [c for c in self.features if not self.specs or self.specs[c].supply == "gauged"]
        return self.named_after(name) or (gauged[0] if len(gauged) == 1 else None)

    def one_of(self, sizes: list[Size], what: str, name: str, beside: Collection[str] = ()) -> Size:
        """The size that a column, row or characteristic holds, if its name stands for several.

        No value is read as two sizes. The name of the file decides, or else the components whose
        other sizes are `beside` it.
        """
        for owners in ([self.named_after(name)], beside):
            sizes = [size for size in sizes if size[0] in owners] or sizes
        if len(sizes) > 1:
            raise ColumnNeededError(
                f"{what} could be {listed(size_name(*size) for size in sizes)}. Give each size a "
                "column of its own, say whose each row is with --column component=COLUMN, or "
                f"name each file after its component, as {sizes[0][0]}.csv"
            )
        return sizes[0]

    def is_value(self, sizes: Iterable[Size], cell: str) -> bool:
        """Whether the cell holds a number, or a mark of one of these sizes."""
        return bool(parse_number(cell)) or any(self.is_near(size, cell) for size in sizes)

    def is_near(self, size: Size, cell: str, unit: str | None = None) -> bool:
        """Whether a part, if only a bad one, could have the cell's value as this size."""
        if scale := self.scales.get(size):
            with suppress(Refused):
                return scale.is_near(scale.size(cell, unit))
        return False

    def advice(self, choices: Mapping[str, Shown], name: str) -> str:
        """The `--column` options for the columns or rows that best suit one component's sizes."""
        owner, free = self.named_after(name), dict(choices)
        sizes = [s for s in self.sizes if s[0] == owner] or list(self.size_sources) or self.sizes

        def rank(size: Size, title: str) -> tuple[object, ...]:
            words, values = vocabulary.words(title), free[title]
            return (
                not any(map(vocabulary.is_label, words)),
                folded(size[1] or size[0]) in folded(title),
                any(word in vocabulary.MEASURED for word in words),
                sum(self.is_near(size, *value) for value in values) / len(values),
                max(len(text.rstrip("0")) for text, _ in values),  # A nominal size is rounder.
            )

        chosen: dict[Size, str] = {}
        for size in sizes:
            near = [t for t in free if any(self.is_near(size, *value) for value in free[t])]
            if near := [title for title in near if not vocabulary.is_label(title)]:
                chosen[size] = max(near, key=lambda title: rank(size, title))
                del free[chosen[size]]
        component = next(iter(chosen or sizes))[0]
        return " ".join(
            option("--column", size_name(*size), chosen.get(size, "COLUMN"))
            for size in sizes
            if size[0] == component
        )

    def masters_among(self, names: Iterable[tuple[str, str]]) -> set[tuple[str, str]]:
        """Of these components with their parts' names, those that are masters and not parts."""
        given = {(component, name) for component, name in names if name}
        found = {pair for pair in given if vocabulary.may_be_master(pair[1])}
        if 2 * len(found) > len(given):  # REF1 stands out only among parts called otherwise.
            found = {pair for pair in found if vocabulary.is_master(pair[1])}
        found = {(c, name) for c, name in found if not vocabulary.may_be_master(c)}
        return found | {
            (c, name) for c, name in given if self.specs and self.specs[c].is_master(name)
        }

    def keeps(self, column: str, cell: str) -> bool:
        """Whether `--where` wants this cell in this column. The numbers 1 and 1.000 are equal."""
        number = parse_number(cell)
        for value in self.where[column]:
            if value.casefold() == cell.casefold() or (number and number == parse_number(value)):
                self.matched.add((column, value))
                return True
        return False

    def _take_column(self, text: str) -> None:
        target, source = split_pair(text if "=" in text else f"value={text}")
        tags = [(c, t) for c, names in self.tags.items() for t in names]
        if not source and target.lower() != "id":
            raise PartsFileError(f"--column {shown(text)} names no column after the = sign")
        sizes = self._full.all(target) or self._short.all(target)
        if target.lower() in ROLES and not any(target in size for size in sizes):
            earlier = {self.role_sources.setdefault(target.lower(), source)}
        elif sizes:
            earlier = {self.size_sources.setdefault(size, source) for size in sizes}
        elif component := self.components.get(target):
            earlier = {self.role_sources.setdefault("value", source)}
            self._owners += [component] * (component not in self._owners)
        elif named := [tag for tag in tags if target in (tag[1], ".".join(tag))]:
            earlier = {self.tag_sources.setdefault(tag, source) for tag in named}
        else:
            known = [size_name(*size) for size in self.sizes] + [tag for _, tag in tags]
            hint = suggestion(target, known) or f"; NAME is one of {listed([*ROLES, *known])}"
            raise PartsFileError(f"--column {shown(text)} is not NAME=COLUMN{hint}")
        if earlier != {source}:
            raise PartsFileError(f"--column names {target} twice")


def split_pair(text: str, flag: str = "--column", form: str = "NAME=COLUMN") -> tuple[str, str]:
    """The two sides of an option's NAME=VALUE."""
    left, equals, right = text.partition("=")
    if not equals:
        raise PartsFileError(f"{flag} {shown(text)} is not {form}")
    return left.strip(), right.strip()

"""What every kind of measurement file is read into, and how its names meet the line file's."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from binmate.gauges.values import parse_number, shown
from binmate.product.linefile import LineFile, size_name
from binmate.product.spelling import suggestion

T = TypeVar("T")
Size = tuple[str, str]  # a component, and one of its features
ROLES = ("component", "id", "value", "feature", "unit")


class PartsFileError(ValueError):
    """A measurement file cannot be used. The text names the file, the row and the cause."""


class Entry(NamedTuple):
    """One value in a file, still as written."""

    place: str  # such as "row 7"
    size: Size
    id: str | None
    part: object  # equal for the entries of one part
    value: str
    unit: str | None
    mark: str  # all that the file says with it, which tells it from an equal size elsewhere
    next_cell: str = ""  # where a comma separates cells: what may be the value's decimals


class Names(Generic[T]):
    """Looks a name up exactly, or else whatever its case and separators, if that leaves one."""

    def __init__(self, meanings: Mapping[str, T]) -> None:
        self._exact = meanings
        self._loose: dict[str, set[T]] = {}
        for name, meaning in meanings.items():
            self._loose.setdefault(folded(name), set()).add(meaning)

    def get(self, name: str) -> T | None:
        if name in self._exact:
            return self._exact[name]
        meanings = self._loose.get(folded(name), ())
        return next(iter(meanings)) if len(meanings) == 1 else None


class Selection:
    """Which columns hold what, and which rows count: the line file's names, and the user's."""

    def __init__(self, line_file: LineFile, columns: Sequence[str], where: Sequence[str]) -> None:
        self.line_file = line_file
        components = line_file.components
        self.components = Names({name: name for name in components})
        self.features = {n: Names({f: f for f in c.measured}) for n, c in components.items()}
        sizes = {size_name(n, f): (n, f) for n, c in components.items() for f in c.measured}
        self.named: dict[Size | str, str] = {}  # a size or a role, and the column named for it
        targets: Names[Size | str] = Names({role: role for role in ROLES} | sizes)
        for column in columns:
            target, source = _pair(column) or ("value", column.strip())
            meaning = targets.get(target)
            if meaning is None or not source:
                hint = suggestion(target, sizes) or f"; NAME is one of {listed([*sizes, *ROLES])}"
                raise PartsFileError(f"--column {shown(column)} is not NAME=COLUMN{hint}")
            if self.named.setdefault(meaning, source) != source:
                raise PartsFileError(f"--column names {target} twice")
        self.found: set[Size | str] = set()  # those of `named` that some file has had
        features = [feature for _, feature in sizes.values()]
        short = {size[1]: size for size in sizes.values() if features.count(size[1]) == 1}
        self.sizes = Names(
            {
                name: size
                for name, size in (short | sizes).items()
                if name and size not in self.named
            }
        )
        self.where: dict[str, list[str]] = {}
        for condition in where:
            if not (pair := _pair(condition)):
                raise PartsFileError(f"--where {shown(condition)} is not COLUMN=VALUE")
            self.where.setdefault(pair[0], []).append(pair[1])

    def keeps(self, column: str, cell: str) -> bool:
        """Whether a cell is one of the values wanted in its column. 1 equals 1.000."""
        number = parse_number(cell)
        return any(
            wanted.casefold() == cell.casefold() or (number and number == parse_number(wanted))
            for wanted in self.where[column]
        )

    def only_component(self, name: str) -> str | None:
        """Whose sizes a file or sheet of this name holds, when it does not say."""
        gauged = self.line_file.gauged
        return self.components.get(name) or (gauged[0] if len(gauged) == 1 else None)


def folded(name: str) -> str:
    return re.sub(r"[\s._-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def listed(names: Iterable[str]) -> str:
    names = [shown(name) for name in names]
    return ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def _pair(text: str) -> tuple[str, str] | None:
    left, equals, right = text.partition("=")
    return (left.strip(), right.strip()) if equals else None

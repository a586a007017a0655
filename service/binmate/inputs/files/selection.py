"""What to look for in a file: the product's sizes, and the columns and rows that the user names."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from binmate.inputs.files.entries import PartsFileError, Size
from binmate.inputs.files.names import Names, listed
from binmate.inputs.files.options import FileOptions
from binmate.inputs.scale import Scale
from binmate.inputs.values import parse_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.positions import size_name
from binmate.product.spelling import suggestion

ROLES = ("component", "id", "value", "feature", "unit")


@dataclass(frozen=True)
class Wanted:
    """The parts that a file may hold. Before a line file exists, only their names are known."""

    features: Mapping[str, Sequence[str]]  # The names of each component's features.
    gauged: Sequence[str]
    tags: Mapping[str, Sequence[str]] = field(default_factory=dict)
    scales: Mapping[Size, Scale] = field(default_factory=dict)

    @property
    def sizes(self) -> list[Size]:
        """Every size of every component."""
        return [(name, feature) for name, features in self.features.items() for feature in features]

    def is_value(self, sizes: Iterable[Size], cell: str) -> bool:
        """Whether the cell holds a number, or a mark of one of these sizes."""
        return bool(parse_number(cell)) or any(self.is_near(size, cell) for size in sizes)

    def is_near(self, size: Size, cell: str, unit: str | None = None) -> bool:
        """Whether a part, if only a bad one, could have the cell's value as this size."""
        if scale := self.scales.get(size):
            with suppress(Refused):
                return scale.is_near(scale.size(cell, unit))
        return False


class Selection:
    """The names by which a file may call each thing, once `--column` has had its say."""

    def __init__(self, wanted: Wanted, options: FileOptions) -> None:
        self.wanted, self.options = wanted, options
        self.components = Names({name: name for name in wanted.features})
        # These three hold the column, row or Q-DAS key that the user named for each thing.
        self.role_sources: dict[str, str] = {}
        self.size_sources: dict[Size, str] = {}
        self.tag_sources: dict[tuple[str, str], str] = {}
        self.owner: str | None = None  # The component that the user named the value column for.
        for column in options.columns or ():
            self._take_column(column)
        spellings = _spellings(wanted.sizes).items()
        self.sizes = Names({name: s for name, s in spellings if s not in self.size_sources})
        self.where: dict[str, list[str]] = {}
        for condition in options.where or ():
            column, value = split_pair(condition, "--where", "COLUMN=VALUE")
            self.where.setdefault(column, []).append(value)
        self.found: set[str] = set()  # The sources that some file has had.
        self._matched: set[tuple[str, str]] = set()

    def keeps(self, column: str, cell: str) -> bool:
        """Whether `--where` wants this cell in this column. The numbers 1 and 1.000 are equal."""
        number = parse_number(cell)
        for value in self.where[column]:
            if value.casefold() == cell.casefold() or (number and number == parse_number(value)):
                self._matched.add((column, value))
                return True
        return False

    def unmatched(self) -> list[str]:
        """The values of `--where` that no row has had."""
        pairs = [(column, value) for column, values in self.where.items() for value in values]
        return ["=".join(pair) for pair in pairs if pair not in self._matched]

    def unfound(self) -> list[str]:
        """What `--column` names, and no file has had."""
        named = [*self.role_sources.values(), *self.size_sources.values()]
        return [s for s in (*named, *self.tag_sources.values()) if s and s not in self.found]

    def only_component(self, name: str) -> str | None:
        """Whose sizes a file or sheet of this name holds, if no column says."""
        gauged = self.wanted.gauged
        return self.owner or self.components.get(name) or (gauged[0] if len(gauged) == 1 else None)

    def _take_column(self, text: str) -> None:
        target, source = split_pair(text if "=" in text else f"value={text}")
        sizes = _spellings(self.wanted.sizes)
        tags = [
            (component, tag)
            for component, names in self.wanted.tags.items()
            for tag in names
            if target in (tag, f"{component}.{tag}")
        ]
        if not source and target.lower() != "id":
            raise PartsFileError(f"--column {shown(text)} names no column after the = sign")
        if target.lower() in ROLES and target not in sizes:
            earlier = self.role_sources.setdefault(target.lower(), source)
        elif size := Names(sizes).get(target):
            earlier = self.size_sources.setdefault(size, source)
        elif component := self.components.get(target):
            earlier, self.owner = self.role_sources.setdefault("value", source), component
        elif tags:
            earlier = [self.tag_sources.setdefault(tag, source) for tag in tags][-1]
        else:
            known = [size_name(*size) for size in self.wanted.sizes]
            known += [tag for names in self.wanted.tags.values() for tag in names]
            hint = suggestion(target, known) or f"; NAME is one of {listed([*ROLES, *known])}"
            raise PartsFileError(f"--column {shown(text)} is not NAME=COLUMN{hint}")
        if earlier != source:
            raise PartsFileError(f"--column names {target} twice")


def split_pair(text: str, flag: str = "--column", form: str = "NAME=COLUMN") -> tuple[str, str]:
    """The two sides of an option's NAME=VALUE."""
    left, equals, right = text.partition("=")
    if not equals:
        raise PartsFileError(f"{flag} {shown(text)} is not {form}")
    return left.strip(), right.strip()


def _spellings(sizes: Iterable[Size]) -> dict[str, Size]:
    """Each size by its full name, and by its feature's name if no other component has that."""
    full = {size_name(*size): size for size in sizes}
    features = [feature for _, feature in full.values()]
    short = {size[1]: size for size in full.values() if size[1] and features.count(size[1]) == 1}
    names = short | full
    # People write bore3 for bore[3].
    return {name.replace("[", "").replace("]", ""): size for name, size in names.items()} | names

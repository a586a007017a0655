"""The places in an assembly, and the names by which formulas know their sizes."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from binmate.product.terms import Size, SizeRow, Term


@dataclass(frozen=True)
class Position:
    """A place in the assembly, filled from one component's stock."""

    name: str  # For example "hub" or "lifter[3]".
    component: str
    sizes: tuple[str, ...]  # What formulas call each of its sizes.
    optional: bool = False  # An optional position may stay empty, and its sizes are then 0.


@dataclass(frozen=True)
class Outline:
    """As much of a component as decides the names of its positions and sizes."""

    count: int | None
    positions: list[str] | None
    features: Mapping[str, int | None]  # Each feature's count, which is None for a single size.
    min_count: int | None = None
    lengths: Mapping[str, int] = field(default_factory=dict)  # Rows that formulas see in part.

    @property
    def size_count(self) -> int:
        """How many sizes it adds to an assembly."""
        places = len(self.positions or ()) or self.count or 1
        return places * sum(count or 1 for count in self.features.values())


def element_name(row: str, index: int) -> str:
    """The name of a row's element. Code counts from 0, and names count from 1."""
    return f"{row}[{index + 1}]"


def element_names(name: str, count: int | None) -> list[str]:
    """The names of a row's elements, or the name itself where there is no row."""
    return [name] if count is None else [element_name(name, index) for index in range(count)]


def size_name(position: str, feature: str) -> str:
    """What a formula calls a feature at a position. A part's only size has the feature ""."""
    return f"{position}.{feature}" if feature else position


class SizeNames:
    """Numbers every size of an assembly, and says which sizes each name in a formula means."""

    def __init__(self, outlines: Mapping[str, Outline]) -> None:
        self.positions: list[Position] = []
        self.sizes: list[str] = []
        self.position_of: list[int] = []  # For each size, the index of its position.
        self.terms: dict[str, Term] = {}
        for component, outline in outlines.items():
            self._add_component(component, outline)

    def _add_component(self, component: str, outline: Outline) -> None:
        rows: dict[str, list[int]] = {feature: [] for feature in outline.features}
        places = outline.positions or element_names(component, outline.count)
        for number, place in enumerate(places):
            start = len(self.sizes)
            for feature, count in outline.features.items():
                name, length = size_name(place, feature), outline.lengths.get(feature)
                rows[feature] += self._add_feature(name, count, length)
            optional = outline.min_count is not None and number >= outline.min_count
            self.positions.append(Position(place, component, tuple(self.sizes[start:]), optional))
        # Where a component fills several positions, its own name means the row of them all.
        for feature, indexes in rows.items():
            self.terms.setdefault(size_name(component, feature), SizeRow(tuple(indexes)))

    def _add_feature(self, name: str, count: int | None, length: int | None) -> range:
        indexes = range(len(self.sizes), len(self.sizes) + (length or count or 1))
        self.sizes += element_names(name, count)
        self.position_of += [len(self.positions)] * (count or 1)
        self.terms[name] = Size(indexes[0]) if count is None else SizeRow(tuple(indexes))
        return indexes

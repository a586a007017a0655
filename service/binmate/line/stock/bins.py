"""One bin of a rack: a tray of loose parts, or a lane or slot whose parts are known."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from binmate.product.component import Sizes

TAG_VALUES = 16  # of one tag, a tray remembers the latest so many

Ranges = Sequence[tuple[float, float]]  # each feature's lowest and highest size


class Part(NamedTuple):
    """A part that has been gauged."""

    id: str
    sizes: Sizes
    arrived: float  # by the line's clock
    tags: Mapping[str, str] = {}
    number: int = 0  # it is the n-th part that was put in its rack


class Contents(NamedTuple):
    """The readings that a blind pick from a tray may find, feature by feature."""

    mean: Sizes
    variance: Sizes
    low: Sizes
    high: Sizes
    tags: Mapping[str, str]  # those that all its parts share

    @classmethod
    def of_part(cls, part: Part) -> Self:
        """The contents of a tray that holds this part alone."""
        return cls(part.sizes, (0.0,) * len(part.sizes), part.sizes, part.sizes, part.tags)

    @classmethod
    def even_over(cls, ranges: Ranges) -> Self:
        """The contents of a tray whose parts may have any size in these ranges."""
        low, high = zip(*ranges, strict=True)
        mean = tuple((lower + upper) / 2 for lower, upper in ranges)
        return cls(mean, tuple((upper - lower) ** 2 / 12 for lower, upper in ranges), low, high, {})

    def mixed(self, other: "Contents", share: float) -> "Contents":
        """The contents once `other` makes up this share of the tray."""
        rest, mean, variance = 1 - share, [], []
        for index, mine in enumerate(self.mean):
            step = other.mean[index] - mine
            mean.append(mine + share * step)
            variance.append(
                rest * (self.variance[index] + share * step * step) + share * other.variance[index]
            )
        return Contents(
            tuple(mean),
            tuple(variance),
            tuple(map(min, self.low, other.low)),
            tuple(map(max, self.high, other.high)),
            self.tags and {tag: v for tag, v in self.tags.items() if other.tags.get(tag) == v},
        )


class Tray:
    """Loose parts. Nobody knows which of them were taken, so taking changes only the count."""

    def __init__(self) -> None:
        self.count = 0
        self.contents: Contents | None = None  # None while it is empty, and for graded parts
        self.since = 0  # the number of the first part that was put in since it was last empty
        self.seen_tags: dict[str, list[str]] = {}  # the values that each tag has had since then
        self.idle_since = 0  # the parts that its rack had used when it was opened or last picked

    def put(self, part: Part) -> None:
        """Add a gauged part."""
        if not self.count:
            self.since = part.number
        self.add(1, Contents.of_part(part))
        for tag, value in part.tags.items():
            others = [each for each in self.seen_tags.get(tag, ()) if each != value]
            self.seen_tags[tag] = [*others, value][-TAG_VALUES:]

    def add(self, quantity: int, contents: Contents | None) -> None:
        """Add parts of which no more than this is known."""
        self.count += quantity
        if self.contents and contents:
            contents = self.contents.mixed(contents, quantity / self.count)
        self.contents = contents

    def take(self, quantity: int) -> None:
        """Take any of its parts."""
        self.count -= quantity
        if not self.count:
            self.contents, self.seen_tags = None, {}


class Lane:
    """Known parts, oldest first. A slot is a lane for one part."""

    def __init__(self) -> None:
        self.parts: list[Part] = []

    @property
    def count(self) -> int:
        """How many parts it holds."""
        return len(self.parts)

"""One bin of a rack: a tray of loose parts, or a lane or slot whose parts are known.

Every bin has a `count`, the `parts` that are known to be in it, and its `contents`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from binmate.line.protocol.fields import folded
from binmate.line.saved.records import ANY_VALUE
from binmate.product.component import Sizes

TAG_VALUES = 200  # A bin that has had more values of one tag than this may hold any value.
UNDONE_EXACTLY = 8  # So many of a tray's latest parts can be taken out again without a trace.

Ranges = Sequence[tuple[float, float]]  # each feature's lowest and highest size


class Part(NamedTuple):
    """A part that has been gauged."""

    id: str
    sizes: Sizes
    arrived: float  # by the line's clock
    tags: Mapping[str, str] = {}
    number: int = 0  # it is the n-th part that was put in its rack
    possible_tags: Mapping[str, Sequence[str]] = {}  # the values that its other tags may have


class Contents(NamedTuple):
    """What a blind pick from a bin may find: its readings feature by feature, and its tags."""

    mean: Sizes
    variance: Sizes
    low: Sizes
    high: Sizes
    tags: Mapping[str, str] = {}  # those that all its parts share
    possible_tags: Mapping[str, Sequence[str]] = {}  # every value that the others may have

    @classmethod
    def of_part(cls, part: Part) -> Self:
        """The contents of a bin that holds this part alone."""
        sizes = part.sizes
        return cls(sizes, (0.0,) * len(sizes), sizes, sizes, part.tags, part.possible_tags)

    @classmethod
    def even_over(cls, ranges: Ranges) -> Self:
        """The contents of a tray whose parts may have any size in these ranges."""
        low, high = zip(*ranges, strict=True)
        mean = tuple((lower + upper) / 2 for lower, upper in ranges)
        return cls(mean, tuple((upper - lower) ** 2 / 12 for lower, upper in ranges), low, high)

    def mixed(self, other: "Contents", share: float) -> "Contents":
        """The contents once `other` makes up this share of the bin."""
        if share == 1:
            return other
        rest, mean, variance = 1 - share, [], []
        for index, mine in enumerate(self.mean):
            step = other.mean[index] - mine
            mean.append(mine + share * step)
            variance.append(
                rest * (self.variance[index] + share * step * step) + share * other.variance[index]
            )
        low, high = tuple(map(min, self.low, other.low)), tuple(map(max, self.high, other.high))
        return Contents(tuple(mean), tuple(variance), low, high, *self._mixed_tags(other))

    def values_of(self, tag: str) -> Sequence[str]:
        """Every value of this tag that a part may have."""
        return [self.tags[tag]] if tag in self.tags else self.possible_tags.get(tag, ())

    def _mixed_tags(
        self, other: "Contents"
    ) -> tuple[Mapping[str, str], Mapping[str, Sequence[str]]]:
        if self.tags == other.tags and not other.possible_tags:
            return self.tags, self.possible_tags
        shared = {tag: value for tag, value in self.tags.items() if other.tags.get(tag) == value}
        possible = {}
        for tag in {*self.tags, *self.possible_tags, *other.tags, *other.possible_tags}:
            if tag not in shared:
                values = sorted({*self.values_of(tag), *other.values_of(tag)})
                possible[tag] = values if len(values) <= TAG_VALUES else [ANY_VALUE]
        return shared, possible


class TaggedLot(NamedTuple):
    """The parts that have one value of a tag, in upper or lower case."""

    tag: str
    value: str

    @classmethod
    def of(cls, tag: str, value: str) -> Self:
        """The lot that people mean by this text."""
        return cls(tag, folded(value))

    def is_all_of(self, parts: Part | Contents) -> bool:
        """Whether these parts surely are of the lot."""
        return folded(parts.tags.get(self.tag, "")) == self.value

    def may_be_among(self, parts: Part | Contents) -> bool:
        """Whether any of these parts is of the lot, or may be."""
        possible = parts.possible_tags.get(self.tag, ())
        return self.is_all_of(parts) or any(folded(v) in (self.value, ANY_VALUE) for v in possible)


class LotInBin(NamedTuple):
    """Where in one bin a lot is, or may be."""

    bin: int
    quantity: int  # the parts that have or may have it
    is_certain: bool  # all of those have it
    parts: list[str]  # their ids, where they are known
    in_front: int  # how many of them come before any other part
    reach: int  # how many parts must be taken out to get them all


class Arrival(NamedTuple):
    """A part that was put in a tray, and what the tray held just before."""

    part: Part
    found: int
    before: Contents | None


class Tray:
    """Loose parts. Nobody knows which of them were taken, so taking changes only the count."""

    parts: Sequence[Part] = ()

    def __init__(self) -> None:
        self.count = 0
        self.contents: Contents | None = None  # None while it is empty
        self.latest: list[Arrival] = []
        self.since = 0  # the number of the first part that was put in since it was last empty
        self.idle_since = 0  # the parts that its rack had used when it was opened or last picked

    def put(self, part: Part) -> None:
        """Add a gauged part."""
        self.latest.append(Arrival(part, self.count, self.contents))
        del self.latest[: -UNDONE_EXACTLY if part.id else None]
        self._mix(1, Contents.of_part(part))

    def add(self, quantity: int, contents: Contents) -> None:
        """Add parts of which no more than this is known."""
        self.latest.clear()
        self._mix(quantity, contents)

    def take(self, quantity: int) -> None:
        """Take any of its parts."""
        self.count -= quantity
        if not self.count:
            self.contents, self.latest = None, []

    def pull(self, id: str | None) -> None:
        """Take one particular part. If it came lately, the tray is as if it never had."""
        places = [place for place, each in enumerate(self.latest) if each.part.id == id]
        if places and self.count > 1:
            pulled, *later = self.latest[places[-1] :]
            del self.latest[places[-1] :]
            self.replay(pulled.before, [(each.part, each.found - 1) for each in later])
        self.take(1)

    def replay(self, before: Contents | None, arrivals: Sequence[tuple[Part, int]]) -> None:
        """Work out the contents from earlier ones. Each part comes with the count that it found."""
        count, self.contents = self.count, before
        for part, self.count in arrivals:
            self.put(part)
        self.count = count

    def _mix(self, quantity: int, contents: Contents) -> None:
        self.count += quantity
        self.contents = (self.contents or contents).mixed(contents, quantity / self.count)


class Lane:
    """Known parts, oldest first. A slot is a lane for one part."""

    def __init__(self) -> None:
        self.parts: list[Part] = []

    @property
    def count(self) -> int:
        """How many parts it holds."""
        return len(self.parts)

    @property
    def contents(self) -> Contents | None:
        """All its parts taken together. It is worked out afresh each time."""
        contents = None
        for count, part in enumerate(self.parts, 1):
            own = Contents.of_part(part)
            contents = contents.mixed(own, 1 / count) if contents else own
        return contents

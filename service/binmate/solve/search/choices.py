"""The options of all components in one table, and the ways to take them together."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np

from binmate.arrays import Bools, Ints
from binmate.solve.search.question import ANY_TAG, UNKNOWN_TAG, Options
from binmate.solve.search.structure import Structure


class OptionTable:
    """Options are numbered through all the components. Each component's first is "no part".

    Inside the search, `picks` is an array of these numbers with the positions on its first axis.
    """

    def __init__(self, structure: Structure, options: Mapping[str, Options]) -> None:
        self.structure, self._options = structure, options
        self.spans: dict[str, slice] = {}  # each component's real options
        self.size = 0
        for name in structure.places:
            self.spans[name] = slice(self.size + 1, self.size + 1 + len(options[name].costs))
            self.size = self.spans[name].stop
        self.starts = np.array([span.start for span in self.spans.values()])  # by component
        self.firsts: Ints = self.starts[structure.component_of]  # by position

        sizes = np.zeros((3, self.size, structure.most_features))
        self.costs, behind = np.zeros(self.size), np.full(self.size, -1)
        self.counts = np.full(self.size, len(self.firsts))
        for name, span in self.spans.items():
            if len((own := options[name]).costs):
                sizes[:, span, : own.means.shape[1]] = own.means, own.sigmas, own.reaches
                self.costs[span], self.counts[span], behind[span] = (
                    own.costs,
                    own.counts,
                    own.behind,
                )
        self.means, self.sigmas, self.reaches = np.ascontiguousarray(sizes.swapaxes(1, 2))

        self.behind = np.arange(self.size)  # An option with none in front points to itself.
        self.in_lanes: list[list[int]] = []  # positions that must take a lane's parts in turn
        self._scarce: list[list[int]] = []  # positions that may want more than an option holds
        has_lanes = behind.max() >= 0
        for name, span in self.spans.items():
            places = structure.places[name]
            if has_lanes and (is_queued := behind[span] >= 0).any():
                self.behind[span][is_queued] = span.start + behind[span][is_queued]
                self.in_lanes.append(places)
            if len(places) > 1 and (self.counts[span] < len(places)).any():
                self._scarce.append(places)

    @cached_property
    def offered(self) -> Bools:
        """Whether each position can take each option, shaped (positions, options)."""
        structure, numbers = self.structure, np.arange(self.size)
        stops = np.array([span.stop for span in self.spans.values()])[structure.component_of]
        offered: Bools = (self.firsts - structure.is_optional)[:, None] <= numbers
        offered &= (numbers < stops[:, None]) & (self.counts > 0)
        for places in self.in_lanes:
            offered[places] &= self.depths <= np.arange(len(places))[:, None]
        return offered

    @cached_property
    def domains(self) -> list[Ints]:
        """The options that each position can take."""
        return [offered.nonzero()[0] for offered in self.offered]

    @cached_property
    def depths(self) -> Ints:
        """How many parts lie in front of each option, counted as far as one assembly can reach."""
        depths, is_queued = np.zeros(self.size, np.intp), self.behind != np.arange(self.size)
        for _ in range(max(map(len, self.in_lanes), default=0)):
            depths = depths[self.behind] + is_queued
        return depths

    @cached_property
    def tags(self) -> list[Ints]:
        """For each `same` rule, each option's tag. Options that the rule ignores have ANY_TAG."""
        rules = []
        for rule in self.structure.product.same_tags:
            codes = np.full(self.size, ANY_TAG)
            for name, tag in rule:
                own, earlier = (
                    self._options[name].tags.get(tag, UNKNOWN_TAG),
                    codes[self.spans[name]],
                )
                agrees = (earlier == ANY_TAG) | (earlier == own)
                codes[self.spans[name]] = np.where(agrees, own, UNKNOWN_TAG)
            rules.append(codes)
        return rules

    def have_same_tags(self, picks: Ints) -> Bools:
        """Whether each assembly meets the `same` rules."""
        meets = np.ones(picks.shape[1:], dtype=np.bool_)
        for codes in self.tags:
            tags = codes[picks]
            meets &= (((tags == tags.max(axis=0)) & (tags >= 0)) | (tags == ANY_TAG)).all(axis=0)
        return meets

    def can_supply(self, picks: Ints) -> Bools:
        """Whether there are parts enough for each assembly, and it takes lanes in order."""
        can = np.ones(picks.shape[1], dtype=np.bool_)
        for places in self._scarce:
            taken = np.sort(picks[places], axis=0)
            one_too_many = np.arange(len(places))[:, None] + self.counts[taken]
            later = taken[np.minimum(one_too_many, len(places) - 1), np.arange(len(can))]
            can &= ((later != taken) | (one_too_many >= len(places))).all(axis=0)
        for places in self.in_lanes:
            taken = picks[places]
            for turn, in_front in enumerate(self.behind[taken]):
                can &= (taken[: turn + 1] == in_front).any(axis=0)
        return can

    def cheapest(self, allowed: Bools) -> Ints | None:
        """The assembly of the cheapest allowed options, whether it fits or not."""
        by_cost = self.costs.argsort(kind="stable")
        left, is_at_front = self.counts.copy(), self.behind == np.arange(self.size)
        row = []
        for usable in self.offered & allowed:
            free = (usable & is_at_front & (left > 0))[by_cost]
            if not free.any():
                return None
            row.append(option := by_cost[free.argmax()])
            left[option] -= 1
            is_at_front |= self.behind == option
        return np.array(row)


class Listing:
    """Every choice of options for some positions.

    Where the order of parts makes no difference, as in a shim pack, only one order is listed.
    """

    def __init__(self, stock: OptionTable, positions: Sequence[int]) -> None:
        self._domains = [stock.domains[position] for position in positions]
        likeness = range(len(stock.firsts)) if stock.in_lanes else stock.structure.likeness
        self._runs = []  # (options, positions, whether an option may repeat) for like positions
        for _, (first, *others) in groupby(positions, likeness.__getitem__):
            domain = stock.domains[first]
            may_repeat = bool(others) and bool(stock.counts[domain].max(initial=0) > 1)
            self._runs.append((len(domain), 1 + len(others), may_repeat))
        self.count = math.prod(
            math.comb(options + (length - 1) * may_repeat, length)
            for options, length, may_repeat in self._runs
        )

    def picks(self) -> Ints:
        """All the choices, shaped (positions, count). The stock may be unable to supply some."""
        if not self.count:  # The other positions may still have too many choices to list.
            return np.empty((len(self._domains), 0), dtype=np.intp)
        picks = np.empty((len(self._domains), self.count), dtype=np.intp)
        position, before = 0, 1  # `before` counts the choices for the earlier runs.
        for run in self._runs:
            for indexes in _selections(*run):
                grid = picks[position].reshape(before, len(indexes), -1)
                grid[:] = self._domains[position][indexes, np.newaxis]
                position += 1
            before *= len(indexes)
        return picks


@lru_cache(maxsize=64)
def _selections(options: int, length: int, may_repeat: bool) -> Ints:
    """Every descending sequence of so many options, shaped (length, sequences)."""
    gap = 0 if may_repeat else 1
    sequences = np.arange(gap * (length - 1), options)[None]
    for remaining in reversed(range(length - 1)):
        least = gap * remaining
        followers = sequences[-1] - gap - least + 1
        starts = (followers.cumsum() - followers).repeat(followers)
        following = least + np.arange(len(starts)) - starts
        sequences = np.vstack([sequences.repeat(followers, axis=1), following])
    return sequences

"""The options of all components in one table, and the rules on taking them together."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from binmate.arrays import Bools, Ints
from binmate.solve.search.options import ANY_TAG, UNKNOWN_TAG, Options
from binmate.solve.search.structure import Structure


class Stock:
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
        left, behind = self.counts.tolist(), self.behind.tolist()
        row: list[int] = []
        for usable in (self.offered & allowed)[:, by_cost]:
            free = (o for o in by_cost[usable].tolist() if left[o] and behind[o] in (o, *row))
            if (option := next(free, None)) is None:
                return None
            row.append(option)
            left[option] -= 1
        return np.array(row)

"""Listing every way to fill some positions."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from binmate.arrays import Ints
from binmate.solve.search.stock import Stock


class Listing:
    """Every choice of options for some positions.

    Where the order of parts makes no difference, as in a shim pack, only one order is listed.
    """

    def __init__(self, stock: Stock, positions: Sequence[int]) -> None:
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

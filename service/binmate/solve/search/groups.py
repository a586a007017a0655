"""Splitting a product into groups of positions that can be filled independently.

Seven main bearings all depend on the block and the crank. Once those two key positions are
filled, each shell can be chosen by itself, so the work grows in proportion to the shells.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from binmate.arrays import Bools, Floats, Ints
from binmate.solve.search.listing import Listing
from binmate.solve.search.scoring import LEAST_CHANCE, Scorer
from binmate.solve.search.stock import Stock
from binmate.solve.search.structure import Structure

MOST_KEYS = 16


@dataclass(frozen=True)
class Split:
    """Key positions, and the groups that no condition links once the keys are filled."""

    keys: list[int]
    groups: list[list[int]]
    group_of: Ints  # for each position; the first group answers for the keys too
    owners: csr_array  # (groups, conditions + positions): which group answers for each


def split_at(structure: Structure, keys: Collection[int], ignored: Collection[int] = ()) -> Split:
    """The groups that these keys leave, if the `ignored` conditions are met in another way."""
    uses = _uses(structure, keys, ignored)
    others = np.array([p for p in range(uses.shape[1]) if p not in keys], dtype=np.intp)
    links = csr_array(uses[:, others].astype(float))
    count, labels = connected_components(links.T @ links) if len(others) else (1, others)
    group_of = np.zeros(uses.shape[1], dtype=np.intp)
    group_of[others] = labels
    owners = np.concatenate([(uses * group_of).max(axis=1), group_of])
    counted = np.setdiff1d(np.arange(len(owners)), list(ignored))
    matrix = csr_array((np.ones(len(counted)), (owners[counted], counted)), (count, len(owners)))
    groups = [others[labels == group].tolist() for group in range(count)]
    return Split(sorted(keys), groups, group_of, matrix)


def splits(structure: Structure, constants: Collection[int]) -> Iterator[Split]:
    """Ever finer splits. Each makes a key of the best linked position of the largest group."""
    keys, ignored = list(constants), [spread.condition for spread in structure.spreads]
    for _ in range(MOST_KEYS):
        yield (split := split_at(structure, keys, ignored))
        largest = max(split.groups, key=len)
        if len(largest) < 2:
            return
        uses = _uses(structure, keys, ignored)
        links = (uses.sum(axis=1) - 1) @ uses
        keys.append(max(largest, key=links.__getitem__))


def _uses(structure: Structure, keys: Collection[int], ignored: Collection[int]) -> Bools:
    """Which positions other than the keys each condition uses."""
    uses = np.zeros((len(structure.lower), len(structure.is_optional)), dtype=np.bool_)
    for form in structure.forms:
        uses[form.conditions, form.positions] = True
    uses[list(ignored)] = uses[:, list(keys)] = False
    return uses


class GroupTable:
    """Every choice for each group, side by side, so that one estimate judges all the groups."""

    def __init__(self, stock: Stock, split: Split) -> None:
        self.split, self.keys = split, Listing(stock, split.keys)
        self._listings = [Listing(stock, group) for group in split.groups]
        self.width = max(listing.count for listing in self._listings)
        self.rows = self.keys.count * self.width  # the assemblies to judge in a complete search

    @cached_property
    def choices(self) -> Ints:
        """Shaped (positions, width). A group with fewer choices is padded, and keys are 0."""
        groups = self.split.groups
        choices = np.zeros((len(self.split.keys) + sum(map(len, groups)), self.width), np.intp)
        for group, listing in zip(groups, self._listings, strict=True):
            choices[group, : listing.count] = listing.picks()
        return choices

    def losses(self, scorer: Scorer, keys: Ints) -> Floats:
        """What each choice takes off the score, shaped (groups, keys, width); infinite if it fails.

        `keys` holds options for the key positions, shaped (key positions, keys).
        """
        picks = self.choices[:, None].repeat(keys.shape[1], axis=1)
        picks[self.split.keys] = keys[..., None]
        picks = picks.reshape(len(picks), -1)
        estimate = scorer.estimator.estimate(picks)
        chances = estimate.chances
        lost = np.where(chances > LEAST_CHANCE, 1 - chances + scorer.off_target(estimate), math.inf)
        losses = self.split.owners @ np.concatenate([lost, scorer.stock.costs[picks]])
        losses = losses.reshape(-1, keys.shape[1], self.width)
        counts = np.array([listing.count for listing in self._listings])
        return np.where(np.arange(self.width) < counts[:, None, None], losses, math.inf)

    def assembly(self, keys: Ints, chosen: Ints) -> Ints:
        """The picks for these keys (key positions, ...) and each group's choice (groups, ...)."""
        positions = np.arange(len(self.choices)).reshape(-1, *[1] * (chosen.ndim - 1))
        picks = self.choices[positions, chosen[self.split.group_of]]
        picks[self.split.keys] = keys
        return picks

    def allows(self, allowed: Bools) -> Bools:
        """Whether each choice takes only allowed options, shaped (groups, width)."""
        barred = ~allowed[self.choices]
        barred[self.split.keys] = False
        allows = np.ones((len(self._listings), self.width), dtype=np.bool_)
        position, choice = np.nonzero(barred)
        allows[self.split.group_of[position], choice] = False
        return allows


def least_work(stock: Stock, candidates: Sequence[Split]) -> Split:
    """Whichever of ever finer splits leaves the fewest assemblies to judge."""
    logs = [math.log1p(len(domain)) for domain in stock.domains]

    def size(split: Split) -> float:
        largest = max(sum(logs[position] for position in group) for group in split.groups)
        return round(sum(logs[key] for key in split.keys) + largest, 6)

    # Of equal splits the finest is best, since it can stop early, having tried the cheapest keys.
    # The coarsest can still be less work if the order of its parts makes no difference.
    finest = min(reversed(candidates), key=size)
    coarsest = candidates[0]
    if finest is coarsest or GroupTable(stock, finest).rows <= GroupTable(stock, coarsest).rows:
        return finest
    return coarsest

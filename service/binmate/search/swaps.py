"""A local search by swaps and replacements, for products with too many assemblies to list."""

from typing import NamedTuple

import numpy as np

from binmate.arrays import Bools, Ints
from binmate.search.progress import WORK, Progress

STEP_WORK = WORK // 5  # the work of one step, which sets how many changes it tries
FEWEST_TRIED = 48
PAIRED_STEPS = 3  # steps of two changes at once, before a dead end is given up
SHAKE = 3  # random changes to leave a dead end with


class Changes(NamedTuple):
    """Swaps of the parts at two positions. Where both are one, `option` replaces its part."""

    first: Ints
    second: Ints
    option: Ints

    def made(self, which: Ints, picks: Ints) -> Ints:
        """These assemblies, each with one of the changes made in place."""
        first, second, each = self.first[which], self.second[which], np.arange(len(which))
        ones, others = picks[first, each], picks[second, each]
        picks[second, each] = ones
        picks[first, each] = np.where(first == second, self.option[which], others)
        return picks


class Climber:
    """Makes the best change that it can find to one assembly, again and again.

    At a dead end it tries pairs of changes, and then shakes the best assembly that it has had.
    """

    _changes: Changes  # every single change to the present assembly
    _untried: Ints  # those that are yet to be tried
    _paired_steps: int

    def __init__(self, progress: Progress, start: Ints, random: np.random.Generator) -> None:
        self._progress, self._random = progress, random
        self._stock = stock = progress.scorer.stock
        self._allowed: Bools = np.zeros((len(start), stock.size), dtype=np.bool_)
        for position, domain in enumerate(stock.domains):
            self._allowed[position, domain] = True
        for codes in stock.tags:
            self._allowed &= np.isin(codes, codes[start]) | (codes < -1)
        likeness = stock.structure.likeness
        is_swap = (stock.firsts[:, None] == stock.firsts) & (likeness[:, None] < likeness)
        self._swaps = np.nonzero(is_swap)
        self._tried_at_once = max(FEWEST_TRIED, STEP_WORK // progress.scorer.work)
        self._best = start, float(progress.merits(start[:, None])[0])
        progress.keep(start[:, None], np.array(self._best[1:]))
        self._move_to(*self._best)

    @property
    def is_at_dead_end(self) -> bool:
        """Whether no single change is an improvement."""
        return not len(self._untried)

    def step(self) -> None:
        """Try a batch of changes, and make the best if it is an improvement."""
        if not self.is_at_dead_end:
            which, self._untried = np.split(self._untried, [self._tried_at_once])
            self._try(self._changes.made(which, self._copies(len(which))))
        elif self._paired_steps < PAIRED_STEPS:
            self._paired_steps += 1
            self._try(self._changed_at_random(2, self._tried_at_once))
        else:
            self._move_to(*self._best)
            shaken = self._changed_at_random(SHAKE, FEWEST_TRIED)
            self._merit = -np.inf
            self._try(shaken[:, self._is_possible(shaken)][:, :1])

    def _try(self, picks: Ints) -> None:
        merits = self._progress.merits(picks)
        good = np.flatnonzero(merits > min(self._merit + 1e-12, self._progress.score_to_beat))
        if not self._stock.in_lanes:  # Nearly all are then possible, so only the best are checked.
            good = good[np.argsort(-merits[good], kind="stable")[: 2 * self._progress.count + 16]]
        good = good[self._is_possible(picks[:, good])]
        if not len(good):
            return
        self._progress.keep(picks[:, good], merits[good])
        best = good[merits[good].argmax()]
        if merits[best] > self._merit + 1e-12:
            self._move_to(picks[:, best], float(merits[best]))

    def _move_to(self, row: Ints, merit: float) -> None:
        self._row, self._merit, self._paired_steps = row, merit, 0
        if merit >= self._best[1]:
            self._best = row, merit
        is_spare = np.bincount(row, minlength=self._stock.size) < self._stock.counts
        can_take = self._allowed & is_spare
        can_take[np.arange(len(row)), row] = False
        position, option = np.nonzero(can_take)
        first, second = self._swaps
        differ = row[first] != row[second]
        self._changes = Changes(
            np.concatenate([position, first[differ]]),
            np.concatenate([position, second[differ]]),
            np.concatenate([option, first[differ]]),
        )
        self._untried = self._random.permutation(len(self._changes.first))
        self._progress.spend(len(self._untried))

    def _copies(self, count: int) -> Ints:
        return self._row[:, None].repeat(count, axis=1)

    def _changed_at_random(self, changes: int, count: int) -> Ints:
        picks = self._copies(count)
        for _ in range(changes if len(self._changes.first) else 0):
            self._changes.made(self._random.integers(len(self._changes.first), size=count), picks)
        return picks

    def _is_possible(self, picks: Ints) -> Bools:
        is_possible = self._stock.can_supply(picks)
        is_possible &= np.take_along_axis(self._allowed, picks, axis=1).all(axis=0)
        return is_possible

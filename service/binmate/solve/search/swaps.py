"""A local search by swaps and replacements, for products with too many assemblies to list."""

from itertools import cycle

import numpy as np

from binmate.arrays import Bools, Ints
from binmate.solve.search.options import ANY_TAG
from binmate.solve.search.progress import WORK, Progress

STEP_WORK = WORK // 4  # the work of one step, which sets how many changes it tries
FEWEST_TRIED = 48  # in a step, unless the product is so large that these take too long
PAIRED_STEPS = 2  # steps of two changes at once, before a dead end is given up
COMBINED = 12  # the best changes of one step, which the next step tries together
SHAKE = 3  # random changes to leave a dead end with
GAIN = 1e-9  # anything less is rounding


def climb(progress: Progress, starts: list[Ints], seed: int, *, is_persistent: bool) -> None:
    """Improve these assemblies in turn until the work runs out, or else to the first dead end."""
    random = np.random.default_rng(seed)
    for climber in cycle([Climber(progress, start, random) for start in starts]):
        if progress.must_stop() or (climber.is_at_dead_end and not is_persistent):
            return
        climber.step()


class Climber:
    """Makes the best change that it can find to one assembly, again and again.

    At a dead end it tries pairs of changes, and then shakes the best assembly that it has had.
    A change is two positions and an option. It swaps the parts at the positions, unless they are
    one and the same, in which case the option replaces the part there.
    """

    def __init__(self, progress: Progress, start: Ints, random: np.random.Generator) -> None:
        self._progress, self._random = progress, random
        self._stock = stock = progress.scorer.stock
        self._allowed: Bools = stock.offered.copy()
        for codes in stock.tags:  # The assembly stays in the lot that it starts in.
            self._allowed &= (codes == codes[start].max()) | (codes == ANY_TAG)
        position, option = np.nonzero(self._allowed)
        first, second = stock.structure.swaps
        changes = np.hstack([[position, position, option], [first, second, np.zeros_like(first)]])
        self._changes = changes[:, random.permutation(changes.shape[1])]
        work = progress.scorer.work
        self._at_once = max(STEP_WORK // work, min(FEWEST_TRIED, 4 * WORK // work), 2)
        self._runners_up = changes[:, :0]
        self._next = self._untried = self._paired_steps = 0
        progress.spend(changes.shape[1])

        merits = progress.merits(start[:, None])
        progress.keep(start[:, None], merits)
        self._row, self._merit = self._best = start, float(merits[0])
        self._move_to(*self._best)

    @property
    def is_at_dead_end(self) -> bool:
        """Whether no single change is an improvement."""
        return self._untried == 0

    def step(self) -> None:
        """Try a batch of changes, and make the best if it is an improvement."""
        if not self.is_at_dead_end:
            changes = self._next_changes()
            tried = [self._changed(changes), self._with_runners_up()]
            if (
                room := self._at_once // 2 - self._changes.shape[1]
            ) > 0:  # Pairs fill a small step.
                tried.append(self._changed(*self._random_changes(2, room)))
            better = self._try(np.hstack(tried))
            self._runners_up = changes[:, better[better < changes.shape[1]][1:COMBINED]]
        elif self._paired_steps < PAIRED_STEPS:
            self._paired_steps += 1
            self._try(self._changed(*self._random_changes(2, self._at_once)))
        else:
            self._row, self._merit = self._best[0], -np.inf
            shaken = self._changed(*self._random_changes(SHAKE, FEWEST_TRIED))
            self._try(shaken[:, self._is_possible(shaken)][:, :1])

    def _try(self, picks: Ints) -> Ints:
        """Move to the best of these assemblies. Returns those that were better, best first."""
        progress, merits = self._progress, self._progress.merits(picks)
        good = np.flatnonzero(merits > min(self._merit + GAIN, progress.score_to_beat))
        good = good[np.argsort(-merits[good], kind="stable")]
        if not self._stock.in_lanes:  # Nearly all are then possible, so only the best are checked.
            good = good[: 2 * progress.count + COMBINED]
        good = good[self._is_possible(picks[:, good])]
        progress.keep(picks[:, good], merits[good])
        better: Ints = good[merits[good] > self._merit + GAIN]
        if len(better):
            self._move_to(picks[:, better[0]], float(merits[better[0]]))
        return better

    def _with_runners_up(self) -> Ints:
        """The assembly with the last step's next best change, with its next two, and so on.

        In a large product, good changes seldom get in each other's way.
        """
        picks = self._row[:, None].repeat(self._runners_up.shape[1], axis=1)
        for number, (first, second, option) in enumerate(self._runners_up.T.tolist()):
            ones, others = picks[first, number], picks[second, number]
            picks[second, number:] = ones
            picks[first, number:] = option if first == second else others
        return picks

    def _move_to(self, row: Ints, merit: float) -> None:
        self._row, self._merit = row, merit
        self._untried, self._paired_steps = self._changes.shape[1], 0
        if merit >= self._best[1]:
            self._best = row, merit

    def _next_changes(self) -> Ints:
        """The changes are gone through in a ring, so that each has its turn."""
        count = min(self._untried, self._at_once)
        changes = self._changes.take(self._next + np.arange(count), axis=1, mode="wrap")
        self._next = (self._next + count) % self._changes.shape[1]
        self._untried -= count
        return self._useful(changes)

    def _random_changes(self, together: int, count: int) -> Ints:
        drawn = self._random.integers(self._changes.shape[1], size=together * count)
        changes = self._useful(self._changes[:, drawn])
        count = changes.shape[1] // together
        return changes[:, : together * count].reshape(3, together, count).swapaxes(0, 1)

    def _useful(self, changes: Ints) -> Ints:
        """Those that change something, and do not ask for a part of which none is left."""
        (first, second, option), row, stock = changes, self._row, self._stock
        is_spare = np.bincount(row, minlength=stock.size) < stock.counts
        is_new = row[first] != np.where(first == second, option, row[second])
        return changes[:, is_new & is_spare[option]]

    def _changed(self, *changes: Ints) -> Ints:
        """Copies of the assembly, each with one change from each of these arrays."""
        copies = np.arange(changes[0].shape[1])
        picks = self._row[:, None].repeat(len(copies), axis=1)
        for first, second, option in changes:
            ones, others = picks[first, copies], picks[second, copies]
            picks[second, copies] = ones
            picks[first, copies] = np.where(first == second, option, others)
        return picks

    def _is_possible(self, picks: Ints) -> Bools:
        is_possible = self._stock.can_supply(picks)
        is_possible &= self._allowed[np.arange(len(picks))[:, None], picks].all(axis=0)
        return is_possible

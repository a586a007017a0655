"""A local search for many good assemblies, for any formulas and any number of positions.

A move takes the parts at some positions out of a small block of assemblies and deals them back in
the best way, which is an assignment problem. Blocks have a fixed size, so time and memory grow in
step with the batch.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from binmate.arrays import Floats, Ints
from binmate.match.job import Job

BLOCK = 32  # assemblies
BLOCKS_AT_ONCE = 16
PATIENCE = 3  # sweeps without a gain before a stage ends
MOST_SWEEPS = 40
MOST_MOVES = 6  # of one stock in a sweep, however many positions it fills
REPAIRS = 4
RESOLUTION = 0.001  # the share of the batch to which the count is narrowed down
TRIFLE = 0.002  # A sweep that lowers the mean cost by less has gained nothing.


class Dealer:
    """Each method takes rows and returns new ones. Those may include some that do not pass."""

    def __init__(self, job: Job, random: np.random.Generator) -> None:
        self._job, self._random = job, random
        effort = max(recipe.grader.effort for recipe in job.recipes)
        self._block = int(np.clip(16 * BLOCK // effort, 6, BLOCK))
        self._rows, self._spare = job.none, job.spare(job.none)

    def filled(self, rows: Ints, count: int) -> Ints:
        """These rows, and so many more of random spare parts as make `count`."""
        job = self._job
        variants = job.mix.missing(rows[:, 0], count)
        more = np.full((len(variants), rows.shape[1]), -1)
        more[:, 0] = variants
        for name, spare in job.spare(rows).items():
            spare = self._random.permutation(spare)
            for variant in np.unique(variants):
                cells = job.is_of[name][variants] & (variants == variant)[:, None]
                spare = spare[np.argsort(~job.piles[name].suits[spare, variant], kind="stable")]
                more[cells], spare = spare[: cells.sum()], spare[cells.sum() :]
        return np.vstack([rows, more])

    def aimed(self, rows: Ints) -> Ints:
        """The rows drawn towards the limits together, even if some that passed then fail."""
        self._rows, self._spare = rows.copy(), self._job.spare(rows)
        least, idle = np.inf, 0
        for _ in range(MOST_SWEEPS):
            self._sweep(is_aiming=True)
            distances, costs = self._job.rate(self._rows)
            miss = distances[costs == np.inf].sum()
            least, idle = (miss, 0) if miss < 0.95 * least else (least, idle + 1)
            if miss == 0 or idle == PATIENCE:
                break
        return self._rows

    def improved(self, rows: Ints, reserved: Ints | None = None) -> Ints:
        """More rows that pass, never fewer, and better fits. The `reserved` keep their parts."""
        in_use = rows if reserved is None else np.vstack([rows, reserved])
        self._rows, self._spare = rows.copy(), self._job.spare(in_use)
        most, least, idle = -1, np.inf, 0
        for _ in range(MOST_SWEEPS):
            costs = self._job.rate(self._rows).costs
            count, cost = (costs < np.inf).sum(), costs[costs < np.inf].sum()
            idle = 0 if count > most else idle + 1
            if idle >= PATIENCE and cost >= least - TRIFLE * count:
                break
            most, least = count, cost
            self._sweep(is_aiming=False)
        return self._rows

    def narrowed(self, rows: Ints) -> Ints:
        """Bisect for the most rows that can pass together. The rest then take the worst parts."""
        job = self._job
        best, too_many = job.good(rows, job.most), job.most
        while len(best) < job.wanted and too_many - len(best) > max(1, job.most * RESOLUTION):
            count, rows = (len(best) + too_many + 1) // 2, self.filled(best, job.most)
            rows = self.aimed(rows[job.mix.best(rows[:, 0], job.rate(rows).distances, count)])
            if len(job.recipes) > 1:  # With more rows, an easy variant would crowd out the others.
                best = max(best, job.good(self.improved(rows), job.most), key=len)
            rows = self.improved(self.filled(rows, job.most))
            best = max(best, job.good(rows, job.most), key=len)
            too_many = count if len(best) < count else too_many
        return best

    def _sweep(self, *, is_aiming: bool) -> None:
        """Deal every row again. If few rows fail, deal those several times, with some others."""
        count = len(self._rows)
        for names in self._moves():
            for by_size in (False, True):
                self._move(names, np.arange(count), by_size, is_aiming)
        for _ in range(REPAIRS if count > BLOCK else 0):
            failing = np.flatnonzero(self._job.rate(self._rows).costs == np.inf)
            if not 0 < len(failing) < count / 4 + BLOCK:
                return
            others = self._random.permutation(count)[: max(BLOCK, len(failing))]
            for names in self._moves():
                self._move(names, np.union1d(failing, others), False, is_aiming)

    def _moves(self) -> Iterator[list[str]]:
        """Move each position alone, and then a few at once, so that good mates stay together."""
        names = self._random.permutation(list(self._job.piles)).tolist()
        for name in names:
            yield from [[name]] * min(self._job.is_of[name].sum(axis=1).max(), MOST_MOVES)
        if len(names) > 2:
            yield names[: self._random.integers(2, len(names))]

    def _move(self, names: list[str], rows: Ints, by_size: bool, is_aiming: bool) -> None:
        """Deal again one pick of each of these components, in these rows and among spare picks."""
        random, is_of = self._random, np.stack([self._job.is_of[name] for name in names], axis=1)
        rows = rows[is_of.sum(axis=2).min(axis=1)[self._rows[rows, 0]] > 0]
        if not len(rows):
            return
        variants = self._rows[rows, 0]
        columns = is_of.argmax(axis=2)[variants] + random.integers(is_of.sum(axis=2)[variants])
        extra = min(max(len(rows), 8 * BLOCK), *(len(self._spare[name]) for name in names))
        places = [random.choice(len(self._spare[name]), extra, replace=False) for name in names]
        spare = np.transpose([self._spare[n][at] for n, at in zip(names, places, strict=True)])
        # A hand has a pick of each component. The rows' hands come first, and then spare ones.
        hands = np.vstack([self._rows[rows[:, None], columns], spare])
        order = random.permutation(len(hands))
        if by_size:  # Parts of nearly one size make the fine adjustments.
            sizes = self._job.piles[names[0]].sizes
            feature = sizes[hands[order, 0], random.integers(sizes.shape[1])]
            order = np.roll(order[feature.argsort(kind="stable")], random.integers(self._block))
        takers, others = order[order < len(rows)], order[order >= len(rows)]
        width = min(self._block, len(rows))
        count = len(rows) // width
        extra = max(1, len(others) // count)
        blocks = takers[: count * width].reshape(count, width)
        for first in range(0, count, BLOCKS_AT_ONCE):
            some = blocks[first : first + BLOCKS_AT_ONCE]
            # Where there are fewer spare hands than blocks, the blocks of each turn share them.
            spare = np.resize(np.roll(others, -first * extra), (len(some), extra))
            self._deal(hands, some, spare[:, : len(others) // len(some)], rows, columns, is_aiming)
        if len(rows) % width:
            self._deal(
                hands, takers[None, -width:], others[None, -width:], rows, columns, is_aiming
            )
        self._rows[rows[:, None], columns] = hands[: len(rows)]
        for name, at, picks in zip(names, places, hands[len(rows) :].T, strict=True):
            self._spare[name][at] = picks

    def _deal(
        self, hands: Ints, takers: Ints, spare: Ints, rows: Ints, columns: Ints, is_aiming: bool
    ) -> None:
        """In each block, try every row with every hand, and assign them in the best way.

        `takers` and `spare` number hands, shaped (blocks, hands).
        """
        blocks, each = np.hstack([takers, spare]), np.arange(len(takers))[:, None]
        tried = np.moveaxis(self._rows[rows[takers]], -1, 0)[..., None].repeat(blocks.shape[1], -1)
        for column, picks in zip(columns.T, hands.T, strict=True):
            tried[column[takers], each, np.arange(takers.shape[1])] = picks[blocks][:, None]
        rating = self._job.rate(tried.reshape(len(tried), -1).T)
        costs = rating.distances if is_aiming else _finite(rating.costs, takers.shape[1])
        taken = np.array([linear_sum_assignment(own)[1] for own in costs.reshape(tried.shape[1:])])
        is_left = np.ones(blocks.shape, dtype=np.bool_)
        is_left[each, taken] = False
        hands[blocks] = hands[
            np.hstack([blocks[each, taken], blocks[is_left].reshape(spare.shape)])
        ]


def _finite(costs: Floats, rows: int) -> Floats:
    """A failure costs more than all that the other rows of a block can gain."""
    finite: Floats = np.minimum(costs, 2 * rows * np.where(costs < np.inf, costs, 0).max() + 1e-9)
    return finite

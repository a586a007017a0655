"""A local search for many good assemblies, for any formulas and any number of positions.

The parts lie in a table, one assembly to a row. A move takes the parts at some positions out of a
small block of rows and deals them back in the best way, which is an assignment problem. Blocks
have a fixed size, so time and memory grow in step with the batch.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from binmate.arrays import Bools, Floats, Ints
from binmate.match.judge import Judge

BLOCK = 32
EMPTY = -1
PATIENCE = 3  # sweeps without a gain before a stage ends
MOST_SWEEPS = 40
MOST_MOVES = 6  # of one stock in a sweep, however many positions it fills
REPAIRS = 4
RESOLUTION = 0.001  # the share of the batch to which the count is narrowed down


class Dealer:
    """Keeps the table. Its first `most` rows are whole, and the rest hold the spare parts."""

    def __init__(self, judge: Judge, seed: int) -> None:
        self._judge, self._random = judge, np.random.default_rng(seed)
        self._sizes = [judge.piles[position.component].sizes for position in judge.positions]
        self._columns = [
            [column for column, p in enumerate(judge.positions) if p.component == name]
            for name in judge.piles
        ]
        self._block = int(np.clip(16 * BLOCK // max(1, judge.effort), 6, BLOCK))
        self.most = min(len(self._sizes[c[0]]) // len(c) for c in self._columns)
        self.restart(np.empty((0, len(self._sizes)), dtype=np.intp))

    def restart(self, assemblies: Ints) -> None:
        """Lay these assemblies in the first rows, and the other parts below them at random."""
        height = max(-(-len(self._sizes[c[0]]) // len(c)) for c in self._columns)
        self._table = np.full((height, len(self._sizes)), EMPTY, dtype=np.intp)
        self._table[: len(assemblies)] = assemblies
        for columns in self._columns:
            spare = np.setdiff1d(np.arange(len(self._sizes[columns[0]])), assemblies[:, columns])
            cells = np.full((height - len(assemblies)) * len(columns), EMPTY, dtype=np.intp)
            cells[: len(spare)] = self._random.permutation(spare)
            self._table[len(assemblies) :, columns] = cells.reshape(-1, len(columns))

    def good(self) -> Ints:
        """The assemblies that pass, as (assemblies, positions) of parts."""
        return self._table[: self.most][self._standing()[1]]

    def aim(self, count: int) -> None:
        """Draw this many rows towards the limits together, even if some that passed then fail."""
        self._table[: self.most] = self._table[np.argsort(self._standing()[0], kind="stable")]
        least, idle = np.inf, 0
        for _ in range(MOST_SWEEPS):
            self._sweep(count)
            costs, passes = self._standing()
            cost = costs[:count][~passes[:count]].sum()
            least, idle = (cost, 0) if cost < 0.95 * least else (least, idle + 1)
            if cost == 0 or idle == PATIENCE:
                return

    def gain(self) -> None:
        """Make more rows pass, never fewer, and centre the fits where that costs none."""
        most, idle = self._standing()[1].sum(), 0
        for _ in range(MOST_SWEEPS):
            self._sweep(None)
            count = self._standing()[1].sum()
            most, idle = (count, 0) if count > most else (most, idle + 1)
            if idle == PATIENCE:
                return

    def narrow(self, too_many: int) -> None:
        """Bisect for the most rows that can pass together. The rest then take the worst parts."""
        best = self.good()
        while too_many - len(best) > max(1, self.most * RESOLUTION):
            count = (len(best) + too_many + 1) // 2
            self.aim(count)
            self.gain()
            best = max(best, self.good(), key=len)
            too_many = count if len(best) < count else too_many
            self.restart(best)

    def _standing(self) -> tuple[Floats, Bools]:
        """Each whole row's cost, and whether it passes."""
        costs, passes = np.empty(self.most), np.empty(self.most, dtype=np.bool_)
        for rows in self._judge.chunks(self.most):
            excesses = self._judge.excesses(list(self._table[: self.most][rows].T))
            costs[rows], passes[rows] = _distance(excesses), np.max(excesses, axis=0) <= 0
        return costs, passes

    def _sweep(self, aimed: int | None) -> None:
        """Deal every row again. If few rows fail, deal those several times, with some others."""
        for stocks in self._moves():
            for by_size in (False, True):
                self._move(stocks, np.arange(self.most), by_size, aimed)
        for _ in range(REPAIRS):
            failing = np.flatnonzero(~self._standing()[1][:aimed])
            if not 0 < len(failing) < self.most / 4 + BLOCK or self.most <= BLOCK:
                return
            others = self._random.permutation(self.most)[: max(BLOCK, len(failing))]
            for stocks in self._moves():
                self._move(stocks, np.union1d(failing, others), False, aimed)

    def _moves(self) -> Iterator[list[list[int]]]:
        """Move each position alone, and then a few at once, so that good mates stay together."""
        stocks = self._random.permutation(len(self._columns))
        for stock in stocks:
            yield from [[self._columns[stock]]] * min(len(self._columns[stock]), MOST_MOVES)
        if len(stocks) > 2:
            yield [self._columns[s] for s in stocks[: self._random.integers(2, len(stocks))]]

    def _move(self, stocks: list[list[int]], rows: Ints, by_size: bool, aimed: int | None) -> None:
        """Deal again one part of each of these stocks, in these rows and some spare ones."""
        table, random = self._table, self._random
        columns = np.transpose([random.choice(stock, len(table)) for stock in stocks])
        parts = np.take_along_axis(table, columns, axis=1)
        spare = self.most + np.flatnonzero((parts[self.most :] != EMPTY).all(axis=1))
        spare = random.permutation(spare)[: max(len(rows), 8 * BLOCK)]
        rows = random.permutation(np.concatenate([rows, spare]))
        if by_size:  # Parts of nearly one size make the fine adjustments.
            sizes = self._sizes[stocks[0][0]]
            feature = sizes[parts[rows, 0], random.integers(sizes.shape[1])]
            rows = np.roll(rows[np.argsort(feature, kind="stable")], random.integers(self._block))
        width = min(self._block, len(rows))
        blocks = rows[: len(rows) // width * width].reshape(-1, width)
        if len(rows) % width:
            self._deal(blocks, stocks, columns, aimed)
            blocks = rows[None, -width:]
        self._deal(blocks, stocks, columns, aimed)

    def _deal(
        self, all_blocks: Ints, stocks: list[list[int]], columns: Ints, aimed: int | None
    ) -> None:
        """In each block of rows, try every row with every row's parts, and assign the best way."""
        for chunk in self._judge.chunks(len(all_blocks), all_blocks.shape[1] ** 2):
            blocks = all_blocks[chunk]
            cells = blocks[..., None], columns[blocks]
            parts = self._table[cells]  # (blocks, rows, stocks)
            picks = list(np.moveaxis(self._table[blocks], -1, 0)[..., None])
            for index, stock in enumerate(stocks):
                offered, emptied = parts[:, None, :, index], cells[1][..., index, None]
                for column in stock if len(stock) == 1 else np.unique(emptied):
                    kept = picks[column]
                    picks[column] = (
                        np.where(emptied == column, offered, kept) if stock[1:] else offered
                    )
            excesses = self._judge.excesses(picks)
            costs = self._failure(excesses) if aimed is None else _distance(excesses)
            costs = np.broadcast_to(costs, (*blocks.shape, blocks.shape[1])).copy()
            costs[blocks >= (self.most if aimed is None else aimed)] = 0
            dealt = np.array([linear_sum_assignment(cost)[1] for cost in costs])
            self._table[cells] = np.take_along_axis(parts, dealt[..., None], axis=1)

    def _failure(self, excesses: list[Floats]) -> Floats:
        """A failure costs 1, which is more than all the centring in a block can gain."""
        off_centre = sum((1 + excess) ** 2 for excess in excesses) / len(excesses)
        return np.where(np.max(excesses, axis=0) > 0, 1, off_centre / (2 * self._block))


def _distance(excesses: list[Floats]) -> Floats:
    """This cost rises steeply outside the limits, so rows with room help those without."""
    cost = np.zeros(excesses[0].shape)
    for excess in excesses:
        cost += (1 + excess) ** 2 + 20 * np.maximum(excess, 0)
    return cost

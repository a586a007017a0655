"""The search that fills the key positions in every way, and then each group by itself."""

import math

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.solve.search.groups import GroupTable
from binmate.solve.search.progress import STEP, WORK, Progress
from binmate.solve.search.scoring import MISS
from binmate.solve.search.sharing import share_out
from binmate.solve.search.windows import selections


class GroupSearch:
    """Complete unless the work runs out. It tries the cheapest keys and windows first."""

    def __init__(self, progress: Progress, table: GroupTable) -> None:
        self._progress, self._table, self._stock = progress, table, progress.scorer.stock
        self._least_loss = math.inf

    def run(self) -> None:
        """Search, and leave what is found with the progress."""
        progress, table, scorer = self._progress, self._table, self._progress.scorer
        every_key = table.keys.picks()
        every_key = every_key[:, self._stock.costs[every_key].sum(axis=0).argsort(kind="stable")]
        step = max(1, WORK // (2 * table.width * scorer.work))
        for first in range(0, every_key.shape[1], step):
            if progress.must_stop():
                return
            keys = every_key[:, first : first + step]
            progress.spend(STEP + keys.shape[1] * table.width * scorer.work)
            losses = table.losses(scorer, keys)
            for allowed in selections(progress, lambda cost: cost < self._least_loss - 1e-9):
                self._search_within(allowed, keys, losses)

    def _search_within(self, allowed: Bools, keys: Ints, losses: Floats) -> None:
        progress, table = self._progress, self._table
        losses = np.where(table.allows(allowed)[:, None], losses, math.inf)
        bounds = np.where(allowed[keys].all(axis=0), losses.min(axis=2).sum(axis=0), math.inf)
        order = bounds.argsort(kind="stable")[: np.isfinite(bounds).sum()]
        progress.spend(STEP + losses.size)
        # Most often there are parts enough for every group to have its first choice.
        picks = table.assembly(keys[:, order], losses[:, order].argmin(axis=2))
        is_supplied = self._stock.can_supply(picks)
        if len(best := np.flatnonzero(is_supplied)[: progress.count]):
            self._keep(picks[:, best], bounds[order[best]])
        for key in order[~is_supplied]:
            if bounds[key] >= self._least_loss - 1e-9 or progress.must_stop():
                return
            chosen = share_out(progress, table, keys[:, key], losses[:, key])
            if chosen is not None:
                loss = losses[np.arange(len(chosen)), key, chosen].sum(keepdims=True)
                self._keep(table.assembly(keys[:, key], chosen)[:, None], loss)

    def _keep(self, picks: Ints, losses: Floats) -> None:
        merits = self._progress.merits(picks)
        self._progress.keep(picks, merits)
        self._least_loss = losses[merits > MISS].min(initial=self._least_loss)
        # Each condition had a chance but the whole has next to none, so a better one may be hidden.
        self._progress.was_cut_short |= bool((merits <= MISS).any())

"""Harmony search for the next several assemblies of a running line, on any kind of rack.

A harmony gives each candidate assembly a priority. It is played by building, again and again, the
candidate with the highest priority whose parts are still there and at the front of their lanes.
So every harmony is a plan that can be carried out, and it is worth the sum of its gains.
"""

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.solve.planning.candidates import StockOnOffer
from binmate.solve.planning.paper import HMCR, PAR

MEMORY = 12  # harmonies
BANDWIDTH = 0.03  # The scatter of a new priority around the gain, and of a pitch adjustment.
DISCOUNT = 0.97  # Each later assembly counts a little less, since the stock will have changed.


class Demands:
    """What each candidate takes from the stock. Options are numbered through all components."""

    def __init__(self, stock: StockOnOffer, rows: Ints) -> None:
        picks, fronts = np.empty((2, *rows.shape), dtype=np.intp)
        counts = [np.array([np.iinfo(np.int32).max, 0])]  # for "no part", and "nothing in front"
        first = 2
        is_in_turn = np.ones(len(rows), dtype=np.bool_)
        for name, places in stock.search.structure.places.items():
            options, own = stock.offers[name].options, rows[:, places]
            behind = np.append(options.behind, -1)[own]
            if len(places) > 1:  # An earlier position of the same assembly may take the front.
                takes_front = (behind[..., None] == own[:, None]) & (behind >= 0)[..., None]
                is_in_turn &= ~np.triu(takes_front).any(axis=(1, 2))
                behind = np.where(takes_front.any(axis=2), -1, behind)
            picks[:, places] = np.where(own < 0, 0, own + first)
            fronts[:, places] = np.where(behind < 0, 1, behind + first)
            counts.append(options.counts)
            first += len(options.counts)
        fronts[~is_in_turn] = 0
        self.counts: Ints = np.concatenate(counts)
        self.usage: Ints = np.zeros((len(rows), first), dtype=np.intp)
        np.add.at(self.usage, (np.arange(len(rows))[:, None], picks), 1)
        self._picks, self._fronts = picks.T, fronts.T
        self._needs = np.take_along_axis(self.usage, picks, axis=1).T[..., None]

    def can_build(self, left: Ints) -> Bools:
        """Shaped (candidates, stocks), for what is left of each option in several stocks."""
        has_parts = (left[self._picks] >= self._needs) & (left[self._fronts] == 0)
        return np.asarray(has_parts.all(axis=0))


def plan_ahead(
    demands: Demands,
    gains: Floats,
    rng: np.random.Generator,
    *,
    depth: int,
    iterations: int,
    first: Bools | None = None,
    start: Ints | None = None,
) -> Ints:
    """The candidates to build, in order: at most `depth`, and none only if none can be built.

    The first harmony takes the best candidate each time, so the plan is never worse than that.
    The second gives priority to `start`, the candidates of an earlier plan. A plan begins with
    one of the candidates that `first` marks.
    """
    shape = len(gains), MEMORY

    def fresh() -> Floats:
        return gains[:, None] + BANDWIDTH * rng.standard_normal(shape)

    new = fresh()
    new[:, :2] = gains[:, None]
    if start is not None:
        new[start, 1] = gains.max() + 1 / np.arange(1, len(start) + 1)
    memory, plans, values = new[:, :0], np.empty((0, depth), dtype=np.intp), np.empty(0)
    for iteration in range(iterations):
        if iteration:
            recalled = np.take_along_axis(memory, rng.integers(MEMORY, size=shape), axis=1)
            recalled += (rng.random(shape) < PAR) * BANDWIDTH * rng.standard_normal(shape)
            new = np.where(rng.random(shape) < HMCR, recalled, fresh())
        played = _play(demands, gains, new, depth, first)
        worth = np.where(played >= 0, gains[played], 0) @ DISCOUNT ** np.arange(depth)
        values = np.concatenate([values, worth])
        best = np.argsort(-values, kind="stable")[:MEMORY]
        memory, plans = np.hstack([memory, new])[:, best], np.vstack([plans, played])[best]
        values = values[best]
        if (plans[:, 1:] < 0).all():  # No candidate leaves a second, so the best one is the plan.
            break
    plan: Ints = plans[0][plans[0] >= 0]
    return plan


def _play(
    demands: Demands, gains: Floats, priorities: Floats, depth: int, first: Bools | None
) -> Ints:
    """Each harmony's candidates in order, padded with -1. After the first, each must gain."""
    played = np.full((MEMORY, depth), -1)
    left, harmonies = demands.counts[:, None].repeat(MEMORY, axis=1), np.arange(MEMORY)
    for step in range(depth):
        can = demands.can_build(left)
        if step:
            can &= (gains > 0)[:, None]
        elif first is not None:
            can &= first[:, None]
        chosen = np.where(can, priorities, -np.inf).argmax(axis=0)
        if not (goes_on := can[chosen, harmonies]).any():
            break
        played[goes_on, step] = chosen[goes_on]
        left -= demands.usage[chosen].T * goes_on
    return played

"""Harmony search: which assemblies to build from a stock, for a line or for a batch.

A harmony puts a price on each pile, which is a tray, a grade or one known part. It is played by
building, turn by turn, the assembly that gains most after paying for its parts. So every harmony
is a plan that can be carried out, and good prices keep a part for the assembly that needs it most.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from binmate.arrays import Floats, Ints

MEMORY = 12  # harmonies
HMCR = 0.9  # the chance that a price is recalled from the memory, and not drawn afresh
PAR = 0.5  # the chance that a recalled price is adjusted
BANDWIDTH = 0.1  # the scatter of a new price or an adjustment, in good assemblies


@dataclass(frozen=True)
class Candidates:
    """The assemblies that a plan may use, and the piles that they draw on."""

    piles: Ints  # (candidates, positions): the pile that each position takes a pick from, or -1
    gains: Floats  # what building each is worth; one that gains nothing is never built
    held: Ints  # the picks in each pile
    behind: Ints | None = None  # for each pile, the pile in front of it in its lane, or -1


@dataclass(frozen=True)
class Turn:
    """One place in a sequence of assemblies."""

    candidates: slice  # those that may fill it
    weight: float = 1.0  # how much its gain counts


@dataclass(frozen=True)
class Harmony:
    """The best plan that a search found."""

    chosen: Ints  # the candidate of each turn, or -1 where none was left
    quantities: Ints  # how many of each candidate the plan builds
    prices: Floats  # of each pile; a later search can start from them
    history: list[float]  # the best plan's worth after each iteration
    met: Ints  # every candidate that was in any plan


def harmony_search(
    candidates: Candidates,
    rng: np.random.Generator,
    iterations: int,
    *,
    turns: Sequence[Turn] | None = None,
    portion: int = 1,
    start: Floats | None = None,
    must_stop: Callable[[], bool] = lambda: False,
) -> Harmony:
    """The plan that gains most. It is never worse than taking the best candidate at each turn.

    Without `turns`, a plan goes on until nothing more can be built. A turn builds up to `portion`
    like assemblies, so that a large batch needs few turns. `start` is a first guess at the prices.
    """
    player = _Player(candidates, turns, portion)
    shape, piles = (MEMORY, len(candidates.held)), np.arange(len(candidates.held))
    centre = np.zeros(len(piles)) if start is None else start
    new = centre + BANDWIDTH * rng.standard_normal(shape)
    new[0], new[1] = 0, centre
    memory, spare, worths = new[:0], new[:0], np.empty(0)
    history: list[float] = []
    met = np.zeros(len(candidates.gains) + 1, dtype=np.bool_)
    for iteration in range(iterations):
        if iteration:
            source = rng.integers(MEMORY, size=shape)
            # A pile that the remembered plans leave unused tends to get cheaper.
            pitch = rng.standard_normal(shape) * 0.3 - spare[source, piles] * rng.random(shape) * 2
            recalled = memory[source, piles] + BANDWIDTH * pitch * (rng.random(shape) < PAR)
            fresh = memory[0] + BANDWIDTH * rng.standard_normal(shape) / (1 + iteration) ** 0.5
            new = np.where(rng.random(shape) < HMCR, recalled, fresh)
        chosen, counts, worth, unused = player.play(new)
        met[chosen] = True
        if not history or worth.max() > history[-1]:
            best = chosen[worth.argmax()], counts[worth.argmax()]
        worths = np.concatenate([worths, worth])
        kept = np.argsort(-worths, kind="stable")[:MEMORY]
        memory, spare = np.vstack([memory, new])[kept], np.vstack([spare, unused])[kept]
        worths = worths[kept]
        history.append(float(worths[0]))
        if must_stop():
            break
    order, counts = best
    quantities = np.bincount(order[order >= 0], counts[order >= 0], len(candidates.gains))
    return Harmony(order, quantities.astype(np.intp), memory[0], history, np.flatnonzero(met[:-1]))


class _Player:
    """Turns prices into plans, for a whole memory of harmonies at once."""

    def __init__(self, candidates: Candidates, turns: Sequence[Turn] | None, portion: int) -> None:
        self._gains, self._turns, self._portion = candidates.gains, turns, portion
        piles = candidates.piles
        # Two piles are added at the end: one that is always empty, and one for "no part".
        self._held = np.append(candidates.held, [0, np.iinfo(np.int32).max])
        self._piles = piles.T
        self._needs = np.empty(piles.shape, dtype=np.intp).T
        for position, own in enumerate(self._piles):
            self._needs[position] = (self._piles == own).sum(axis=0)
        self._fronts: Ints | None = None  # the piles that must have gone first
        if candidates.behind is not None and (candidates.behind >= 0).any():
            fronts = np.append(candidates.behind, -1)[self._piles]
            for position, own in enumerate(fronts):
                own[(own < 0) | (self._piles[:position] == own).any(axis=0)] = -2
            self._fronts = fronts

    def play(self, prices: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """Each harmony's candidates and quantities by turn, its worth, and the share left over."""
        count, each = len(prices), np.arange(len(prices))
        paid = np.vstack([prices.T, np.zeros((2, count))])[self._piles].sum(axis=0)
        profits = np.where(self._gains[:, None] > 0, self._gains[:, None] - paid, -np.inf)
        left, worth = self._held[:, None].repeat(count, axis=1), np.zeros(count)
        chosen, counts = [], []
        for turn in repeat(Turn(slice(0, None))) if self._turns is None else self._turns:
            own = turn.candidates
            can = (left[self._piles[:, own]] >= self._needs[:, own, None]).all(axis=0)
            if self._fronts is not None:
                can &= (left[self._fronts[:, own]] == 0).all(axis=0)
            open_profits = np.where(can, profits[own], -np.inf)
            is_built = open_profits.max(axis=0, initial=-np.inf) > -np.inf
            best, built = np.full(count, -1), np.zeros(count, dtype=np.intp)
            if is_built.any():
                best = own.start + open_profits.argmax(axis=0)
                piles = self._piles[:, best]
                most = (left[piles, each] // self._needs[:, best]).min(axis=0)
                built = np.minimum(most, self._portion) * is_built
                np.subtract.at(left, (piles, each), built)
                worth += turn.weight * built * self._gains[best]
            elif self._turns is None:
                break
            chosen.append(np.where(is_built, best, -1))
            counts.append(built)
        unused = left[:-2].T / np.maximum(self._held[:-2], 1)
        by_turn = np.array([chosen, counts], dtype=np.intp).reshape(2, -1, count)
        return by_turn[0].T, by_turn[1].T, worth, unused

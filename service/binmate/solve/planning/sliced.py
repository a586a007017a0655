"""Harmony search over a whole batch in bins. ahead.py has the search of a running line.

The stock is cut into slices of equal size, so a bin can be split between combinations and the
work does not grow with the stock. A harmony gives each slice a combination.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from binmate.arrays import Floats, Ints
from binmate.solve.planning.paper import improvise
from binmate.solve.probability.combinations import Score, distinct, variations

SLICES = 48
MEMORY = 12
EXCHANGES = 10  # Pairs of slices trade bins so many times in each iteration.
WAYS = 7  # So many trades are tried for each pair.


@dataclass(frozen=True)
class Search:
    """Where a search ended, and what it came across on the way."""

    memory: Ints  # shaped (harmonies, slices, positions), best first
    met: Ints  # every combination in an improvised harmony
    history: list[float]  # the best score after each iteration, for the whole stock
    is_whole: bool  # whether a slice is one assembly


def harmony_search(
    gain: Score,
    picks: list[Ints],
    rng: np.random.Generator,
    iterations: int,
    start: Ints | None = None,
) -> Search:
    """Maximise the summed gain, where `picks` counts each position's bins.

    Every position must have a pick. `start` is an earlier memory, for any stock.
    """
    assemblies = min(int(counts.sum()) for counts in picks)
    slices = min(assemblies, SLICES)
    supply = [_sliced(counts, slices / assemblies, slices) for counts in picks]
    new = np.stack(
        [rng.permuted(np.tile(bins, (MEMORY, 1)), axis=1)[:, :slices] for bins in supply], axis=-1
    )
    if start is not None:  # half of the memory is still new, in case the stock has changed much
        new[: MEMORY // 2] = start[: MEMORY // 2, np.arange(slices) * start.shape[1] // slices]
    memory, scores, met, history = new[:0], np.empty(0), [], []
    for iteration in range(iterations):
        if iteration:  # The slices are shuffled, since sorted ones are slow to assign.
            new = improvise(memory.swapaxes(1, 2), rng).swapaxes(1, 2)[:, rng.permutation(slices)]
        for position in rng.permutation(len(supply)):
            _reassign(gain, new, position, supply[position])
        for _ in range(EXCHANGES if len(supply) > 3 else 0):  # with fewer, reassigning does it all
            _exchange(gain, new, rng)
        met.append(new.reshape(-1, len(supply)))
        memory, scores = _survivors(
            np.concatenate([memory, new]), np.concatenate([scores, gain(new).sum(axis=1)])
        )
        history.append(float(scores[0]) * assemblies / slices)
    return Search(memory, distinct(np.concatenate(met)), history, slices == assemblies)


def _sliced(counts: Ints, scale: float, slices: int) -> Ints:
    """The bin of each slice of a position's stock. No bin is given more than all the slices."""
    upto = np.rint(np.cumsum(counts) * scale).astype(np.intp)
    return np.arange(len(counts)).repeat(np.minimum(np.diff(upto, prepend=0), slices))


def _reassign(gain: Score, harmonies: Ints, position: int, supply: Ints) -> None:
    """Local improvement: give one position's stock to the slices in the best possible way."""
    bins, columns = np.unique(supply, return_inverse=True)
    costs = -gain(variations(harmonies, position, bins))
    costs -= costs.min(axis=2, keepdims=True)  # these change no answer, and halve the time
    if len(supply) == harmonies.shape[1]:
        costs -= costs.min(axis=1, keepdims=True)
    for harmony, cost in zip(harmonies, costs[:, :, columns], strict=True):
        harmony[:, position] = supply[linear_sum_assignment(cost)[1]]


def _exchange(gain: Score, harmonies: Ints, rng: np.random.Generator) -> None:
    """Local improvement across positions: pairs of slices trade several bins at once."""
    slices, positions = harmonies.shape[1:]
    pairs = rng.permutation(slices)[: slices // 2 * 2].reshape(2, -1)
    traded = rng.random((WAYS + 1, positions)) < 0.5
    traded[0] = False
    before = harmonies[:, pairs, np.newaxis]
    after = before + traded * (before[:, ::-1] - before)
    best = gain(after).sum(axis=1).argmax(axis=-1)[:, np.newaxis, :, np.newaxis, np.newaxis]
    harmonies[:, pairs] = np.take_along_axis(after, best, axis=3)[:, :, :, 0]


def _survivors(harmonies: Ints, scores: Floats) -> tuple[Ints, Floats]:
    """The best harmonies. Their slices are sorted, so that positions can pass between them."""
    best = np.argsort(-scores, kind="stable")[:MEMORY]
    order = np.lexsort(harmonies[best].transpose(2, 0, 1)[::-1])
    return harmonies[best[:, np.newaxis], order], scores[best]

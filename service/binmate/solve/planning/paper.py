"""The published harmony search: one permutation of the bins for each component.

Mahalingam and others, Applied Sciences 11(19), 9213, 2021. The paper counts the good assemblies
of one random mating; this scores their expected number, so that luck cannot win.
"""

from collections.abc import Callable, Mapping

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.product import Product

MEMORY = 20
ITERATIONS = 150
HMCR = 0.7
PAR = 0.3


def paper_search(
    chance: Callable[[Ints], Floats], picks: list[Ints], rng: np.random.Generator
) -> tuple[Ints, Ints, list[float]]:
    """The best combinations, how many each can build, and the best score per iteration."""
    if len({len(counts) for counts in picks}) > 1:
        raise ValueError("the paper's method needs as many bins for each component")
    stock = np.array(picks)
    positions, bins = stock.shape
    each = np.arange(positions)

    def quantities(harmonies: Ints) -> Ints:
        scarcest: Ints = stock[each[:, np.newaxis], harmonies].min(axis=-2)
        return scarcest

    def score(harmonies: Ints) -> Floats:
        good: Floats = (quantities(harmonies) * chance(harmonies.swapaxes(1, 2))).sum(axis=1)
        return good

    memory = rng.permuted(np.tile(np.arange(bins), (MEMORY, positions, 1)), axis=2)
    scores, history = score(memory), []
    for _ in range(ITERATIONS):
        new = _improvise(memory, rng)
        memory, scores = np.concatenate([memory, new]), np.concatenate([scores, score(new)])
        best = np.argsort(-scores, kind="stable")[:MEMORY]
        memory, scores = memory[best], scores[best]
        history.append(float(scores[0]))
    return memory[0].T, quantities(memory[0]), history


def _improvise(memory: Ints, rng: np.random.Generator) -> Ints:
    """One new harmony from each, all shaped (harmonies, positions, places).

    With probability HMCR a position's bins come from a random member of the memory, and then
    with probability PAR two of them change places.
    """
    harmonies, positions, places = memory.shape
    recalled = rng.random((harmonies, positions)) < HMCR
    own = np.arange(harmonies)[:, np.newaxis]
    source = np.where(recalled, rng.integers(harmonies, size=recalled.shape), own)
    new = memory[source, np.arange(positions)]
    harmony, position = np.nonzero(recalled & (rng.random(recalled.shape) < PAR))
    one = rng.integers(places, size=len(harmony))
    other = (one + rng.integers(1, max(2, places), size=len(harmony))) % places
    new[harmony, position, one], new[harmony, position, other] = (
        new[harmony, position, other],
        new[harmony, position, one],
    )
    return new


def picks_by_position(product: Product, picks: Mapping[str, Ints]) -> list[Ints]:
    """How many picks each bin holds for each position. A shared stock is dealt out in turn."""
    shares = []
    for name, spec in product.components.items():
        sharers, upto = spec.position_count, np.cumsum([0, *picks[name]])
        shares += [np.diff((upto + turn) // sharers) for turn in reversed(range(sharers))]
    return shares

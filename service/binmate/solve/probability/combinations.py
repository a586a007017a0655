"""Finding the single combinations that score best, whether or not all can be listed."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from binmate.arrays import Floats, Ints

Score = Callable[[Ints], Floats]  # of combinations shaped (..., positions)

LISTABLE = 60_000
RANDOM_STARTS = 2048
CLIMBERS = 64


def every_combination(choices: Sequence[Ints]) -> Ints:
    """One row for each way to take a choice at every position. The last position runs fastest."""
    grid, before = np.empty((len(choices), math.prod(map(len, choices))), dtype=np.intp), 1
    for row, values in zip(grid, choices, strict=True):
        if len(row):
            row.reshape(before, len(values), -1)[:] = values[:, np.newaxis]
        before *= len(values)
    return grid.T


def distinct(combinations: Ints) -> Ints:
    """The different rows, in ascending order."""
    rows = combinations[np.lexsort(combinations.T[::-1])]
    return rows[np.diff(rows, axis=0, prepend=-1).any(axis=1)]


def variations(combinations: Ints, position: int, choices: Ints) -> Ints:
    """Each combination with each choice at one position: (..., choices, positions)."""
    varied = combinations[..., np.newaxis, :].repeat(len(choices), axis=-2)
    varied[..., position] = choices
    return varied


def top(combinations: Ints, scores: Floats, count: int) -> Ints:
    """The `count` best, best first."""
    best = (
        np.argpartition(-scores, count)[:count] if len(scores) > count else np.arange(len(scores))
    )
    return combinations[best[np.argsort(-scores[best], kind="stable")]]


def best_combinations(
    score: Score,
    choices: Sequence[Ints],
    count: int,
    rng: np.random.Generator,
    listable: int = LISTABLE,
) -> Ints:
    """The best `count`: certainly so up to `listable` combinations, else by hill climbing."""
    if math.prod(map(len, choices)) <= listable:
        found = every_combination(choices)
        return top(found, score(found), count)
    starts = np.stack([rng.choice(values, RANDOM_STARTS) for values in choices], axis=1)
    climbers = top(starts, score(starts), max(CLIMBERS, count))
    for position in [*rng.permutation(len(choices)), *rng.permutation(len(choices))]:
        varied = variations(climbers, position, choices[position])
        climbers = varied[np.arange(len(varied)), score(varied).argmax(axis=1)]
    found = distinct(climbers)
    return top(found, score(found), count)

"""The exact maximum for a batch with few distinct sizes: list what fits, and let HiGHS choose."""

import math

import numpy as np

from binmate.arrays import Ints
from binmate.match.judge import Judge
from binmate.solve.search.quantities import best_quantities, usage_of

MOST_EVALUATIONS = 1 << 22
MOST_COLUMNS = 5000
SECONDS = 5.0


def best_packing(judge: Judge, found: Ints) -> tuple[Ints, bool]:
    """More good assemblies than `found`, or else those; and whether more are proved impossible."""
    distinct = {name: pile.kinds() for name, pile in judge.piles.items()}
    names = [position.component for position in judge.positions]
    fitting = _fitting(judge, [distinct[name][0] for name in names])
    if fitting is None or not len(fitting):
        return found, fitting is not None

    # The kinds are numbered through all the components.
    ends = np.cumsum([len(examples) for examples, _ in distinct.values()])
    firsts = dict(zip(distinct, [0, *ends], strict=False))
    kinds = np.concatenate([firsts[name] + own for name, (_, own) in distinct.items()])
    columns, held = fitting + [firsts[name] for name in names], np.bincount(kinds)
    usage, gains = usage_of(columns, 1, len(held)), np.ones(len(columns))
    counts, is_proved = best_quantities(usage, held.astype(float), gains, SECONDS, len(found) + 1)
    if counts is None:
        return found, is_proved

    picks = np.concatenate([np.arange(len(pile)) for pile in judge.piles.values()])
    by_kind = [iter(each) for each in np.split(picks[kinds.argsort(kind="stable")], held.cumsum())]
    chosen = columns.repeat(counts, axis=0)
    return np.array([[next(by_kind[kind]) for kind in row] for row in chosen]), is_proved


def _fitting(judge: Judge, examples: list[Ints]) -> Ints | None:
    """Every combination of these kinds that passes, unless they are too many."""
    shape = [len(picks) for picks in examples]
    if math.prod(shape) * max(1, judge.effort) > MOST_EVALUATIONS or len(shape) > 32:
        return None
    numbers, fitting = range(math.prod(shape)), []
    for rows in judge.chunks(len(numbers)):
        kinds = np.unravel_index(np.array(numbers[rows]), shape)
        passes = judge.passes([picks[kind] for picks, kind in zip(examples, kinds, strict=True)])
        fitting.append(np.transpose(kinds)[passes])
        if sum(map(len, fitting)) > MOST_COLUMNS:
            return None
    return np.concatenate(fitting)

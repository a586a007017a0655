"""The exact maximum for a batch with few distinct sizes: list what fits, and let HiGHS choose."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csc_array

from binmate.arrays import Floats, Ints
from binmate.match.judge import Judge

MOST_EVALUATIONS = 1 << 22
MOST_COLUMNS = 5000
SECONDS = 5.0
OPTIMAL, INFEASIBLE = 0, 2  # SciPy's statuses


def best_packing(judge: Judge, stocks: Mapping[str, Floats], found: Ints) -> tuple[Ints, bool]:
    """More good assemblies than `found`, or else those; and whether more are proved impossible."""
    distinct = {n: np.unique(sizes, axis=0, return_inverse=True) for n, sizes in stocks.items()}
    names = [position.component for position in judge.positions]
    fitting = _fitting(judge, [distinct[name][0] for name in names])
    if fitting is None or not len(fitting):
        return found, fitting is not None

    # A kind is one size of one component. Kinds are numbered through all the components.
    firsts = dict(
        zip(stocks, np.cumsum([0, *(len(d[0]) for d in distinct.values())]), strict=False)
    )
    kinds = np.concatenate([firsts[name] + distinct[name][1] for name in stocks])
    columns = fitting + [firsts[name] for name in names]
    held, ones = np.bincount(kinds), np.ones(len(columns))
    cells = columns.ravel(), np.arange(len(columns)).repeat(len(names))
    usage = csc_array((np.ones(columns.size), cells), shape=(len(held), len(columns)))
    result = milp(
        -ones,
        constraints=[LinearConstraint(usage, ub=held), LinearConstraint(ones, lb=len(found) + 1)],
        integrality=ones,
        options={"time_limit": SECONDS, "mip_rel_gap": 0, "presolve": False},
    )
    if result.x is None:
        return found, result.status == INFEASIBLE

    parts = np.concatenate([np.arange(len(sizes)) for sizes in stocks.values()])
    piles = [iter(pile) for pile in np.split(parts[kinds.argsort(kind="stable")], held.cumsum())]
    chosen = columns.repeat(np.rint(result.x).astype(np.intp), axis=0)
    return np.array([[next(piles[k]) for k in row] for row in chosen]), result.status == OPTIMAL


def _fitting(judge: Judge, sizes: list[Floats]) -> Ints | None:
    """Every combination of these sizes that passes, unless they are too many."""
    shape = [len(choices) for choices in sizes]
    if math.prod(shape) * judge.effort > MOST_EVALUATIONS:
        return None
    numbers, fitting = range(math.prod(shape)), []
    for rows in judge.chunks(len(numbers)):
        picks = np.unravel_index(np.array(numbers[rows]), shape)
        passes = judge.passes([choices[pick] for choices, pick in zip(sizes, picks, strict=True)])
        fitting.append(np.transpose(picks)[passes])
        if sum(map(len, fitting)) > MOST_COLUMNS:
            return None
    return np.concatenate(fitting)

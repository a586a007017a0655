"""The integer programme that says how many of each assembly to build from a limited stock."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csc_array

from binmate.arrays import Floats, Ints

OPTIMAL, INFEASIBLE = 0, 2  # SciPy's statuses


class Quantities(NamedTuple):
    """How many of each assembly to build, or None if no answer was found."""

    counts: Ints | None
    is_proved: bool  # There is no better answer or, if none was found, no answer at all.


def usage_of(assemblies: Ints, takes: ArrayLike, piles: int) -> csc_array:
    """How many parts each assembly takes from each pile, shaped (piles, assemblies).

    `assemblies` names a pile for each position, or -1 for none. `takes` has each position's parts.
    """
    assembly, position = np.nonzero(assemblies >= 0)
    parts = np.broadcast_to(takes, assemblies.shape[1])[position].astype(np.float64)
    return csc_array((parts, (assemblies[assembly, position], assembly)), (piles, len(assemblies)))


def best_quantities(
    usage: csc_array, held: Floats, gains: Floats, seconds: float, at_least: float = 0.0
) -> Quantities:
    """The whole quantities that gain most, and `at_least` so much, as HiGHS finds in the time."""
    result = milp(
        -gains,
        constraints=[LinearConstraint(usage, ub=held), LinearConstraint(gains, lb=at_least)],
        integrality=np.ones(len(gains)),
        options={"time_limit": seconds, "presolve": False},
    )
    if result.x is None:
        return Quantities(None, result.status == INFEASIBLE)
    is_proved = result.status == OPTIMAL and result.fun - result.mip_dual_bound < 0.5
    return Quantities(np.rint(result.x).astype(np.intp), bool(is_proved))

"""The linear and integer programmes that say how many of each candidate to build from a stock."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array

from binmate.arrays import Floats, Ints
from binmate.solve.planning.harmony import Candidates

TAKEN_IN = 200  # the most profitable candidates, and as many others, that join in each round
NODES = 300  # The solver's work is limited by its nodes, so that it always ends the same.
SECONDS = 10.0  # Only a programme that is far harder than usual is stopped by the clock.
INFEASIBLE = 2  # SciPy's status


@dataclass(frozen=True)
class Division:
    """The best division of a stock, if fractions of assemblies may be built."""

    quantities: Floats
    value: float  # No plan from these candidates gains more.
    prices: Floats  # what one more pick in each pile would add

    def profits(self, candidates: Candidates) -> Floats:
        """What each candidate gains after paying for its parts. None of the best makes a loss."""
        profits: Floats = candidates.gains - np.append(self.prices, 0)[candidates.piles].sum(axis=1)
        return profits


def some_of(candidates: Candidates, chosen: Ints) -> Candidates:
    """These of the candidates, with the same stock."""
    return Candidates(candidates.piles[chosen], candidates.gains[chosen], candidates.held)


def usage_of(candidates: Candidates) -> csc_array:
    """How many picks each candidate takes from each pile, shaped (piles, candidates)."""
    candidate, position = np.nonzero(candidates.piles >= 0)
    cells = candidates.piles[candidate, position], candidate
    return csc_array(
        (np.ones(len(candidate)), cells), (len(candidates.held), len(candidates.gains))
    )


def best_split(candidates: Candidates) -> Division:
    """The linear programme. It takes in only candidates that would gain, so it suits millions."""
    random, count = np.random.default_rng(0), len(candidates.gains)
    split = Division(np.zeros(count), 0.0, np.zeros(len(candidates.held)))
    is_in, least = np.zeros(count, dtype=np.bool_), 1e-9 * candidates.gains.max(initial=0)
    while len(gaining := np.flatnonzero(((profits := split.profits(candidates)) > least) & ~is_in)):
        is_in[gaining[top(profits[gaining], TAKEN_IN)]] = True
        # The most profitable tend to want the same parts, and a few others make the rounds fewer.
        is_in[random.choice(gaining, max(TAKEN_IN, len(candidates.held)))] = True
        some = some_of(candidates, np.flatnonzero(is_in))
        result = linprog(
            -some.gains, usage_of(some), some.held, method="highs-ds", options={"presolve": False}
        )
        quantities = np.zeros(count)
        quantities[is_in] = result.x
        split = Division(quantities, max(0.0, -result.fun), -result.ineqlin.marginals)
    return split


def best_quantities(
    candidates: Candidates, at_least: float = 0.0, seconds: float = SECONDS
) -> tuple[Ints | None, float]:
    """The whole quantities that gain most, and a gain that none exceeds.

    The quantities are None if HiGHS finds none that gain `at_least` so much. If it proves that
    there are none, the gain that none exceeds is minus infinity.
    """
    constraints = [
        LinearConstraint(usage_of(candidates), ub=candidates.held),
        LinearConstraint(candidates.gains, lb=at_least),
    ]
    quantities, least = whole_minimum(-candidates.gains, constraints, Bounds(0), seconds)
    return quantities, -least


def whole_minimum(
    costs: Floats, constraints: list[LinearConstraint], bounds: Bounds, seconds: float = SECONDS
) -> tuple[Ints | None, float]:
    """The whole numbers that cost least, if HiGHS finds any, and a cost that none is below."""
    options = {"time_limit": seconds, "node_limit": NODES, "presolve": False, "mip_rel_gap": 0}
    integrality = np.ones(len(costs))
    result = milp(
        costs, constraints=constraints, bounds=bounds, integrality=integrality, options=options
    )
    if result.x is None:
        return None, np.inf if result.status == INFEASIBLE else -np.inf
    return np.rint(result.x).astype(np.intp), result.mip_dual_bound


def promising(candidates: Candidates, split: Division, count: int) -> Ints:
    """The candidates that the split uses, and so many of those that lose least at its prices."""
    return np.union1d(np.flatnonzero(split.quantities > 0), top(split.profits(candidates), count))


def top(scores: Floats, count: int) -> Ints:
    """Where the `count` highest scores are, in no order."""
    return (
        np.argpartition(-scores, count)[:count] if len(scores) > count else np.arange(len(scores))
    )

"""The limit: a linear programme that may split any bin between any combinations."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse import csc_array

from binmate.arrays import Floats, Ints
from binmate.product.product import Product
from binmate.solve.planning.stock import PerBin, worth_of
from binmate.solve.probability.combinations import Score, best_combinations, distinct, top
from binmate.solve.search.quantities import best_quantities, usage_of

COLUMNS_PER_ROUND = 200
COLUMNS_KEPT = 300


@dataclass(frozen=True)
class Split:
    """How a stock is divided between combinations. The quantities need not be whole."""

    combinations: Ints
    quantities: Floats
    value: float
    worth: dict[str, Floats]  # the dual values: what one more part in each bin would add


def best_split(product: Product, combinations: Ints, gains: Floats, stock: PerBin) -> Split:
    """The best split of the stock between these combinations alone."""
    if not len(combinations):
        return Split(combinations, gains, 0.0, {n: np.zeros(len(c)) for n, c in stock.items()})
    result = most_gain(*_usage(product, combinations, stock), gains)
    ends = np.cumsum([len(counts) for counts in stock.values()])
    worth = dict(zip(stock, np.split(-result.ineqlin.marginals, ends[:-1]), strict=True))
    return Split(combinations, result.x, max(0.0, -result.fun), worth)


def find_limit(
    product: Product,
    gain: Score,
    stock: PerBin,
    start: Ints | None = None,
    has_to_stop: Callable[[int], bool] = lambda rounds: False,
) -> Split:
    """The best split between all combinations, by column generation.

    It is the true limit where the combinations can be listed, and may fall short elsewhere.
    """
    rng = np.random.default_rng(0)
    choices = [np.flatnonzero(stock[position.component]) for position in product.positions]
    columns = np.empty((0, len(choices)), dtype=np.intp) if start is None else start
    last_value, split = 0.0, best_split(product, columns, gain(columns), stock)

    def profit(combinations: Ints) -> Floats:
        return gain(combinations) - worth_of(product, split.worth, combinations)

    for rounds in count(1):
        found = best_combinations(profit, choices, COLUMNS_PER_ROUND, rng)
        if not (profit(found) > 1e-6).any():
            break
        # Columns are dropped only after a gain, so the rounds cannot go in circles.
        if len(columns) > COLUMNS_KEPT and split.value > last_value + 1e-9:
            used = columns[split.quantities > 0]
            columns = np.concatenate([used, top(columns, profit(columns), COLUMNS_KEPT)])
        columns = distinct(np.concatenate([columns, found[gain(found) > 0]]))
        last_value, split = split.value, best_split(product, columns, gain(columns), stock)
        if has_to_stop(rounds):
            break
    return split


def best_whole_split(
    product: Product, combinations: Ints, gains: Floats, stock: PerBin, seconds: float
) -> Ints | None:
    """The best whole quantities that HiGHS finds in the time, if any."""
    return best_quantities(*_usage(product, combinations, stock), gains, seconds).counts


def most_gain(usage: csc_array, held: Floats, gains: Floats) -> OptimizeResult:
    """The quantities that gain most from what is held, if fractions of assemblies may be built."""
    return linprog(-gains, usage, held, method="highs-ds", options={"presolve": False})


def _usage(product: Product, combinations: Ints, stock: PerBin) -> tuple[csc_array, Floats]:
    """A row for each bin and a column for each combination, and the rows' counts."""
    first = dict(zip(stock, np.cumsum([0, *map(len, stock.values())]), strict=False))
    names = [position.component for position in product.positions]
    takes = [product.components[name].quantity for name in names]
    counts = np.concatenate(list(stock.values()))
    piles = np.where(combinations < 0, -1, combinations + [first[name] for name in names])
    return usage_of(piles, takes, len(counts)), counts

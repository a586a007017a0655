"""What passes between a line and its planner. Both can be pickled."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.settings import Method
from binmate.solve.planning.candidates import Candidates, StockOnOffer
from binmate.solve.planning.offers import Offers
from binmate.solve.search import Aim


@dataclass(frozen=True)
class PlanRequest:
    """A line's stock, for the planner's longer search."""

    offers: Mapping[str, Offers]
    aim: Aim
    readings: dict[str, Floats]  # the latest of each component, shaped (parts, features)
    sets_received: float


@dataclass(frozen=True)
class Plan:
    """The assemblies to build next. Those that take from the same bins are listed once."""

    method: Method
    combinations: Ints  # Shaped (count, positions). Bins count from 0, and -1 is no part.
    quantities: Ints
    pass_probabilities: Floats
    keys: Ints  # Each assembly in order, by the keys of its offers.
    gap: float | None = None  # The share by which it may fall short of the best plan.
    yield_limit: float | None = None  # The best first-pass yield of a fixed chart of the bins.

    @classmethod
    def of(cls, method: Method, stock: StockOnOffer, assemblies: Candidates) -> Self:
        """The plan to build these assemblies in this order."""
        bins = list(map(tuple, stock.bins_of(assemblies.rows).tolist()))
        quantities, good = Counter(bins), dict.fromkeys(bins, 0.0)
        for each, chance in zip(bins, assemblies.chances.tolist(), strict=True):
            good[each] += chance
        return cls(
            method,
            np.array(list(quantities), dtype=np.intp).reshape(-1, assemblies.rows.shape[1]),
            np.array(list(quantities.values()), dtype=np.intp),
            np.array([good[each] / count for each, count in quantities.items()]),
            stock.keys_of(assemblies.rows),
        )

    @property
    def expected_good(self) -> float:
        """How many of its assemblies should pass."""
        return float(self.quantities @ self.pass_probabilities)

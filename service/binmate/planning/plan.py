"""What passes between a line and its planner. Both can be pickled."""

from dataclasses import dataclass

from binmate.arrays import Floats, Ints
from binmate.planning.prices import Prices
from binmate.probability.sizes import SizeModel
from binmate.product.linefile import Method


@dataclass(frozen=True)
class PlanRequest:
    readings: dict[str, Floats]  # the latest of each component, shaped (parts, features)
    received: int  # readings ever taken of the busiest gauge
    counts: dict[str, Floats]  # parts per loose bin that are not promised
    picks: dict[str, tuple[Ints, Floats]]  # of known parts: each pick's bin, and its sizes


@dataclass(frozen=True)
class Plan:
    method: Method
    combinations: Ints  # shaped (count, positions), with bins counted from 0
    quantities: Ints
    pass_probabilities: Floats
    gap: float | None  # the share by which its value falls short of the stock's limit
    candidates: Ints | None  # what stations may be told to mate; None where parts are known
    sizes: dict[str, SizeModel]
    prices: Prices

    @property
    def expected_good(self) -> float:
        return float(self.quantities @ self.pass_probabilities)

"""How well a line did."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Score:
    """Rates are per 1000 gauged sets that have left the rack, whatever became of them."""

    sets: int  # gauged
    assemblies: int
    failed: int
    uninspected: int  # held a part of unknown size; taken to pass as often as the rest
    good_per_1000: float
    surplus_per_1000: float
    first_pass: float  # 0 until an assembly has been inspected
    promised_first_pass: float
    cpk: dict[str, float | None]  # by fit, from true sizes; None without spread


@dataclass
class Spread:
    """A running mean and variance, by Welford's method."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        if math.isnan(value):
            return
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)

    def cpk(self, lower: float, upper: float) -> float | None:
        if self.squares <= 0:
            return None
        sigma = math.sqrt(self.squares / (self.count - 1))
        return min(self.mean - lower, upper - self.mean) / (3 * sigma)

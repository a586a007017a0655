"""What each bin would yield if an operator were sent to it now."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from binmate.arrays import Floats
from binmate.probability.sampling import DRAWS
from binmate.probability.sizes import SizeModel

PICK_DRAWS = 2 * DRAWS
GAUGE_SIGMAS = 4  # how far a reading may be from the truth in an assembly that is called sure


@dataclass
class Offer:
    """One pick: a random one of the parts that read so. Known parts give a single row."""

    model: SizeModel
    bin: int
    readings: Floats  # shaped (parts, features)
    weights: Floats
    is_known: bool = False

    def moments(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the pick's true sizes."""
        sizes, shares = self.model.likeliest(self.readings), self.weights / self.weights.sum()
        mean = shares @ sizes
        variance = shares @ (sizes - mean) ** 2 + self.model.doubt**2
        return mean, np.sqrt(variance / self.model.spec.quantity)

    @cached_property
    def draws(self) -> Floats:
        return self.model.pick_draws(self.readings, self.weights, PICK_DRAWS)

    @cached_property
    def extremes(self) -> Floats:
        """The least and the greatest true sizes that the pick can have: (2, features)."""
        if self.is_known:
            read = self.readings[[0, 0]]
        else:  # any size of the bin can still arrive before the operator does
            read = np.array(self.model.spec.bin_ranges[self.bin]).T
        return self.model.likeliest(read) + np.outer(
            [-GAUGE_SIGMAS, GAUGE_SIGMAS], self.model.doubt
        )


class Shelf:
    """A component's offers. Where it fills several positions, a bin has one for each, in depth.

    An offer that is not in stock stands for the part that may yet arrive there.
    """

    def __init__(self, model: SizeModel) -> None:
        self.model = model
        self.depth = len(model.spec.positions or [""])
        count, features = model.spec.bin_count * self.depth, len(model.mean)
        self.offers: dict[int, Offer] = {}
        self.means, self.sigmas = np.zeros((2, count, features))
        self.in_stock = np.zeros(count, dtype=bool)
        self.worth = np.zeros(count)

    def put(self, place: int, offer: Offer, in_stock: bool) -> None:
        """`place` is the bin times the depth, plus how many picks come before this one."""
        self.offers[place] = offer
        self.means[place], self.sigmas[place] = offer.moments()
        self.in_stock[place] = in_stock

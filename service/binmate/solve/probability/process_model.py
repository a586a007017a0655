"""Where a component's sizes lie just now, and what a reading says about a part's true size."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from binmate.arrays import Floats
from binmate.product.component import Component, Sizes
from binmate.solve.probability.sampling import midpoints

PRIOR_PARTS = 20  # The line file's mean and sigma count as much as this many readings.
POINTS = 16  # So many evenly spaced readings stand for a bin's arrivals.


class Arrivals(NamedTuple):
    """The readings that each bin can expect. All but the shares are shaped (bins, features)."""

    shares: Floats  # of the parts in tolerance
    means: Floats
    variances: Floats
    lows: Floats
    highs: Floats


class ProcessModel:
    """The mean and sigma of a component's readings, starting from those of the line file.

    `gauge_sigmas` has the error of each feature's gauge, if more is known than the file says.
    """

    def __init__(
        self, spec: Component, readings: Floats | None = None, gauge_sigmas: Sizes | None = None
    ) -> None:
        self.spec = spec
        features = spec.measured.values()
        lower, upper = np.array([feature.limits for feature in features]).T
        readings = np.reshape([] if readings is None else readings, (-1, len(features)))
        readings = readings[((readings >= lower) & (readings <= upper)).all(axis=1)]
        stated_mean = np.array([feature.process_mean for feature in features])
        stated_variance = np.array([feature.reading_sigma**2 for feature in features])
        weight = len(readings) + PRIOR_PARTS
        self.mean: Floats = (readings.sum(axis=0) + PRIOR_PARTS * stated_mean) / weight
        squares = ((readings - self.mean) ** 2).sum(axis=0) + PRIOR_PARTS * stated_variance
        self.sigma: Floats = np.sqrt(squares / weight)

        gauge_sigma = np.array(gauge_sigmas or [feature.gauge_sigma for feature in features])
        # The trust is the share of the readings' variance that comes from the parts themselves.
        self.trust: Floats = np.clip(1 - (gauge_sigma / self.sigma) ** 2, 0.1, 1)
        # The doubt is the standard deviation of a part's true size, once it has been read.
        self.doubt: Floats = gauge_sigma * np.sqrt(self.trust)

    def likeliest(self, readings: Floats) -> Floats:
        """The true sizes to expect. A noisy gauge overstates how far a part is from the mean."""
        return readings - (1 - self.trust) * (readings - self.mean)

    @cached_property
    def arrivals(self) -> Arrivals:
        """What goes into each bin. Bought grades and marks are taken to be evenly spread."""
        lows, highs = np.moveaxis(np.array(self.spec.bin_ranges), -1, 0)
        below, up_to = ndtr((np.stack([lows, highs]) - self.mean) / self.sigma)
        is_listed = np.array([bool(each.listed_sizes) for each in self.spec.measured.values()])
        within = np.where(is_listed | (self.spec.supply == "graded"), 1, up_to - below)
        steps = midpoints(POINTS)[:, None, None]
        normal = np.clip(
            self.mean + self.sigma * ndtri(below + steps * (up_to - below)), lows, highs
        )
        is_even = (within == 1) | (within < 1e-9)
        points = np.where(is_even, lows + steps * (highs - lows), normal)
        variances = np.where(is_even, (highs - lows) ** 2 / 12, points.var(axis=0))
        shares = np.maximum(within, 1e-9).prod(axis=1) + 1e-300
        return Arrivals(shares / shares.sum(), points.mean(axis=0), variances, lows, highs)

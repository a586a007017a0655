"""One measured dimension of a part: its limits, its process and its bins."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from binmate import limits
from binmate.arrays import Floats
from binmate.product.binning import Binning, bin_edges
from binmate.product.table import Fault, Limits, Number, Positive


class Feature(Limits):
    mean: Number | None = None
    sigma: Positive | None = None
    gauge_sigma: Annotated[Number, Field(ge=0)] = 0.0
    bins: Annotated[int, Field(ge=1, le=limits.BINS)] | None = None
    edges: Annotated[list[Number], Field(max_length=limits.BINS - 1)] | None = None
    binning: Binning = "equal_area"

    @cached_property
    def nominal_size(self) -> float:
        return sum(self.limits) / 2 if self.nominal is None else self.nominal

    @cached_property
    def process_mean(self) -> float:
        return sum(self.limits) / 2 if self.mean is None else self.mean

    @cached_property
    def process_sigma(self) -> float:
        return self.sigma or (self.limits[1] - self.limits[0]) / 6

    @cached_property
    def reading_sigma(self) -> float:
        return math.hypot(self.process_sigma, self.gauge_sigma)

    @property
    def is_binned(self) -> bool:
        return self.bins is not None or self.edges is not None

    @cached_property
    def inner_edges(self) -> tuple[float, ...]:
        if self.edges is not None:
            return tuple(self.edges)
        return bin_edges(
            self.binning, self.bins or 1, *self.limits, self.process_mean, self.process_sigma
        )

    @cached_property
    def bin_limits(self) -> list[tuple[float, float]]:
        return list(pairwise([self.limits[0], *self.inner_edges, self.limits[1]]))

    @property
    def in_tolerance(self) -> float:
        """The share of the parts that should read within the limits."""
        lower, upper = ndtr((np.array(self.limits) - self.process_mean) / self.reading_sigma)
        return float(upper - lower)

    @property
    def bin_shares(self) -> Floats:
        """Of the parts that read in tolerance, how many each bin should get."""
        edges = np.array([self.limits[0], *self.inner_edges, self.limits[1]])
        shares: Floats = np.diff(ndtr((edges - self.process_mean) / self.reading_sigma))
        return shares / sum(shares)

    def faults(self) -> list[Fault]:
        if faults := self.limit_faults():
            return faults
        lower, upper = self.limits
        if math.isinf(upper - lower):
            return [("lower" if self.lower is None else "upper", "a part needs both limits")]
        if not lower - 4 * self.process_sigma < self.process_mean < upper + 4 * self.process_sigma:
            return [("mean", f"lies so far outside {lower:g} to {upper:g} that no part is good")]
        if self.edges is not None and self.bins not in (None, len(self.edges) + 1):
            faults.append(("bins", f"the edges make {len(self.edges) + 1} bins, not {self.bins}"))
        if not all(low < high for low, high in self.bin_limits):
            key = "bins" if self.edges is None else "edges"
            faults.append((key, f"bin limits must ascend, between {lower:g} and {upper:g}"))
        return faults

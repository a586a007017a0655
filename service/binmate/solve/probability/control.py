"""Shewhart's control charts, their run rules, and the capability that follows from them."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from binmate.arrays import Bools, Floats
from binmate.solve.probability.capability import cpk

# The mean and the standard deviation of the range of so many standard normal values: d2 and d3.
RANGES = {
    2: (1.128, 0.8525),
    3: (1.693, 0.8884),
    4: (2.059, 0.8798),
    5: (2.326, 0.8641),
    6: (2.534, 0.8480),
    7: (2.704, 0.8332),
    8: (2.847, 0.8198),
    9: (2.970, 0.8078),
    10: (3.078, 0.7971),
}

RunRule = Literal["beyond", "two_of_three", "four_of_five", "eight_on_one_side", "trend", "range"]

# Western Electric's rules: so many, of so many points in a row, lie so many sigmas to one side.
ZONES: dict[RunRule, tuple[int, int, int]] = {
    "beyond": (1, 1, 3),
    "two_of_three": (2, 3, 2),
    "four_of_five": (4, 5, 1),
    "eight_on_one_side": (8, 8, 0),
}
TREND = 6  # So many points in a row rise, or fall.
DIGITS = 12  # Beyond these, a difference between sizes comes from the arithmetic.


class ControlLimits(NamedTuple):
    """A chart's three lines."""

    lower: float
    centre: float
    upper: float


class Capability(NamedTuple):
    """Cp and Cpk go by the scatter within subgroups, and Pp and Ppk by that of all values."""

    cp: float | None
    cpk: float | None
    pp: float | None
    ppk: float | None


@dataclass(frozen=True)
class ControlChart:
    """The means and ranges of consecutive subgroups. Subgroups of one have moving ranges."""

    means: Floats
    ranges: Floats  # The first moving range is NaN.
    mean_limits: ControlLimits
    range_limits: ControlLimits
    sigma_within: float

    def signals(self) -> dict[RunRule, Bools]:
        """For each rule, the points that complete its pattern."""
        _, centre, upper = self.mean_limits
        distances, found = np.round(self.means - centre, DIGITS), {}
        for rule, (least, of, sigmas) in ZONES.items():
            reach = sigmas * (upper - centre) / 3
            found[rule] = _runs(distances > reach, least, of) | _runs(distances < -reach, least, of)
        steps, run = np.diff(distances, prepend=distances[0]), TREND - 1
        found["trend"] = _runs(steps > 0, run, run) | _runs(steps < 0, run, run)
        is_narrow = self.ranges < self.range_limits.lower
        found["range"] = is_narrow | (self.ranges > self.range_limits.upper)
        return found


def control_chart(values: Floats, subgroup: int, baseline: int | None) -> ControlChart | None:
    """The chart of values in their order, or None if they make fewer than two points.

    The first `baseline` points set the limits, or else all do. A last, short subgroup is left out.
    """
    groups = values[: len(values) - len(values) % subgroup].reshape(-1, subgroup)
    if len(groups) < 2:
        return None
    means = groups.mean(axis=1)
    ranges = np.ptp(groups, axis=1) if subgroup > 1 else np.abs(np.diff(means, prepend=np.nan))
    ranges = np.round(ranges, DIGITS)
    d2, d3 = RANGES[max(subgroup, 2)]
    centre, usual = float(means[:baseline].mean()), float(np.nanmean(ranges[:baseline]))
    sigma = usual / d2
    reach = 3 * sigma / math.sqrt(subgroup)
    return ControlChart(
        means,
        ranges,
        ControlLimits(centre - reach, centre, centre + reach),
        ControlLimits(max(0.0, usual - 3 * d3 * sigma), usual, usual + 3 * d3 * sigma),
        sigma,
    )


def overall_sigma(values: Floats) -> float:
    """The sample standard deviation of at least two values."""
    return round(float(values.std(ddof=1)), DIGITS)


def capability(values: Floats, sigma_within: float, limits: tuple[float, float]) -> Capability:
    """An index is None where there is no scatter. Cp and Pp also need two limits."""
    mean, overall, width = float(values.mean()), overall_sigma(values), limits[1] - limits[0]
    cp, pp = (
        width / (6 * sigma) if sigma and math.isfinite(width) else None
        for sigma in (sigma_within, overall)
    )
    return Capability(cp, cpk(mean, sigma_within, limits), pp, cpk(mean, overall, limits))


def _runs(hits: Bools, least: int, of: int) -> Bools:
    """The hits that make it at least so many among the last `of` points."""
    padded = np.concatenate([np.zeros(of - 1, dtype=bool), hits])
    found: Bools = hits & (sliding_window_view(padded, of).sum(axis=1) >= least)
    return found

"""Bin limits for a normal process that is cut off at the part's limits."""

from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from binmate.arrays import Floats

Binning = Literal["equal_area", "equal_width", "least_squares", "adaptive"]


def bin_edges(
    binning: Binning, bins: int, lower: float, upper: float, mean: float, sigma: float
) -> tuple[float, ...]:
    """The inner limits, ascending, rounded so that a typed size can land exactly on one."""
    shares = np.arange(1, bins) / bins
    if binning == "equal_width":
        edges = lower + (upper - lower) * shares
    else:
        edges = normal_quantiles(shares, lower, upper, mean, sigma)
    if binning == "least_squares":
        start = (np.concatenate([[lower], edges, [upper]]) - mean) / sigma
        edges = mean + sigma * _lloyd_max(start)
    return tuple(round(float(edge), 9) for edge in edges)


def normal_quantiles(
    shares: Floats, lower: float, upper: float, mean: float, sigma: float
) -> Floats:
    """The sizes below which these shares of the parts between the limits lie."""
    if lower > mean:  # ndtr keeps its digits only in the lower tail
        return -normal_quantiles(1 - shares, -upper, -lower, -mean, sigma)
    below, within = ndtr((lower - mean) / sigma), ndtr((upper - mean) / sigma)
    sizes: Floats = np.clip(mean + sigma * ndtri(below + shares * (within - below)), lower, upper)
    return sizes


def _lloyd_max(limits: Floats) -> Floats:
    """Lloyd's iteration on a standard normal: each edge goes midway between two bin means."""
    for _ in range(20_000):
        density = np.exp(-(limits**2) / 2) / np.sqrt(2 * np.pi)
        means = -np.diff(density) / np.diff(ndtr(limits))
        edges = (means[:-1] + means[1:]) / 2
        if np.allclose(edges, limits[1:-1], rtol=0, atol=1e-11):
            break
        limits[1:-1] = edges
    return limits[1:-1]

"""Evenly spread samples of sizes, so that a few hundred draws give a good probability."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import ndtri

from binmate.arrays import Floats, Ints
from binmate.product.product import Product

DRAWS = 256  # a power of two, as Sobol' points need


def midpoints(count: int) -> Floats:
    """The middles of so many equal steps from 0 to 1."""
    return (np.arange(count) + 0.5) / count


@cache
def orders(dimensions: int, count: int) -> Ints:
    """One ordering of range(count) per dimension, which together follow Sobol' points."""
    from scipy.stats import qmc  # It is slow to import, and a daemon starts without it.

    points = qmc.Sobol(dimensions, rng=0).random(count)
    ranks: Ints = points.argsort(axis=0).argsort(axis=0).T
    return ranks


@cache
def unit_noise(count: int, features: int) -> Floats:
    """Standard normal values, shaped (count, features), with no trend from first to last."""
    ranks = orders(features + 1, count)
    noise: Floats = ndtri(midpoints(count))[ranks[1:, ranks[0].argsort()].T]
    return noise


def resample(sizes: Floats, weights: Floats | None, count: int) -> Floats:
    """`count` of these parts, shaped (parts, features), by weight and smallest first."""
    order = sizes[:, 0].argsort()
    below = np.cumsum(np.ones(len(sizes)) if weights is None else weights[order])
    chosen: Ints = order[below.searchsorted(midpoints(count) * below[-1])]
    return sizes[chosen]


def means_of(quantity: int, draws: Floats) -> Floats:
    """Draws of the mean of `quantity` parts, from draws of one."""
    if quantity == 1:
        return draws
    mixed = min(quantity, 8)  # from here on the mean is as good as normal, and only narrows
    means, centre = draws[orders(mixed, len(draws))].mean(axis=0), draws.mean(axis=0)
    narrowed: Floats = centre + (means - centre) * np.sqrt(mixed / quantity)
    return narrowed


def named(product: Product, sizes: Sequence[Floats]) -> dict[str, Floats]:
    """Each position's sizes, with features on the last axis, under the formulas' names."""
    return {
        name: array[..., feature]
        for position, array in zip(product.positions, sizes, strict=True)
        for feature, name in enumerate(position.sizes)
    }

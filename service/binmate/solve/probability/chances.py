"""How likely each combination of bins is to pass, from draws of the sizes in the bins."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats, Ints
from binmate.product.product import Product
from binmate.solve.probability.combinations import LISTABLE, every_combination
from binmate.solve.probability.sampling import orders

CHUNK = 16_384  # formula values at a time, which stay in the processor's cache


def named(product: Product, sizes: Sequence[Floats]) -> dict[str, Floats]:
    """Each position's sizes, with features on the last axis, under the formulas' names."""
    return {
        name: array[..., feature]
        for position, array in zip(product.positions, sizes, strict=True)
        for feature, name in enumerate(position.sizes)
    }


def shuffled(draws: Sequence[Floats]) -> list[Floats]:
    """Each position's sorted draws, put in orders that make the positions independent."""
    ranks = orders(len(draws), draws[0].shape[-2])
    return [array[..., order, :] for array, order in zip(draws, ranks, strict=True)]


def scatter_of(values: Floats) -> float:
    """The standard deviation of a fit's values where it is defined. Never 0."""
    defined = values[np.isfinite(values)]
    return float(defined.std() if len(defined) else 0) or 1.0


def fit_spreads(
    product: Product, means: Mapping[str, Floats], sigmas: Mapping[str, Floats]
) -> dict[str, tuple[Floats, Floats]]:
    """Each fit's value at the mean sizes, and its standard deviation to first order."""
    unsure = [name for name, sigma in sigmas.items() if sigma.any()]
    sizes = {name: mean[np.newaxis] for name, mean in means.items()}
    step = 0.1  # of a sigma: short, so as to stay where the formula is defined
    for row, name in enumerate(unsure, start=1):
        sizes[name] = sizes[name].repeat(len(unsure) + 1, axis=0)
        sizes[name][row] += step * sigmas[name]
    return {
        name: (values[0], np.sqrt(((values[1:] - values[0]) ** 2).sum(axis=0)) / step)
        for name, values in product.fit_values(sizes).items()
    }


def normal_chance(product: Product, spreads: Mapping[str, tuple[Floats, Floats]]) -> Floats:
    """The pass probability if each fit were normal and the fits independent."""
    chance = np.ones(1)
    for name, (value, sigma) in spreads.items():
        fit = product.fit_conditions[name]
        if sigma.any():
            (lower, upper), sigma = fit.limits, np.maximum(sigma, 1e-12)
            chance = chance * np.fmax(
                ndtr((upper - value) / sigma) - ndtr((lower - value) / sigma), 0
            )
        else:
            chance = chance * fit.holds(value)
    return chance


class Chances:
    """Pass probabilities, from each component's draws, shaped (bins, draws, features)."""

    def __init__(
        self, product: Product, draws: Mapping[str, Floats], listable: int = LISTABLE
    ) -> None:
        self.product = product
        self._draws = shuffled([draws[position.component] for position in product.positions])
        self._means = [array.mean(axis=1) for array in self._draws]
        self._sigmas = [array.std(axis=1) for array in self._draws]
        self.shape = tuple(len(array) for array in self._draws)
        self.is_listable = math.prod(self.shape) <= listable

    def of(self, combinations: Ints) -> Floats:
        """The chances of combinations shaped (count, positions)."""
        return self.quick(combinations) if self.is_listable else self.sampled(combinations)

    def quick(self, combinations: Ints) -> Floats:
        """The same for a search, which makes do with a normal approximation if there are many."""
        if self.is_listable:
            places: Ints = combinations @ self._strides
            return self.table[places]
        means, sigmas = self._at(self._means, combinations), self._at(self._sigmas, combinations)
        return normal_chance(self.product, fit_spreads(self.product, means, sigmas))

    @cached_property
    def table(self) -> Floats:
        """The chance of every combination, with the last position counting fastest."""
        return self.sampled(every_combination([np.arange(bins) for bins in self.shape]))

    @cached_property
    def _strides(self) -> Ints:
        return np.array([math.prod(self.shape[index + 1 :]) for index in range(len(self.shape))])

    def _at(self, arrays: list[Floats], combinations: Ints) -> dict[str, Floats]:
        return named(self.product, [a[combinations[..., i]] for i, a in enumerate(arrays)])

    def sampled(self, combinations: Ints) -> Floats:
        """The share of the draws that pass. A bin of -1 leaves its position empty."""
        chances = np.empty(len(combinations))
        step = max(1, CHUNK // self._draws[0].shape[1])
        for start in range(0, len(combinations), step):
            some = combinations[start : start + step]
            picks = [
                draws[bins] if (bins >= 0).all() else draws[bins] * (bins >= 0)[:, None, None]
                for draws, bins in zip(self._draws, some.T, strict=True)
            ]
            sizes = named(self.product, picks)
            chances[start : start + step] = self.product.passes(sizes).mean(axis=1)
        return chances

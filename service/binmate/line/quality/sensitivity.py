"""How a product's fits answer to a gauge's error, and to a part from the wrong bin."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats, Ints
from binmate.product.component import Component
from binmate.product.condition import ROUNDING, Condition
from binmate.product.feature import Feature
from binmate.product.positions import size_name
from binmate.product.product import Product

DRAWS = 128
STEP = 0.001  # of a sigma
KINK = 0.1  # Noise that moves a fit's mean by less than this share of its scatter does not lift it.


class Gauged(NamedTuple):
    """A component's feature. All places of a row count as one, since one gauge measures them."""

    component: str
    feature: str

    @property
    def name(self) -> str:
        """What a formula calls it."""
        return size_name(*self)


class Harm(NamedTuple):
    """The chances that an assembly fails when it gets another part than was meant."""

    beside: float  # one from the next bin
    behind: float  # another from the same bin


def gauged_features(components: Mapping[str, Component]) -> dict[Gauged, Feature]:
    """Every feature that has a size, with the first place of its row. Marks are left out."""
    features: dict[Gauged, Feature] = {}
    for component, spec in components.items():
        for name, feature in spec.measured.items():
            if not feature.marks:
                features.setdefault(Gauged(component, name.partition("[")[0]), feature)
    return features


def half_width(condition: Condition) -> float:
    """From the middle of a fit's limits to either limit. A one-sided fit is taken to start at 0."""
    lower, upper = (limit if math.isfinite(limit) else 0.0 for limit in condition.limits)
    return abs(upper - lower) / 2


class Sensitivity:
    """It is worked out near the process means. Arrays are shaped (fits, gauges)."""

    def __init__(self, product: Product) -> None:
        self.product = product
        self.gauges = list(gauged_features(product.components))
        self.rows = {name: row for row, name in enumerate(product.fit_conditions)}
        limits = np.reshape([each.limits for each in product.fit_conditions.values()], (-1, 2))
        self._lower, self._upper = limits[:, 0] - ROUNDING, limits[:, 1] + ROUNDING
        self._harms: dict[str, Harm] = {}

    @property
    def slopes(self) -> Floats:
        """How much a fit grows for each unit by which all the sizes from a gauge do."""
        slopes: Floats = self._response[0]
        return slopes

    @property
    def gains(self) -> Floats:
        """How much variance a fit gains for each unit of variance in a gauge's readings."""
        gains: Floats = self._response[1]
        return gains

    def with_errors(
        self, values: Floats, variances: Floats, changes: Floats
    ) -> tuple[Floats, Floats]:
        """The fits' values and variances if the gauges' variances were greater by `changes`.

        Noise not only scatters a spread or an unbalance, but lifts it from its best value.
        """
        lifts, bases = self._response[2:]
        variances = variances + changes @ self.gains.T
        if not lifts.any():
            return values, variances
        way = np.sign(lifts.sum(axis=1))
        best = bases[np.arange(len(bases)), np.abs(lifts).argmax(axis=1)]
        lifted = np.sqrt(np.maximum((values - best) ** 2 + changes @ np.square(lifts).T, 0))
        return values + way * (lifted - np.abs(values - best)), variances

    def chances(self, values: Floats, variances: Floats) -> Floats:
        """The pass probability if the fits, which run along the last axis, scatter normally."""
        sigmas = np.sqrt(np.maximum(variances, 1e-30))
        within = ndtr((self._upper - values) / sigmas) - ndtr((self._lower - values) / sigmas)
        chances: Floats = within.prod(axis=-1)
        return chances

    def at_means(self, condition: Condition, moves: Mapping[str, Floats] | None = None) -> Floats:
        """A fit's value where every size is at its process mean, or is moved from there."""
        means = {size: self._sizes[size][1].process_mean for size in condition.sizes}
        return condition({size: mean + (moves or {}).get(size, 0) for size, mean in means.items()})

    def harm(self, component: str) -> Harm:
        """What one wrong part of this component does to an assembly that would have fitted."""
        if component not in self._harms:
            parts, bins = _typical_parts(self.product.components[component])
            self._harms[component] = Harm(
                *(self._harm(component, _differences(parts, bins, apart)) for apart in (1, 0))
            )
        return self._harms[component]

    def _harm(self, component: str, differences: Floats) -> float:
        position = next(each for each in self.product.positions if each.component == component)
        places = {size: place for place, size in enumerate(position.sizes)}
        fails = np.zeros(len(differences), dtype=np.bool_)
        for condition in self.product.conditions:
            if not (own := [size for size in condition.sizes if size in places]):
                continue
            if condition.is_rule:  # A chart leaves no margin, so any other size may break it.
                fails |= differences[:, [places[size] for size in own]].any(axis=1)
                continue
            moves = {size: differences[:, places[size]] for size in own}
            change = np.abs(self.at_means(condition, moves) - self.at_means(condition))
            fails |= ~(change <= half_width(condition))
        return float(fails.mean())

    @cached_property
    def _sizes(self) -> dict[str, tuple[Gauged, Feature]]:
        components = self.product.components
        return {
            size: (Gauged(position.component, name.partition("[")[0]), feature)
            for position in self.product.positions
            for size, (name, feature) in zip(
                position.sizes, components[position.component].measured.items(), strict=True
            )
        }

    @cached_property
    def _response(self) -> Floats:
        """The slopes, the gains, the lifts and the values at the means, stacked."""
        columns = {gauge: column for column, gauge in enumerate(self.gauges)}
        conditions = self.product.fit_conditions.values()
        response = np.zeros((4, len(self.rows), len(self.gauges)))
        noise = _noise(max((len(each.sizes) for each in conditions), default=0))
        for row, condition in enumerate(conditions):
            used = [self._sizes[size] for size in condition.sizes]
            means = np.array([[f.nominal_size if f.marks else f.process_mean] for _, f in used])
            centre = condition.of(means)
            for gauge, feature in dict(used).items():
                if gauge not in columns:
                    continue
                step = STEP * feature.process_sigma
                steps = step * np.array([[each == gauge] for each, _ in used])
                down, up = condition.of(means + steps * np.array([-1, 1]))
                changes = (condition.of(means + steps * noise[: len(used)]) - centre) / step
                changes /= self.product.components[gauge.component].quantity ** 0.5
                lift = changes.mean() * (abs(changes.mean()) > KINK * changes.std())
                slope = round((up - down) / (2 * step), 6)
                response[:, row, columns[gauge]] = slope, changes.var(), lift, centre[0]
        return np.nan_to_num(response)


def _noise(sizes: int) -> Floats:
    """Normal draws for each size, with a mean of exactly 0 and a variance of exactly 1."""
    half = np.random.default_rng(0).standard_normal((sizes, 2 * DRAWS))
    half /= np.sqrt(np.square(half).mean(axis=1, keepdims=True))
    return np.concatenate([half, -half], axis=1)


def _typical_parts(spec: Component) -> tuple[Floats, Ints]:
    """Sizes of parts in tolerance, and the bins that they would lie in."""
    rng, columns = np.random.default_rng(0), []
    for feature in spec.measured.values():
        if feature.listed_sizes:
            columns.append(rng.choice(feature.listed_sizes, DRAWS))
        else:
            sizes = rng.normal(feature.process_mean, feature.process_sigma, DRAWS)
            columns.append(np.clip(sizes, *feature.limits))
    parts = np.stack(columns, axis=1)
    if spec.is_adaptive and len(columns) == 1:  # Like sizes lie together, but not as if sorted.
        return parts, columns[0].argsort().argsort() * (spec.bin_count + 1) // (2 * DRAWS)
    if spec.is_pooled:  # Any size may lie anywhere.
        return parts, np.arange(DRAWS) % 2
    return parts, np.array([spec.size_bin(tuple(sizes)) for sizes in parts.tolist()])


def _differences(parts: Floats, bins: Ints, apart: int) -> Floats:
    """The differences in size of some pairs of parts whose bins are so far apart."""
    is_pair = (np.abs(bins[:, None] - bins) == apart) & ~np.eye(len(bins), dtype=np.bool_)
    pairs = np.argwhere(is_pair if is_pair.any() else ~is_pair)
    first, second = np.random.default_rng(0).choice(pairs, 4 * DRAWS).T
    differences: Floats = parts[first] - parts[second]
    return differences

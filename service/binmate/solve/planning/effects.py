"""How strongly each component's sizes move a product's fits, in half-tolerances of each fit."""

from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np
from scipy.special import erf

from binmate.arrays import Bools, Floats
from binmate.product.product import Product
from binmate.solve.search import AssemblySearch

MARK_WEIGHT = 100.0  # Two marks are as unlike as two sizes that lie ten half-tolerances apart.


class Effects:
    """A product's search, and the slopes of its formulas gathered by component.

    `weights` has, for each feature, the sum of its squared effects on all the conditions.
    `slopes` is shaped (conditions, features), for one pick, and is 0 but for the conditions that
    are `steered`. Those have two limits and no choice of grade, so an offset in the stock can be
    worked off only by building assemblies that lie to one side.
    """

    def __init__(self, product: Product) -> None:
        self.search = AssemblySearch(product)
        structure = self._structure = self.search.structure
        specs = [product.components[position.component] for position in product.positions]
        has_grades = np.array([spec.supply == "graded" and spec.bin_count > 1 for spec in specs])
        by_size = np.zeros((len(structure.lower), len(structure.position_of)))
        self.steered: Bools = np.isfinite(structure.upper - structure.lower)
        for form in structure.forms:
            by_size[form.conditions, form.sizes] = form.slopes.mean(axis=0)
            is_free = form.is_monotonic & ~has_grades[form.positions].any(axis=0)
            self.steered[form.conditions] &= is_free
        self._by_size = by_size = by_size * ~structure.is_rule[:, None] / structure.scales[:, None]

        self.weights: dict[str, Floats] = {}
        self.slopes: dict[str, Floats] = {}
        for name, places in structure.places.items():
            features = product.components[name].measured.values()
            own = by_size[:, np.isin(structure.position_of, places)]
            own = own.reshape(len(by_size), len(places), len(features))
            is_mark = [feature.marks is not None for feature in features]
            self.weights[name] = np.where(is_mark, MARK_WEIGHT, (own**2).mean(axis=1).sum(axis=0))
            self.slopes[name] = own.mean(axis=1) * self.steered[:, None]

    def offsets(self, means: Mapping[str, Floats]) -> Floats:
        """How far parts of these sizes put each steered condition above its middle."""
        structure = self._structure
        values = structure.values(self._of_assembly(means)[:, None])[:, 0]
        offsets = np.where(self.steered, (values - structure.lower) / structure.scales - 1, 0)
        return np.nan_to_num(offsets)

    def scatters(self, sigmas: Mapping[str, Floats]) -> Floats:
        """Each condition's standard deviation if parts with these sigmas are mated at random."""
        scatters: Floats = np.sqrt(self._by_size**2 @ self._of_assembly(sigmas) ** 2) + 1e-9
        return scatters

    def tightness(self, means: Mapping[str, Floats], sigmas: Mapping[str, Floats]) -> float:
        """About the share of assemblies that fail if such parts are mated at random."""
        offsets, reach = self.offsets(means), 2**0.5 * self.scatters(sigmas)
        return float(1 - ((erf((1 - offsets) / reach) + erf((1 + offsets) / reach)) / 2).prod())

    def _of_assembly(self, by_component: Mapping[str, Floats]) -> Floats:
        positions = self._structure.product.positions
        return np.concatenate([by_component[position.component] for position in positions])


@lru_cache(maxsize=256)
def effects_of(product: Product) -> Effects:
    """A product's effects. They take a while to work out, so they are shared."""
    return Effects(product)


def feature_weights(products: Collection[Product], name: str, features: int) -> Floats:
    """The squared effect of each of a component's features, in the product where it is greatest."""
    weights = [effects_of(each).weights[name] for each in products if name in each.components]
    greatest: Floats = np.max([np.zeros(features), *weights], axis=0)
    return greatest

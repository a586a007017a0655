"""What the fits come to for nominal parts, which shows most misprints in a line file."""

import numpy as np

from binmate.arrays import Floats
from binmate.product.component import Component
from binmate.product.condition import Condition
from binmate.product.product import Product
from binmate.solve.planning.outlook import random_sizes
from binmate.solve.probability.sampling import named, orders

ASSEMBLIES = 1024  # So many are tried where there is a choice of grades or marks.
FAR = 0.2  # A miss counts if it is this many sigmas of random mating from the fit's aim.


def nominal_fits(product: Product, as_made: bool = False) -> dict[str, Floats]:
    """Each fit condition's values for nominal parts, or for average parts with `as_made`.

    The values ascend. There are several where any grade or mark may be taken, and none where the
    formula is undefined.
    """
    columns = []
    ranks = orders(len(product.positions), ASSEMBLIES)
    for position, order in zip(product.positions, ranks, strict=True):
        sizes = _nominal_parts(product.components[position.component], as_made)
        if position.optional:  # It is left empty half of the time.
            sizes = np.concatenate([sizes, np.zeros_like(sizes)])
        columns.append(sizes[order % len(sizes)])
    values = product.fit_values(named(product, columns))
    return {name: np.unique(each[np.isfinite(each)]) for name, each in values.items()}


def nominal_faults(product: Product) -> list[str]:
    """A fault for each fit that nominal parts and average parts both miss by far."""
    nominal, as_made = nominal_fits(product), nominal_fits(product, as_made=True)
    at_random = product.fit_values(random_sizes(product))
    faults: dict[str, str] = {}
    for name, condition in product.fit_conditions.items():
        values, scatter = nominal[name], _scatter_of(at_random[name])
        if not all(_misses(condition, each, scatter) for each in (values, as_made[name])):
            continue
        fit = str(condition.fit)
        cause = "the formula is undefined for nominal parts"
        if len(values):
            nearest = values[0] if values[0] > condition.limits[1] else values[-1]
            cause = (
                f"nominal parts give {nearest:.6g}, and it must be {product.fits[fit].describe()}"
            )
        faults.setdefault(fit, f"fits.{name}: {cause}; check the nominal sizes and the formula")
    return list(faults.values())


def _nominal_parts(spec: Component, as_made: bool) -> Floats:
    """One row of sizes for each grade, or for each mark, or else a single row."""
    if spec.supply == "graded":
        middles: Floats = np.mean(spec.bin_ranges, axis=2)
        return middles
    choices = [
        feature.listed_sizes or (feature.process_mean if as_made else feature.nominal_size,)
        for feature in spec.measured.values()
    ]
    return np.column_stack([np.resize(each, max(map(len, choices))) for each in choices])


def _misses(condition: Condition, values: Floats, scatter: float) -> bool:
    if not len(values):
        return True
    aim = float(np.mean([limit for limit in condition.limits if np.isfinite(limit)]))
    nearest = float(np.clip(aim, values[0], values[-1]))
    return not condition.holds(nearest) and abs(nearest - aim) > FAR * scatter


def _scatter_of(values: Floats) -> float:
    """The standard deviation of a fit's values where it is defined. Never 0."""
    defined = values[np.isfinite(values)]
    return float(defined.std() if len(defined) else 0) or 1.0

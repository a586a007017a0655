"""Small products and measured batches for them."""

import numpy as np

from binmate.match import Lot
from binmate.product.parse import parse_line_file

ANGLE = "degrees(acos((hub + (roller_a + roller_b) / 2) / (cage - (roller_a + roller_b) / 2)))"
CLUTCH = {
    "hub": (55.291, 0.25),
    "roller_a": (22.86, 0.3),
    "roller_b": (22.86, 0.25),
    "cage": (101.6, 0.4),
}


def product_text(components, *fits):
    """Components are names, or names with their keys; by default they are exact, within ±3.

    A fit is (formula, lower, upper), with None for an open side.
    """
    tables = ['line = "test"']
    for name in components:
        keys = components[name] if isinstance(components, dict) else ""
        limits = "" if "lower" in keys or "nominal" in keys else "lower = -3\nupper = 3\n"
        exact = "" if "gauge_sigma" in keys else "gauge_sigma = 0\n"
        tables.append(f"[components.{name}]\n{limits}{exact}{keys}")
    for number, (formula, *limits) in enumerate(fits):
        tables.append(f'[fits.fit{number}]\nformula = "{formula}"')
        sides = zip(("lower", "upper"), limits, strict=True)
        tables += [f"{side} = {limit}" for side, limit in sides if limit is not None]
    return "\n".join(tables)


def product(components, *fits):
    return parse_line_file(product_text(components, *fits), rack=False)


def clutch_text(tolerance, bins=9):
    keys = {n: f"nominal = {m}\ntolerance = {t}\nbins = {bins}" for n, (m, t) in CLUTCH.items()}
    return product_text(keys, (ANGLE, 7.0124 - tolerance, 7.0124 + tolerance))


def clutch(tolerance, bins=9):
    return parse_line_file(clutch_text(tolerance, bins), rack=False)


def batch_of(**sizes):
    """The ids are a0, a1, ... for a component a."""
    return {n: Lot([f"{n}{i}" for i in range(len(parts))], parts) for n, parts in sizes.items()}


def clutch_batch(sets, seed=0, cage_shift=0.0):
    """As the paper draws it: sigma is a third of the tolerance, and what is outside is dropped."""
    random, sizes = np.random.default_rng(seed), {}
    for name, (nominal, tolerance) in CLUTCH.items():
        drawn = random.normal(nominal + cage_shift * (name == "cage"), tolerance / 3, sets)
        sizes[name] = drawn[abs(drawn - nominal) <= tolerance]
    return batch_of(**sizes)

"""Counts of parts per bin, and what combinations take from them."""

from collections.abc import Mapping

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.product.product import Product

PerBin = Mapping[str, Floats]  # for each component, one number per bin


def worth_of(product: Product, worth: PerBin, combinations: Ints) -> Floats:
    """What the parts of each combination are worth together."""
    total = np.zeros(combinations.shape[:-1])
    for index, position in enumerate(product.positions):
        quantity = product.components[position.component].quantity
        total += (quantity * worth[position.component])[combinations[..., index]]
    return total


def left_after(
    product: Product, stock: PerBin, combinations: Ints, quantities: Ints
) -> dict[str, Floats]:
    """The stock that remains once these combinations are built. A bin of -1 is no part."""
    left = {name: np.array(counts, dtype=float) for name, counts in stock.items()}
    for index, position in enumerate(product.positions):
        taken = quantities * product.components[position.component].quantity
        bins = combinations[:, index]
        np.subtract.at(left[position.component], bins, np.where(bins >= 0, taken, 0))
    return left


def picks_by_position(product: Product, stock: PerBin) -> list[Ints]:
    """How many picks each bin holds for each position. A shared stock is dealt out in turn."""
    picks = []
    for name, spec in product.components.items():
        sharers = spec.position_count
        upto = np.cumsum([0, *(stock[name] // spec.quantity)]).astype(np.intp)
        picks += [np.diff((upto + turn) // sharers) for turn in reversed(range(sharers))]
    return picks

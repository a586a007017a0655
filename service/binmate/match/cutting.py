"""Sorting a lot into bins."""

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.match.batch import in_tolerance
from binmate.product.component import Component


def cut_bins(component: Component, sizes: Floats) -> list[Ints]:
    """Each bin's parts, as rows of `sizes` (parts, features). Those out of tolerance are in none.

    Equal-area and adaptive bins hold equal counts, in whole picks, so parts of one size may lie on
    both sides of a cut. With several features, each bin of the first is cut again by the next.
    """
    bins = [np.flatnonzero(in_tolerance(component, sizes))]
    for column, feature in enumerate(component.measured.values()):
        if column and not feature.inner_edges:
            continue  # The parts stay in the order of a feature that they are sorted by.
        by_count = component.has_open_bins or (
            component.supply == "gauged"
            and feature.edges is None
            and feature.binning == "equal_area"
            and not feature.listed_sizes
        )
        count = component.bin_count if component.has_open_bins else len(feature.bin_limits)
        finer = []
        for parts in bins:
            ordered = parts[sizes[parts, column].argsort(kind="stable")]
            if by_count:
                picks, more = divmod(len(parts) // component.quantity, count)
                cuts = [(n * picks + min(n, more)) * component.quantity for n in range(1, count)]
            else:
                cuts = sizes[ordered, column].searchsorted(feature.inner_edges).tolist()
            finer += np.split(ordered, cuts)
        bins = finer
    return bins

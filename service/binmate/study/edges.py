"""A search for the bin limits that give the most good assemblies.

An edge is held as the share of the parts below it. The search first tries moving all edges
together, from equal area towards equal width, then nudges them in ever smaller steps.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats
from binmate.product.binning import normal_quantiles
from binmate.product.feature import Feature
from binmate.product.linefile import LineFile
from binmate.solve.planning.combinations import LISTABLE
from binmate.study import model
from binmate.study.alternatives import inner_edges, with_edges

Shares = dict[tuple[str, str], Floats]  # The keys are a component and a feature.

WIDENINGS = (1, 1.2, 1.4, 1.7, 2.2, 100)  # Of sigma. 1 is equal area, and 100 equal width.
STEPS = (0.1, 0.04)  # Each is a fraction of an average bin's share.
NUDGES = 64  # There are fewer where there are many combinations.
NUDGED_COMBINATIONS = 150_000
SMALLEST_SHARE = 0.002
LEAST_GAIN = 0.05  # In good assemblies per 1000 sets.


def best_edges(design: LineFile, written: LineFile) -> LineFile:
    """`design` with its bin limits moved. The limits of `written` are one place to start."""
    features = {key: design.components[key[0]].measured[key[1]] for key in inner_edges(design)}

    def cut_at(shares: Shares) -> LineFile:
        return with_edges(design, {key: _edges(features[key], shares[key]) for key in features})

    def good(shares: Shares) -> float:
        gaps = (np.diff(each, prepend=0, append=1).min() for each in shares.values())
        return model.by_bins(cut_at(shares)).good if min(gaps) >= SMALLEST_SHARE else -1

    starts = [{key: _widened(f, widening) for key, f in features.items()} for widening in WIDENINGS]
    own = {
        (name, key): _shares(written.components[name].measured[key], None) for name, key in features
    }
    if all(len(own[key]) == len(starts[0][key]) for key in features):
        starts.append(own)
    most, best = max(((good(start), start) for start in starts), key=lambda pair: pair[0])
    if most < 0:
        return design
    count = model.combination_count(design)
    left = min(NUDGES, NUDGED_COMBINATIONS // count) if count <= LISTABLE else 0
    for step in STEPS:
        before = -1.0
        while most > before:
            before = most
            for move in _moves(best):
                for sign in (step, -step):
                    if (left := left - 1) < 0:
                        return cut_at(best)
                    nudged = best | {key: best[key] + sign * move[key] for key in move}
                    if (found := good(nudged)) > most + LEAST_GAIN:
                        most, best = found, nudged
                        break
    return cut_at(best)


def _moves(shares: Shares) -> Iterator[Shares]:
    """Mirrored pairs of one feature's edges, then that pair in every feature, then single edges.

    Bins that are mated with each other must keep equal shares, which only joint moves allow.
    """
    singles = {key: np.eye(len(each)) / (len(each) + 1) for key, each in shares.items()}
    pairs = {key: (each - each[::-1])[: len(each) // 2] for key, each in singles.items()}
    for index in range(max(map(len, pairs.values()))):
        able = {key: each[index] for key, each in pairs.items() if index < len(each)}
        yield from ({key: pair} for key, pair in able.items())
        yield able
    yield from ({key: move} for key, each in singles.items() for move in each)


def _widened(feature: Feature, widening: float) -> Floats:
    bins = len(feature.bin_limits)
    sigma = feature.process_sigma * widening
    edges = normal_quantiles(
        np.arange(1, bins) / bins, *feature.limits, feature.process_mean, sigma
    )
    return _shares(feature, edges)


def _shares(feature: Feature, edges: Floats | None) -> Floats:
    lower, upper = feature.limits
    sizes = np.array([lower, *(feature.inner_edges if edges is None else edges), upper])
    below = ndtr((sizes - feature.process_mean) / feature.process_sigma)
    shares: Floats = (below[1:-1] - below[0]) / (below[-1] - below[0])
    return shares


def _edges(feature: Feature, shares: Floats) -> list[float]:
    """Rounded to about a thousandth of the part's span, so that people can read and type them."""
    lower, upper = feature.limits
    edges = normal_quantiles(shares, lower, upper, feature.process_mean, feature.process_sigma)
    narrowest = np.diff(edges, prepend=lower, append=upper).min()
    digits = math.ceil(-math.log10(min((upper - lower) / 500, narrowest / 10)))
    return [round(float(edge), digits) for edge in edges]

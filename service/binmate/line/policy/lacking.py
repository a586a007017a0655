"""What the stock lacks when nothing can be built, in words for whoever can fetch it."""

import math
from collections.abc import Sequence

import numpy as np

from binmate.arrays import Floats
from binmate.line.policy.shelf import Shelf
from binmate.line.protocol.instruction import Wait
from binmate.line.protocol.reasons import WaitReason
from binmate.product.product import Product
from binmate.solve.planning.offers import StockOnOffer, fewest_picks

IMAGINED = 100  # So many sizes are tried across a component's limits.
NAMED_FEATURES = 3


def shortage(product: Product, shelves: Sequence[Shelf]) -> Wait | None:
    """The wait, if some component has too few parts on offer for one assembly."""
    short = [
        shelf.rack
        for shelf in shelves
        if shelf.picks_for(product) < fewest_picks(product.components[shelf.name])
    ]
    if none := [rack.name for rack in short if not any(rack.counts)]:
        return Wait("starved", WaitReason.NONE_IN_STOCK(components=none))
    if few := [rack.name for rack in short if not any(rack.promised)]:
        return Wait("starved", WaitReason.TOO_FEW(components=few))
    if short:
        return Wait("starved", WaitReason.BEING_PICKED(components=[rack.name for rack in short]))
    return None


def missing_grade(stock: StockOnOffer, shelves: Sequence[Shelf], to_beat: float) -> Wait | None:
    """The wait for a grade that has run short, if it would raise the chance above `to_beat`."""
    free = {
        shelf: np.array([shelf.rack.free(index) for index in range(shelf.spec.bin_count)])
        for shelf in shelves
        if not shelf.is_gauged
    }
    short = [shelf for shelf, parts in free.items() if parts.min() < shelf.per_assembly]
    if not short:
        return None
    grades = {s.name: s.imagined(*np.moveaxis(np.array(s.spec.bin_ranges), -1, 0)) for s in short}
    found = stock.with_offers(grades).find(1)
    if not len(found.rows) or found.chances[0] <= to_beat:
        return None
    for shelf in short:
        bins = found.rows[0, stock.search.structure.places[shelf.name]]
        wanted = np.bincount(bins[bins >= 0], minlength=shelf.spec.bin_count) * shelf.spec.quantity
        for index in np.flatnonzero(wanted > free[shelf])[:1]:
            label = shelf.spec.bin_labels[index]
            return Wait("starved", WaitReason.NO_GRADE(component=shelf.name, label=label))
    return None


def hopeless_lead(stock: StockOnOffer, shelves: Sequence[Shelf]) -> Shelf | None:
    """The lane of a lead part that no mates of any size could fit."""
    for lead in shelves:
        if lead.is_gauged and lead.spec.leads and lead.per_assembly == 1:
            anything = {s.name: s.imagined(*_limits(s)[:, None]) for s in shelves if s is not lead}
            found = stock.with_offers(anything).find(1)
            if found.is_exact and not len(found.rows):
                return lead
    return None


def wanted_sizes(stock: StockOnOffer, shelf: Shelf) -> str | None:
    """Sizes of this component that would make an assembly with the rest of the stock, if any do.

    Of the ranges that would, it gives the one that the process is likeliest to deliver.
    """
    lows, highs = _limits(shelf)
    features = list(shelf.spec.measured.items())
    steps = np.linspace(lows, highs, IMAGINED)
    for index, (_, feature) in enumerate(features):
        if feature.listed_sizes:
            steps[:, index] = np.sort(np.resize(feature.listed_sizes, IMAGINED))
    sizes = np.random.default_rng(0).permuted(steps, axis=0)
    rarity = (((sizes - shelf.process.mean) / shelf.process.sigma) ** 2).mean(axis=1)
    offers = shelf.imagined(sizes, sizes).with_options(costs=0.1 * rarity)
    if not len(rows := stock.with_offers({shelf.name: offers}).find(1).rows):
        return None

    # One position's sizes are now varied, each in turn, while all else stays as it was found.
    places = stock.search.structure.places[shelf.name]
    row, ranges = rows[0], []
    part = sizes[row[places[0]]]
    for index, (name, feature) in enumerate(features):
        varied = np.tile(part, (IMAGINED, 1))
        varied[:, index] = steps[:, index]
        every = np.vstack([sizes, varied])
        tried = np.tile(row, (IMAGINED, 1))
        tried[:, places[0]] = IMAGINED + np.arange(IMAGINED)
        chances = stock.with_offers({shelf.name: shelf.imagined(every, every)}).judge(tried).chances
        fitting = steps[chances >= chances.max() / 2, index]
        if len(fitting) < IMAGINED or len(features) == 1:
            if feature.listed_sizes:
                names = zip(feature.listed_sizes, feature.listed_names, strict=True)
                text = ", ".join(text for size, text in names if size in fitting)
            else:
                digits = max(0, math.ceil(-math.log10((highs - lows)[index] / IMAGINED)))
                text = f"{fitting[0]:.{digits}f}\N{EN DASH}{fitting[-1]:.{digits}f}"
            ranges.append(f"{name} {text}".strip())
        if len(ranges) == NAMED_FEATURES:
            break
    return "; ".join(ranges) or None


def _limits(shelf: Shelf) -> Floats:
    """The lowest and the highest size of each feature."""
    return np.array([each.limits for each in shelf.spec.measured.values()]).T

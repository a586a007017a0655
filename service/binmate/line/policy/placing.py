"""Where a part goes in a rack whose bins have no fixed limits."""

import math
from collections.abc import Collection
from operator import le

import numpy as np
from scipy.special import ndtri

from binmate.line.policy.parameters import PARAMETERS, Parameters
from binmate.line.policy.value import blur_of
from binmate.line.stock.bins import Contents, Part
from binmate.line.stock.rack import Rack
from binmate.product.component import Sizes
from binmate.product.product import Product
from binmate.solve.planning.effects import feature_weights

USUAL_BINS = 12  # With more bins than this, the next bin holds a more similar part anyway.
LANE_END = 8  # A lane is as like a part as its last so many parts are.
LAST_RESORT = 1000.0  # This cost is above any other.


class Placing:
    """The rule that racks ask where any part can go in any bin."""

    def __init__(self, products: Collection[Product]) -> None:
        names = {n for each in products for n, spec in each.components.items() if spec.is_adaptive}
        self._adaptive = {name: AdaptiveBins(products, name, PARAMETERS) for name in names}

    def bin_for(self, rack: Rack, part: Part) -> int | None:
        """The bin for a part that is in tolerance. Slots are filled in their order."""
        if rack.name in self._adaptive:
            return self._adaptive[rack.name].bin_for(rack, part)
        return next((index for index in range(len(rack.bins)) if rack.room(index)), None)


class AdaptiveBins:
    """Puts a part where the stock loses least of its value.

    It blurs a bin of unlike parts, and it uses up an empty one. Each size is also drawn to its own
    place in the row, so that a slip to the next bin finds a similar part.
    """

    def __init__(self, products: Collection[Product], name: str, parameters: Parameters) -> None:
        spec = next(each.components[name] for each in products if name in each.components)
        rules = [rule for each in products for rule in each.same_tags]
        self._tags = {tag for rule in rules for owner, tag in rule if owner == name}
        features = list(spec.measured.values())
        weights = feature_weights(products, name, len(features))
        variances = weights * [each.process_sigma**2 for each in features]
        self._weights: list[float] = (parameters.blur * weights).tolist()
        # A part whose like already fill a bin is worth little. Turning it away does as much harm
        # as a tray whose sigma is half of a half-tolerance.
        self._no_room = parameters.blur * 0.5**2
        self._main = int(variances.argmax())  # the feature by which the row is ordered
        self._mean, self._sigma = (
            features[self._main].process_mean,
            features[self._main].process_sigma,
        )
        self._places: list[float] = ndtri(
            (np.arange(spec.bin_count) + 0.5) / spec.bin_count
        ).tolist()
        fineness = min(1, USUAL_BINS / spec.bin_count) ** 2
        variance = float(variances.sum()) or 1.0
        self._pull = parameters.neighbours * parameters.blur * variance * fineness
        # A pick of several parts needs them all in one bin, so bins are opened less readily.
        self._empty_bin = parameters.empty_bin * float(blur_of(variance)) * spec.quantity**2

    def bin_for(self, rack: Rack, part: Part) -> int | None:
        """The bin for a part that is in tolerance. A full bin, or None, means no room."""
        counts = rack.counts
        empty, place = counts.count(0), (part.sizes[self._main] - self._mean) / self._sigma
        least, best = math.inf, None
        for index, count in enumerate(counts):
            cost = self._pull * (place - self._places[index]) ** 2
            if cost >= least:
                continue
            if not count:
                cost += self._empty_bin * math.exp(1 - empty)
            elif rack.room(index):
                cost += self._joining(rack, index, part)
            elif empty or rack.knows_parts:
                continue
            else:
                cost += self._joining(rack, index, part) + self._no_room
            if cost < least:
                least, best = cost, index
        return best

    def _joining(self, rack: Rack, index: int, part: Part) -> float:
        """What it costs to add the part to a bin that is in use."""
        held = rack.bins[index]
        if rack.knows_parts:
            last = held.parts[-LANE_END:]
            mean = tuple(
                sum(each) / len(last) for each in zip(*(p.sizes for p in last), strict=True)
            )
            is_other_lot = any(last[-1].tags.get(tag) != part.tags.get(tag) for tag in self._tags)
            return self._blur(part.sizes, mean, held.count) + LAST_RESORT * is_other_lot
        contents = held.contents
        assert contents
        # Nobody could pick from a tray that mixes tags which a rule compares.
        if any(contents.tags.get(tag) != part.tags.get(tag) for tag in self._tags):
            return math.inf
        spoils_pick = (
            rack.promised[index] and rack.room(index) and not _covers(contents, part.sizes)
        )
        return self._blur(part.sizes, contents.mean, held.count) + LAST_RESORT * bool(spoils_pick)

    def _blur(self, sizes: Sizes, mean: Sizes, count: int) -> float:
        """What it costs that a part adds to the summed squares of a bin of `count` parts."""
        squares = (w * (a - b) ** 2 for w, a, b in zip(self._weights, sizes, mean, strict=True))
        return sum(squares) * count / (count + 1)


def _covers(contents: Contents, sizes: Sizes) -> bool:
    return all(map(le, contents.low, sizes)) and all(map(le, sizes, contents.high))

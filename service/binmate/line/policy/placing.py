"""Where a part goes in a rack whose bins have no fixed limits."""

from functools import cached_property
from operator import le

from binmate.line.policy import tuning
from binmate.line.stock.bins import Contents, Lane, Part, Tray
from binmate.line.stock.rack import Rack
from binmate.product.component import Sizes
from binmate.product.product import Product
from binmate.solve.planning.effects import Effects
from binmate.solve.search.structure import Structure


class Placing:
    """The rule that racks ask where any part can go in any bin."""

    def __init__(self, product: Product) -> None:
        specs = product.components.items()
        self._adaptive = {n: AdaptiveBins(product, n) for n, spec in specs if spec.is_adaptive}

    def bin_for(self, rack: Rack, part: Part) -> int | None:
        """The bin for a part that is in tolerance. Slots are filled in their order."""
        if rack.name in self._adaptive:
            return self._adaptive[rack.name].bin_for(rack, part)
        return next((index for index, slot in enumerate(rack.bins) if not slot.count), None)


class AdaptiveBins:
    """Puts like with like, and takes an empty bin when no bin's parts are like enough.

    With little stock, each tray then holds one known part. With much, trays become narrow bins.
    """

    def __init__(self, product: Product, name: str) -> None:
        self._product, self._name, self._spec = product, name, product.components[name]
        self._tags = {tag for rule in product.same_tags for owner, tag in rule if owner == name}

    def bin_for(self, rack: Rack, part: Part) -> int | None:
        """The bin for a part that is in tolerance. A full bin, or None, means no room."""
        spec, counts, bins, promised = self._spec, rack.counts, rack.bins, rack.promised
        costs, empty = [], counts.count(0)
        for index, each in enumerate(bins):
            is_full = not rack.room(index)
            if not counts[index] or (is_full and (empty or spec.knows_parts)):
                continue
            if isinstance(each, Lane):
                costs.append((self._lane_cost(each, part), index))
            elif (cost := self._tray_cost(each, part, bool(promised[index]))) is not None:
                costs.append((cost, index))
        if empty:
            worth = tuning.EMPTY_LANE if spec.knows_parts else tuning.EMPTY_TRAY
            worth *= min(1, tuning.MANY_BINS / spec.bin_count) ** 2
            # A pick of several parts needs them all in one bin, so bins are opened less readily.
            costs.append((worth * spec.quantity**2 / empty, counts.index(0)))
        return min(costs)[1] if costs else None

    def _lane_cost(self, lane: Lane, part: Part) -> float:
        """Lanes of like parts keep a wide choice of sizes at their fronts."""
        parts = lane.parts[-tuning.LARGE_RACK :]
        mean = tuple(
            sum(sizes) / len(parts) for sizes in zip(*(p.sizes for p in parts), strict=True)
        )
        is_other_lot = any(parts[-1].tags.get(tag) != part.tags.get(tag) for tag in self._tags)
        return self._distance(part.sizes, mean) + tuning.OTHER_LOT * is_other_lot

    def _tray_cost(self, tray: Tray, part: Part, is_promised: bool) -> float | None:
        """A tray never mixes tags that a rule compares, since nobody could then pick from it."""
        spec = self._spec
        assert tray.contents
        if any(tray.contents.tags.get(tag) != part.tags.get(tag) for tag in self._tags):
            return None
        cost = self._distance(part.sizes, tray.contents.mean) * tray.count / (tray.count + 1)
        cost += tuning.FILLING_TRAY * (tray.count / spec.bin_capacity / spec.bin_count) ** 2
        if tray.count >= spec.bin_capacity:
            # To lose a part does less harm than to spoil every pick from a tray of other sizes.
            return cost + tuning.FULL_TRAY / self._variance
        spoils_pick = is_promised and not _covers(tray.contents, part.sizes)
        return cost + tuning.OPEN_PICK if spoils_pick else cost

    def _distance(self, one: Sizes, other: Sizes) -> float:
        """The squared difference in their effect on the fits, as a share of the process's."""
        squares = (w * (a - b) ** 2 for w, a, b in zip(self._weights, one, other, strict=True))
        return sum(squares) / self._variance

    @cached_property
    def _weights(self) -> list[float]:
        """Each feature's squared effect on the fits."""
        return list(map(float, Effects(Structure(self._product)).weights[self._name]))

    @cached_property
    def _variance(self) -> float:
        """The variance that the process gives the fits."""
        features = zip(self._weights, self._spec.measured.values(), strict=True)
        return sum(weight * feature.reading_sigma**2 for weight, feature in features) or 1.0


def _covers(contents: Contents, sizes: Sizes) -> bool:
    return all(map(le, contents.low, sizes)) and all(map(le, sizes, contents.high))

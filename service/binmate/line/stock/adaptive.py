"""Where a part goes in a rack whose bins have no fixed limits."""

from functools import cached_property
from operator import le
from typing import TYPE_CHECKING

from binmate.line import tuning
from binmate.line.stock.bins import Contents, Part
from binmate.planning.effects import Effects
from binmate.product.component import Sizes
from binmate.search.structure import Structure

if TYPE_CHECKING:
    from binmate.line.stock.rack import Rack


class AdaptiveBins:
    """Puts like with like, and takes an empty bin when no bin's parts are like enough.

    With little stock, each tray then holds one known part. With much, trays become narrow bins.
    """

    def __init__(self, rack: "Rack") -> None:
        self._rack = rack
        rules = rack.line_file.same_tags
        self._tags = {tag for rule in rules for name, tag in rule if name == rack.name}

    def bin_for(self, part: Part) -> int | None:
        """The bin for a part that is in tolerance, or None if there is no room."""
        rack, counts = self._rack, self._rack.counts
        cost_of = self._lane_cost if rack.lanes else self._tray_cost
        costs = [
            (cost, index)
            for index, count in enumerate(counts)
            if 0 < count < rack.spec.bin_capacity and (cost := cost_of(index, part)) is not None
        ]
        if empty := counts.count(0):
            worth = tuning.EMPTY_LANE if rack.lanes else tuning.EMPTY_TRAY
            # A pick of several parts needs them all in one bin, so bins are opened less readily.
            costs.append((worth * rack.spec.quantity**2 / empty, counts.index(0)))
        return min(costs)[1] if costs else None

    def _lane_cost(self, index: int, part: Part) -> float:
        """Lanes of like parts keep a wide choice of sizes at their fronts."""
        parts = self._rack.lanes[index].parts[-tuning.LARGE_RACK :]
        mean = tuple(
            sum(sizes) / len(parts) for sizes in zip(*(p.sizes for p in parts), strict=True)
        )
        is_other_lot = any(parts[-1].tags.get(tag) != part.tags.get(tag) for tag in self._tags)
        return self._distance(part.sizes, mean) + tuning.OTHER_LOT * is_other_lot

    def _tray_cost(self, index: int, part: Part) -> float | None:
        """A tray never mixes tags that a rule compares, since nobody could then pick from it."""
        rack, tray = self._rack, self._rack.trays[index]
        assert tray.contents
        if any(tray.contents.tags.get(tag) != part.tags.get(tag) for tag in self._tags):
            return None
        cost = self._distance(part.sizes, tray.contents.mean) * tray.count / (tray.count + 1)
        cost += tuning.FILLING_TRAY * (tray.count / rack.spec.bin_capacity / len(rack.bins)) ** 2
        spoils_pick = rack.promised[index] and not _covers(tray.contents, part.sizes)
        return cost + tuning.OPEN_PICK if spoils_pick else cost

    def _distance(self, one: Sizes, other: Sizes) -> float:
        return sum(w * (a - b) ** 2 for w, a, b in zip(self._weights, one, other, strict=True))

    @cached_property
    def _weights(self) -> list[float]:
        """Each feature's effect on the fits, scaled so that the process's variance is 1."""
        rack = self._rack
        weights = Effects(Structure(rack.line_file)).weights[rack.name]
        variance = weights @ [feature.reading_sigma**2 for feature in rack.spec.measured.values()]
        return list(map(float, weights / (variance or 1)))


def _covers(contents: Contents, sizes: Sizes) -> bool:
    return all(map(le, contents.low, sizes)) and all(map(le, sizes, contents.high))

"""Racks whose bins have no fixed limits, so that binmate chooses where each part goes."""

from abc import abstractmethod
from functools import cached_property
from operator import le

from binmate.line import tuning
from binmate.line.stock.bins import Contents, Part
from binmate.line.stock.lanes import LaneRack
from binmate.line.stock.rack import Rack
from binmate.line.stock.trays import TrayRack
from binmate.planning.effects import Effects
from binmate.product.component import Sizes
from binmate.search.structure import Structure


class AdaptiveRack(Rack):
    """Puts like with like, and takes an empty bin when no bin's parts are like enough.

    With little stock, each tray then holds one known part. With much, trays become narrow bins.
    """

    def _bin_for(self, part: Part, size_bin: int) -> int | None:
        counts, capacity = self.counts, self.spec.bin_capacity
        costs = [
            (cost, index)
            for index, count in enumerate(counts)
            if 0 < count < capacity and (cost := self._cost(index, part)) is not None
        ]
        if empty := counts.count(0):
            # A pick of several parts needs them all in one bin, so bins are opened less readily.
            costs.append((self._empty_bin_worth() * self.spec.quantity**2 / empty, counts.index(0)))
        return min(costs)[1] if costs else None

    @abstractmethod
    def _cost(self, index: int, part: Part) -> float | None:
        """What it costs to add the part to a bin that is not empty. None if it may not go there."""

    @abstractmethod
    def _empty_bin_worth(self) -> float:
        """What the last empty bin is worth."""

    def _distance(self, one: Sizes, other: Sizes) -> float:
        return sum(w * (a - b) ** 2 for w, a, b in zip(self._weights, one, other, strict=True))

    @cached_property
    def _weights(self) -> list[float]:
        """Each feature's effect on the fits, scaled so that the process's variance is 1."""
        weights = Effects(Structure(self.line_file)).weights[self.name]
        variance = weights @ [feature.reading_sigma**2 for feature in self.spec.measured.values()]
        return list(map(float, weights / (variance or 1)))

    @cached_property
    def _ruled_tags(self) -> set[str]:
        """This component's tags that must be equal within an assembly."""
        rules = self.line_file.same_tags
        return {tag for rule in rules for name, tag in rule if name == self.name}


class AdaptiveLaneRack(AdaptiveRack, LaneRack):
    """Lanes of like parts keep a wide choice of sizes at their fronts."""

    def _cost(self, index: int, part: Part) -> float:
        parts = self.lanes[index].parts[-tuning.LARGE_RACK :]
        mean = tuple(
            sum(sizes) / len(parts) for sizes in zip(*(p.sizes for p in parts), strict=True)
        )
        is_other_lot = any(parts[-1].tags.get(t) != part.tags.get(t) for t in self._ruled_tags)
        return self._distance(part.sizes, mean) + tuning.OTHER_LOT * is_other_lot

    def _empty_bin_worth(self) -> float:
        return tuning.EMPTY_LANE


class AdaptiveTrayRack(AdaptiveRack, TrayRack):
    """A tray never mixes tags that a rule compares, since nobody could then pick from it."""

    def _cost(self, index: int, part: Part) -> float | None:
        tray = self.trays[index]
        assert tray.contents
        if any(tray.contents.tags.get(tag) != part.tags.get(tag) for tag in self._ruled_tags):
            return None
        cost = self._distance(part.sizes, tray.contents.mean) * tray.count / (tray.count + 1)
        cost += tuning.FILLING_TRAY * (tray.count / self.spec.bin_capacity / len(self.bins)) ** 2
        spoils_pick = self.promised[index] and not _covers(tray.contents, part.sizes)
        return cost + tuning.OPEN_PICK if spoils_pick else cost

    def _empty_bin_worth(self) -> float:
        return tuning.EMPTY_TRAY


def _covers(contents: Contents, sizes: Sizes) -> bool:
    return all(map(le, contents.low, sizes)) and all(map(le, sizes, contents.high))

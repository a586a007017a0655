"""What lanes and slots offer to the search: parts whose sizes are known."""

from collections.abc import Mapping, Sequence

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.line.policy.shelf import Shelf
from binmate.line.protocol.instruction import Pick
from binmate.line.stock.bins import Part
from binmate.solve.planning.offers import Offers

LANE_DEPTH = 8  # Plans look this many picks into a lane, or two assemblies if that is more.


class LaneShelf(Shelf):
    """A lane offers its known parts, each behind the one before it."""

    def can_gain(self) -> bool:
        """An arrival behind the parts that one assembly could take changes nothing."""
        reach = min(self.spec.bin_capacity, self.per_assembly)
        return bool((self.counts < reach).any())

    def holds_up_others(self) -> Bools:
        """A full lane takes no part until its first has gone."""
        is_full: Bools = self.counts[self.offers.bins] >= self.spec.bin_capacity
        return is_full

    def in_demand(self) -> Bools:
        """A lane with fixed edges is also the only way to the parts that wait behind its first."""
        if self.is_pooled:
            return super().in_demand()
        return super().in_demand() | (self.counts > 1)

    def passed_over(self) -> Floats:
        """Parts are numbered as they arrive, and no more than the stock can still be here."""
        gone = self.rack.placed - self.offers.keys - self.counts.sum()
        rackfuls: Floats = np.maximum(gone, 0) / self.size
        return rackfuls

    def for_picks(self, picks: Sequence[Pick]) -> Offers:
        """The very parts that these picks name."""
        groups = []
        for pick in picks:
            held = {part.id: part for part in reversed(self.rack.bins[pick.bin].parts)}
            groups.append([held[id] for id in pick.parts])
        return self._of_parts([pick.bin for pick in picks], groups, [-1] * len(picks))

    def _offers(self) -> tuple[Offers, Ints]:
        rack, quantity = self.rack, self.spec.quantity
        reach = quantity * max(LANE_DEPTH, 2 * self.spec.position_count)
        bins: list[int] = []
        groups, behind, parts_behind = [], [], []
        for index in np.flatnonzero(self.counts).tolist():
            free, parts = rack.free(index), rack.bins[index].parts
            for start in range(0, min(free, reach) - quantity + 1, quantity):
                behind.append(len(bins) - 1 if start else -1)
                bins.append(index)
                groups.append(parts[start : start + quantity])
                parts_behind.append(quantity if start + quantity < reach else free - start)
        return self._of_parts(bins, groups, behind), np.array(parts_behind, int)

    def _of_parts(
        self, bins: list[int], groups: Sequence[Sequence[Part]], behind: list[int]
    ) -> Offers:
        shape = len(bins), self.spec.quantity, len(self.process.mean)
        means = np.reshape([part.sizes for group in groups for part in group], shape).mean(axis=1)
        return self._from_readings(
            np.array(bins, int),
            np.array([group[0].number for group in groups], int),
            np.ones(len(bins), int),
            np.array(behind, int),
            (means, np.zeros_like(means), means, means),
            [_shared_tags(group) for group in groups] if self.spec.tags else [],
        )


class SlotShelf(LaneShelf):
    """Every part is on offer, and all the slots fill as one bin."""

    @property
    def is_pooled(self) -> bool:
        """Any part goes into any slot."""
        return True

    def holds_up_others(self) -> Bools:
        """No slot stands in the way of another."""
        return np.zeros(len(self.offers.bins), dtype=np.bool_)


def _shared_tags(parts: Sequence[Part]) -> Mapping[str, str]:
    first, *others = (part.tags for part in parts)
    return {tag: text for tag, text in first.items() if all(o.get(tag) == text for o in others)}

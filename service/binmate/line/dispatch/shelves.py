"""What each kind of rack offers to the search, and how much room it has left."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.line import tuning
from binmate.line.instruction import Pick
from binmate.line.stock.bins import Part
from binmate.line.stock.lanes import LaneRack, SlotRack
from binmate.line.stock.rack import Rack
from binmate.line.stock.trays import GradedRack, TrayRack
from binmate.planning.offers import Offers
from binmate.probability.process import Process
from binmate.search import Options

GAUGE_SIGMAS = 4  # How far a reading may be from the truth in an assembly that is called sure.
COMPARED = 64  # An offer is compared with at most so many others of its rack.
LANE_DEPTH = 8  # Plans look this many picks into a lane, or two assemblies if that is more.


class Shelf(ABC):
    """The dispatcher's view of one rack. Call `refresh` before reading it."""

    def __init__(self, rack: Rack) -> None:
        self.rack, self.spec = rack, rack.spec
        self.per_assembly = rack.line_file.parts_per_assembly(rack.name)
        places = rack.spec.bin_count * rack.spec.bin_capacity
        large = max(tuning.LARGE_RACK * self.per_assembly, 3 * rack.spec.bin_count)
        self.size = min(places, large)  # the parts that count as a full rack
        self._turned_away = rack.books["no_room"]
        self.learn()
        self.refresh()

    @property
    def sets(self) -> float:
        """The stock that is not promised, counted in assemblies."""
        return self.parts / self.per_assembly

    @property
    def is_pooled(self) -> bool:
        """Whether any part can go into any bin."""
        return self.spec.is_adaptive

    def learn(self) -> None:
        """Take the process from the latest readings."""
        self.process = Process(self.spec, self.rack.window.readings())
        self.rack.changed_bins.update(range(self.spec.bin_count))

    def refresh(self) -> bool:
        """Catch up with the rack. Returns whether it had changed."""
        rack = self.rack
        if not rack.changed_bins:
            return False
        rack.changed_bins.clear()
        self.counts: Ints = np.array(rack.counts)
        self.unpromised: Ints = self.counts - rack.promised
        self.parts = sum(rack.counts) - sum(rack.promised)
        self._offered: tuple[Offers, Ints] | None = None
        return True

    @property
    def offers(self) -> Offers:
        """What can be picked now, or once the parts in front of it have gone."""
        self._offered = self._offered or self._offers()
        return self._offered[0]

    @property
    def parts_behind(self) -> Ints:
        """For each offer, the number of parts that it stands for."""
        self._offered = self._offered or self._offers()
        return self._offered[1]

    def picks_on_offer(self) -> int:
        """How many picks a station could be sent for."""
        rack, quantity = self.rack, self.spec.quantity
        return sum(rack.free(index) // quantity for index, held in enumerate(rack.counts) if held)

    def blur(self, weights: Floats) -> Floats:
        """For each offer, the variance that comes from not knowing which part will be picked."""
        of_gauge = self.process.doubt**2 / self.spec.quantity
        blur: Floats = np.maximum(self.offers.options.sigmas**2 - of_gauge, 0) @ weights
        return blur

    def note_work(self) -> None:
        """Note that a station has been given something to do."""
        self._turned_away = self.rack.books["no_room"]

    def lacks_room(self) -> Floats:
        """For each bin, the share of the next set's parts for it that would find no room."""
        if self.is_pooled:
            return np.full(len(self.counts), self.overflow())
        expected = np.maximum(self.process.arrivals.shares * self.per_assembly, 1)
        lacking: Floats = np.maximum(1 - (self.spec.bin_capacity - self.unpromised) / expected, 0)
        return lacking

    def overflow(self) -> float:
        """The share of the next set's parts that would find no room."""
        if self.is_pooled:
            # Trays that are kept for other lots can turn parts away while they still have room.
            if self.rack.books["no_room"] > self._turned_away and self.counts.all():
                return 1.0
            room = len(self.counts) * self.spec.bin_capacity - self.parts
            return max(0.0, 1 - room / self.per_assembly)
        if max(self.rack.counts) + self.per_assembly <= self.spec.bin_capacity:
            return 0.0
        return float(self.process.arrivals.shares @ self.lacks_room())

    def brim(self) -> Floats:
        """What speaks for taking each option, because its bin will soon have no room."""
        bins = self.offers.bins
        if self.is_pooled:
            return np.zeros(len(bins))
        room = np.maximum(self.spec.bin_capacity - self.unpromised[bins], 0) / self.per_assembly
        brim: Floats = tuning.BRIM * self.process.arrivals.shares[bins] * 0.5**room
        return brim

    def glut(self, weights: Floats) -> Floats:
        """For each offer, how much more of a full rack is like it than is like the average part.

        Using up such parts keeps the widest choice of sizes, whichever sizes the mates ask for.
        """
        means = self.offers.options.means
        if len(means) < 2:
            return np.zeros(len(means))
        some = slice(None, None, math.ceil(len(means) / COMPARED))
        reach = 2 * tuning.LIKENESS**2 * (weights @ self.process.sigma**2 or 1)
        parts = self.parts_behind[some]
        shares = parts / parts.sum()
        alike = np.exp((means[:, None] - means[some]) ** 2 @ (weights / -reach)) @ shares
        glut: Floats = (alike - alike[some] @ shares) * min(1.0, self.parts / self.size)
        return glut

    def holds_up_others(self) -> Bools:
        """Whether each offer keeps other parts of its rack from being stored."""
        return np.zeros(len(self.offers.bins), dtype=np.bool_)

    def passed_over(self) -> Floats:
        """For each offer, how many rackfuls of later parts are known to have left before it."""
        return np.zeros(len(self.offers.bins))

    @abstractmethod
    def can_gain(self) -> bool:
        """Whether an arrival could add to what is on offer."""

    @abstractmethod
    def for_picks(self, picks: Sequence[Pick]) -> Offers:
        """One option for each of these picks, whoever they are promised to."""

    @abstractmethod
    def _offers(self) -> tuple[Offers, Ints]:
        """The offers, and for each the number of parts that it stands for."""

    def _from_readings(
        self,
        bins: Ints,
        keys: Ints,
        counts: Ints,
        behind: Ints,
        readings: Sequence[Floats],
        tags: Sequence[Mapping[str, str]],
    ) -> Offers:
        """`readings` holds the mean, the variance, the least and the greatest of a pick's parts."""
        process, (means, variances, lows, highs) = self.process, readings
        if process.doubt.any():
            margin = GAUGE_SIGMAS * process.doubt / math.sqrt(self.spec.quantity)
            means, variances = process.likeliest(means), variances * process.trust**2
            lows, highs = process.likeliest(lows) - margin, process.likeliest(highs) + margin
        options = Options(
            means,
            np.sqrt((variances + process.doubt**2) / self.spec.quantity),
            np.maximum(highs - means, means - lows),
            np.zeros(len(bins)),
            counts,
            behind,
            {tag: np.array([_code(each.get(tag)) for each in tags], int) for tag in self.spec.tags},
        )
        return Offers(options, bins, keys, lows, highs)


class TrayShelf(Shelf):
    """A tray offers any of its parts, and in fixed bins any that arrives before the pick."""

    def can_gain(self) -> bool:
        """A tray that is not full can take other sizes."""
        return bool((self.counts < self.spec.bin_capacity).any())

    def lacks_room(self) -> Floats:
        """A full adaptive tray lacks room, although its parts may still go into another."""
        if not (crowded := self._crowded_trays()):
            return super().lacks_room()
        return np.bincount(crowded, minlength=len(self.counts)).astype(np.float64)

    def overflow(self) -> float:
        """A part that must go into a tray of other sizes does as much harm as one that is lost."""
        return max(super().overflow(), len(self._crowded_trays()) / len(self.counts))

    def brim(self) -> Floats:
        """An adaptive tray is most useful when empty, so its last parts are taken first."""
        if not self.is_pooled:
            return super().brim()
        in_use = np.count_nonzero(self.unpromised) / len(self.counts)
        freeing: Floats = tuning.FREED_TRAY * in_use / self.offers.options.counts
        return freeing

    def for_picks(self, picks: Sequence[Pick]) -> Offers:
        """The trays of these picks."""
        return self._of_bins(np.array([pick.bin for pick in picks], int), np.ones(len(picks), int))

    def _crowded_trays(self) -> list[int]:
        """The adaptive trays that are full while no tray is empty."""
        if not (self.is_pooled and all(self.rack.counts)):
            return []
        return np.flatnonzero(self.unpromised >= self.spec.bin_capacity).tolist()

    def _offers(self) -> tuple[Offers, Ints]:
        picks = self.unpromised // self.spec.quantity
        bins = (picks > 0).nonzero()[0]
        return self._of_bins(bins, picks[bins]), self.unpromised[bins]

    def _of_bins(self, bins: Ints, counts: Ints) -> Offers:
        trays = self.rack.trays
        contents = [each for index in bins.tolist() if (each := trays[index].contents)]
        sizes = np.array([each.mean + each.variance + each.low + each.high for each in contents])
        means, variances, lows, highs = sizes.reshape(-1, 4, len(self.process.mean)).swapaxes(0, 1)
        if not self.is_pooled:
            arrivals = self.process.arrivals
            newcomers = self.rack.newcomers.expected * arrivals.shares[bins]
            share = (newcomers / (newcomers + self.counts[bins]))[:, None]
            step = arrivals.means[bins] - means
            means = means + share * step
            variances = (1 - share) * (variances + share * step**2)
            variances += share * arrivals.variances[bins]
            lows, highs = arrivals.lows[bins], arrivals.highs[bins]
        readings, tags = (means, variances, lows, highs), [each.tags for each in contents]
        return self._from_readings(bins, bins, counts, np.full(len(bins), -1), readings, tags)


class GradeShelf(TrayShelf):
    """A grade offers any size in its range. It never overflows, since deliveries are counted."""

    def can_gain(self) -> bool:
        """Only a delivery adds a grade, and the dispatcher asks for that by name."""
        return False

    def overflow(self) -> float:
        """No part arrives unasked."""
        return 0.0

    def brim(self) -> Floats:
        """A delivery is never turned away."""
        return np.zeros(len(self.offers.bins))

    def glut(self, weights: Floats) -> Floats:
        """Grades are there to suit the gauged parts. Without those, the fullest are used first."""
        if self.rack.line_file.gauged:
            return np.zeros(len(self.offers.bins))
        return super().glut(weights)

    def every_grade(self) -> Offers:
        """What would be on offer if no grade had run short."""
        count = self.spec.bin_count
        return self._of_bins(np.arange(count), np.full(count, self.spec.position_count))

    def _of_bins(self, bins: Ints, counts: Ints) -> Offers:
        _, means, variances, lows, highs = (each[bins] for each in self.process.arrivals)
        sigmas, behind = np.sqrt(variances / self.spec.quantity), np.full(len(bins), -1)
        options = Options(means, sigmas, (highs - lows) / 2, np.zeros(len(bins)), counts, behind)
        return Offers(options, bins, bins, lows, highs)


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

    def passed_over(self) -> Floats:
        """Parts are numbered as they arrive, and no more than the stock can still be here."""
        gone = self.rack.placed - self.offers.keys - self.counts.sum()
        rackfuls: Floats = np.maximum(gone, 0) / self.size
        return rackfuls

    def for_picks(self, picks: Sequence[Pick]) -> Offers:
        """The very parts that these picks name."""
        groups = []
        for pick in picks:
            held = {part.id: part for part in reversed(self.rack.lanes[pick.bin].parts)}
            groups.append([held[id] for id in pick.parts])
        return self._of_parts([pick.bin for pick in picks], groups, [-1] * len(picks))

    def _offers(self) -> tuple[Offers, Ints]:
        rack, quantity = self.rack, self.spec.quantity
        reach = quantity * max(LANE_DEPTH, 2 * self.spec.position_count)
        bins: list[int] = []
        groups, behind, parts_behind = [], [], []
        for index in np.flatnonzero(self.counts).tolist():
            free, parts = rack.free(index), rack.lanes[index].parts
            for start in range(0, min(free, reach) - quantity + 1, quantity):
                behind.append(len(bins) - 1 if start else -1)
                bins.append(index)
                groups.append(parts[start : start + quantity])
                parts_behind.append(quantity if start + quantity < reach else free - start)
        return self._of_parts(bins, groups, behind), np.array(parts_behind, int)

    def _of_parts(self, bins: list[int], groups: list[list[Part]], behind: list[int]) -> Offers:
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


SHELVES: dict[type[Rack], type[Shelf]] = {
    TrayRack: TrayShelf,
    GradedRack: GradeShelf,
    LaneRack: LaneShelf,
    SlotRack: SlotShelf,
}


def has_successor(offers: Offers) -> Bools:
    """Whether taking each option would bring another to the front of its lane."""
    return np.isin(np.arange(len(offers.bins)), offers.options.behind)


def _shared_tags(parts: Sequence[Part]) -> Mapping[str, str]:
    first, *others = (part.tags for part in parts)
    return {tag: text for tag, text in first.items() if all(o.get(tag) == text for o in others)}


def _code(text: str | None) -> int:
    return -1 if text is None else hash(text) % 2**62

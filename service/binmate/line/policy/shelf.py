"""What a rack offers to the search, and how much room it has left."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from binmate.arrays import Bools, Floats
from binmate.line.protocol.instruction import Pick
from binmate.line.stock.bins import Part, Tray
from binmate.line.stock.rack import Rack
from binmate.product.component import Sizes
from binmate.product.product import Product
from binmate.solve.planning.offers import Offers
from binmate.solve.probability.process_model import ProcessModel
from binmate.solve.search import ANY_TAG, UNKNOWN_TAG, Options

GAUGE_SIGMAS = 4  # How far a reading may be from the truth in an assembly that is called sure.
LANE_DEPTH = 8  # Plans look this many picks into a lane, or two assemblies if that is more.
NEWCOMER_SETS = 0.6  # At most so many sets reach the rack between an instruction and its picks.


class Offer(NamedTuple):
    """A tray, a grade, or one pick of known parts."""

    bin: int
    key: int
    readings: Sizes  # the means, the variances, the least and the greatest, one after the other
    tags: Mapping[str, str]
    picks: int = 1
    behind: int = -1  # the offer in front of it in its lane
    parts: int = 1  # The parts that it stands for. The last offer of a long lane has the rest.
    passed_over: int = 0  # how many later parts are known to have left before it


class Shelf:
    """The policy's view of one rack. Call `refresh` before reading it."""

    def __init__(self, rack: Rack, large_rack: int, gauge_sigmas: Sizes) -> None:
        self.rack, self.spec, self.name = rack, rack.spec, rack.name
        self.is_gauged = rack.spec.supply == "gauged"
        # A tray with fixed edges takes any part of its sizes, so stock makes its picks less sure.
        self.is_blurred = self.is_gauged and not (rack.knows_parts or rack.is_pooled)
        self.per_assembly = rack.spec.quantity * rack.spec.position_count
        places = rack.spec.bin_count * rack.spec.bin_capacity
        # So many parts count as a full rack.
        self.size = min(places, max(large_rack * self.per_assembly, 3 * rack.spec.bin_count))
        self._no_room = rack.ever("no_room")
        self.learn(gauge_sigmas)
        self.refresh()

    def learn(self, gauge_sigmas: Sizes) -> None:
        """Take the process from the latest readings, and from what is known of the gauge."""
        self.process = ProcessModel(self.spec, self.rack.window.readings(), gauge_sigmas)
        self._version = -1

    def refresh(self) -> None:
        """Catch up with the rack."""
        rack = self.rack
        if self._version != rack.version:
            self._version = rack.version
            self._counts = rack.counts
            self.parts = sum(self._counts) - sum(rack.promised)
            self.listed = self._known_parts() if rack.knows_parts else self._trays()
            self._offers: Offers | None = None

    def note_work(self) -> None:
        """Note that a station has been given something to do."""
        self._no_room = self.rack.ever("no_room")

    @property
    def offers(self) -> Offers:
        """What can be picked now, or once the parts in front of it have gone."""
        self._offers = self._offers or self._as_offers(self.listed)
        return self._offers

    @property
    def sets(self) -> float:
        """The stock that is not promised, counted in assemblies."""
        return self.parts / self.per_assembly

    @property
    def fill(self) -> float:
        """The stock as a share of a full rack."""
        return min(1.0, self.parts / self.size)

    @property
    def turned_away(self) -> int:
        """How many parts have found no room since the last instruction."""
        return self.rack.ever("no_room") - self._no_room

    def suits(self, product: Product) -> Bools | bool:
        """Whether each offer may go into this product."""
        if not product.takes.get(self.name):
            return True
        return np.array([product.accepts(self.name, each.tags) for each in self.listed], np.bool_)

    def picks_for(self, product: Product) -> int:
        """How many picks for this product a station could be sent for."""
        if not product.takes.get(self.name):
            return sum(each.picks for each in self.listed)
        reached = {-1}
        for index, each in enumerate(self.listed):
            if each.behind in reached and product.accepts(self.name, each.tags):
                reached.add(index)
        return sum(self.listed[index].picks for index in reached - {-1})

    def can_gain(self) -> bool:
        """Whether an arrival could add to what is on offer. Only a delivery adds a grade."""
        reach = self.spec.bin_capacity
        if self.rack.knows_parts:  # An arrival behind one assembly's parts changes nothing.
            reach = min(reach, self.per_assembly)
        return self.is_gauged and min(self._counts) < reach

    def overflow(self) -> Floats:
        """For each offer, about how likely it is that a new part will need its place."""
        rack, bins = self.rack, self.offers.bins
        if rack.is_pooled:
            room = len(rack.bins) * self.spec.bin_capacity - self.parts
            # Trays that are kept for other lots or sizes can turn parts away while they have room.
            is_shut = self.turned_away > 0 and all(self._counts)
            return np.full(
                len(bins), 1.0 if is_shut else math.exp(-max(0, room) / self.per_assembly)
            )
        rooms = np.maximum(
            self.spec.bin_capacity - np.subtract(self._counts, rack.promised)[bins], 0
        )
        shares = self.process.arrivals.shares[bins]
        coming = np.maximum(shares * self.per_assembly, 1)
        chances: Floats = (np.minimum(shares * len(rack.bins), 1) / math.e) ** (rooms / coming)
        return chances

    def emptying(self) -> Floats | float:
        """From 0 to 1, how far each offer's pick goes to free an adaptive tray that is needed."""
        if self.rack.knows_parts or not self.rack.is_pooled:
            return 0.0
        emptying: Floats = math.exp(-self._counts.count(0)) / self.offers.options.counts
        return emptying

    def for_picks(self, picks: Sequence[Pick], product: Product) -> Offers:
        """One option for each of these picks, whoever they are promised to.

        A part that may not go into this product has a count of 0.
        """
        listed = []
        for pick in picks:
            if self.rack.knows_parts:
                held = {part.id: part for part in reversed(self.rack.bins[pick.bin].parts)}
                listed.append(Offer(pick.bin, 0, *_together([held[id] for id in pick.parts])))
            else:
                listed.append(self._tray(pick.bin, pick.quantity))
        suits = [product.accepts(self.name, each.tags) for each in listed]
        return self._as_offers(listed).with_options(counts=np.array(suits, np.intp))

    def imagined(self, lows: Floats, highs: Floats) -> Offers:
        """Parts that are not in stock: enough of each of these ranges of size, with any tags."""
        count = len(lows)
        reaches, sigmas = (highs - lows) / 2, (highs - lows) / math.sqrt(12 * self.spec.quantity)
        options = Options(
            (lows + highs) / 2,
            sigmas,
            reaches,
            np.zeros(count),
            np.full(count, self.spec.position_count),
            np.full(count, -1),
            {tag: np.full(count, ANY_TAG) for tag in self.spec.tags},
        )
        return Offers(
            options, np.arange(count), np.arange(count), lows, highs, (highs - lows).sum(axis=1) > 0
        )

    def _trays(self) -> list[Offer]:
        rack, quantity = self.rack, self.spec.quantity
        free = ((index, rack.free(index)) for index, count in enumerate(self._counts) if count)
        return [self._tray(index, parts) for index, parts in free if parts >= quantity]

    def _tray(self, index: int, parts: int) -> Offer:
        tray = self.rack.bins[index]
        assert isinstance(tray, Tray) and tray.contents
        mean, variance, low, high, tags, _ = tray.contents
        readings, picks = mean + variance + low + high, parts // self.spec.quantity
        passed_over = self.rack.books["used"] - tray.idle_since
        return Offer(index, index, readings, tags, picks, -1, parts, passed_over)

    def _known_parts(self) -> list[Offer]:
        rack, quantity = self.rack, self.spec.quantity
        reach = quantity * max(LANE_DEPTH, 2 * self.spec.position_count)
        # Parts are numbered as they arrive, and no more than the stock can still be here.
        oldest_in_turn = rack.placed - sum(self._counts)
        listed: list[Offer] = []
        for index, lane in enumerate(rack.bins):
            free = rack.free(index) if lane.parts else 0
            for start in range(0, min(free, reach) - quantity + 1, quantity):
                parts = lane.parts[start : start + quantity]
                key, behind = parts[0].number, len(listed) - 1 if start else -1
                count = quantity if start + quantity < reach else free - start
                listed.append(
                    Offer(index, key, *_together(parts), 1, behind, count, oldest_in_turn - key)
                )
        return listed

    def _as_offers(self, listed: Sequence[Offer]) -> Offers:
        process, quantity = self.process, self.spec.quantity
        numbers = np.array([(o.bin, o.key, o.picks, o.behind) for o in listed], np.intp)
        bins, keys, picks, behind = numbers.reshape(-1, 4).T
        readings = np.array([each.readings for each in listed], np.float64)
        means, variances, lows, highs = readings.reshape(-1, 4, len(process.mean)).swapaxes(0, 1)
        if self.is_blurred:
            # A tray with fixed edges may get any part of its sizes before the pick is made.
            arrivals = process.arrivals
            newcomers = self.newcomers() * arrivals.shares[bins]
            share = (newcomers / (newcomers + np.array(self._counts)[bins]))[:, None]
            step = arrivals.means[bins] - means
            means = means + share * step
            variances = (1 - share) * (variances + share * step**2)
            variances += share * arrivals.variances[bins]
            lows, highs = arrivals.lows[bins], arrivals.highs[bins]
        is_mixed = (highs - lows).sum(axis=1) > 0
        if process.doubt.any():
            margin = GAUGE_SIGMAS * process.doubt / math.sqrt(quantity)
            means, variances = process.likeliest(means), variances * process.trust**2
            lows, highs = process.likeliest(lows) - margin, process.likeliest(highs) + margin
        options = Options(
            means,
            np.sqrt((variances + process.doubt**2) / quantity),
            np.maximum(highs - means, means - lows),
            np.zeros(len(bins)),
            picks,
            behind,
            {
                tag: np.array([_code(o.tags.get(tag)) for o in listed], int)
                for tag in self.spec.tags
            },
        )
        return Offers(options, bins, keys, lows, highs, is_mixed)

    def newcomers(self) -> float:
        """The parts to expect before the next instruction's picks, going by those so far.

        An operator picks some time before confirming, so the count can only be too high.
        """
        rack, usual, caution = self.rack, NEWCOMER_SETS * self.per_assembly, 10 * self.per_assembly
        seen = (rack.arrivals_before_picks + caution * usual) / (rack.promised_ever + caution)
        return min(usual, seen)


def _together(parts: Sequence[Part]) -> tuple[Sizes, Mapping[str, str]]:
    """The readings and the shared tags of known parts that make one pick."""
    first, *others = parts
    mean, tags = first.sizes, first.tags
    if others:
        mean = tuple(sum(each) / len(parts) for each in zip(*(p.sizes for p in parts), strict=True))
        tags = {t: text for t, text in tags.items() if all(p.tags.get(t) == text for p in others)}
    return mean + (0.0,) * len(mean) + mean + mean, tags


def _code(text: str | None) -> int:
    return UNKNOWN_TAG if text is None else hash(text) % 2**62

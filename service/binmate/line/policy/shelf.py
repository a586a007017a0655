"""What a rack offers to the search, and how much room it has left.

The kinds of shelf are in trays.py and lanes.py.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.line.policy import tuning
from binmate.line.policy.newcomers import Newcomers
from binmate.line.protocol.instruction import Pick
from binmate.line.stock.rack import Rack
from binmate.product.product import Product
from binmate.solve.planning.offers import Offers
from binmate.solve.probability.process import Process
from binmate.solve.search import Options

GAUGE_SIGMAS = 4  # How far a reading may be from the truth in an assembly that is called sure.
COMPARED = 64  # An offer is compared with at most so many others of its rack.


class Shelf(ABC):
    """The dispatcher's view of one rack. Call `refresh` before reading it."""

    def __init__(self, rack: Rack, product: Product) -> None:
        self.rack, self.spec, self._product = rack, rack.spec, product
        self.per_assembly = product.parts_per_assembly(rack.name)
        self.newcomers = Newcomers(rack, self.per_assembly)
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
        self._version = -1

    def refresh(self) -> bool:
        """Catch up with the rack. Returns whether it had changed."""
        rack = self.rack
        if self._version == rack.version:
            return False
        self._version = rack.version
        self.newcomers.catch_up()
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

    def in_demand(self) -> Bools:
        """Whether new parts need each bin: it lacks room, or it could be the only empty one."""
        is_needed: Bools = (self.lacks_room() > 0) | (self.is_pooled and self.counts.all())
        return is_needed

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


def _code(text: str | None) -> int:
    return -1 if text is None else hash(text) % 2**62

"""What trays offer to the search: gauged parts that lie loose, and graded ones."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.line.policy import tuning
from binmate.line.policy.shelf import Shelf
from binmate.line.protocol.instruction import Pick
from binmate.line.stock.bins import Tray
from binmate.solve.planning.offers import Offers
from binmate.solve.search import Options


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

    def passed_over(self) -> Floats:
        """An adaptive tray that is never picked from is lost to the sizes that are in demand."""
        if not self.is_pooled:
            return super().passed_over()
        since = np.array([cast("Tray", each).idle_since for each in self.rack.bins])[
            self.offers.bins
        ]
        rackfuls: Floats = np.maximum(self.rack.books["used"] - since, 0) / self.size
        return rackfuls

    def for_picks(self, picks: Sequence[Pick]) -> Offers:
        """The trays of these picks."""
        return self._of_bins(np.array([pick.bin for pick in picks], int), np.ones(len(picks), int))

    def _crowded_trays(self) -> list[int]:
        """The adaptive trays that are full while no tray is empty."""
        if not (self.is_pooled and all(self.rack.counts)):
            return []
        return np.flatnonzero(self.unpromised >= self.spec.bin_capacity).tolist()

    def _offers(self) -> tuple[Offers, Ints]:
        picks = np.array([self.rack.free(i) for i in range(len(self.counts))]) // self.spec.quantity
        bins = (picks > 0).nonzero()[0]
        return self._of_bins(bins, picks[bins]), self.unpromised[bins]

    def _of_bins(self, bins: Ints, counts: Ints) -> Offers:
        trays = self.rack.bins
        contents = [each for index in bins.tolist() if (each := trays[index].contents)]
        sizes = np.array([each.mean + each.variance + each.low + each.high for each in contents])
        means, variances, lows, highs = sizes.reshape(-1, 4, len(self.process.mean)).swapaxes(0, 1)
        if not self.is_pooled:
            arrivals = self.process.arrivals
            newcomers = self.newcomers.expected * arrivals.shares[bins]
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
        if self._product.gauged:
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

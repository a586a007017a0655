"""What makes one good assembly better than another, so that unlike fits can be weighed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from binmate.arrays import Bools, Floats
from binmate.product.product import Product


@dataclass(frozen=True)
class Wishes:
    """A loss for each condition. Together they are 0 at best, and 1 with every fit on its limit.

    A fit with two limits, a spread or an unbalance loses by the square of its distance from the
    best value, so its last trifle is worth next to nothing. A fit of which more is always better,
    such as a capacity or a price, loses in proportion, so every step of it counts alike.
    Each array is shaped (conditions, 1).
    """

    is_two_sided: Bools
    rooms: Floats  # the margin that the best value has
    scales: Floats  # the distance from the best value that counts as much
    straight: Floats  # the weight of that distance
    curved: Floats  # the weight of its square

    @classmethod
    def of(
        cls,
        product: Product,
        scales: Floats,
        rooms: Floats,
        at_random: tuple[Floats, Floats],
        has_trend: Bools,
        priority: float,
    ) -> Self:
        """The wishes, from each condition's plain scale and the margin of its best value.

        `at_random` has how far random assemblies lie from that value, and how much they scatter.
        """
        conditions, (usual, scatters) = product.conditions, at_random
        is_two_sided = np.array([each.is_two_sided for each in conditions])
        is_open = has_trend & ~is_two_sided
        halves = np.array([each.limits[1] - each.limits[0] for each in conditions]) / 2
        rooms = np.where(is_two_sided, halves, np.fmax(rooms, 0))
        # By the room alone, a loose limit would make a large gain look small. By the scatter
        # alone, parts that hardly differ would make a trifle look large.
        between = np.sqrt(rooms * np.minimum(scatters, rooms))
        own = np.where(is_open, between, rooms)
        # A balance that competes with a capacity for the same sizes may have a very tight limit.
        # It is weighed against what random parts give, so that its last digit does not win.
        wanted = {size for index in np.flatnonzero(is_open) for size in conditions[index].sizes}
        competes = np.array([not wanted.isdisjoint(each.sizes) for each in conditions])
        own = np.where(competes & ~is_open & ~is_two_sided, np.maximum(own, usual), own)
        scales = np.where(own > 1e-12, own, scales)

        ranks = [
            np.inf if each.fit is None else product.fits[each.fit].priority or np.inf
            for each in conditions
        ]
        is_fit = np.array([not each.is_rule for each in conditions])
        levels = np.unique(np.array(ranks)[is_fit]).searchsorted(ranks)
        weights = is_fit * priority ** -(levels / max(1, levels[is_fit].max(initial=0)))
        # The places of a row should also be even, since the worst of them sets the limit.
        is_in_row = np.array([each.name != each.fit for each in conditions])
        straight, curved = weights * is_open, weights * (is_in_row | ~is_open)
        at_limit = np.maximum(rooms / scales, 1)
        total = (straight * at_limit + curved * at_limit**2).sum() or 1.0
        numbers = np.array([rooms, scales, straight / total, curved / total])[..., None]
        return cls(is_two_sided[:, None], *numbers)

    def losses(
        self, margins: Floats, targets: Floats | None = None, sigmas: Floats | None = None
    ) -> Floats:
        """The losses for margins shaped (2, conditions, assemblies). See `Aim` for the targets."""
        distances: Floats = (margins[1] - margins[0]) / (2 * self.scales)
        if not self.is_two_sided.all():
            below_best = np.maximum(self.rooms - np.minimum(*margins), 0) / self.scales
            distances = np.where(self.is_two_sided, distances, below_best)
        if targets is not None:
            distances += targets[:, None] * self.is_two_sided
        losses: Floats = (self.curved * distances + self.straight) * distances
        if sigmas is not None:
            losses += self.curved * (sigmas / self.scales) ** 2
        return losses

"""Keeps each rack's offers up to date for the chooser, and puts a worth on each."""

from collections.abc import Mapping

import numpy as np

from binmate.arrays import Floats
from binmate.line.stock.bins import Lane
from binmate.line.stock.rack import Rack
from binmate.planning.choice import Chooser
from binmate.planning.offers import Offer, Shelf
from binmate.planning.prices import Prices
from binmate.probability.sizes import SizeModel
from binmate.product.linefile import LineFile

FILL = 0.15  # how much cheaper the parts of a full bin are than those of an empty one
BRIM = 0.2  # and more, as the next arrival would be surplus; halved by each free place
WORKING_STOCK = 120  # assemblies' worth that counts as a full rack, however large the bins
LANE_FILL = 0.3  # the same for known parts, where it counts only above half full
HARDNESS = 0.05  # how much sooner to use a part that fits few others
EASY = 0.25  # a part that fits this share of random mates is not hard at all
TYPICAL = 16  # sizes that stand for the parts of a tray that were not seen


class Shelves:
    def __init__(
        self,
        line_file: LineFile,
        racks: Mapping[str, Rack],
        sizes: Mapping[str, SizeModel],
        prices: Prices | None,
    ) -> None:
        self._line_file, self._racks, self.prices = line_file, racks, prices
        self.of = {name: Shelf(sizes[name]) for name in racks}
        self.chooser = Chooser(line_file, self.of)
        # Where every gauged part is known, a part either fits or does not, and has no price.
        self.is_priced = any(not racks[name].lanes for name in line_file.gauged)
        self._price = {name: np.zeros_like(shelf.worth) for name, shelf in self.of.items()}
        self._hardness = {name: np.zeros_like(shelf.worth) for name, shelf in self.of.items()}
        self._can_lean = all(rack.lanes for rack in racks.values())
        self._lopsided: dict[str, Floats] = {}
        for rack in racks.values():
            rack.changed_bins.update(range(len(rack.bins)))

    def refresh(self) -> None:
        for name, rack in self._racks.items():
            if rack.changed_bins:
                for index in rack.changed_bins:
                    self._restock(rack, self.of[name], index)
                rack.changed_bins.clear()
                self.of[name].worth = self._worth(rack, self.of[name])
                if self._can_lean:
                    self._lopsided[name] = self._lopsided_sizes(rack)
        if self._can_lean:
            self.chooser.lean([self._lopsided[p.component] for p in self._line_file.positions])

    def price_of(self, offers: list[Offer]) -> float:
        """What these picks are worth in the long run, however full their bins are."""
        return sum(
            self._long_run_price(position.component, offer)
            for position, offer in zip(self._line_file.positions, offers, strict=True)
        )

    def offer(self, name: str, index: int, depth: int) -> Offer:
        """The pick from a bin after `depth` others, whoever it is promised to."""
        model, held = self.of[name].model, self._racks[name].bins[index]
        spec = model.spec
        typical = model.process_draws if spec.storage == "slots" else model.samples[index]
        step = len(typical) // TYPICAL
        typical = typical[step // 2 :: step]
        if isinstance(held, Lane):
            parts = held.parts[depth * spec.quantity :][: spec.quantity]
            if len(parts) < spec.quantity:
                return Offer(model, index, typical, np.ones(TYPICAL))
            sizes = np.mean([part.sizes for part in parts], axis=0, keepdims=True)
            return Offer(model, index, sizes, np.ones(1), is_known=True)
        if not held.count or not held.readings:
            return Offer(model, index, model.samples[index], np.ones(len(model.samples[index])))
        # About one more set arrives before the operator has made the pick.
        newcomers = model.shares[index] * self._line_file.parts_per_assembly(name)
        unseen = max(0.0, held.count - sum(held.likelihoods)) + newcomers
        weights = np.concatenate([held.likelihoods, np.full(TYPICAL, unseen / TYPICAL)])
        return Offer(model, index, np.concatenate([held.readings, typical]), weights)

    def _lopsided_sizes(self, rack: Rack) -> Floats:
        """The process's mean, moved towards the stock's as far as the rack is full."""
        mean = self.of[rack.name].model.mean
        sizes = np.reshape([p.sizes for lane in rack.lanes for p in lane.parts], (-1, len(mean)))
        room = rack.spec.bin_count * rack.spec.bin_capacity
        if rack.spec.storage == "slots":  # all are on offer, so they bear more
            room *= 2
        moved: Floats = mean + (sizes - mean).sum(axis=0) / room
        return moved

    def _restock(self, rack: Rack, shelf: Shelf, index: int) -> None:
        for depth in range(shelf.depth):
            place, offer = index * shelf.depth + depth, self.offer(rack.name, index, depth)
            shelf.put(place, offer, rack.free(index) >= (depth + 1) * rack.spec.quantity)
            self._price[rack.name][place] = self._long_run_price(rack.name, offer)
            if offer.is_known:
                usefulness = self.chooser.usefulness(shelf, shelf.means[place])
                self._hardness[rack.name][place] = max(0, np.log(EASY / (usefulness + 0.002)))

    def _long_run_price(self, name: str, offer: Offer) -> float:
        spec = offer.model.spec
        if spec.supply == "graded" or not self.is_priced:
            return 0.0
        if self.prices is None:
            return spec.quantity / sum(
                map(self._line_file.parts_per_assembly, self._line_file.gauged)
            )
        worth, index = self.prices.worth[name], offer.bin
        if spec.knows_parts:
            rank = (offer.model.process_draws[:, 0] < offer.readings[:, 0].mean()).mean()
            index = min(int(rank * len(worth)), len(worth) - 1)
        return float(spec.quantity * worth[index])

    def _worth(self, rack: Rack, shelf: Shelf) -> Floats:
        spec, price = rack.spec, self._price[rack.name]
        if spec.supply == "graded":
            return price
        free = (np.array(rack.counts) - rack.promised).repeat(shelf.depth)
        working = max(16, WORKING_STOCK // spec.bin_count) * spec.quantity * shelf.depth
        full = min(spec.bin_capacity, working)
        fill: Floats = free / full
        room: Floats = np.maximum(full - free, 0)
        if spec.storage == "slots":  # any part goes in any slot, so they fill as one bin
            fill, room = np.full_like(fill, fill.mean()), room.sum() / shelf.depth
        if self.is_priced:
            return price - FILL * (fill - 0.5) - BRIM * 0.5 ** (room / spec.quantity)
        crowding = float(fill.mean())
        brimming: Floats = np.maximum(2 * fill - 1, 0)
        return -LANE_FILL * brimming - HARDNESS * crowding * self._hardness[rack.name]

"""One account of what building, waiting and setting aside each cost, in good assemblies."""

from collections.abc import Mapping

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.line.policy import tuning
from binmate.line.policy.lanes import LaneShelf, SlotShelf
from binmate.line.policy.losses import Losses
from binmate.line.policy.shelf import Shelf
from binmate.line.policy.trays import GradeShelf, TrayShelf
from binmate.line.stock.rack import Rack
from binmate.product.linefile import LineFile
from binmate.solve.planning.candidates import StockOnOffer
from binmate.solve.planning.effects import Effects
from binmate.solve.search import Aim, AssemblySearch

RELEARN_SETS = 20  # After so many sets, the processes are taken from the readings again.
SHELVES: dict[tuple[str, str], type[Shelf]] = {
    ("loose", "gauged"): TrayShelf,
    ("loose", "graded"): GradeShelf,
    ("fifo", "gauged"): LaneShelf,
    ("slots", "gauged"): SlotShelf,
}


class Account:
    """Puts a cost on every part on offer. Call `update` before reading it."""

    def __init__(self, line_file: LineFile, racks: Mapping[str, Rack]) -> None:
        self._line_file, self._search = line_file, AssemblySearch(line_file.product)
        self._effects = Effects(self._search.structure)
        self.shelves = {
            name: SHELVES[rack.spec.storage, rack.spec.supply](rack, line_file.product)
            for name, rack in racks.items()
        }
        self.gauged = [self.shelves[name] for name in line_file.gauged]
        self._rack_sets = min((s.size / s.per_assembly for s in self.gauged), default=1.0)
        self._part_worth = 1 / max(1, sum(shelf.per_assembly for shelf in self.gauged))
        self._keeping: dict[str, Floats] = {}  # the costs that count when a part is set aside
        self.working_stock = self._working_stock()
        self.shifts = np.zeros(len(line_file.product.conditions))
        self._learnt_at = self.sets_received()
        self.losses = Losses(self.gauged, self._learnt_at)
        self._learn()

    def sets_received(self) -> float:
        """How many sets the busiest gauge has ever read."""
        return max((s.rack.ever("received") / s.per_assembly for s in self.gauged), default=0)

    def update(self) -> None:
        """Catch up with the racks."""
        self.losses.update(self.sets_received())
        if self.sets_received() - self._learnt_at >= RELEARN_SETS:
            self._learnt_at = self.sets_received()
            for shelf in self.gauged:
                shelf.learn()
            self._learn()
        for name, shelf in self.shelves.items():
            if shelf.refresh():
                self._costs.pop(name, None)
        self.sets = min((shelf.sets for shelf in self.gauged), default=0.0)
        # This is the share of the next set's parts that would find no room.
        self.overflow = sum(shelf.overflow() for shelf in self.gauged) / max(1, len(self.gauged))

    def stock(self) -> StockOnOffer:
        """All that is on offer, with what each part costs and where the fits should lie."""
        for name, shelf in self.shelves.items():
            if name not in self._costs:
                self._appraise(name, shelf)
        offset = self._stock_offset()
        targets, centring, costs = np.zeros(len(offset)), tuning.CENTRING, dict(self._costs)
        self._keeping = dict(costs)
        if self.working_stock:
            mean = offset / self.working_stock
            targets = tuning.STEERING * mean / self.working_stock
            targets += tuning.LATE_STEERING * (mean / self._scatters) ** 3
            centring = 1.0
        elif self._line_file.planner.aim == "centre":
            centring = 1.0
        else:
            mean = offset / self._rack_sets
            lopsided = (mean - np.clip(mean, -tuning.LEVEL, tuning.LEVEL)) / self._scatters
            lean = np.tanh(tuning.LEAN_ONSET * lopsided)
            lean *= tuning.LEAN / np.sqrt(self._scatters)
            for name, effects in self._offsets.items():
                relief = effects @ lean
                # A part that would level the stock is no use for that while it finds no mates.
                self._keeping[name] = costs[name] - np.maximum(relief, 0)
                # A part can be set aside, so being rid of it gains no more than a part is worth.
                costs[name] = costs[name] - np.minimum(relief, self._part_worth)
        offers = {name: shelf.offers for name, shelf in self.shelves.items()}
        stock = StockOnOffer(self._search, offers, Aim(self.shifts, targets, centring))
        return stock.with_options(costs=costs)

    def holding_cost(self, row: Ints) -> float:
        """What it costs to wait when this assembly could be built, even if nothing overflows."""
        share = min(1.0, self.sets / self._rack_sets)
        places = self._search.structure.places
        # While a station waits, adaptive trays that are already mixed get more mixed.
        blur = sum(
            float(self._blurs[shelf.rack.name][row[places[shelf.rack.name]]].sum())
            for shelf in self.gauged
            if shelf.is_pooled
        )
        holding = self.losses.hurry * (tuning.HOLDING * share + tuning.CROWDING * share**2)
        holding += tuning.TURNED_AWAY * self.losses.turned_away * share
        return tuning.IDLING + holding + tuning.MIXING * blur / (1 + blur)

    def worth_of_keeping(self, shelf: Shelf) -> Floats:
        """What is lost if each of a rack's offers is set aside.

        Every assembly takes each component, so a part of the one with most stock costs least.
        """
        excess = (shelf.sets - self.sets) * shelf.per_assembly / shelf.size
        worth: Floats = tuning.COST_WEIGHT * self._keeping[shelf.rack.name] - tuning.EXCESS * excess
        return worth + 1 / len(self.gauged) - tuning.FULL_LANE * shelf.holds_up_others()

    def _working_stock(self) -> int:
        """The sets to hold for the least variation. Lead parts give no choice, so need none."""
        settings = self._line_file.planner
        if settings.aim != "centre" or all(shelf.spec.leads for shelf in self.gauged):
            return 0
        usual = min(tuning.WORKING_STOCK, int(tuning.WORKING_SHARE * self._rack_sets))
        return settings.working_stock or max(1, usual)

    def _learn(self) -> None:
        processes = {name: shelf.process for name, shelf in self.shelves.items()}
        weights = self._effects.weights
        self._process_offset = self._effects.offsets({n: p.mean for n, p in processes.items()})
        self._scatters = self._effects.scatters({n: p.sigma for n, p in processes.items()})
        self._variance = sum(weights[s.rack.name] @ s.process.sigma**2 for s in self.gauged) or 1
        self._costs: dict[str, Floats] = {}
        self._blurs: dict[str, Floats] = {}
        self._offsets: dict[str, Floats] = {}  # how far each offer moves each condition
        self._stock_offsets: dict[str, Floats] = {}

    def _appraise(self, name: str, shelf: Shelf) -> None:
        """Work out the costs that depend on this rack alone."""
        weights = self._effects.weights[name]
        self._costs[name] = -tuning.GLUT * shelf.glut(weights) - shelf.brim()
        if shelf not in self.gauged:
            return
        deviations = shelf.offers.options.means - shelf.process.mean
        blur = self._blurs[name] = shelf.blur(weights)
        self._costs[name] -= deviations**2 @ (tuning.ODDNESS / self._variance * weights)
        self._costs[name] -= tuning.BLUR * blur / (1 + blur)
        self._offsets[name] = deviations @ self._effects.slopes[name].T
        # A roomy rack bears more, so its parts count for less than those of the smallest.
        share = self._rack_sets * shelf.per_assembly / shelf.size / shelf.spec.quantity
        self._stock_offsets[name] = share * shelf.parts_behind @ self._offsets[name]

    def _stock_offset(self) -> Floats:
        """How far above its middle each condition would lie, summed over the whole stock."""
        offset = self._process_offset + self.shifts / self._search.structure.scales
        total: Floats = sum(
            self._stock_offsets.values(), self.sets * offset * self._effects.steered
        )
        return total

"""Why nothing is being built, and the way out of it."""

from collections.abc import Mapping

import numpy as np

from binmate.arrays import Ints
from binmate.line.dispatch.reasons import WaitReason, WorkReason
from binmate.line.dispatch.shelves import Shelves
from binmate.line.instruction import Wait, Work
from binmate.line.reasons import Reason
from binmate.line.stock.rack import Rack
from binmate.product.linefile import LineFile

# The share of arrivals that would find their bin full, from which waiting costs too much:
PRESSED_TRAYS = 0.5
PRESSED_LANES = 0.25
HELPS = 0.02  # the least chance that an arrival fits, for it to be waited for
# What speaks for setting a part aside, against the logarithm of its usefulness:
EXCESS = 0.3  # each assembly by which its component's stock leads
FULL = 4.0  # a full bin behind it


def set_aside(rack: Rack, index: int, reason: Reason, quantity: int = 1) -> Work:
    return Work("set_aside", reason, [rack.pick(rack.name, index, quantity)])


class Blockage:
    def __init__(self, line_file: LineFile, racks: Mapping[str, Rack], shelves: Shelves) -> None:
        self._line_file, self._racks, self._shelves = line_file, racks, shelves
        self._gauged = [racks[name] for name in line_file.gauged]

    def shortage(self) -> Wait | None:
        """The wait, if some component has not enough on offer for one assembly."""
        short = [
            name for name, shelf in self._shelves.of.items() if shelf.in_stock.sum() < shelf.depth
        ]
        if not short:
            return None
        none = [name for name in short if not any(self._racks[name].counts)]
        held = [name for name in short if any(self._racks[name].promised)]
        few = [name for name in short if name not in none + held]
        if none:
            return Wait("starved", WaitReason.NONE_IN_STOCK(components=none))
        if few:
            return Wait("starved", WaitReason.TOO_FEW(components=few))
        return Wait("starved", WaitReason.BEING_PICKED(components=held))

    def is_pressed(self) -> bool:
        """Whether to wait any longer would send parts to surplus."""
        return any(map(self._is_pressed, self._gauged))

    def gathering(self) -> Wait:
        scarcest = min(self._gauged, key=self._assemblies_in).name
        quiet = self._line_file.planner.quiet_seconds
        return Wait("gathering", WaitReason.MORE_CHOICE(component=scarcest, seconds=quiet))

    def leftover(self) -> Work | None:
        """The next gauged bin to clear, once no open assembly can be declined."""
        if any(any(rack.promised) for rack in self._gauged):
            return None
        for rack in self._gauged:
            for index, count in enumerate(rack.counts):
                if count:
                    return set_aside(rack, index, WorkReason.EMPTYING(), count)
        return None

    def way_out(self, floor: float) -> Work | Wait:
        """For when every component is on offer but nothing fits."""
        graded = [rack for rack in self._racks.values() if rack.spec.supply == "graded"]
        if wanted := self._wanted(graded, max(floor, HELPS)):
            rack, index = wanted
            grade = rack.spec.bin_labels[index]
            return Wait(
                "starved", WaitReason.NO_GRADE(component=rack.name, bin=index + 1, label=grade)
            )
        known = [rack for rack in self._gauged if rack.lanes]
        if pressed := [rack for rack in known or self._gauged if self._is_pressed(rack)]:
            return self._give_up(known or pressed)
        if any(any(rack.promised) for rack in self._racks.values()):
            return Wait("blocked", WaitReason.OTHER_STATION())
        if wanted := self._wanted(self._gauged, HELPS):
            rack, index = wanted
            label = rack.spec.bin_labels[index]
            if rack.spec.storage == "slots":
                return Wait("blocked", WaitReason.WANTS_PART(component=rack.name))
            return Wait(
                "blocked", WaitReason.WANTS_BIN(component=rack.name, bin=index + 1, label=label)
            )
        if hopeless := [r for r in known if r.spec.leads and not self._usefulness(r, 0)]:
            return self._give_up(hopeless)
        is_offering_all = not any(len(self._empty_places(rack)) for rack in self._gauged)
        if known and (is_offering_all or self.is_pressed()):
            return self._give_up(known)
        return Wait("blocked", WaitReason.WANTS_OTHER_SIZES())

    def _is_pressed(self, rack: Rack) -> bool:
        if rack.spec.storage == "slots":
            return rack.counts.count(0) < self._line_file.parts_per_assembly(rack.name)
        jammed = [rack.is_full(index) and rack.free(index) > 0 for index in range(len(rack.bins))]
        turned_away = self._shelves.of[rack.name].model.shares @ jammed
        return bool(turned_away >= (PRESSED_LANES if rack.lanes else PRESSED_TRAYS))

    def _usefulness(self, rack: Rack, index: int) -> float:
        shelf = self._shelves.of[rack.name]
        return self._shelves.chooser.usefulness(shelf, shelf.means[index * shelf.depth])

    def _assemblies_in(self, rack: Rack) -> float:
        return sum(rack.counts) / self._line_file.parts_per_assembly(rack.name)

    def _empty_places(self, rack: Rack) -> Ints:
        shelf = self._shelves.of[rack.name]
        has_room = np.array([not rack.is_full(index) for index in range(len(rack.bins))])
        places = np.flatnonzero(~shelf.in_stock & has_room.repeat(shelf.depth))
        return places[:1] if rack.spec.storage == "slots" else places

    def _wanted(self, racks: list[Rack], least: float) -> tuple[Rack, int] | None:
        """An empty bin where a part would have at least this chance to fit."""
        for rack in sorted(racks, key=self._assemblies_in):
            if len(places := self._empty_places(rack)):
                shelf = self._shelves.of[rack.name]
                place, chance = self._shelves.chooser.wanted(shelf, places)
                if chance >= least:
                    return rack, place // shelf.depth
        return None

    def _give_up(self, racks: list[Rack]) -> Work:
        """Set aside the part that is least likely to be used.

        Every assembly takes each component, so a part of the one with most stock costs least.
        """

        def prospects(rack: Rack, index: int) -> float:
            usefulness = self._usefulness(rack, index)
            excess = self._assemblies_in(rack) - min(map(self._assemblies_in, self._gauged))
            return float(np.log(usefulness + 1e-4)) - EXCESS * excess - FULL * rack.is_full(index)

        rack, index = min(
            (
                (rack, index)
                for rack in racks
                for index in range(len(rack.bins))
                if rack.free(index) and (rack.lanes or rack.is_full(index))
            ),
            key=lambda each: prospects(*each),
        )
        return set_aside(rack, index, WorkReason.FITS_NOTHING(component=rack.name))

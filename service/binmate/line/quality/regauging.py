"""Which bins may not hold what the books say, and when to send them back to the gauge.

An operator who takes from the bin beside the right one leaves two bins wrong: one has a part too
many, the other a part too few. In a lane every later pick is then the wrong part. Each bin has a
doubt, which is the probability that it is wrong in this way. Results and recounts update the
doubts by Bayes' rule. A bin is regauged once its doubt outweighs the work of regauging it.
"""

from collections.abc import Collection, Iterable, Mapping

from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.reasons import StationReason
from binmate.line.saved.state import DOUBTS, State, StateChanges
from binmate.line.stock.rack import Rack
from binmate.product.linefile import LineFile

Bin = tuple[str, int]  # a component, and a bin's index

SLIP = 0.003  # the chance that a pick comes from the next bin, and fails its assembly
UNSEEN = 0.001  # the least doubt of any bin, for slips that passed inspection
OTHER_CAUSES = 0.0005  # the chance that an assembly fails for a reason that no bin explains
# The chance that an assembly fails when one of its bins is wrong:
HARM = 0.4
HARM_IN_FIXED_TRAYS = 0.1  # their parts are alike, so a wrong count alone does little
# What regauging costs, in failed assemblies:
PART_COST = 0.008
BIN_COST = 0.03
FORGOTTEN = 0.01  # a doubt below this is dropped


class Regauging:
    """The doubts about a line's gauged bins. It has none unless the line file allows regauging."""

    def __init__(self, line_file: LineFile, racks: Mapping[str, Rack], saved: State) -> None:
        watched = line_file.gauged if line_file.planner.regauge else []
        self._racks = {name: racks[name] for name in watched}
        self.doubts: dict[Bin, float] = {
            (name, int(number) - 1): doubt
            for name, rack in self._racks.items()
            for number, doubt in (DOUBTS.read(saved, name) or {}).items()
            if int(number) <= len(rack.bins)
        }
        self._unsaved: set[str] = set()

    def take_work(self) -> Work | None:
        """The instruction to regauge the doubtful bins that no station is picking from.

        This ends their doubts. An operator who declines it vouches for the bins.
        """
        picks = []
        for (name, index), doubt in sorted(self.doubts.items()):
            rack = self._racks[name]
            count = rack.bins[index].count
            if not rack.promised[index] and doubt * _harm(rack) > BIN_COST + PART_COST * count:
                picks.append(rack.pick(name, index, count))
                self._set((name, index), 0.0)
        return Work("regauge", StationReason.IN_DOUBT(), picks) if picks else None

    def passed(self, picks: Iterable[Pick]) -> None:
        """An assembly passed, which speaks for its bins."""
        for place in self._bins(picks) & self.doubts.keys() if self.doubts else ():
            doubt, harm = self.doubts[place], _harm(self._racks[place[0]])
            self._set(place, doubt * (1 - harm) / (1 - doubt * harm))

    def failed(self, picks: Iterable[Pick], chance: float) -> None:
        """An assembly that had this pass probability failed, through one of these picks."""
        bins = self._bins(picks)
        doubts = {place: self.doubts.get(place, UNSEEN) for place in bins}
        was_wrong = {place: doubts[place] * _harm(self._racks[place[0]]) for place in bins}
        beside = {place: [n for n in self._beside(place) if self._count(n)] for place in bins}
        slipped = {place: SLIP if beside[place] else 0.0 for place in bins}
        total = 1 - chance + OTHER_CAUSES + sum(was_wrong.values()) + sum(slipped.values())
        for place in bins:
            self._add(place, (was_wrong[place] + slipped[place]) / total)
            for neighbour in beside[place]:
                self._add(neighbour, slipped[place] / total / len(beside[place]))

    def acquit(self, picks: Iterable[Pick]) -> None:
        """A failure was recorded by mistake, so it says nothing against its bins."""
        for place in self._bins(picks):
            for each in [place, *self._beside(place)]:
                self._set(each, 0.0)

    def recounted(self, component: str, index: int, change: int) -> None:
        """A bin held fewer or more parts than the books said, so one beside it is wrong too."""
        place = component, index
        if component not in self._racks:
            return
        beside = self._beside(place) if change else []
        for neighbour in beside:
            self._add(neighbour, 1 / len(beside))
        # The count is right now, but a part that was found in an adaptive tray may be any size.
        self._set(place, 1.0 if change > 0 and self._racks[component].spec.is_adaptive else 0.0)

    def suspect(self, bins: Collection[Bin]) -> None:
        """A wrong pick was seen, and nothing showed that it was put right."""
        for place in bins:
            if place[0] in self._racks:
                self._add(place, 0.5)

    def save(self, changes: StateChanges) -> None:
        """Store the doubts that have changed."""
        while self._unsaved:
            name = self._unsaved.pop()
            own = {str(i + 1): round(d, 4) for (n, i), d in self.doubts.items() if n == name}
            DOUBTS.write(changes, name, value=own or None)

    def _bins(self, picks: Iterable[Pick]) -> set[Bin]:
        """The watched bins among these picks. A late result may name a bin that has gone since."""
        return {
            (pick.component, pick.bin)
            for pick in picks
            if pick.component in self._racks and pick.bin < len(self._racks[pick.component].bins)
        }

    def _beside(self, place: Bin) -> list[Bin]:
        name, index = place
        return [(name, i) for i in (index - 1, index + 1) if 0 <= i < len(self._racks[name].bins)]

    def _count(self, place: Bin) -> int:
        return self._racks[place[0]].bins[place[1]].count

    def _add(self, place: Bin, chance: float) -> None:
        self._set(place, 1 - (1 - self.doubts.get(place, 0.0)) * (1 - chance))

    def _set(self, place: Bin, doubt: float) -> None:
        self._unsaved.add(place[0])
        if doubt < FORGOTTEN:
            self.doubts.pop(place, None)
        else:
            self.doubts[place] = doubt


def _harm(rack: Rack) -> float:
    return HARM if rack.spec.knows_parts or rack.spec.is_adaptive else HARM_IN_FIXED_TRAYS

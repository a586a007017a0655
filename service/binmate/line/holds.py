"""Lots that are on hold. No part that has or may have such a lot is built."""

from collections.abc import Mapping

from binmate import limits
from binmate.line.bench.stations import Stations
from binmate.line.clock import Clock
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Outcome
from binmate.line.protocol.commands import Hold, Release
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.reasons import HoldReason, WithdrawalReason
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.state import HOLD, SavedHold, State
from binmate.line.stock.bins import TaggedLot
from binmate.line.stock.kinds import rack_named
from binmate.line.stock.rack import Rack
from binmate.product.positions import element_name
from binmate.product.spelling import suggestion

ASK_AGAIN_SECONDS = 300.0  # A station that declines to clear bins is left to build for so long.
MOST_PICKS = 12  # An instruction has no more than a screen shows well. Further ones follow.


class Holds:
    """Tells the racks which lots to keep back, and the stations which bins to clear."""

    def __init__(
        self,
        racks: Mapping[str, Rack],
        stations: Stations,
        journal: Journal,
        clock: Clock,
        saved: State,
    ) -> None:
        self._racks, self._stations, self._journal, self._clock = racks, stations, journal, clock
        self.all = dict(sorted(HOLD.under(saved), key=lambda each: each[1]["at"]))
        self._put_off_until: float | None = None
        self._tell_racks()

    def hold(self, command: Hold) -> Outcome:
        """Put a lot on hold, and withdraw the assemblies that may take it."""
        rack, lot = (
            rack_named(self._racks, command.component),
            TaggedLot.of(command.tag, command.value),
        )
        require_tag(rack, command.tag)
        if known := self.all.get(command.hold):
            if (known["component"], lot_of(known)) != (rack.name, lot):
                what = f"{known['component']} with {known['tag']} {known['value']!r}"
                raise Refused(f"the hold {command.hold!r} is already for {what}", "hold_exists")
        elif len(self.all) >= limits.HOLDS:
            raise Refused(f"a line has at most {limits.HOLDS} holds: release one first", "no_room")
        else:
            hold = self.all[command.hold] = SavedHold(
                component=rack.name,
                tag=command.tag,
                value=command.value,
                at=self._clock.now,
                operator=command.operator,
                note=command.note,
            )
            self._changed(command.hold)
            self._stations.withdraw_impossible(WithdrawalReason.HELD(**_words(command.hold, hold)))
        return {"bins": [found.bin + 1 for found in rack.bins_of(lot)]}

    def release(self, command: Release) -> Outcome:
        """End a hold. Whatever is still in the rack can be built again."""
        if self.all.pop(command.hold, None) is None:
            hint = suggestion(command.hold, list(self.all))
            raise Refused(f"there is no hold {command.hold!r}{hint}", "unknown_hold")
        self._changed(command.hold)
        for station, work in self._stations.working():
            if work.clears_hold and work.reason.arguments["hold"] == command.hold:
                self._stations.withdraw(station, WithdrawalReason.RELEASED(hold=command.hold))
        return {}

    def take_work(self) -> Work | None:
        """The instruction to clear bins. Parts that surely have a lot are not mixed with others."""
        if not self.all or self._put_off_until is not None:
            return None
        to_clear = {name: rack for name, rack in self._racks.items() if rack.parts_on_hold()}
        for name, hold in self.all.items():
            if rack := to_clear.get(hold["component"]):
                picks = _clearing_picks(rack, lot_of(hold))
                for reason, some in picks.items():
                    if some:
                        return Work("set_aside", reason(**_words(name, hold)), some)
        return None

    def note_declined(self, work: Work) -> None:
        """If a station declines to clear bins, they stay out of use, and it builds meanwhile."""
        if work.clears_hold:
            self._put_off_until = self._clock.seconds + ASK_AGAIN_SECONDS

    def advance(self) -> bool:
        """Returns whether it has become time to ask again."""
        if self._put_off_until is None or self._clock.seconds < self._put_off_until:
            return False
        self._put_off_until = None
        return True

    def _changed(self, name: str) -> None:
        HOLD.write(self._journal.changes.state, name, value=self.all.get(name))
        self._put_off_until = None
        self._tell_racks()

    def _tell_racks(self) -> None:
        for name, rack in self._racks.items():
            rack.keep_back(
                {lot_of(each) for each in self.all.values() if each["component"] == name}
            )


def lot_of(hold: SavedHold) -> TaggedLot:
    """The lot that a hold is for."""
    return TaggedLot.of(hold["tag"], hold["value"])


def require_tag(rack: Rack, tag: str) -> None:
    """Raises Refused for a misspelt tag, which would match no part, and read as all clear."""
    names = rack.tag_names
    if tag not in names and (names or rack.spec.supply == "gauged"):
        hint = suggestion(tag, names) or f": it has {', '.join(names) or 'no tags'}"
        raise Refused(f"{rack.name} has no tag {tag!r}{hint}", "unknown_tag")


def _clearing_picks(rack: Rack, lot: TaggedLot) -> dict[HoldReason, list[Pick]]:
    """A lane is cleared as far as its last such part, since only its front can be reached.

    But lead parts keep their sequence, so each is taken out when it comes to the front.
    """
    picks: dict[HoldReason, list[Pick]] = {HoldReason.ON_HOLD: [], HoldReason.MAY_BE_ON_HOLD: []}
    for found in rack.bins_of(lot):
        quantity = found.in_front if rack.spec.leads else found.reach
        if quantity and not rack.promised[found.bin]:
            is_certain = found.is_certain and quantity == found.in_front
            reason = HoldReason.ON_HOLD if is_certain else HoldReason.MAY_BE_ON_HOLD
            if (place := len(picks[reason])) < MOST_PICKS:
                picks[reason].append(rack.pick(element_name(rack.name, place), found.bin, quantity))
    return picks


def _words(name: str, hold: SavedHold) -> dict[str, str]:
    return {
        "hold": name,
        "component": hold["component"],
        "tag": hold["tag"],
        "value": hold["value"],
    }

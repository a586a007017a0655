"""The commands that change the stock: deliveries of graded parts, and corrections."""

from collections.abc import Mapping

from binmate.line.bench.stations import Stations
from binmate.line.clock import Clock
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Outcome, Status
from binmate.line.protocol.commands import (
    Empty,
    PartLeft,
    Receive,
    Recount,
    Remeasure,
    Remove,
    TakeBack,
)
from binmate.line.protocol.reasons import WithdrawalReason
from binmate.line.protocol.refusals import Refused
from binmate.line.quality.quality import Quality
from binmate.line.saved.records import FATE, FateRecord, PartHistory
from binmate.line.stock.bins import Part
from binmate.line.stock.intake import Intake
from binmate.line.stock.kinds import rack_named
from binmate.line.stock.rack import Rack, Spot
from binmate.product.component import Component, Sizes
from binmate.product.positions import element_names


class Corrections:
    """Each command is checked in full before it changes anything.

    It then withdraws the instructions that it has made impossible.
    """

    def __init__(
        self,
        racks: Mapping[str, Rack],
        intake: Intake,
        stations: Stations,
        quality: Quality,
        journal: Journal,
        clock: Clock,
    ) -> None:
        self._racks, self._intake, self._stations = racks, intake, stations
        self._quality, self._journal, self._clock = quality, journal, clock

    def receive(self, command: Receive) -> Outcome:
        """Book in a delivery."""
        rack = rack_named(self._racks, command.component)
        index = rack.index_of(command.bin)
        expected = rack.bins[index].count + command.quantity
        rack.receive(index, command.quantity, command.tags)
        count = rack.bins[index].count
        return (
            {"count": count}
            if count == expected
            else {"count": count, "adjusted": count - expected}
        )

    def recount(self, command: Recount) -> Outcome:
        """Set a bin's count."""
        rack = rack_named(self._racks, command.component)
        outcome = self._set_count(rack, rack.index_of(command.bin), command.count)
        self._quality.recounted(rack.name, command.bin - 1, outcome["adjusted"])
        self._stations.withdraw_impossible(WithdrawalReason.RECOUNTED(component=rack.name))
        return outcome

    def empty(self, command: Empty | PartLeft) -> Outcome:
        """Take every part out of a bin."""
        rack = rack_named(self._racks, command.component)
        outcome = self._set_count(rack, rack.index_of(command.bin), 0)
        is_left = isinstance(command, PartLeft)
        self._quality.emptied(rack.name, command.bin - 1, was_part_left=is_left)
        self._corrected(rack)
        return {"parts": [], **outcome}

    def part_left(self, command: PartLeft) -> Outcome:
        """A graded part needs no gauge, so it stays in its bin and is counted."""
        rack = rack_named(self._racks, command.component)
        if rack.spec.supply == "gauged":
            return self.empty(command)
        index = rack.index_of(command.bin)
        return self._set_count(rack, index, rack.bins[index].count + 1)

    def remove(self, command: Remove) -> Outcome:
        """Take one part out by its id, or some parts of a bin."""
        rack, part = rack_named(self._racks, command.component), command.part
        if part is not None:
            rack.pull(part, _bin_of(rack, _history(rack, part)))
            self._record(rack, part, {"fate": "removed"})
            outcome = Outcome(adjusted=-1, parts=[part])
        elif command.bin is not None:
            parts = rack.take(rack.index_of(command.bin), command.quantity, "adjusted")
            outcome = _removed(rack, parts, command.quantity)
        else:
            raise Refused("give a part or a bin")
        self._corrected(rack)
        return outcome

    def remeasure(self, command: Remeasure) -> Outcome:
        """Place a part by its new sizes. One that had left the rack unused comes back in."""
        rack = rack_named(self._racks, command.component)
        rack.require_gauged()
        self._quality.require_good_gauge(rack.name, command.part)
        if command.part is not None:
            history = _history(rack, command.part)
            sizes = _sizes(rack.spec, command, history.tags)
            part = rack.with_tags(Part(history.id, sizes, self._clock.seconds), history.tags)
            _require_not_held(rack, part)
            status, index = _place_again(rack, part, history)
            self._quality.read_twice(rack.name, history.sizes, sizes)
            if master := self._quality.masters.get(rack.name):
                master.remeasured(part.id)
        elif command.bin is not None:
            source = rack.index_of(command.bin)
            part = Part("", _sizes(rack.spec, command, {}), self._clock.seconds)
            if found := rack.bins[source].contents:  # It may be any part of that bin.
                part = part._replace(tags=found.tags, possible_tags=found.possible_tags)
            _require_not_held(rack, part)
            status, index = rack.remeasure(source, part)
        else:
            raise Refused("give a part, or the bin of a loose part")
        outcome = Outcome(status=status, bin=None if index is None else index + 1)
        if part.id:
            fate = FateRecord(fate=status, sizes=part.sizes, bin=outcome["bin"], number=rack.placed)
            self._record(rack, part.id, fate)
        if part.tags:
            outcome["tags"] = dict(part.tags)
        self._corrected(rack, part.id)
        return outcome

    def take_back(self, command: TakeBack) -> Outcome:
        """Undo a reading."""
        rack, part = rack_named(self._racks, command.component), command.part
        history = _history(rack, part)
        status: Status
        if history.fate == "out_of_tolerance" or history.fate == "no_room":
            status, number = history.fate, None
            rack.pull_rejected(history.fate)
        else:
            index = _bin_of(rack, history)
            status, number = "stored", index + 1
            rack.pull(part, index)
        rack.take_back()
        rack.window.take_back(history.sizes, history.tags)
        self._intake.benches[rack.name].take_back(part)
        self._record(rack, part, {"fate": "taken_back"})
        self._corrected(rack)
        return {"status": status, "bin": number, "parts": [part]}

    def _set_count(self, rack: Rack, index: int, count: int) -> Outcome:
        change = count - rack.bins[index].count
        parts = rack.recount(index, count)
        return _removed(rack, parts, -change) if change < 0 else {"adjusted": change}

    def _corrected(self, rack: Rack, remeasured: str = "") -> None:
        reason = WithdrawalReason.CORRECTED(component=rack.name)
        self._stations.withdraw_impossible(reason, (rack.name, remeasured))

    def _record(self, rack: Rack, part: str, fate: FateRecord) -> None:
        FATE.write(self._journal.changes.records, rack.name, part, value=fate)


def _history(rack: Rack, part: str) -> PartHistory:
    """What is known of a part that has not gone into an assembly."""
    history = rack.history(part)
    if history is None:
        raise Refused(f"no {rack.name} {part!r} is on record", "unknown_part")
    if history.fate == "used":
        raise Refused(f"{rack.name} {part!r} was used in {history.instruction}", "part_used")
    return history


def _sizes(spec: Component, command: Remeasure, tags: Mapping[str, str]) -> Sizes:
    """A row that is short on this part is filled up, as it was when the part was read."""
    values, absent = command.values, spec.absent_sizes(tags)
    if values is None and command.value is not None and len(spec.features) == 1:
        values = dict.fromkeys(spec.features, command.value)
    for row, most in spec.varying_rows.items():
        if values and isinstance(given := values.get(row), list):
            rest = [spec.measured[n].nominal_size for n in element_names(row, most) if n in absent]
            values = values | {row: given + rest}
    try:
        return spec.sizes_from(command.value, values)
    except ValueError as cause:
        raise Refused(str(cause), "bad_value") from None


def _require_not_held(rack: Rack, part: Part) -> None:
    if rack.is_on_hold(part):
        raise Refused(f"this {rack.name} has or may have a lot that is on hold", "on_hold")


def _place_again(rack: Rack, part: Part, history: PartHistory) -> Spot:
    if (index := rack.bin_of(history)) is not None:
        return rack.remeasure(index, part)
    if history.fate == "out_of_tolerance" or history.fate == "no_room":
        rack.pull_rejected(history.fate)
    elif not rack.claim_return(history, "other"):
        reason = f"{rack.name} {part.id!r} has been used: its bin has been empty since it came"
        raise Refused(reason, "part_used")
    return rack.place(part, "adjusted")


def _bin_of(rack: Rack, history: PartHistory) -> int:
    if (index := rack.bin_of(history)) is None:
        raise Refused(f"{rack.name} {history.id!r} is not in the rack", "not_in_rack")
    return index


def _removed(rack: Rack, parts: list[Part], quantity: int) -> Outcome:
    rack.record_fates(parts, "removed")
    return {"adjusted": -quantity, "parts": [part.id for part in parts]}

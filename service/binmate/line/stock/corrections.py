"""The commands that change the stock: deliveries of graded parts, and corrections."""

from collections.abc import Mapping

from binmate.line.clock import Clock
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Outcome, Status
from binmate.line.protocol.commands import (
    BookNew,
    Empty,
    RackCommand,
    Receive,
    Recount,
    Remeasure,
    Remove,
    TakeBack,
)
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import FATE, Fate, FateRecord, PartHistory, part_history
from binmate.line.stock.bins import Part
from binmate.line.stock.intake import Intake
from binmate.line.stock.kinds import rack_named
from binmate.line.stock.rack import Rack
from binmate.product.component import Component, Sizes


class Corrections:
    """Each command is checked in full before it changes anything."""

    def __init__(
        self, racks: Mapping[str, Rack], intake: Intake, journal: Journal, clock: Clock
    ) -> None:
        self._racks, self._intake, self._journal, self._clock = racks, intake, journal, clock

    def obey(self, command: RackCommand) -> Outcome:
        """Carry out a command, or raise Refused."""
        rack = rack_named(self._racks, command.component)
        match command:
            case Receive():
                index = rack.index_of(command.bin)
                rack.receive(index, command.quantity)
                return {"count": rack.bins[index].count}
            case Recount():
                return self._recount(rack, rack.index_of(command.bin), command.count)
            case Empty():
                return {"parts": [], **self._recount(rack, rack.index_of(command.bin), 0)}
            case Remove():
                return self._remove(rack, command)
            case Remeasure():
                return self._remeasure(rack, command)
            case TakeBack():
                return self._take_back(rack, command.part)
            case BookNew():
                return self._intake.book_new(rack, command.part)
        raise NotImplementedError(command.name)

    def _recount(self, rack: Rack, index: int, count: int) -> Outcome:
        change = count - rack.bins[index].count
        parts = rack.recount(index, count)
        return self._removed(rack, parts, -change) if change < 0 else {"adjusted": change}

    def _remove(self, rack: Rack, command: Remove) -> Outcome:
        if command.part is not None:
            index = rack.bin_of(self._history(rack, command.part))
            if index is None:
                raise Refused(f"{rack.name} {command.part!r} is not in the rack", "not_in_rack")
            rack.pull(command.part, index)
            self._record(rack, command.part, {"fate": "removed"})
            return {"adjusted": -1, "parts": [command.part]}
        if command.bin is None:
            raise Refused("give a part or a bin")
        parts = rack.take(rack.index_of(command.bin), command.quantity, "adjusted")
        return self._removed(rack, parts, command.quantity)

    def _remeasure(self, rack: Rack, command: Remeasure) -> Outcome:
        """Place a part by its new sizes. One that had left the rack unused comes back in."""
        rack.require_gauged()
        sizes, part = _sizes(rack.spec, command), command.part
        tags: Mapping[str, str] = {}
        if part is not None:
            history = self._history(rack, part)
            index, tags = rack.bin_of(history), history.tags
        elif command.bin is not None:
            index = rack.index_of(command.bin)
        else:
            raise Refused("give a part, or the bin of a loose part")
        if index is not None:
            rack.pull(part, index)
        status, index = rack.place(Part(part or "", sizes, self._clock.seconds, tags), "adjusted")
        number = None if index is None else index + 1
        if part:
            fate = FateRecord(fate=status, sizes=sizes, bin=number, number=rack.placed)
            self._record(rack, part, fate)
        return {"status": status, "bin": number}

    def _take_back(self, rack: Rack, part: str) -> Outcome:
        history = self._history(rack, part)
        index = rack.bin_of(history)
        status: Status = "stored"
        if index is not None:
            rack.pull(part, index)
        elif history.fate == "out_of_tolerance" or history.fate == "no_room":
            status = history.fate
        else:
            raise Refused(f"{rack.name} {part!r} is not in the rack", "not_in_rack")
        rack.take_back(status)
        rack.window.take_back(history.sizes)
        self._intake.note_taken_back(rack.name, part)
        self._record(rack, part, {"fate": "taken_back"})
        return {"status": status, "bin": None if index is None else index + 1, "parts": [part]}

    def _history(self, rack: Rack, part: str) -> PartHistory:
        """What is known of a part that has not gone into an assembly."""
        if found := rack.find(part):
            index, held = found
            return PartHistory(part, "stored", held.sizes, index + 1, held.number, held.tags, None)
        history = part_history(self._journal, rack.name, part)
        if history is None:
            raise Refused(f"no {rack.name} {part!r} is on record", "unknown_part")
        if history.fate == "used":
            raise Refused(f"{rack.name} {part!r} was used in {history.instruction}", "part_used")
        return history

    def _removed(self, rack: Rack, parts: list[Part], quantity: int) -> Outcome:
        record_fates(self._journal, rack, parts, "removed")
        return {"adjusted": -quantity, "parts": [part.id for part in parts]}

    def _record(self, rack: Rack, part: str, fate: FateRecord) -> None:
        FATE.write(self._journal.changes.records, rack.name, part, value=fate)


def record_fates(
    journal: Journal, rack: Rack, parts: list[Part], fate: Fate, instruction: str | None = None
) -> None:
    """Record what became of known parts that have just left their rack."""
    for part in parts:
        if rack.find(part.id) is None:  # or else the id belongs to a newer part by now
            record = FateRecord(fate=fate, sizes=part.sizes)
            if instruction:
                record["instruction"] = instruction
            FATE.write(journal.changes.records, rack.name, part.id, value=record)


def _sizes(spec: Component, command: Remeasure) -> Sizes:
    try:
        return spec.sizes_from(command.value, command.values)
    except ValueError as cause:
        raise Refused(str(cause), "bad_value") from None

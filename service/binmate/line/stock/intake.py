"""Books the readings, and tells a resend from a new part that has a known id."""
# mypy: no-extra-checks

import math
from collections.abc import Callable, Mapping

from binmate.line.bench.gauge_bench import GaugeBench
from binmate.line.clock import Clock
from binmate.line.ids import Ids
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Announcement, Measured, Outcome, Placement
from binmate.line.protocol.commands import BookNew, SamePart
from binmate.line.protocol.fields import trimmed
from binmate.line.protocol.messages import Reading
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.events import Placed
from binmate.line.saved.records import (
    FATE,
    READING,
    PartHistory,
    ReadingRecord,
    StampedReading,
    part_history,
)
from binmate.line.saved.state import State
from binmate.line.stock.bins import Part
from binmate.line.stock.kinds import rack_named
from binmate.line.stock.rack import NEVER_STORED, Rack
from binmate.product.component import Sizes

EARLIER_READINGS = 8  # of one id, so many are recognised when they are sent again
RESEND_SECONDS = 60.0  # a gauge that got no answer is taken to send again within this time


class Intake:
    """Each reading is booked once, however often it is sent.

    `read_twice` hears both readings of a part that has come back to its gauge.
    """

    def __init__(
        self,
        racks: Mapping[str, Rack],
        journal: Journal,
        ids: Ids,
        clock: Clock,
        saved: State,
        read_twice: Callable[[str, Sizes, Sizes], None],
    ) -> None:
        self._racks, self._journal, self._ids, self._clock = racks, journal, ids, clock
        self._read_twice = read_twice
        self.benches = {name: GaugeBench(name, journal, saved) for name in racks}
        self.booked = 0  # readings since the line was loaded
        self.listening_since = clock.seconds  # an answer from before this may have been lost

    def read(self, reading: Reading) -> Placement:
        """Answer a reading. Raises Refused if its id is taken by a part of another size."""
        rack = self._racks[reading.component]
        if reading.id is None:
            return self._book(rack, self._ids.for_part(), reading, None)
        part = trimmed(reading.id)
        if part != reading.id:
            self._adopt_padded(rack, part, reading.id)
        known = READING.read(self._journal, rack.name, part) or _stand_in(rack, part)
        if known is None or self._is_id_free(rack, reading, known):
            return self._book(rack, part, reading, known)
        history = part_history(self._journal, rack.name, part) or _history(part, known)
        if not self._has_come_back(rack, reading, known, history):
            return self._answer_again(rack, reading, known, history)
        placement = self._book(rack, part, reading, known)
        if placement["status"] != "held" and not rack.spec.repeat_seconds:
            self._read_twice(rack.name, tuple(known["sizes"]), reading.sizes)
        return placement

    def book_new(self, command: BookNew) -> Outcome:
        """Book a reading that was taken for a repeat, now that the operator says it is none."""
        rack, part = rack_named(self._racks, command.component), command.part
        reading = self._in_question(rack, part)
        if history := rack.history(part):
            rack.claim_return(history, "same")  # If it was expected, it no longer is.
        placement = self._book(rack, part, reading, READING.read(self._journal, rack.name, part))
        return {"status": placement["status"], "bin": placement["bin"]}

    def same_part(self, command: SamePart) -> Outcome:
        """Show where a known part belongs, now that the operator says it is no other."""
        rack, part = rack_named(self._racks, command.component), command.part
        reading, history = self._in_question(rack, part), rack.history(part)
        placement: Placement = {"id": part, "status": "gone", "bin": None}
        if history:
            placement = _whereabouts(rack, history)
        self.show({**placement, "repeat": True}, reading)
        return {"status": placement["status"], "bin": placement["bin"]}

    def _in_question(self, rack: Rack, part: str) -> Reading:
        reading = self.benches[rack.name].question
        if reading is None or trimmed(reading.id or "") != part:
            reason = f"no reading of {rack.name} {part!r} is in question: gauge the part again"
            raise Refused(reason, "unknown_part")
        return reading

    def show(self, placement: Placement, reading: Reading) -> None:
        """Put a reading and its answer on the gauge's display."""
        sizes, tags, at = reading.sizes, reading.tags, self._clock.seconds
        measured = Measured(**placement, sizes=sizes, tags=tags, at=at, is_taken_back=False)
        self.benches[reading.component].show(measured)

    def _adopt_padded(self, rack: Rack, part: str, padded: str) -> None:
        """Format 2 kept a part's records under its id as it came, padding and all."""
        for kind in (READING, FATE):
            old = self._journal.get(kind.key(rack.name, padded))
            if old and not self._journal.get(key := kind.key(rack.name, part)):
                self._journal.changes.records[key] = old

    def _book(
        self, rack: Rack, part: str, reading: Reading, known: ReadingRecord | None
    ) -> Placement:
        sizes, clock, changes = reading.sizes, self._clock.seconds, self._journal.changes
        status, index = rack.place(
            Part(part, sizes, clock, reading.tags, rack.placed + 1), "received"
        )
        number = None if index is None else index + 1
        record: ReadingRecord = {"sizes": sizes, "status": status, "bin": number}
        record["clock"], record["number"] = round(clock, 3), rack.placed
        if status == "no_room":
            record["room"] = _room(rack)
        event: Placed = {
            "event": "placed",
            "component": rack.name,
            "part": part,
            "sizes": sizes,
            "status": status,
            "bin": number,
        }
        if reading.time is not None:
            record["time"] = event["gauge_time"] = reading.time
        if known and (earlier := _stamped(known)):
            record["earlier"] = earlier[-EARLIER_READINGS:]
        if reading.tags:
            record["tags"] = event["tags"] = reading.tags
        READING.write(changes.records, rack.name, part, value=record)
        if known:  # The earlier fate of that id no longer applies.
            FATE.write(changes.records, rack.name, part, value={"fate": status})
        changes.events.append(event)
        if status == "held":
            event["event"] = "turned_away"
        else:
            rack.window.add(sizes, reading.tags)
            self.booked += 1
        placement: Placement = {"id": reading.id or part, "status": status, "bin": number}
        self.show(placement, reading)
        changes.announcements.append(Announcement("placement", rack.name, placement))
        return placement

    def _is_id_free(self, rack: Rack, reading: Reading, known: ReadingRecord) -> bool:
        """Whether the gauge uses its ids again, and this one has had time to come round."""
        window = rack.spec.repeat_seconds
        if window is None or self._age(known) < window or _is_surely_a_resend(reading, known):
            return False
        # A gauge cannot be answered during an outage, so its resend comes soon after one.
        is_just_back = self._clock.seconds - self.listening_since < min(window, RESEND_SECONDS)
        return not (is_just_back and tuple(known["sizes"]) == reading.sizes)

    def _has_come_back(
        self, rack: Rack, reading: Reading, known: ReadingRecord, history: PartHistory
    ) -> bool:
        """Whether a part that left the rack unused, or never got in, is at the gauge again."""
        if _is_surely_a_resend(reading, known):
            return False
        if tuple(known["sizes"]) != reading.sizes:
            return history.fate == "no_room" or rack.claim_return(history, "other")
        if history.fate == "no_room":
            return _has_room_now(rack, reading, known)
        if history.fate == "held":
            return not rack.is_on_hold(_part(reading))
        is_soon = reading.time is None and self._age(known) < RESEND_SECONDS
        return rack.claim_return(history, "soon" if is_soon else "same")

    def _age(self, known: ReadingRecord) -> float:
        return self._clock.seconds - known.get("clock", -math.inf)

    def _answer_again(
        self, rack: Rack, reading: Reading, known: ReadingRecord, history: PartHistory
    ) -> Placement:
        """Say where the part is. If it may be another part, the gauge's display asks."""
        part, window = history.id, rack.spec.repeat_seconds
        is_resend = _is_surely_a_resend(reading, known)
        bench = self.benches[rack.name]
        if tuple(known["sizes"]) != reading.sizes and not is_resend:
            bench.ask(reading)
            raise _already_read(rack, history, known)
        heard = known.copy()
        if window is not None:  # the id is not free again until the gauge has stopped resending
            heard["clock"] = round(self._clock.seconds, 3)
        if history.fate in NEVER_STORED and reading.time is not None and not is_resend:
            # The part is turned away again, so a late copy of this reading must not book it.
            heard["time"], heard["earlier"] = reading.time, _stamped(known)[-EARLIER_READINGS:]
        if heard != known:
            READING.write(self._journal.changes.records, rack.name, part, value=heard)
        placement = _whereabouts(rack, history)
        placement["id"] = reading.id or part  # The gauge looks for its id just as it sent it.
        is_late = self._age(known) >= min(RESEND_SECONDS, window or math.inf)
        has_new_stamp = reading.time is not None and "time" in known
        is_unclear = not (is_resend or history.fate == "held") and (
            is_late or has_new_stamp or rack.may_be_out(history)
        )
        if is_unclear or placement["status"] == "gone":
            placement["repeat"] = True
        is_shown = bench.in_hand and bench.in_hand["id"] == placement["id"]
        if not is_resend and ("repeat" in placement or not is_shown):
            self.show({**placement, "repeat": True}, reading)
            if "repeat" in placement:
                bench.ask(reading)
        self._journal.changes.announcements.append(Announcement("placement", rack.name, placement))
        return placement


def _is_surely_a_resend(reading: Reading, known: ReadingRecord) -> bool:
    """The gauge's stamps decide, where there are any. Otherwise the broker's mark of a copy does.

    Stamps are surer, because the broker also marks what a daemon received but never booked.
    """
    if reading.time is None or "time" not in known:
        return reading.is_copy and tuple(known["sizes"]) == reading.sizes
    return any(
        each["time"] == reading.time and tuple(each["sizes"]) == reading.sizes
        for each in _stamped(known)
    )


def _has_room_now(rack: Rack, reading: Reading, known: ReadingRecord) -> bool:
    """While the rack is as it was, the reading is a resend, and must get the same answer."""
    has_changed = (rack.placed, _room(rack)) != (known.get("number"), known.get("room"))
    return has_changed and rack.spot_for(_part(reading))[0] != "no_room"


def _part(reading: Reading) -> Part:
    return Part("", reading.sizes, 0.0, reading.tags)


def _room(rack: Rack) -> int:
    return sum(map(rack.room, range(len(rack.bins))))


def _stamped(known: ReadingRecord) -> list[StampedReading]:
    """The stamped readings that were booked under an id, oldest first."""
    last = [StampedReading(time=known["time"], sizes=known["sizes"])] if "time" in known else []
    return [*known.get("earlier", []), *last]


def _stand_in(rack: Rack, part: str) -> ReadingRecord | None:
    """A stand-in for the record of a part that has lain in its lane longer than records last."""
    if (found := rack.find(part)) is None:
        return None
    index, held = found
    return {"sizes": held.sizes, "status": "stored", "bin": index + 1, "clock": held.arrived}


def _history(part: str, known: ReadingRecord) -> PartHistory:
    return PartHistory(part, known["status"], tuple(known["sizes"]), known["bin"], 0, {}, None)


def _whereabouts(rack: Rack, history: PartHistory) -> Placement:
    """Where the books have a part now. It is "stored" only if they may still hold it."""
    for status in NEVER_STORED:
        if history.fate == status:
            return {"id": history.id, "status": status, "bin": None}
    if (index := rack.bin_of(history)) is not None:
        return {"id": history.id, "status": "stored", "bin": index + 1}
    return {"id": history.id, "status": "gone", "bin": None}


def _already_read(rack: Rack, history: PartHistory, known: ReadingRecord) -> Refused:
    sizes = ", ".join(map(str, known["sizes"][:4])) + (", …" if len(known["sizes"]) > 4 else "")
    advice = (
        f"it was used in {history.instruction}; dismantle that"
        if history.fate == "used"
        else "use remeasure"
    )
    return Refused(
        f"{rack.name} {history.id!r} already read {sizes}: {advice} if it is the same part, or "
        "book_new if it is another (set repeat_seconds if this gauge uses its ids again)",
        "already_read",
        component=rack.name,
        id=history.id,
    )

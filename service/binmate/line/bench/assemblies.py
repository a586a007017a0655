"""What becomes of instructions: confirmations, later inspections, corrections and dismantling."""

import zlib
from collections.abc import Iterable, Mapping
from typing import Literal

import orjson

from binmate.line.bench.remedies import pick_at
from binmate.line.bench.stations import Station, Stations, ending
from binmate.line.bench.workbench import Workbench
from binmate.line.clock import Clock
from binmate.line.ids import Ids
from binmate.line.journal import Journal
from binmate.line.orders import Orders
from binmate.line.policy.regauging import Regauging
from binmate.line.protocol.answers import Announcement, BenchState, Outcome, PutBack
from binmate.line.protocol.commands import Correct, Dismantle, Inspect, NotBuilt
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.messages import BenchNote, Confirmation
from binmate.line.protocol.reasons import HoldReason, WithdrawalReason
from binmate.line.protocol.refusals import Refused
from binmate.line.quality.offsets import is_good, measured_values
from binmate.line.quality.quality import Quality
from binmate.line.quality.results import Built
from binmate.line.saved.events import Inspected
from binmate.line.saved.records import (
    FATE,
    INSTRUCTION,
    SERIAL,
    Closed,
    Correction,
    Fate,
    InstructionRecord,
    TakenPart,
    with_sizes,
)
from binmate.line.saved.state import LastRecorded, SavedAbsence
from binmate.line.stock.rack import Exit, Rack
from binmate.product.linefile import LineFile
from binmate.product.product import Product

BUILT = ("done", "passed", "failed")
KEPT_CORRECTIONS = 20  # in an assembly's record; the events have them all
EXITS: dict[str, tuple[Exit, Fate]] = {
    "mate": ("used", "used"),
    "set_aside": ("set_aside", "set_aside"),
    "regauge": ("adjusted", "sent_to_gauge"),
}


class Assemblies:
    """Takes the parts of confirmed instructions out of the books, and keeps their records."""

    def __init__(
        self,
        line_file: LineFile,
        racks: Mapping[str, Rack],
        stations: Stations,
        quality: Quality,
        regauging: Regauging,
        orders: Orders,
        journal: Journal,
        ids: Ids,
        clock: Clock,
    ) -> None:
        self._line_file, self._racks, self._stations = line_file, racks, stations
        self._quality, self._journal, self._ids, self._clock = quality, journal, ids, clock
        self._regauging, self._orders = regauging, orders

    def confirm(self, confirmation: Confirmation) -> None:
        """Take a confirmation. Whatever comes of it, the station is told its instruction again."""
        station, instruction = self._stations.named(confirmation.station), confirmation.instruction
        station.must_announce = True
        if instruction == station.id and isinstance(station.told, Work):
            return self._carry_out(station, station.told, confirmation)
        record = self._record_of(instruction)
        if record is None:
            return None
        was, result = record["result"], confirmation.result
        if was == "replaced" or (was == "withdrawn" and result != "declined"):
            advice = {
                "replaced": "replaced, as a part was missing: confirm the new instruction",
                "withdrawn": "withdrawn: put its parts back, or correct its bins",
            }
            raise Refused(f"{instruction} was {advice[was]}", "withdrawn", id=instruction)
        if was != "withdrawn" and (was in BUILT) == (result == "declined"):
            reason = f"{instruction} was already confirmed as {was}"
            raise Refused(reason, "already_recorded", id=instruction)
        if was in BUILT and record["action"] == "mate" and not _is_copy(confirmation, record):
            heard = [*record.get("confirmations", []), _checksum(confirmation)]
            record = {**record, "confirmations": heard[-KEPT_CORRECTIONS:]}
            self._inspect(record, confirmation)
        return None

    def note(self, note: BenchNote) -> BenchState:
        """Take a tick, a serial, or word that parts are put back."""
        station = self._stations.named(note.station)
        bench, work, has_serial = station.bench, station.told, "serial" in note.model_fields_set
        if note.tick or note.untick or has_serial or note.left is not None:
            if station.id is None or station.id != note.instruction or not isinstance(work, Work):
                raise Refused(f"{note.instruction} is not the open instruction", "not_open")
            self._require_unused(note.serial, station.id)
            if note.tick:
                bench.in_hand[note.tick] = max(pick_at(work, note.tick).quantity, 1)
            if note.untick:
                bench.in_hand.pop(note.untick, None)
            if note.left is not None:
                bench.left = [pick.position for pick in work.picks if pick.position in note.left]
            if has_serial:
                bench.serial = note.serial
        if note.put_back:
            station.wrong_bins -= bench.settle(note.put_back)
        self._stations.save(station)
        return bench.state(station.id)

    def inspect(self, command: Inspect) -> Outcome:
        """Take the result or the measured fits of an assembly that was confirmed earlier."""
        self._inspect(self._built(command.instruction), command)
        return {}

    def correct(self, command: Correct) -> Outcome:
        """Change an assembly's result."""
        record = self._built(command.instruction)
        if record["result"] != command.result:
            self._amend(record, {**record, "result": command.result}, "corrected", command)
        return {}

    def dismantle(self, command: Dismantle) -> Outcome:
        """Let an assembly's parts be gauged again. They stay used, and come back as received."""
        record = self._built(command.instruction)
        parts = [part for pick in record["picks"] for part in pick["parts"]]
        if record.get("dismantled"):  # its parts may be in another assembly by now
            return {"parts": parts}
        for pick in record["picks"]:
            rack = self._racks.get(pick["component"])
            if rack and not pick["parts"]:
                first, last = record.get("numbers", {}).get(pick["position"], [0, 0])
                out = SavedAbsence(
                    bin=pick["bin"], first=first, last=last, expected=pick["quantity"]
                )
                rack.expect_back({**out, "to_gauge": True})
            for part in pick["parts"]:
                fate = FATE.read(self._journal, pick["component"], part)
                if fate and fate.get("instruction") == record["id"]:
                    records, name = self._journal.changes.records, pick["component"]
                    FATE.write(records, name, part, value={**fate, "fate": "dismantled"})
        self._amend(record, {**record, "dismantled": True}, "dismantled", command)
        return {"parts": parts}

    def not_built(self, command: NotBuilt) -> Outcome:
        """Undo a confirmation. The record then reads as declined, with a correction."""
        record = self._built(command.instruction)
        station = self._stations.all.get(record["station"])
        if record.get("dismantled"):
            raise Refused(f"{record['id']} has been dismantled", "already_recorded")
        if not (station and station.last and station.last["id"] == record["id"] and station.traces):
            reason = f"only a station's last assembly can be undone: dismantle {record['id']}"
            raise Refused(reason, "too_old")
        parts = PutBack(id=record["id"], cause="not_built", picks=[], to_gauge=[])
        # The last pick goes back first, so that each finds its bin as it left it.
        for pick, trace in reversed([*zip(record["picks"], station.traces, strict=True)]):
            rack = self._racks[pick["component"]]
            is_back = rack.put_back(pick["bin"] - 1, pick["quantity"], trace)
            parts["picks" if is_back else "to_gauge"].insert(0, pick)
        station.traces = []
        self._stations.withdraw_impossible(WithdrawalReason.NOT_BUILT())
        station.bench.add_put_back(parts)
        self._amend(record, {**record, "result": "declined"}, "corrected", command)
        return {}

    def _carry_out(self, station: Station, work: Work, confirmation: Confirmation) -> None:
        instruction, is_mate = confirmation.instruction, work.action == "mate"
        if confirmation.result == "declined":
            station.declined = [pick.bin for pick in work.picks] if is_mate else []
            if station.bench.has_picked or station.replaces or station.bench.stall:
                picks = [pick.body() for pick in work.picks]
                station.bench.add_put_back(PutBack(id=instruction, cause="declined", picks=picks))
            self._quality.declined(work)
            self._close(station, ending(station, "declined"), confirmation)
            return
        if station.bench.stall:
            raise Refused(f"{instruction} is waiting for a delivery", "too_few", id=instruction)
        closed = ending(station, "done")
        if is_mate:
            self._require_verified(station, work)
            serial = confirmation.serial or station.bench.serial
            self._require_unused(serial, instruction)
            closed["confirmations"] = [_checksum(confirmation)]
            if measured := measured_values(self._product(closed), confirmation.fits):
                closed["measured"] = measured
            closed["result"] = confirmation.result or self._result_of(closed)
            if serial:
                closed["serial"] = serial
                SERIAL.write(self._journal.changes.records, serial, value=instruction)
            station.traces = []
        station.declined = []
        self._quality.carrying_out(instruction, work)
        self._doubt_wrong_picks(station, work)
        for pick in work.picks:
            if is_mate:
                station.traces.append(self._racks[pick.component].trace(pick.bin, pick.quantity))
            self._take(instruction, work, pick, closed)
        left = [pick.body() for pick in work.picks if pick.position in station.bench.left]
        record = self._close(station, closed, confirmation)
        station.bench = Workbench()  # Whoever has confirmed has moved on from any earlier mistake.
        if left:
            station.bench.add_put_back(PutBack(id=instruction, cause="left", picks=left))
        if is_mate:
            station.last = _summary(record)
            self._quality.learn(record, None)
            self._orders.count(record, None)
        if work.action == "regauge":
            self._stations.withdraw_impossible(WithdrawalReason.REGAUGED())

    def _require_verified(self, station: Station, work: Work) -> None:
        if not self._line_file.station_settings(station.name).verify_picks:
            return
        if missing := [pick.position for pick in work.picks if not station.bench.is_verified(pick)]:
            reason = f"scan or sense every pick first; not verified: {', '.join(missing):.200}"
            raise Refused(reason, "unverified", id=station.id)

    def _require_unused(self, serial: str | None, instruction: str) -> None:
        """A serial is free again once its assembly has been dismantled or given another."""
        other = SERIAL.read(self._journal, serial) if serial else None
        if other is None or other == instruction:
            return
        record = INSTRUCTION.read(self._journal, other)
        if not record or record["result"] not in BUILT or record.get("dismantled"):
            return
        if record.get("serial") == serial:
            reason = f"{other} already has the serial {serial!r}: give another, or dismantle that"
            raise Refused(reason, "serial_used", id=instruction)

    def _doubt_wrong_picks(self, station: Station, work: Work) -> None:
        """If a wrong pick was not put right, its bin and the right one may both be off."""
        for component, index in station.wrong_bins:
            own = [pick for pick in work.picks if pick.component == component]
            if unverified := [p.bin for p in own if not station.bench.is_verified(p)]:
                self._quality.doubts.suspect(component, index, unverified)

    def _take(self, instruction: str, work: Work, pick: Pick, closed: Closed) -> None:
        """Take one pick out of the books, and add what is known of its parts to the record."""
        rack, (book, fate) = self._racks[pick.component], EXITS[work.action]
        if work.clears_hold:
            fate = "held" if work.reason.code == HoldReason.ON_HOLD.code else "sent_to_gauge"
        quantity = rack.bins[pick.bin].count if work.action == "regauge" else pick.quantity
        if quantity and (numbers := rack.numbers_in(pick.bin)):
            closed.setdefault("numbers", {})[pick.position] = numbers
        for found in rack.picked(pick.bin, quantity):
            for tag, value in found.tags.items():
                _add_tag(closed.setdefault("tags", {}), f"{rack.name}.{tag}", [value])
            for tag, values in found.possible_tags.items():
                _add_tag(closed.setdefault("possible_tags", {}), f"{rack.name}.{tag}", values)
        parts = rack.take(pick.bin, quantity, book, to_gauge=fate in ("sent_to_gauge", "held"))
        rack.record_fates(parts, fate, instruction)
        for part in parts:
            taken = TakenPart(component=rack.name, id=part.id, sizes=part.sizes)
            closed.setdefault("taken", []).append(taken)
            if part.tags:
                taken["tags"] = part.tags

    def _close(self, station: Station, closed: Closed, by: Confirmation) -> InstructionRecord:
        if by.operator:
            closed["operator"] = by.operator
        return self._stations.close(station, closed)

    def _inspect(self, record: InstructionRecord, by: Confirmation | Inspect) -> None:
        """Add what is new in a later message. One that only repeats the record changes nothing."""
        measured, was = measured_values(self._product(record), by.fits), record["result"]
        new = record.copy()
        if measured:
            new["measured"] = record.get("measured", {}) | measured
        if by.serial and by.serial != record.get("serial"):
            self._require_unused(by.serial, record["id"])
            new["serial"] = by.serial
        if by.result == "passed" or by.result == "failed":
            overruled = {each["was"] for each in record.get("corrections", [])} - {was}
            if isinstance(by, Confirmation) and by.result in overruled:
                return  # A confirmation has no id of its own, so this is taken for a late copy.
            if was not in ("done", by.result):
                reason = f"{record['id']} is already recorded as {was}: use correct to change that"
                raise Refused(reason, "already_recorded", id=record["id"])
            new["result"] = by.result
        elif by.result is None and new.get("measured") != record.get("measured"):
            # Good fits do not overturn a failure that had another cause than the fits.
            has_other_cause = was == "failed" and is_good(
                self._product(record), record.get("measured", {})
            )
            new["result"] = was if has_other_cause else self._result_of(new)
        if new != record:
            self._amend(record, new, "inspected", by)
        elif isinstance(by, Confirmation):  # so that a copy of it is known after a correction
            INSTRUCTION.write(self._journal.changes.records, record["id"], value=record)

    def _amend(
        self,
        old: InstructionRecord,
        new: InstructionRecord,
        what: Literal["inspected", "corrected", "dismantled"],
        by: Confirmation | Inspect | Correct | Dismantle | NotBuilt,
    ) -> None:
        changes, instruction, was = self._journal.changes, old["id"], old["result"]
        note = None if isinstance(by, Confirmation) else by.note
        entry = Correction(what=what, was=was, operator=by.operator, note=note, at=self._clock.now)
        new["corrections"] = [*old.get("corrections", []), entry][-KEPT_CORRECTIONS:]
        INSTRUCTION.write(changes.records, instruction, value=new)
        changes.announcements.append(Announcement("assembly", "", with_sizes(new)))
        event = Inspected(event=what, instruction=instruction, result=new["result"], was=was)
        if new.get("serial") != old.get("serial"):
            event["serial"] = new["serial"]
            SERIAL.write(changes.records, new["serial"], value=instruction)
        if new.get("measured") != old.get("measured"):
            event["measured"] = new["measured"]
        changes.events.append({**event, "record": new})
        self._quality.learn(new, old)
        self._orders.count(new, old)
        if was == "failed" and new["result"] != was:
            self._call_off_regauging()
        station = self._stations.all.get(new["station"])
        if station and station.last and station.last["id"] == instruction:
            station.last = _summary(new)
            self._stations.save(station)

    def _call_off_regauging(self) -> None:
        """A mistaken failure is no reason to doubt its bins, or those beside them."""
        for station, work in self._stations.working():
            if self._regauging.is_needless(work):
                self._stations.withdraw(station, WithdrawalReason.FAILURE_CORRECTED())

    def _result_of(self, closed: Closed) -> Built:
        return "passed" if is_good(self._product(closed), closed.get("measured", {})) else "failed"

    def _product(self, closed: Closed) -> Product:
        """What was built. An assembly may outlive its variant, and then has the line's own fits."""
        return self._line_file.products.get(closed.get("variant"), self._line_file.product)

    def _built(self, instruction: str) -> InstructionRecord:
        """The record of an assembly that was built. Raises Refused for anything else."""
        record = self._record_of(instruction)
        if record is None:
            raise Refused(f"{instruction} is too old: its record is no longer kept", "too_old")
        if record["action"] != "mate":
            kind = record["action"].replace("_", "-")
            raise Refused(f"{instruction} was a {kind}, not an assembly", "not_built")
        if record["result"] not in BUILT:
            raise Refused(f"{instruction} was {record['result']}, and not built", "not_built")
        return record

    def _record_of(self, instruction: str) -> InstructionRecord | None:
        """A closed instruction's record, or None if it is no longer kept."""
        if record := INSTRUCTION.read(self._journal, instruction):
            return record
        if holder := self._stations.holder(instruction):
            reason = f"{instruction} is still open at station {holder.name}"
            raise Refused(reason, "still_open", id=instruction)
        if not self._ids.was_issued(instruction):
            reason = f"instruction {instruction!r} was never issued by these books"
            raise Refused(reason, "unknown_instruction", id=instruction)
        return None


def _checksum(confirmation: Confirmation) -> int:
    said = confirmation.result, confirmation.fits, confirmation.serial
    return zlib.crc32(orjson.dumps(said, option=orjson.OPT_SORT_KEYS))


def _is_copy(confirmation: Confirmation, record: InstructionRecord) -> bool:
    """A confirmation has no id of its own, so a copy is known by what it says."""
    if "confirmations" not in record:  # Format 2 kept none, and its corrections must stand.
        return "corrections" in record
    return _checksum(confirmation) in record["confirmations"]


def _add_tag(tags: dict[str, list[str]], name: str, values: Iterable[str]) -> None:
    tags[name] = sorted({*tags.get(name, []), *values})


def _summary(record: InstructionRecord) -> LastRecorded:
    return {
        "id": record["id"],
        "action": record["action"],
        "result": record["result"],
        "serial": record.get("serial"),
        "measured": record.get("measured", {}),
        "dismantled": record.get("dismantled", False),
        "variant": record.get("variant"),
    }

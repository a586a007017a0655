"""A line: messages go in, and changes to commit and announce come out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from binmate.line.bench.assemblies import Assemblies
from binmate.line.bench.picks import PickChecker
from binmate.line.bench.remedies import Remedies
from binmate.line.bench.stations import Station, Stations
from binmate.line.bench.waits import Waits
from binmate.line.clock import Clock
from binmate.line.corrections import Corrections
from binmate.line.floods import Floods
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.holds import Holds
from binmate.line.ids import Ids
from binmate.line.journal import Changes, Journal
from binmate.line.orders import Orders
from binmate.line.policy.dispatcher import Dispatcher
from binmate.line.policy.placing import Placing
from binmate.line.protocol import commands
from binmate.line.protocol.answers import Answer, Instruction, Outcome, Placement, Response
from binmate.line.protocol.commands import Command, InstructionCommand, InvalidCommand
from binmate.line.protocol.fields import trimmed
from binmate.line.protocol.instruction import Wait, Work
from binmate.line.protocol.messages import (
    BenchNote,
    Confirmation,
    Message,
    Notice,
    PickReport,
    Reading,
)
from binmate.line.protocol.reasons import Reason, WaitReason, WithdrawalReason, WorkReason
from binmate.line.protocol.refusals import Refused
from binmate.line.quality.quality import Quality
from binmate.line.replies import Complaints, Responses
from binmate.line.revisions import note_revision
from binmate.line.saved import records, state
from binmate.line.saved.migration import changed
from binmate.line.saved.state import CLEARING, Mode, State
from binmate.line.saved.stored import StoredValues
from binmate.line.stock.intake import Intake
from binmate.line.stock.kinds import open_rack
from binmate.line.stock.relayout import Relayout
from binmate.product.linefile import LineFile
from binmate.solve.planning.plan import Plan, PlanRequest

CHANCE_ALLOWANCE = 0.05  # a sampled pass probability may fall by this much from chance alone


class Line:
    """One line's racks, stations and books.

    `stored` gives the committed records, and `saved` is the committed state. `series` is the word
    for the ids that it makes, and `now` is the time of day in epoch seconds. Raises LayoutChanged
    if the line file would move parts, unless `resort` is the token of that list.
    """

    def __init__(
        self,
        line_file: LineFile,
        stored: StoredValues,
        series: str,
        saved: State | None = None,
        resort: str | None = None,
        now: float = 0.0,
    ) -> None:
        journal = self._journal = Journal(stored)
        choose_bin = Placing(line_file.products.values()).bin_for
        relayout = Relayout(line_file, journal, saved or {}, choose_bin, resort)
        saved = changed(saved or {}, journal.changes.state)
        self.line_file = line_file
        revision = note_revision(line_file, saved, journal.changes)
        self._floods, self._waits = Floods(saved), Waits(journal)
        clock = self.clock = Clock(saved, now)
        ids = Ids(series, journal, saved)
        racks = self.racks = {
            name: open_rack(name, spec, journal, saved, choose_bin)
            for name, spec in line_file.components.items()
        }
        self.mode: Mode = state.MODE.read(saved) or "running"
        self.gauge_memory = GaugeMemory(state.GAUGE_MEMORY.under(saved))
        quality = self.quality = Quality(line_file.products, racks, journal, clock, saved)
        self.intake = Intake(racks, journal, ids, clock, saved, quality.read_twice)
        self.stations = Stations(line_file.stations, racks, journal, ids, clock, saved, revision)
        lead = racks.get((line_file.variant_from or "").partition(".")[0])
        window = line_file.planner.order_window
        orders = self.orders = Orders(
            line_file.products, lead, window, self.stations, journal, saved
        )
        self.results = quality.results
        self.complaints = Complaints(self.intake.benches, journal, clock)
        self.holds = Holds(racks, self.stations, journal, clock, saved)
        self.responses = Responses(journal)
        self.dispatcher = Dispatcher(
            line_file.products, line_file.planner, racks, self.orders, quality
        )
        stock = Corrections(racks, self.intake, self.stations, quality, journal, clock)
        regauging = self.dispatcher.regauging
        assemblies = Assemblies(
            line_file, racks, self.stations, quality, regauging, orders, journal, ids, clock
        )
        self._assemblies = assemblies
        least = line_file.planner.min_pass_probability
        self._remedies = Remedies(racks, self.stations, self._work_of, quality.recounted, least)
        # A handler returns its answer or outcome, or raises Refused before it changes anything.
        self._handlers: dict[type[Message], Callable[[Any], Any]] = {
            Reading: self._read,
            Notice: self.complaints.notice,
            Confirmation: self._confirm,
            PickReport: PickChecker(racks, self.stations, journal).check,
            BenchNote: assemblies.note,
            commands.Receive: stock.receive,
            commands.Recount: stock.recount,
            commands.Remove: stock.remove,
            commands.Remeasure: stock.remeasure,
            commands.Empty: stock.empty,
            commands.PartLeft: stock.part_left,
            commands.TakeBack: stock.take_back,
            commands.BookNew: self._book_new,
            commands.SamePart: self.intake.same_part,
            commands.Hold: self.holds.hold,
            commands.Release: self.holds.release,
            commands.Inspect: assemblies.inspect,
            commands.Correct: assemblies.correct,
            commands.Dismantle: assemblies.dismantle,
            commands.NotBuilt: assemblies.not_built,
            commands.Drop: self._remedies.drop,
            commands.BinEmpty: self._remedies.bin_empty,
            commands.Order: orders.add,
            commands.CancelOrder: orders.cancel,
            commands.MoveOrder: orders.move,
            commands.BuildNow: self._build_now,
            commands.Drain: self._drain,
            commands.StopDrain: self._stop_drain,
        }
        self._last_arrival = clock.seconds
        self._needs_dispatch = True
        if relayout.have_fits_changed:
            self._apply_new_fits()
        self.stations.withdraw_too_old()

    def apply(self, message: Message) -> Answer | None:
        """Take a message, and return its answer. Raises Refused if it cannot be used.

        A confirmation is answered by the instruction that the next dispatch announces.
        """
        if isinstance(message, Command | InvalidCommand):
            return self.responses.repeat(message) or self._obey(message)
        answer: Answer | None = self._handlers[type(message)](message)
        return answer

    def advance(self, seconds: float, now: float | None = None) -> None:
        """Let `seconds` pass on a steady clock. `now` is the time of day in epoch seconds."""
        self.clock.advance(seconds, now)
        self._waits.advance(self.stations.all.values(), seconds)
        self._needs_dispatch |= self.stations.withdraw_too_old() | self.holds.advance()
        clock = self.clock.seconds
        is_quiet = clock - self._last_arrival >= self.line_file.planner.quiet_seconds
        if is_quiet and self.mode == "running":
            self.mode, self._needs_dispatch = "quiet", True
        elif not self._needs_dispatch and self.dispatcher.overdue(clock):
            self._needs_dispatch = True

    def dispatch(self) -> bool:
        """Instruct the station that has been idle longest. Returns whether others still wait.

        It stops after one choice, so that the caller can answer readings in between.
        """
        if not self._needs_dispatch:
            return False
        self._remedies.resume()
        self._withdraw_recalled()  # A replacement for a dropped part may be such a one.
        idle = self.stations.idle()
        self._needs_dispatch = False
        if idle:
            open_work = (work for _, work in self.stations.working())
            chore = self.holds.take_work() or self.dispatcher.regauging.work(open_work)
            told = chore or self._decide(idle[0])
            for station in idle if isinstance(told, Wait) else idle[:1]:
                self.stations.tell(station, told)
            self._needs_dispatch = len(idle) > 1 and not isinstance(told, Wait)
        if self.mode in CLEARING and not self.stations.working():
            self._set_mode("quiet")
            self._journal.changes.events.append({"event": "drained"})
        self.stations.announce()
        return self._needs_dispatch

    def instruction(self, station: str) -> Instruction:
        """What a station is told just now."""
        return self.stations.all[station].instruction()

    def reconnected(self) -> None:
        """Note that the gauges can be heard again, and may send what was never answered."""
        self.intake.listening_since = self.clock.seconds

    def restored(self) -> None:
        """Note that the books are an older copy. The floor has moved on from their instructions."""
        for station, _ in self.stations.working():
            self.stations.withdraw(station, WithdrawalReason.RESTORED())
        self._journal.changes.events.append({"event": "restored"})
        self._needs_dispatch = True

    def take_changes(self) -> Changes:
        """All that has changed since the last call, to be committed and then announced."""
        changes = self._journal.take()
        self._floods.thin(changes, self.clock.seconds)
        is_busy = bool(changes.events or changes.records or changes.state)
        self.gauge_memory.save(changes.state)
        self.clock.save(changes.state, is_busy)
        return changes

    def plan_request(self) -> PlanRequest | None:
        """The stock to plan, if a plan is due."""
        return self.dispatcher.plan_request(self.clock.seconds)

    def adopt(self, plan: Plan) -> None:
        """Build from a new plan."""
        self.dispatcher.adopt(plan)
        self._needs_dispatch = True

    def _decide(self, station: Station, now: bool = False) -> Work | Wait:
        told = self.dispatcher.decide(self.clock.seconds, self.mode, station.declined, now=now)
        if isinstance(told, Wait):
            return told
        if self.quality.recalled_in(told):  # Another station is still clearing that bin.
            return Wait("blocked", WaitReason.OTHER_STATION())
        return self.orders.assigned(self.quality.with_shifts(told))

    def _read(self, reading: Reading) -> Placement:
        if reading.tags:
            reading.tags = {tag: trimmed(value) for tag, value in reading.tags.items()}
        if self.racks[reading.component].spec.is_master(reading.id):
            return self._read_master(reading)
        self.quality.require_good_gauge(reading.component, reading.id)
        self.orders.require_variant(reading)
        booked = self.intake.booked
        placement = self.intake.read(reading)
        if self.intake.booked > booked:
            self._note_arrival()
        return placement

    def _read_master(self, reading: Reading) -> Placement:
        placement = self.quality.masters[reading.component].read(reading)
        self.intake.show(placement, reading)
        self._withdraw_recalled()
        self._needs_dispatch = True
        return placement

    def _withdraw_recalled(self) -> None:
        for station, work in self.stations.working() if self.quality.masters else ():
            clears_bins = work.action == "regauge" or work.clears_hold
            if not clears_bins and (name := self.quality.recalled_in(work)):
                self.stations.withdraw(station, WithdrawalReason.MASTER_FAILED(component=name))

    def _confirm(self, confirmation: Confirmation) -> None:
        self._needs_dispatch = True
        station = self.stations.named(confirmation.station)
        work = station.told if station.id == confirmation.instruction else None
        self._assemblies.confirm(confirmation)
        if isinstance(work, Work) and confirmation.result == "declined":
            self.holds.note_declined(work)
            if work.reason.code == WorkReason.EMPTYING.code:  # It would only be offered again.
                self._set_mode("running")

    def _obey(self, command: Command | InvalidCommand) -> Response:
        if isinstance(command, InvalidCommand):
            return self.responses.give(command, command.refusal)
        self._needs_dispatch = True
        try:
            if type(command) not in self._handlers:  # `reload` replaces the whole line
                raise Refused(f"only a running daemon can obey {command.name}", "unknown_command")
            return self.responses.give(command, self._handlers[type(command)](command))
        except Refused as refusal:
            return self.responses.give(command, refusal)

    def _book_new(self, command: commands.BookNew) -> Outcome:
        self.quality.require_good_gauge(command.component, command.part)
        outcome = self.intake.book_new(command)
        self._note_arrival()
        return outcome

    def _drain(self, command: commands.Drain) -> Outcome:
        self._set_mode("emptying" if command.empty else "draining")
        if not command.empty:
            self._withdraw_leftovers()
        return {}

    def _stop_drain(self, _: commands.StopDrain) -> Outcome:
        if self.mode in CLEARING:
            self._set_mode("running")
            self._withdraw_leftovers()
        return {}

    def _withdraw_leftovers(self) -> None:
        for station, work in self.stations.working():
            if work.reason.code == WorkReason.EMPTYING.code:
                self.stations.withdraw(station, WithdrawalReason.DRAIN_STOPPED())

    def _work_of(self, work: Work, reason: Reason) -> Work:
        """The work with its chance and its fits worked out for the picks that it has now."""
        judged = self.quality.with_shifts(self.dispatcher.work_of(work, reason))
        return replace(judged, order=work.order)

    def _build_now(self, command: commands.BuildNow) -> Outcome:
        named = [self.stations.named(command.station)] if command.station else self.stations.idle()
        if not named or named[0].id is not None:
            raise Refused("the station is not waiting: it has an open instruction", "still_open")
        station = named[0]
        told = self._decide(station, now=True)
        if isinstance(told, Wait):
            raise Refused(f"nothing can be built: {told.reason.text}", "too_few")
        self.stations.tell(station, told)
        return {"instruction": station.id}

    def _note_arrival(self) -> None:
        self._last_arrival, self._needs_dispatch = self.clock.seconds, True
        if self.mode == "quiet":
            self.mode = "running"

    def _set_mode(self, mode: Mode) -> None:
        """Whether the gauges are quiet is found out afresh after a restart, so it is not stored."""
        self.mode = mode
        state.MODE.write(self._journal.changes.state, value=None if mode == "quiet" else mode)

    def _apply_new_fits(self) -> None:
        self._journal.changes.events.append({"event": "fits_changed"})
        self.quality.forget_fits()
        for station, work in self.stations.working():
            if (promised := work.pass_probability) is not None:
                chance = self.dispatcher.work_of(work, work.reason).pass_probability or 0.0
                allowance = 0.0 if promised == 1 else CHANCE_ALLOWANCE
                if (
                    station.bench.stall
                    or not self._suits_its_variant(work)
                    or chance < promised - allowance
                ):
                    self.stations.withdraw(station, WithdrawalReason.FITS_CHANGED())

    def _suits_its_variant(self, work: Work) -> bool:
        """Whether an assembly's variant is still built, and from the same positions."""
        if (product := self.line_file.products.get(work.variant)) is None:
            return False
        needed = {each.name for each in product.positions if not each.optional}
        picked = {pick.position for pick in work.picks}
        return needed <= picked <= {each.name for each in product.positions}


def record_keys(message: Message) -> list[str]:
    """The records that a message usually reads, to fetch ahead. Rarer ones are fetched singly."""
    match message:
        case Reading(id=str(part)):
            return [records.READING.key(message.component, trimmed(part))]
        case Confirmation():
            return [records.INSTRUCTION.key(message.instruction)]
        case PickReport():
            return [records.VERDICT.key(message.instruction, message.id)]
        case Reading() | Notice() | BenchNote():
            return []
        case InstructionCommand():
            own = records.COMMAND.key(message.name, message.id)
            return [own, records.INSTRUCTION.key(message.instruction)]
    return [records.COMMAND.key(message.name, message.id)]

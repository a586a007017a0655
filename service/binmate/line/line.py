"""A line: messages go in, and changes to commit and announce come out."""

from collections import deque
from collections.abc import Iterable, Mapping

from binmate import limits
from binmate.line.arguments import Arguments
from binmate.line.changes import Announcement, Changes, Records
from binmate.line.commands import StockCommands
from binmate.line.dispatch.dispatcher import Dispatcher, Mode
from binmate.line.dispatch.replanning import Replanning
from binmate.line.instruction import Wait
from binmate.line.journal import Journal
from binmate.line.layout import relayout
from binmate.line.messages import Command, Confirmation, Json, Message, Reading, Refused
from binmate.line.records import command_key, reading_key
from binmate.line.stations import Stations
from binmate.line.stock.bins import Part
from binmate.line.stock.rack import Rack
from binmate.planning.plan import Plan, PlanRequest
from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion

STOCK_COMMANDS = {
    "receive": "received",
    "recount": "was recounted",
    "remove": "had a part removed",
    "remeasure": "had a part measured again",
    "empty": "had a bin emptied",
}
COMMANDS = [*STOCK_COMMANDS, "drain", "inspect"]
RECENT = 20  # placements per component, and refusals, that displays can show


class Line:
    """`saved` is the committed state. `series` sets this store's ids apart from another's."""

    def __init__(
        self,
        line_file: LineFile,
        records: Records,
        series: str,
        saved: Mapping[str, Json] | None = None,
        resort: str | None = None,
    ) -> None:
        self.line_file, self._series, self._journal = line_file, series, Journal(records)
        change = relayout(line_file, saved or {}, resort)
        self._journal.changes.state |= change.state
        self._journal.changes.records |= change.records
        if change.steps:
            self._journal.event("resorted", steps=change.steps)
        saved = {k: v for k, v in {**(saved or {}), **change.state}.items() if v is not None}
        own = saved.get("line", {})
        self.clock: float = own.get("clock", 0.0)  # seconds that the line has run
        self.mode: Mode = own.get("mode", "running")
        self._unnamed: int = own.get("unnamed", 0)
        self.racks = {name: Rack(name, spec, saved) for name, spec in line_file.components.items()}
        self.stations = Stations(line_file.stations, self.racks, self._journal, series, saved)
        for station in self.stations.all.values():
            station.since = self.clock
        self.dispatcher = Dispatcher(line_file, self.racks)
        self.replanning = Replanning(line_file.planner, self.racks)
        self.placements: dict[str, deque[Json]] = {n: deque(maxlen=RECENT) for n in self.racks}
        self.refusals: deque[Json] = deque(maxlen=RECENT)
        self.gauge_refusals: dict[str, Json] = {}  # by component, until its next good reading
        self.refused = 0  # since this line was loaded
        self._last_arrival = self.clock
        self._needs_dispatch = True
        if change.fits_changed:
            self._apply_new_fits()

    def apply(self, message: Message) -> Json:
        """The answer. A confirmation's is the instruction that the next dispatch announces."""
        if isinstance(message, Reading):
            placement = self._read(message)
            self.gauge_refusals.pop(message.component, None)
            return placement
        self._needs_dispatch = True
        if isinstance(message, Confirmation):
            station = self.stations.all[message.station]
            if station.id == message.instruction:
                station.since = self.clock
            self.stations.confirm(message)
            return {}
        return self._journal.announce(Announcement("response", message.name, self._obey(message)))

    def refuse(self, topic: str, reason: str, gauges: Iterable[str] = ()) -> None:
        body = {"topic": topic, "reason": reason}
        self.refused += 1
        self.refusals.append(body | {"clock": self.clock})
        self.gauge_refusals |= dict.fromkeys(gauges, self.refusals[-1])
        self._journal.event("refused", **body)
        self._journal.announce(Announcement("refused", "", body))

    def advance(self, seconds: float) -> None:
        self.clock += seconds
        for station in self.stations.all.values():
            if isinstance(station.told, Wait):
                station.waited[station.told.cause] += seconds
        quiet = self.clock - self._last_arrival >= self.line_file.planner.quiet_seconds
        if quiet and self.mode == "running":
            self.mode, self._needs_dispatch = "quiet", True
        elif not self._needs_dispatch and self.dispatcher.overdue(self.clock):
            self._needs_dispatch = True

    def dispatch(self) -> None:
        """Instruct the idle stations, longest idle first."""
        if not self._needs_dispatch:
            return
        self._needs_dispatch = False
        idle = [station for station in self.stations.all.values() if station.id is None]
        wait = None
        for station in sorted(idle, key=lambda station: station.since):
            told = wait or self.dispatcher.decide(self.clock, self.mode, station.declined)
            self.stations.tell(station, told)
            if isinstance(told, Wait):
                wait = told
            else:
                station.since = self.clock
        if self.mode in ("draining", "emptying") and not self.stations.working():
            self.mode = "quiet"
            self._journal.event("drained")
        self.stations.announce()

    def instruction(self, station: str) -> Json:
        return self.stations.all[station].body()

    def take_changes(self) -> Changes:
        changes = self._journal.take()
        if changes.events or changes.state:
            for rack in self.racks.values():
                changes.state |= rack.unsaved()
            mode = "running" if self.mode == "quiet" else self.mode
            changes.state["line"] = {"clock": self.clock, "mode": mode, "unnamed": self._unnamed}
        return changes

    def plan_request(self) -> PlanRequest | None:
        """The stock to plan, if a plan is due."""
        return self.replanning.request(self.clock)

    def adopt(self, plan: Plan) -> None:
        self.dispatcher.adopt(plan)
        self.replanning.planned()
        self._needs_dispatch = True

    def _read(self, reading: Reading) -> Json:
        rack, part = self.racks[reading.component], reading.id
        if part is None:
            self._unnamed += 1
            part = f"p-{self._series}-{self._unnamed}"
        elif known := self._earlier_reading(rack, part):
            if tuple(known["sizes"]) != reading.sizes:
                sizes = ", ".join(map(str, known["sizes"]))
                reason = f"{rack.name} {part!r} already read {sizes}: use remeasure"
                raise Refused(reason, "already_read", component=rack.name, id=part)
            answer = {"id": part, "status": known["status"], "bin": known["bin"]}
            return self._journal.announce(Announcement("placement", rack.name, answer))
        status, index = rack.accept(Part(part, reading.sizes, self.clock))
        number, changes = None if index is None else index + 1, self._journal.changes
        record = {"sizes": reading.sizes, "status": status, "bin": number}
        changes.records[reading_key(rack.name, part)] = record
        event: Json = {"event": "placed", "component": rack.name, "part": part, **record}
        if reading.time is not None:
            event["gauge_time"] = reading.time
        changes.events.append(event)
        self.placements[rack.name].append(event)
        self._last_arrival, self._needs_dispatch = self.clock, True
        if self.mode == "quiet":
            self.mode = "running"
        answer = {"id": part, "status": status, "bin": number}
        return self._journal.announce(Announcement("placement", rack.name, answer))

    def _earlier_reading(self, rack: Rack, part: str) -> Json | None:
        known = self._journal.recall(reading_key(rack.name, part))
        if known is None and part in rack.places:  # it has lain there longer than records last
            return {
                "sizes": rack.find(part).sizes,
                "status": "stored",
                "bin": rack.places[part] + 1,
            }
        return known

    def _obey(self, command: Command) -> Json:
        arguments = {key: value for key, value in command.arguments.items() if key != "id"}
        if len(repr(arguments)) > limits.ARGUMENTS_LENGTH:  # they would be kept in the record
            error = f"the arguments are longer than {limits.ARGUMENTS_LENGTH} characters"
            return {"id": command.id, "ok": False, "error": error}
        if known := self._journal.recall(command_key(command)):
            if known["arguments"] == arguments:
                return dict(known["response"])
            error = f"the id {command.id!r} was already used with other arguments"
            return {"id": command.id, "ok": False, "error": error}
        try:
            response = {"id": command.id, "ok": True} | self._run(
                command.name, Arguments(arguments)
            )
        except Refused as refusal:
            response = {"id": command.id, "ok": False, "error": str(refusal)}
        record = {"arguments": arguments, "response": response}
        self._journal.record(command_key(command), record)
        self._journal.event("command", command=command.name, **record)
        return response

    def _run(self, name: str, arguments: Arguments) -> Json:
        if name == "drain":
            arguments.only("empty")
            self.mode = "emptying" if arguments.flag("empty") else "draining"
            return {}
        if name == "inspect":
            instruction, result = arguments.text("instruction"), arguments.text("result")
            if result not in ("passed", "failed"):
                raise Refused(f"result must be passed or failed, not {result!r}")
            self.stations.inspect(instruction, "passed" if result == "passed" else "failed")
            return {}
        if name not in STOCK_COMMANDS:
            raise Refused(f"there is no command {name!r}{suggestion(name, COMMANDS)}")
        fields: Json = getattr(StockCommands(self.racks, self._journal, self.clock), name)(
            arguments
        )
        self.stations.withdraw_impossible(f"{arguments.text('component')} {STOCK_COMMANDS[name]}")
        return fields

    def _apply_new_fits(self) -> None:
        self._journal.event("fits_changed")
        self.stations.quality.fits.clear()
        for station, work in self.stations.working():
            promised = work.pass_probability
            if promised is not None:
                allowance = 0.0 if promised == 1 else 0.05
                if self.dispatcher.chance_of(work) < promised - allowance:
                    self.stations.withdraw(station, "the fit limits changed")

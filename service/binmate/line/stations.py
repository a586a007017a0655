"""The stations and their instructions, from issue to confirmation or withdrawal."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import get_args

from binmate.line.changes import Announcement
from binmate.line.instruction import Wait, WaitCause, Work
from binmate.line.journal import Journal
from binmate.line.messages import Confirmation, Json, Refused, Result
from binmate.line.quality.results import Quality
from binmate.line.records import fate_key, instruction_key
from binmate.line.stock.rack import Rack


@dataclass
class Station:
    name: str
    id: str | None = None
    told: Work | Wait = field(default=Wait("starved", "starting"))
    withdrawn: Json | None = None  # the instruction that this one replaces, and why
    declined: list[int] = field(default_factory=list)  # the bins of the last declined assembly
    is_owed: bool = True  # whether its instruction must be announced, even if unchanged
    since: float = 0.0  # by the line's clock, when it last began to work or to wait
    waited: dict[WaitCause, float] = field(  # seconds since the line was loaded
        default_factory=lambda: dict.fromkeys(get_args(WaitCause), 0.0)
    )

    def body(self) -> Json:
        body = {"id": self.id} | self.told.body()
        return body | {"withdrawn": self.withdrawn} if self.withdrawn else body


class Stations:
    def __init__(
        self,
        names: list[str],
        racks: Mapping[str, Rack],
        journal: Journal,
        series: str,
        saved: Mapping[str, Json],
    ) -> None:
        self._racks, self._journal, self._prefix = racks, journal, f"i-{series}-"
        self.all = {name: Station(name) for name in names}
        self._issued: int = saved.get("instructions", {}).get("issued", 0)
        self.quality = Quality(**saved.get("assemblies", {}))
        for station in self.all.values():
            if body := saved.get(f"station:{station.name}"):
                station.withdrawn = body.get("withdrawn")
                if body["id"]:
                    self._open(station, body["id"], Work.from_body(body))

    def working(self) -> list[tuple[Station, Work]]:
        return [(each, each.told) for each in self.all.values() if isinstance(each.told, Work)]

    def tell(self, station: Station, told: Work | Wait) -> None:
        """Give an idle station its next instruction."""
        station.is_owed |= told != station.told
        if isinstance(told, Wait):
            station.told = told
            return
        self._issued += 1
        self._open(station, f"{self._prefix}{self._issued}", told)
        state = self._journal.changes.state
        state["instructions"] = {"issued": self._issued}
        state[f"station:{station.name}"] = station.body()
        self._journal.event(
            "instructed", station=station.name, instruction=station.id, **told.body()
        )

    def announce(self) -> None:
        for station in self.all.values():
            if station.is_owed:
                station.is_owed = False
                self._journal.announce(Announcement("instruction", station.name, station.body()))

    def confirm(self, confirmation: Confirmation) -> None:
        """Whatever comes of it, the station is told its current instruction."""
        station, instruction = self.all[confirmation.station], confirmation.instruction
        station.is_owed = True
        if instruction == station.id and isinstance(station.told, Work):
            return self._carry_out(station, station.told, confirmation.result)
        closed = self._closed(instruction)
        if closed is None or confirmation.result == closed["result"]:
            return None
        if closed["result"] == "withdrawn" and confirmation.result != "declined":
            raise Refused(f"{instruction} was withdrawn: put its parts back, or correct its bins")
        was_built = closed["result"] in ("done", "passed", "failed")
        if confirmation.result in ("passed", "failed") and closed["action"] == "mate":
            return self.inspect(instruction, confirmation.result)
        if closed["result"] != "withdrawn" and was_built == (confirmation.result == "declined"):
            raise Refused(f"{instruction} was already confirmed as {closed['result']}")
        return None

    def inspect(self, instruction: str, result: Result) -> None:
        """Take the result of an assembly that was confirmed as done."""
        closed = self._closed(instruction)
        if closed is None:
            raise Refused(f"{instruction} is too old: its record is no longer kept")
        if closed["action"] != "mate":
            raise Refused(f"{instruction} was a set-aside, not an assembly")
        if closed["result"] == result:
            return
        if closed["result"] != "done":
            raise Refused(f"{instruction} is already recorded as {closed['result']}")
        self._journal.record(instruction_key(instruction), closed | {"result": result})
        self._journal.event("inspected", instruction=instruction, result=result)
        self._inspected(closed["pass_probability"], result)

    def withdraw(self, station: Station, reason: str) -> None:
        notice = {"id": station.id, "reason": reason}
        self._close(station, "withdrawn", reason=reason)
        station.withdrawn = notice
        self._journal.changes.state[f"station:{station.name}"] = {"id": None, "withdrawn": notice}

    def withdraw_impossible(self, reason: str) -> None:
        """After a correction, withdraw whatever names parts that are gone or have changed."""
        for station, work in reversed(self.working()):
            for pick in work.picks:
                rack = self._racks[pick.component]
                promised = rack.promised[pick.bin]
                if rack.bins[pick.bin].count < promised or rack.corrected.intersection(pick.parts):
                    self.withdraw(station, reason)
                    break
        for rack in self._racks.values():
            rack.corrected.clear()

    def _closed(self, instruction: str) -> Json | None:
        """An earlier instruction's record, or None if it is no longer kept."""
        if closed := self._journal.recall(instruction_key(instruction)):
            return closed
        if holder := next((s for s in self.all.values() if s.id == instruction), None):
            raise Refused(f"{instruction} is still open at station {holder.name}")
        number = instruction.removeprefix(self._prefix)
        is_number = number != instruction and number.isascii() and number.isdigit()
        if not is_number or number.startswith("0") or int(number) > self._issued:
            raise Refused(f"instruction {instruction!r} was never issued")
        return None

    def _open(self, station: Station, instruction: str, work: Work) -> None:
        station.id, station.told = instruction, work
        for pick in work.picks:
            self._racks[pick.component].promise(pick.bin, pick.quantity)

    def _close(self, station: Station, result: str, **more: str) -> None:
        assert station.id is not None and isinstance(station.told, Work)
        for pick in station.told.picks:
            self._racks[pick.component].promise(pick.bin, -pick.quantity)
        closed = station.told.body() | {"station": station.name, "result": result} | more
        self._journal.record(instruction_key(station.id), {"id": station.id} | closed)
        event = "withdrawn" if result == "withdrawn" else "confirmed"
        self._journal.event(event, instruction=station.id, **closed)
        self._journal.changes.state[f"station:{station.name}"] = None
        station.id, station.withdrawn, station.is_owed = None, None, True
        station.told = Wait("gathering", "choosing the next assembly")

    def _carry_out(self, station: Station, work: Work, result: Result) -> None:
        is_mate, instruction = work.action == "mate", station.id
        declined = is_mate and result == "declined"
        station.declined = [pick.bin for pick in work.picks] if declined else []
        self._close(station, result if is_mate or result == "declined" else "done")
        if result == "declined":
            return
        for pick in work.picks:
            rack = self._racks[pick.component]
            for part in rack.take(pick.bin, pick.quantity, "used" if is_mate else "set_aside"):
                fate = {"fate": "used" if is_mate else "set_aside", "instruction": instruction}
                self._journal.record(fate_key(rack.name, part.id), fate | {"sizes": part.sizes})
        if work.pass_probability is not None:
            self.quality.build(work.pass_probability, work.fits)
            self._inspected(work.pass_probability, result)

    def _inspected(self, chance: float, result: Result) -> None:
        was_raised = self.quality.fails_too_often
        if result != "done":
            self.quality.inspect(chance, result == "passed")
        if self.quality.fails_too_often and not was_raised:
            self._journal.event("fails_too_often")
        self._journal.changes.state["assemblies"] = asdict(self.quality)

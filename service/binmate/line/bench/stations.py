"""The stations and their open instructions, from issue until they are closed."""
# mypy: no-extra-checks

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import get_args

from binmate.line.bench.workbench import Workbench
from binmate.line.clock import Clock
from binmate.line.ids import Ids
from binmate.line.journal import Journal
from binmate.line.protocol.answers import (
    Announcement,
    Instruction,
    PutBack,
    Verdict,
    WaitCause,
    Withdrawal,
    explained,
)
from binmate.line.protocol.instruction import Pick, Wait, Work
from binmate.line.protocol.reasons import Reason, StationReason, WithdrawalReason
from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import INSTRUCTION, Closed, InstructionRecord, with_sizes
from binmate.line.saved.state import (
    STATION,
    Ending,
    LastRecorded,
    OpenInstruction,
    SavedStation,
    Stall,
    State,
    Trace,
)
from binmate.line.stock.rack import Rack
from binmate.product.spelling import suggestion

CHOOSING = Wait("gathering", StationReason.CHOOSING())


@dataclass
class Station:
    """One operator's bench."""

    name: str
    since: float  # by the line's clock, when it last began to work or to wait
    id: str | None = None  # of its open instruction
    told: Work | Wait = CHOOSING
    withdrawn: Withdrawal | None = None  # the instruction before this one, if it was withdrawn
    replaces: str | None = None  # the instruction before this one, if its other parts are kept
    bench: Workbench = field(default_factory=Workbench)
    verdict: Verdict | None = None  # the latest, until the instruction is closed
    wrong_bins: set[tuple[str, int]] = field(default_factory=set)  # seen since it was opened
    last: LastRecorded | None = None
    traces: list[Trace] = field(default_factory=list)  # of that assembly's picks
    declined: list[int] = field(default_factory=list)  # the bins of the last declined assembly
    must_announce: bool = True  # its instruction is to be published, even if it has not changed
    waited: dict[WaitCause, float] = field(  # seconds since the line was loaded
        default_factory=lambda: dict.fromkeys(get_args(WaitCause), 0.0)
    )

    def instruction(self) -> Instruction:
        """What the station is told, as its payload."""
        body: Instruction
        if isinstance(self.told, Wait):
            body = self.told.body()
        elif stall := self.bench.stall:
            reason = StationReason.KEEP_PICKS(component=stall["component"], bin=stall["bin"])
            body = Wait("starved", reason).body()
        else:
            assert self.id is not None
            body = {"id": self.id, **self.told.body()}
            if self.replaces:
                body["replaces"] = self.replaces
        if self.withdrawn:
            body["withdrawn"] = self.withdrawn
        return body

    def saved(self) -> SavedStation:
        """What is kept of it through a restart."""
        work: OpenInstruction | None = None
        if self.id is not None and isinstance(self.told, Work):
            work = OpenInstruction(id=self.id, **self.told.body())
            if self.replaces:
                work["replaces"] = self.replaces
        return {
            "open": work,
            "withdrawn": self.withdrawn,
            "verified": dict(self.bench.verified),
            "last": self.last,
            "bench": self.bench.saved(),
            "traces": self.traces,
        }


class Stations:
    """It keeps each rack's promises in step with the open instructions."""

    def __init__(
        self,
        names: list[str],
        racks: Mapping[str, Rack],
        journal: Journal,
        ids: Ids,
        clock: Clock,
        saved: State,
        revision: str,
    ) -> None:
        self._revision = revision
        self._racks, self._journal, self._ids, self._clock = racks, journal, ids, clock
        self._max_ages = {
            name: rack.spec.max_age_seconds
            for name, rack in racks.items()
            if rack.spec.max_age_seconds
        }
        self.all = {name: Station(name, clock.seconds) for name in names}
        for station in self.all.values():
            if was := STATION.read(saved, station.name):
                station.withdrawn, station.last = was["withdrawn"], was["last"]
                station.bench = Workbench(
                    verified=dict(was["verified"]), **deepcopy(was.get("bench", {}))
                )
                station.traces = was.get("traces", [])
                if work := was["open"]:
                    station.replaces = work.get("replaces")
                    self._open(station, work["id"], Work.from_body(work))

    def named(self, name: str) -> Station:
        """The station that a message names. Raises Refused if there is none."""
        if name not in self.all:
            hint = suggestion(name[:100], list(self.all))
            raise Refused(f"unknown station {name!r:.60}{hint}", "unknown_station")
        return self.all[name]

    def holder(self, instruction: str) -> Station | None:
        """The station at which this instruction is open."""
        return next((each for each in self.all.values() if each.id == instruction), None)

    def working(self) -> list[tuple[Station, Work]]:
        """The stations that have an open instruction, each with its work."""
        return [(each, each.told) for each in self.all.values() if isinstance(each.told, Work)]

    def idle(self) -> list[Station]:
        """The stations that have none. The one that has waited longest comes first."""
        idle = [station for station in self.all.values() if station.id is None]
        return sorted(idle, key=lambda station: station.since)

    def tell(self, station: Station, told: Work | Wait) -> None:
        """Give an idle station its next instruction."""
        station.must_announce |= told != station.told
        if isinstance(told, Wait):
            station.told = told
            return
        instruction = self._ids.for_instruction()
        self._open(station, instruction, told)
        station.since = self._clock.seconds
        self.save(station)
        self._journal.changes.events.append(
            {
                "event": "instructed",
                "station": station.name,
                "instruction": instruction,
                **told.body(),
            }
        )

    def announce(self) -> None:
        """Publish the instructions that have changed or were asked for."""
        for station in self.all.values():
            if station.must_announce and station.told is not CHOOSING:
                station.must_announce = False
                announcement = Announcement("instruction", station.name, station.instruction())
                self._journal.changes.announcements.append(announcement)

    def close(self, station: Station, closed: Closed) -> InstructionRecord:
        """End a station's open instruction, let go of its parts, and record how it ended."""
        assert station.id is not None and isinstance(station.told, Work)
        self._promise(station.told.picks, -1)
        closed = {**closed, "at": round(self._clock.now, 3), "revision": self._revision}
        record: InstructionRecord = {"id": station.id, **closed}
        changes = self._journal.changes
        INSTRUCTION.write(changes.records, station.id, value=record)
        if closed["result"] in ("withdrawn", "replaced"):
            changes.events.append({"event": "withdrawn", "instruction": station.id, **closed})
        else:
            changes.events.append({"event": "confirmed", "instruction": station.id, **closed})
            station.since = self._clock.seconds
            if closed["action"] == "mate" and closed["result"] != "declined":
                changes.announcements.append(Announcement("assembly", "", with_sizes(record)))
        station.id = station.withdrawn = station.replaces = station.verdict = None
        station.told, station.bench, station.wrong_bins = CHOOSING, station.bench.cleared(), set()
        station.must_announce = True
        self.save(station)
        return record

    def withdraw(self, station: Station, reason: Reason, held: list[Pick] | None = None) -> None:
        """Take back an open instruction. Its parts go back, or only those that are `held`."""
        assert station.id is not None and isinstance(station.told, Work)
        why, bench = explained(reason), station.bench
        picks = [pick.body() for pick in (station.told.picks if held is None else held)]
        # While it still shows earlier parts, the screen has not shown this instruction.
        if not bench.put_back or station.replaces or bench.has_picked:
            bench.add_put_back(PutBack(id=station.id, cause="withdrawn", picks=picks, why=why))
        record = self.close(station, {**ending(station, "withdrawn"), **why})
        station.withdrawn = {"id": record["id"], **why}

    def replace(self, station: Station, work: Work, spare: list[Pick]) -> None:
        """Swap an open instruction for one that keeps the parts in hand, but for the `spare`."""
        bench, wrong_bins = station.bench, station.wrong_bins
        replaced = self.close(station, ending(station, "replaced"))["id"]
        station.replaces, station.bench, station.wrong_bins = replaced, bench, wrong_bins
        bench.stall = None
        if spare:
            picks = [pick.body() for pick in spare]
            bench.add_put_back(PutBack(id=replaced, cause="spare", picks=picks))
        self.tell(station, work)

    def stall(self, station: Station, held: list[Pick], lacking: Pick) -> None:
        """Keep an assembly open with the picks that can be `held`, until a delivery comes."""
        work = station.told
        assert station.id is not None and isinstance(work, Work)
        picks = [pick.body() for pick in work.picks]
        station.bench.stall = Stall(component=lacking.component, bin=lacking.bin + 1, picks=picks)
        self._promise(work.picks, -1)
        self._open(station, station.id, work.with_picks(held))
        station.must_announce = True
        self.save(station)

    def withdraw_impossible(self, reason: Reason, moved: tuple[str, str] | None = None) -> None:
        """Withdraw each instruction whose parts are gone or on hold, or have `moved`."""
        for station, work in reversed(self.working()):
            names_moved = any(moved == (p.component, id) for p in work.picks for id in p.parts)
            if names_moved or not self._is_possible(work):
                self.withdraw(station, reason)

    def withdraw_too_old(self) -> bool:
        """Withdraw each assembly that has a part past its maximum age. Returns whether any had."""
        has_withdrawn = False
        for station, work in self.working() if self._max_ages else []:
            for pick in work.picks if work.action == "mate" else []:
                if (limit := self._max_ages.get(pick.component)) is None:
                    continue
                oldest = self._racks[pick.component].bins[pick.bin].parts[0]
                if self._clock.seconds - oldest.arrived > limit:
                    reason = WithdrawalReason.TOO_OLD(component=pick.component, seconds=limit)
                    self.withdraw(station, reason)
                    has_withdrawn = True
                    break
        return has_withdrawn

    def save(self, station: Station) -> None:
        """Have a station that has changed stored with the next commit."""
        self._journal.save(STATION, station.name, value=station.saved)

    def _is_possible(self, work: Work) -> bool:
        if work.action == "regauge":  # it takes whatever its bins hold
            return True
        for pick in work.picks:
            rack = self._racks[pick.component]
            promised = rack.promised[pick.bin]
            front = rack.pick(pick.position, pick.bin, promised).parts
            if rack.bins[pick.bin].count < promised or not set(pick.parts) <= set(front):
                return False
            if work.action == "mate" and rack.free(pick.bin, own=promised) < promised:
                return False  # It may take a part that is on hold.
        return True

    def _open(self, station: Station, instruction: str, work: Work) -> None:
        station.id, station.told = instruction, work
        self._promise(work.picks, 1)

    def _promise(self, picks: list[Pick], sign: int) -> None:
        for pick in picks:
            self._racks[pick.component].promise(pick.bin, sign * pick.quantity)


def ending(station: Station, result: Ending) -> Closed:
    """The start of the record that closes a station's open instruction."""
    assert isinstance(station.told, Work)
    closed: Closed = {**station.told.body(), "station": station.name, "result": result}
    if station.replaces:
        closed["replaces"] = station.replaces
    return closed

"""Checks of a gauge by its master, and what a failed one calls back."""

from collections.abc import Sequence
from statistics import fmean
from typing import Literal

from typing_extensions import TypedDict

from binmate.line.clock import Clock
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Announcement, Placement
from binmate.line.protocol.instruction import Pick
from binmate.line.protocol.messages import Reading
from binmate.line.protocol.refusals import Refused
from binmate.line.quality.errors import Errors
from binmate.line.saved.events import MasterRead
from binmate.line.saved.records import InstructionRecord
from binmate.line.saved.state import (
    MASTER,
    UNCHECKED,
    SavedMaster,
    SavedMasterReading,
    SavedRecall,
    State,
)
from binmate.line.stock.rack import Rack
from binmate.product.condition import ROUNDING

KEPT_READINGS = 8  # So many are recognised when they are sent again.
KEPT_ASSEMBLIES = 10_000  # Of those since the last good master, the latest so many are listed.
SHOWN_ASSEMBLIES = 100  # of them, outside the event


class MasterStanding(TypedDict):
    """How a gauge stands with its master. Times are in epoch seconds."""

    state: Literal["ok", "due", "failed"]
    ids: list[str]
    read_at: float | None
    due_at: float | None
    error: float | None  # the last reading less the master's size, at the worst place
    recall: SavedRecall | None  # what the last failure called back


class MasterCheck:
    """One gauge's master. A good one vouches for every part that the gauge has read before it."""

    def __init__(
        self, rack: Rack, errors: Errors, journal: Journal, clock: Clock, saved: State
    ) -> None:
        assert rack.spec.master
        self._rack, self._master = rack, rack.spec.master
        self._errors, self._journal, self._clock = errors, journal, clock
        was = MASTER.read(saved, rack.name)
        self._readings = list(was["readings"]) if was else []
        self._good = was["good"] if was else None
        self._recall = was["recall"] if was else None
        bins = set(range(len(rack.bins)))
        # The bins that have been given a part since the last good master:
        self._filled = bins & {number - 1 for number in was["filled"]} if was else bins
        self.recalled = bins & {number - 1 for number in was["recalled"]} if was else set()
        unchecked = sorted((int(key), id) for key, id in UNCHECKED.under(saved, rack.name))
        self._unchecked = dict(unchecked)  # the assemblies that hold such parts, by number

    @property
    def has_failed(self) -> bool:
        """Whether the last reading of the master was out."""
        return bool(self._readings) and not self._readings[-1]["ok"]

    def last_check(self, feature: str) -> tuple[float, int] | None:
        """How high a feature of the master last read, and how many parts have been read since."""
        if not self._readings:
            return None
        last = self._readings[-1]
        misses = [
            miss for name, miss in last["misses"].items() if name.partition("[")[0] == feature
        ]
        after = self._rack.ever("received") - last["received"]
        return (fmean(misses), after) if misses else None

    def require_passed(self, part: str | None) -> None:
        """Raises Refused while the gauge is stopped."""
        if self.has_failed:
            name = self._rack.name
            reason = f"the master of {name} failed: zero the gauge, and read the master again"
            raise Refused(reason, "master_failed", component=name, id=part)

    def read(self, reading: Reading) -> Placement:
        """Answer a reading of the master."""
        assert reading.id is not None
        spec = self._rack.spec
        read = dict(zip(spec.measured, reading.sizes, strict=True))
        absent = spec.absent_sizes(reading.tags)
        misses = {
            name: round(read[name] - size, 9)
            for name, (size, _) in spec.master_checks.items()
            if name not in absent
        }
        checked = self._repeated(reading, misses) or self._check(reading, misses)
        answer = Placement(id=reading.id, status="master", bin=None, ok=checked["ok"])
        self._journal.changes.announcements.append(
            Announcement("placement", self._rack.name, answer)
        )
        return answer

    def put(self, index: int) -> None:
        """A part that the gauge has read went into this bin."""
        if index not in self._filled:
            self._filled.add(index)
            self._save()

    def remeasured(self, part: str) -> None:
        """A part that kept its place in a lane has a size that no master vouches for yet."""
        if self._good and (found := self._rack.find(part)):
            self._good["placed"] = min(self._good["placed"], found[1].number - 1)
            self._save()

    def unbuilt(self, record: InstructionRecord) -> None:
        """An assembly's parts are back in their bins. A failure meanwhile calls them back too."""
        bins = {pick["bin"] - 1 for pick in record["picks"] if pick["component"] == self._rack.name}
        self._filled |= bins
        for number in [n for n, each in self._unchecked.items() if each == record["id"]]:
            self._list(number, None)
        if self._recall and self._recall["at"] >= record.get("at", 0.0):
            self.recalled |= bins
        self._save()

    def building(self, instruction: str, picks: Sequence[Pick]) -> None:
        """An assembly was built from these picks, which are about to leave the books."""
        own = [pick for pick in picks if pick.component == self._rack.name]
        taken = {pick.bin: sum(p.quantity for p in own if p.bin == pick.bin) for pick in own}
        if any(self._is_unchecked(index, quantity) for index, quantity in taken.items()):
            number = next(reversed(self._unchecked), 0) + 1
            self._list(number, instruction)
            if number > KEPT_ASSEMBLIES:
                self._list(number - KEPT_ASSEMBLIES, None)

    def cleared(self, index: int) -> None:
        """A bin's parts have gone back to the gauge."""
        self.recalled.discard(index)
        self._filled.discard(index)
        self._save()

    def standing(self) -> MasterStanding:
        """How the gauge stands now."""
        last = self._readings[-1] if self._readings else None
        state: Literal["ok", "due", "failed"] = "ok"
        due_at = None
        if hours := self._master.every_hours:
            due_at = last["at"] + 3600 * hours if last else None
            is_due = last is None or self._clock.seconds - last["clock"] >= 3600 * hours
            state = "due" if is_due else state
        return {
            "state": "failed" if self.has_failed else state,
            "ids": self._master.ids,
            "read_at": last["at"] if last else None,
            "due_at": due_at,
            "error": last["error"] if last else None,
            "recall": self._recall,
        }

    def _repeated(self, reading: Reading, misses: dict[str, float]) -> SavedMasterReading | None:
        """A late copy of a good reading must not vouch for the parts since, or end a stop."""
        for each in self._readings:
            is_sent_again = (
                reading.is_copy if reading.time is None else each["time"] == reading.time
            )
            if is_sent_again and each["misses"] == misses:
                return each
        return None

    def _check(self, reading: Reading, misses: dict[str, float]) -> SavedMasterReading:
        checks, clock = self._rack.spec.master_checks, self._clock
        worst = max(misses, key=lambda name: abs(misses[name]) / checks[name][1])
        checked = SavedMasterReading(
            misses=misses,
            received=self._rack.ever("received"),
            ok=abs(misses[worst]) <= checks[worst][1] + ROUNDING,
            error=misses[worst],
            at=clock.now,
            clock=clock.seconds,
            time=reading.time,
        )
        event = MasterRead(
            event="master",
            component=self._rack.name,
            master=str(reading.id),
            sizes=reading.sizes,
            ok=checked["ok"],
        )
        if checked["ok"]:
            # The same reading twice running shows a coarse gauge or a resend, and not a fine one.
            if not self._readings or self._readings[-1]["misses"] != misses:
                self._errors.misread(self._rack.name, misses, readings=1)
            self._start_afresh()
            self._good = {"at": clock.now, "placed": self._rack.placed}
        elif not self.has_failed:
            event["recall"] = self._call_back()
        self._journal.changes.events.append(event)
        self._readings = [*self._readings, checked][-KEPT_READINGS:]
        self._save()
        return checked

    def _call_back(self) -> SavedRecall:
        bins = self._rack.bins
        self.recalled |= {i for i, each in enumerate(bins) if self._is_unchecked(i, each.count)}
        recall = SavedRecall(
            at=self._clock.now,
            since=self._good["at"] if self._good else None,
            bins=sorted(index + 1 for index in self.recalled),
            count=next(reversed(self._unchecked), 0),
            assemblies=list(self._unchecked.values()),
        )
        self._recall = {**recall, "assemblies": recall["assemblies"][-SHOWN_ASSEMBLIES:]}
        return recall

    def _start_afresh(self) -> None:
        self._filled = set()
        for number in list(self._unchecked):
            self._list(number, None)

    def _is_unchecked(self, index: int, quantity: int) -> bool:
        """Whether so many parts from a bin may include one read since the last good master."""
        if not self._rack.spec.knows_parts:
            return quantity > 0 and index in self._filled
        parts = self._rack.bins[index].parts[:quantity]
        return any(self._good is None or part.number > self._good["placed"] for part in parts)

    def _list(self, number: int, instruction: str | None) -> None:
        if instruction:
            self._unchecked[number] = instruction
        else:
            self._unchecked.pop(number, None)
        self._journal.save(UNCHECKED, self._rack.name, str(number), value=lambda: instruction)

    def _save(self) -> None:
        self._journal.save(MASTER, self._rack.name, value=self._saved)

    def _saved(self) -> SavedMaster:
        return {
            "readings": self._readings,
            "good": self._good,
            "filled": sorted(index + 1 for index in self._filled),
            "recalled": sorted(index + 1 for index in self.recalled),
            "recall": self._recall,
        }

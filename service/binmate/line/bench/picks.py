"""Checks what a sensor saw or a scanner read against a station's open instruction."""
# mypy: no-extra-checks

from collections.abc import Mapping
from typing import NamedTuple

from binmate.line.bench.stations import Station, Stations
from binmate.line.bench.workbench import Workbench
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Announcement, Verdict, explained
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.messages import PickReport
from binmate.line.protocol.reasons import Reason, VerdictReason
from binmate.line.saved.records import VERDICT
from binmate.line.stock.kinds import rack_named
from binmate.line.stock.rack import Rack


class Mistake(NamedTuple):
    """How to put a wrong pick right, and the pick that should have been made, if there is one."""

    advice: Reason
    wanted: Pick | None = None


class PickChecker:
    """A report that is sent again gets the same verdict, and verifies nothing more."""

    def __init__(self, racks: Mapping[str, Rack], stations: Stations, journal: Journal) -> None:
        self._racks, self._stations, self._journal = racks, stations, journal

    def check(self, report: PickReport) -> Verdict:
        """Give the verdict, and announce it. Raises Refused for an unknown component or bin."""
        station, changes = self._stations.named(report.station), self._journal.changes
        verdict = VERDICT.read(self._journal, report.instruction, report.id)
        if verdict is None:
            found = self._judge(station, report)
            verdict = {"id": report.id, "ok": False, "instruction": report.instruction}
            if isinstance(found, Pick):
                verdict["ok"], verdict["position"] = True, found.position
                station.bench.verify(found, report.part)
            else:
                verdict = {**verdict, **explained(found.advice)}
                changes.events.append({"event": "wrong_pick", "station": station.name, **verdict})
                wanted = found.wanted.position if found.wanted else ""
                station.bench.add_wrong({**verdict, "position": wanted} if wanted else verdict)
            self._stations.save(station)
            station.verdict = verdict
            VERDICT.write(changes.records, report.instruction, report.id, value=verdict)
        changes.announcements.append(Announcement("verdict", station.name, verdict))
        return verdict

    def _judge(self, station: Station, report: PickReport) -> Pick | Mistake:
        """The pick that the report verifies, or else what is wrong."""
        racks = list(self._racks.values())
        if report.component is not None:
            racks = [rack_named(self._racks, report.component)]
        if station.id != report.instruction or not isinstance(station.told, Work):
            return Mistake(VerdictReason.NOT_OPEN(instruction=report.instruction))
        places = self._places(racks, report)
        if not places:
            return Mistake(VerdictReason.UNKNOWN_PART(part=report.part or ""))
        bench, part = station.bench, report.part
        picks = [pick for pick in station.told.picks if report.position in (None, pick.position)]
        # A second scan of one part stays with its position. Otherwise open picks go first.
        picks.sort(
            key=lambda pick: (
                part not in bench.verified.get(pick.position, []),
                bench.is_verified(pick),
                bench.is_made(pick),
            )
        )
        matching = [
            pick
            for pick in picks
            if (pick.component, pick.bin) in places and (not part or part in (pick.parts or [part]))
        ]
        component = matching[0].component if matching else None
        own = [pick for pick in picks if pick.component == component]
        is_ordered = report.in_order and station.told.action == "mate"
        if matching and (not is_ordered or own[0] in matching):
            return matching[0]
        made = next((pick for pick in matching if bench.is_made(pick)), None)
        if made and ((made.parts and part) or bench.is_made(own[0])):
            return made
        if made:  # This may be a second scan of the label, with no part taken.
            advice = VerdictReason.PICKED_BEFORE(
                component=made.component,
                position=made.position,
                bin=made.bin + 1,
                wanted_bin=own[0].bin + 1,
            )
            return Mistake(advice, own[0])
        station.wrong_bins.update(places)
        return _how_to_mend(bench, own or picks, places, part)

    def _places(self, racks: list[Rack], report: PickReport) -> list[tuple[str, int]]:
        """The component and bin that the part came from. Components may share a part's id."""
        if report.part is None:
            assert report.bin is not None
            return [(racks[0].name, racks[0].index_of(report.bin))]
        return [(rack.name, index) for rack in racks for index in rack.bins_with(report.part)]


def _how_to_mend(
    bench: Workbench, picks: list[Pick], places: list[tuple[str, int]], part: str | None
) -> Mistake:
    """The picks that are still open come first."""
    for pick in picks:
        for component, index in places:
            if component != pick.component:
                continue
            if bench.is_verified(pick):
                return Mistake(VerdictReason.ONE_TOO_MANY(component=component, bin=index + 1))
            if bench.is_made(pick):  # It was ticked off with this wrong part.
                del bench.in_hand[pick.position]
            bins = {"bin": index + 1, "wanted_bin": pick.bin + 1}
            if part is None or not pick.parts:
                return Mistake(VerdictReason.WRONG_BIN(component=component, **bins), pick)
            seen = bench.verified.get(pick.position, [])
            wanted = next(each for each in [*pick.parts, part] if each not in seen)
            advice = VerdictReason.WRONG_PART(
                component=component, part=part, wanted_part=wanted, **bins
            )
            return Mistake(advice, pick)
    component, index = places[0]
    return Mistake(VerdictReason.NOT_WANTED(component=component, bin=index + 1))

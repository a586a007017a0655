"""Checks what a sensor saw or a scanner read against a station's open instruction."""
# mypy: no-extra-checks

from collections.abc import Mapping

from binmate.line.bench.stations import Station, Stations
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Announcement, Verdict, explained
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.messages import PickReport
from binmate.line.protocol.reasons import Reason, VerdictReason
from binmate.line.saved.records import VERDICT
from binmate.line.stock.kinds import rack_named
from binmate.line.stock.rack import Rack

WHOLE_PICK = ""  # stands among a position's scanned parts when its bin was seen


def is_verified(station: Station, pick: Pick) -> bool:
    """Whether the pick's bin was seen, or all its parts were scanned."""
    seen = station.verified.get(pick.position, [])
    return WHOLE_PICK in seen or len(seen) >= max(pick.quantity, 1)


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
                seen = {*station.verified.get(found.position, []), report.part or WHOLE_PICK}
                station.verified[found.position] = sorted(seen)
                self._stations.save(station)
            else:
                verdict = {**verdict, **explained(found)}
                changes.events.append({"event": "wrong_pick", "station": station.name, **verdict})
            station.verdict = verdict
            VERDICT.write(changes.records, report.instruction, report.id, value=verdict)
        changes.announcements.append(Announcement("verdict", station.name, verdict))
        return verdict

    def _judge(self, station: Station, report: PickReport) -> Pick | Reason:
        """The pick that the report verifies, or else what is wrong."""
        racks = list(self._racks.values())
        if report.component is not None:
            racks = [rack_named(self._racks, report.component)]
        if station.id != report.instruction or not isinstance(station.told, Work):
            return VerdictReason.NOT_OPEN(instruction=report.instruction)
        picks = [pick for pick in station.told.picks if report.position in (None, pick.position)]
        # A second scan of one part stays with its position. Otherwise unverified picks go first.
        picks.sort(
            key=lambda pick: (
                report.part not in station.verified.get(pick.position, []),
                is_verified(station, pick),
            )
        )
        places = self._places(racks, report)
        if not places:
            return VerdictReason.UNKNOWN_PART(part=report.part or "")
        for pick in picks:
            is_right_part = report.part is None or not pick.parts or report.part in pick.parts
            if (pick.component, pick.bin) in places and is_right_part:
                return pick
        station.wrong_bins.update(places)
        return _how_to_mend(picks, places, report.part)

    def _places(self, racks: list[Rack], report: PickReport) -> list[tuple[str, int]]:
        """The component and bin that the part came from. Components may share a part's id."""
        if report.part is None:
            assert report.bin is not None
            return [(racks[0].name, racks[0].index_of(report.bin))]
        return [(rack.name, index) for rack in racks for index in rack.bins_with(report.part)]


def _how_to_mend(picks: list[Pick], places: list[tuple[str, int]], part: str | None) -> Reason:
    for pick in picks:
        for component, index in places:
            if component != pick.component:
                continue
            if part is not None and pick.parts:
                return VerdictReason.WRONG_PART(
                    component=component,
                    part=part,
                    bin=index + 1,
                    wanted_part=pick.parts[0],
                    wanted_bin=pick.bin + 1,
                )
            return VerdictReason.WRONG_BIN(
                component=component, bin=index + 1, wanted_bin=pick.bin + 1
            )
    component, index = places[0]
    return VerdictReason.NOT_WANTED(component=component, bin=index + 1)

"""What the station and gauge pages show. They ask several times a second, so this only copies."""

from collections.abc import Mapping
from dataclasses import dataclass

from pydantic import Field

from binmate.line import views
from binmate.line.bench.picks import is_verified
from binmate.line.bench.stations import Station
from binmate.line.line import Line
from binmate.line.protocol.answers import Instruction, Placement, Verdict
from binmate.line.protocol.instruction import Work
from binmate.line.saved.state import LastRecorded, Mode
from binmate.line.stock.intake import RecentPlacement
from binmate.runtime.runner import Runner
from binmate.web.views.common import BinSizes, DatedRefusal, Status, View, adaptive_bin_sizes


class StationState(View):
    """What the line knows of one station."""

    instruction: Instruction
    verified: list[str] = Field(description="The positions whose picks were scanned or sensed.")
    verdict: Verdict | None = Field(description="The latest, until the instruction is closed.")
    last: LastRecorded | None = Field(description="What the station last confirmed.")


class StationView(StationState):
    """Everything that a station's page shows."""

    status: Status
    mode: Mode
    stock: views.Stock


class Measured(Placement):
    """A placement, with the reading that it answered."""

    sizes: list[float]
    tags: Mapping[str, str]
    at: float  # by the line's own clock, which serves to tell two readings of one id apart
    is_taken_back: bool


class GaugeView(View):
    """Everything that a gauge's page shows."""

    status: Status
    bins: list[int]
    bin_sizes: list[BinSizes | None] = Field(description="It is empty unless the rack is adaptive.")
    placements: list[Measured] = Field(description="The last few since the start, newest first.")
    refusal: DatedRefusal | None = Field(description="Set if the gauge's last message was refused.")


@dataclass(frozen=True)
class Displays:
    """One copy of a line's state, from which every station's and gauge's view is made."""

    mode: Mode
    stock: views.Stock
    stations: dict[str, StationState]
    placements: dict[str, list[RecentPlacement]]
    refusals: dict[str, DatedRefusal]
    bin_sizes: dict[str, list[BinSizes | None]]

    def station(self, name: str, status: Status) -> StationView:
        """The view of one station."""
        state = dict(self.stations[name])
        return StationView(**state, status=status, mode=self.mode, stock=self.stock)

    def gauge(self, name: str, status: Status) -> GaugeView:
        """The view of one component's gauge."""
        return GaugeView(
            status=status,
            bins=self.stock["components"][name]["bins"],
            bin_sizes=self.bin_sizes.get(name, []),
            placements=[_measured(each) for each in reversed(self.placements[name])],
            refusal=self.refusals.get(name),
        )


def displays(runner: Runner) -> Displays:
    """Copies the state from the line's thread."""
    return runner.ask(_copy)


def _copy(line: Line) -> Displays:
    return Displays(
        line.mode,
        views.stock(line),
        {name: _station_state(station) for name, station in line.stations.all.items()},
        {name: list(line.intake.recent[name]) for name in line.line_file.gauged},
        {name: {**body, "at": at} for name, (at, body) in line.complaints.by_gauge.items()},
        adaptive_bin_sizes(line),
    )


def _station_state(station: Station) -> StationState:
    picks = station.told.picks if isinstance(station.told, Work) else []
    return StationState(
        instruction=station.instruction(),
        verified=[pick.position for pick in picks if is_verified(station, pick)],
        verdict=station.verdict,
        last=station.last,
    )


def _measured(recent: RecentPlacement) -> Measured:
    return {
        **recent.placement,
        "sizes": list(recent.sizes),
        "tags": recent.tags,
        "at": recent.clock,
        "is_taken_back": recent.is_taken_back,
    }

"""What the station and gauge pages show. They ask several times a second, so this only copies."""

from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import Field

from binmate.inputs.decoder import Decoder, Input
from binmate.line import views
from binmate.line.bench.gauge_bench import GaugeBench
from binmate.line.bench.stations import Station
from binmate.line.line import Line
from binmate.line.orders import Orders
from binmate.line.protocol.answers import (
    BenchState,
    DatedRefusal,
    Instruction,
    Measured,
    OrderBody,
    Verdict,
)
from binmate.line.protocol.instruction import Work
from binmate.line.protocol.messages import Reading
from binmate.line.quality.masters import MasterCheck, MasterStanding
from binmate.line.saved.state import LastRecorded, Mode
from binmate.product.linefile import LineFile
from binmate.runtime.runner import Runner
from binmate.web.views.shapes import BinSizes, Status, View, adaptive_bin_sizes


class StationState(View):
    """What the line knows of one station."""

    instruction: Instruction
    verified: list[str] = Field(description="The positions whose picks were scanned or sensed.")
    order: OrderBody | None = Field(description="The open instruction's work order.")
    bench: BenchState
    verdict: Verdict | None = Field(description="The latest, until the instruction is closed.")
    last: LastRecorded | None = Field(description="The assembly that was last confirmed there.")


class StationView(StationState):
    """Everything that a station's page shows."""

    status: Status
    mode: Mode
    stock: views.Stock


class Question(View):
    """A reading that was not booked, because its id is known. `book_new` or `same_part` answers."""

    id: str
    sizes: Sequence[float]


class GaugeState(View):
    """What the line knows of one gauge."""

    placements: list[Measured] = Field(description="The last few, newest first.")
    refusal: DatedRefusal | None = Field(description="Set if the gauge's last message was refused.")
    question: Question | None
    master: MasterStanding | None = Field(description="Set if the gauge has a master.")


class GaugeView(GaugeState):
    """Everything that a gauge's page shows."""

    status: Status
    bins: list[int]
    bin_sizes: list[BinSizes | None] = Field(description="It is empty unless the rack is adaptive.")


@dataclass(frozen=True)
class Displays:
    """One copy of a line's state, from which every station's and gauge's view is made."""

    mode: Mode
    stock: views.Stock
    stations: dict[str, StationState]
    gauges: dict[str, GaugeState]
    bin_sizes: dict[str, list[BinSizes | None]]

    def station(self, name: str, status: Status) -> StationView:
        """The view of one station."""
        state = dict(self.stations[name])
        return StationView(**state, status=status, mode=self.mode, stock=self.stock)

    def gauge(self, name: str, status: Status) -> GaugeView:
        """The view of one component's gauge."""
        return GaugeView(
            **dict(self.gauges[name]),
            status=status,
            bins=self.stock["components"][name]["bins"],
            bin_sizes=self.bin_sizes.get(name, []),
        )


def displays(runner: Runner) -> Displays:
    """Copies the state from the line's thread."""
    return runner.ask(_copy)


def _copy(line: Line) -> Displays:
    return Displays(
        line.mode,
        views.stock(line),
        {name: _station_state(station, line.orders) for name, station in line.stations.all.items()},
        {
            name: _gauge_state(line.intake.benches[name], line.quality.masters.get(name))
            for name in line.line_file.gauged
        },
        adaptive_bin_sizes(line),
    )


def _station_state(station: Station, orders: Orders) -> StationState:
    picks = station.told.picks if isinstance(station.told, Work) else []
    order = station.told.order if isinstance(station.told, Work) else None
    return StationState(
        instruction=station.instruction(),
        verified=[pick.position for pick in picks if station.bench.is_verified(pick)],
        order=orders.progress(order) if order else None,
        bench=station.bench.state(station.id),
        verdict=station.verdict,
        last=station.last,
    )


def _gauge_state(bench: GaugeBench, master: MasterCheck | None) -> GaugeState:
    asked = bench.question
    return GaugeState(
        placements=list(reversed(bench.placements)),
        refusal=bench.refusal,
        question=Question(id=asked.id, sizes=asked.sizes) if asked and asked.id else None,
        master=master.standing() if master else None,
    )


class WildSize(View):
    """A size so far outside the part's limits that it was more likely mistyped than measured."""

    feature: str
    size: float


class Preview(View):
    """What is doubtful about a reading."""

    wild: list[WildSize] = Field(
        description="The sizes that lie further outside their limits than those are apart."
    )


def preview(line_file: LineFile, component: str, payload: bytes) -> Preview:
    """A payload that would be refused has no wild sizes, since it cannot be booked anyway."""
    features = line_file.components[component].measured
    wild = []
    decoder = Decoder({component: line_file.components[component]}, line_file.unit)
    for reading in decoder.decode(Input("reading", component, payload)):
        if isinstance(reading, Reading):
            for (name, feature), size in zip(features.items(), reading.sizes, strict=True):
                lower, upper = feature.limits
                if max(lower - size, size - upper) > upper - lower:
                    wild.append(WildSize(feature=name, size=size))
    return Preview(wild=wild)

"""What stations and gauges show. It is asked for often, so it only copies."""

from dataclasses import dataclass

from pydantic import Field

from binmate.line import answers, views
from binmate.line.intake import RecentPlacement
from binmate.line.stored.state import Mode
from binmate.product.linefile import LineFile
from binmate.runtime.runner import Runner
from binmate.web.views.state import Instruction, Placement, Status, Stock, View


class Refusal(View):
    topic: str
    reason: str
    at: float


class Measured(Placement):
    sizes: list[float]


class StationView(View):
    status: Status
    mode: Mode
    instruction: Instruction
    stock: Stock


class GaugeView(View):
    status: Status
    bins: list[int]
    placements: list[Measured] = Field(description="The last few since the start, newest first.")
    refusal: Refusal | None = Field(description="If the gauge's last message could not be used.")


@dataclass(frozen=True)
class Floor:
    line_file: LineFile
    mode: Mode
    stock: views.Stock
    instructions: dict[str, answers.Instruction]
    placements: dict[str, list[RecentPlacement]]
    refusals: dict[str, Refusal]

    def station(self, name: str, status: Status) -> StationView:
        instruction = self.instructions[name]
        return StationView(status=status, mode=self.mode, instruction=instruction, stock=self.stock)

    def gauge(self, name: str, status: Status) -> GaugeView:
        return GaugeView(
            status=status,
            bins=self.stock["components"][name]["bins"],
            placements=[
                Measured(**p.placement, sizes=p.sizes) for p in reversed(self.placements[name])
            ],
            refusal=self.refusals.get(name),
        )


def floor(runner: Runner) -> Floor:
    return runner.ask(
        lambda line: Floor(
            line.line_file,
            line.mode,
            views.stock(line),
            {name: line.instruction(name) for name in line.stations.all},
            {name: list(recent) for name, recent in line.intake.recent.items()},
            {name: dated(*each) for name, each in line.complaints.by_gauge.items()},
        )
    )


def dated(at: float, refusal: answers.Refusal) -> Refusal:
    return Refusal(**refusal, at=at)

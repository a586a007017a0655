"""What stations and gauges show. It is asked for often, so it only copies."""

import time
from dataclasses import dataclass

from pydantic import Field

from binmate.daemon.runner import Runner
from binmate.line import views
from binmate.line.dispatch import Mode
from binmate.line.line import Line
from binmate.line.messages import Json
from binmate.mqtt.topics import Topics
from binmate.product.gauge import topics_overlap
from binmate.product.linefile import LineFile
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
    stock: Json
    instructions: dict[str, Json]
    placements: dict[str, list[Json]]
    refusals: list[Json]
    last_reading_at: dict[str, float]

    def station(self, name: str, status: Status) -> StationView:
        instruction = self.instructions[name]
        return StationView(status=status, mode=self.mode, instruction=instruction, stock=self.stock)

    def gauge(self, name: str, status: Status) -> GaugeView:
        since = self.last_reading_at.get(name, 0.0)
        refusals = (r for r in self.refusals if r["at"] > since and self._concerns(name, r))
        return GaugeView(
            status=status,
            bins=self.stock["components"][name]["bins"],
            placements=[
                Measured(id=p["part"], status=p["status"], bin=p["bin"], sizes=p["sizes"])
                for p in reversed(self.placements[name])
            ],
            refusal=next(refusals, None),
        )

    def _concerns(self, name: str, refusal: Json) -> bool:
        """Gauges can share a plant's topic. A reason then starts with its component, if known."""
        components, topic = self.line_file.components, refusal["topic"]
        gauge, named = components[name].gauge, refusal["reason"].partition(" ")[0].rstrip(":")
        if gauge and gauge.topic and topics_overlap(gauge.topic, topic):
            return named == name or named not in components
        return bool(topic == Topics(self.line_file.line).of("reading", name))


def floor(runner: Runner) -> Floor:
    return runner.ask(
        lambda line: Floor(
            line.line_file,
            line.mode,
            views.stock(line),
            {name: line.instruction(name) for name in line.stations.all},
            {name: list(recent) for name, recent in line.placements.items()},
            refusals(line),
            dict(runner.counters.last_reading_at),
        )
    )


def refusals(line: Line) -> list[Json]:
    """Newest first."""
    started = time.time() - line.clock
    return [
        {"topic": each["topic"], "reason": each["reason"], "at": started + each["clock"]}
        for each in reversed(line.refusals)
    ]

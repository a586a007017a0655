"""A line and its planner in this process, with no broker, store or clock."""

from collections.abc import Sequence
from random import Random
from typing import Literal

from binmate.line import views
from binmate.line.line import Line
from binmate.line.protocol.commands import parse_command
from binmate.line.protocol.messages import Confirmation, Message, Reading
from binmate.product.linefile import LineFile
from binmate.solve.planning.plan import Plan
from binmate.solve.planning.planner import Planner
from binmate.trial.payloads import Json
from binmate.trial.supply import TruePart

# When a plan reaches the line: a cycle after it was asked for, as in the daemon; at once; or never.
Planning = Literal["late", "prompt", "off"]


class LocalLine:
    """Guides a crew as the daemon would. `repeat` is the share of messages that arrive twice."""

    def __init__(self, line_file: LineFile, planning: Planning, repeat: float, seed: int) -> None:
        self._records: dict[str, object] = {}
        self.line = Line(line_file, self._records, series="trial")
        self._planning, self._planner = planning, Planner(line_file)
        self._coming_plan: Plan | None = None
        self._repeat, self._rng = repeat, Random(seed)

    def place(self, parts: Sequence[TruePart]) -> list[Json]:
        """The placement of each part."""
        return self._apply([Reading(p.component, p.id, p.reading, tags=p.tags) for p in parts])

    def command(self, name: str, arguments: Json) -> Json:
        """The response to a command."""
        return self._apply([parse_command(name, arguments["id"], arguments)])[0]

    def instruction(self, station: str) -> Json:
        """The station's current instruction."""
        return dict(self.line.instruction(station))

    def confirm(self, station: str, confirmation: Json) -> None:
        """Report that an instruction was carried out."""
        self._apply([Confirmation(station=station, **confirmation)])

    def stock(self) -> Json:
        """The books, as the `stock` topic shows them."""
        return dict(views.stock(self.line))

    def replan(self) -> None:
        """Hand the line the plan that it asked for last time, and make another if one is due."""
        if self._coming_plan:
            self._adopt(self._coming_plan)
            self._coming_plan = None
        if self._planning != "off" and (request := self.line.plan_request()):
            plan = self._planner.plan(request)
            if self._planning == "late":
                self._coming_plan = plan
            else:
                self._adopt(plan)

    def pass_time(self, seconds: float) -> None:
        """Move the line's clock on."""
        self.line.advance(seconds)
        self._dispatch()

    def _adopt(self, plan: Plan) -> None:
        self.line.adopt(plan)
        self._dispatch()

    def _apply(self, messages: Sequence[Message]) -> list[Json]:
        """Take the messages as one batch, as the daemon does with those that arrive together."""
        answers = []
        for message in messages:
            answers.append(dict(self.line.apply(message) or {}))
            if self._repeat and self._rng.random() < self._repeat:
                self.line.apply(message)
        self._dispatch()
        return answers

    def _dispatch(self) -> None:
        while self.line.dispatch():
            pass
        self._records.update(self.line.take_changes().records)

"""A whole floor against a running daemon: gauges, a physical rack, and operators."""

import time
from collections.abc import Sequence
from typing import Any

from binmate.line.messages import Json
from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion
from binmate.trial.floor import Floor
from binmate.trial.rack import Violation
from binmate.trial.run import BUILDS_PER_CYCLE
from binmate.trial.score import Score
from binmate_sim.play.gauges import POLL_SECONDS, STOCK_LAG_SECONDS, Gauges
from binmate_sim.play.operator import Operators

WATCHABLE_SECONDS = 0.25  # in a longer cycle, an instruction stays up for people to see
BUILD_SHARE = 0.8  # of such a cycle


class Player(Gauges):
    """Takes the options of Gauges, and works `stations` (by default all of them).

    Stock that the line already holds is taken over as published. With `shared`, so is what
    others do meanwhile, such as a recount; without, that ends in a Violation.
    """

    def __init__(
        self,
        line_file: LineFile,
        url: str,
        *,
        seed: int = 1,
        stations: Sequence[str] = (),
        shared: bool = False,
        **options: Any,
    ) -> None:
        for station in stations:
            if station not in line_file.stations:
                hint = suggestion(station, line_file.stations)
                raise ValueError(f"the line has no station {station!r}{hint}")
        super().__init__(line_file, url, seed=seed, **options)
        self.floor = Floor(line_file, seed)
        self._stations = list(stations or line_file.stations)
        self._operators = Operators(self.floor, self.link, self._stations)
        self._shared = shared
        self._disturbance = ""  # what somebody else has done since the last take-over

    def score(self) -> Score:
        return self.floor.score()

    def audit(self, seconds: float = 20.0) -> None:
        self._operators.confirm_again()
        if self._shared:
            self.link.comes_within(STOCK_LAG_SECONDS, lambda: not self._differences())
            self._follow_others()
        super().audit(seconds)

    def _begin(self) -> None:
        super()._begin()
        for station in self._stations:
            self._await_station(station)
        self.floor.take_over(self._opening)
        held = sum(sum(books["bins"]) for books in self._opening["components"].values())
        if held and self._tell:
            self._tell(
                f"Took over {held} parts in stock; assemblies with a part "
                "that was gauged earlier are confirmed as done, not inspected."
            )
        if self._shared:
            self.link.on_message = self._notice_others

    def _await_station(self, station: str) -> None:
        self.link.wait(f"an instruction at {station}", lambda: self.link.instruction(station))

    def _cycle(self, ends: float, period: float) -> None:
        try:
            self._follow_others()
            for delivery in self.floor.deliveries():
                self.floor.receive(delivery, self._deliver(delivery))
            for part, placement in self._gauge_set():
                self.floor.put(part, placement)
            self._work(ends, BUILD_SHARE * period if period >= WATCHABLE_SECONDS else 0.0)
        except Violation:
            # The effect of somebody's correction can arrive before the news of it.
            if not self._shared or not self.link.comes_within(1.0, lambda: self._disturbance):
                raise

    def _work(self, ends: float, build_seconds: float) -> None:
        builds = 0
        while not self._disturbance:
            if builds < BUILDS_PER_CYCLE and self._operators.build(build_seconds):
                builds += 1
            elif (left := ends - time.monotonic()) <= 0 or self._stopping.wait(
                min(left, POLL_SECONDS)
            ):
                return

    def _notice_others(self, topic: str, before: Json, now: Json) -> None:
        kind, _, name = topic.partition("/")
        ours = str(now.get("id")).startswith(self._prefix)
        replaced = before.get("id") not in (None, now.get("id"))
        if kind == "placement" and not ours:
            self._disturbance = f"another gauge's {name}"
        elif kind == "response" and not ours and now.get("ok"):
            self._disturbance = f"a {name} command"
        elif kind == "station" and replaced and not self._operators.has_carried_out(before["id"]):
            self._disturbance = f"{before['id']} being withdrawn, or confirmed by somebody else"

    def _follow_others(self) -> None:
        while cause := self._disturbance:
            self._disturbance = ""
            stock = self._settled_stock()
            if self.floor.differences(stock) and self._tell:
                self._tell(f"Took over the published stock, after {cause}.")
            self.floor.take_over(stock)
            if self._stopping.is_set():
                return

    def _differences(self) -> list[str]:
        return self.floor.differences(self.link.says("stock"))

"""A whole simulated floor against a running daemon: gauges, a physical rack and operators."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion
from binmate.trial.crew import Crew
from binmate.trial.habits import IDEAL, Habits
from binmate.trial.payloads import Json
from binmate.trial.physical_rack import Violation
from binmate.trial.score import Score
from binmate_sim.play.remote_line import PATIENCE_SECONDS
from binmate_sim.play.simulated_gauges import POLL_SECONDS, STOCK_LAG_SECONDS, SimulatedGauges

WATCHABLE_SECONDS = 0.25  # In a cycle longer than this, instructions stay up for people to read.
READING_SHARE = 0.8  # The share of such a cycle for which they stay up.


class Player(SimulatedGauges):
    """Gauges that also keep the physical rack and work `stations`, by default all of them.

    Stock that the line already holds is taken over as published. With `shared`, so is what others
    do meanwhile, such as a recount. Without it, that ends in a Violation.
    """

    def __init__(
        self,
        line_file: LineFile,
        url: str,
        *,
        seed: int = 1,
        habits: Habits = IDEAL,
        stations: Sequence[str] = (),
        shared: bool = False,
        patience: float = PATIENCE_SECONDS,
        tell: Callable[[str], None] | None = None,
    ) -> None:
        for station in stations:
            if station not in line_file.stations:
                hint = suggestion(station, line_file.stations)
                raise ValueError(f"the line has no station {station!r}{hint}")
        super().__init__(line_file, url, seed=seed, habits=habits, patience=patience, tell=tell)
        self._stations = list(stations or line_file.stations)
        self.crew = Crew(
            line_file, self.line, seed, habits, stations=stations, id_prefix=self._prefix
        )
        self.floor = self.crew.floor
        self._shared = shared
        self.last_score = self.score()  # That of the last whole cycle, for another thread to show.
        self._disturbance = ""  # What somebody else has done since the stock was last taken over.

    def score(self) -> Score:
        """The score of this player's own work so far."""
        return self.floor.tally.score()

    def audit(self, seconds: float = 20.0) -> None:
        """Raise Violation unless the published stock comes to equal the physical rack."""
        for station in self._stations:
            self.line.confirm_again(station)
        if self._shared:
            self.line.client.comes_within(STOCK_LAG_SECONDS, lambda: not self._differences())
            self._follow_others()
        super().audit(seconds)

    def _begin(self) -> None:
        super()._begin()
        self.line.client.wait(
            "the stations' instructions", lambda: all(map(self.line.published, self._stations))
        )
        self.floor.take_over(self._opening)
        held = sum(sum(books["bins"]) for books in self._opening["components"].values())
        if held and self._tell:
            self._tell(
                f"Took over {held} parts in stock. An assembly that holds a part which was "
                "gauged earlier is confirmed as done, without inspection."
            )
        if self._shared:
            self.line.client.on_message = self._notice_others

    def _cycle(self, ends: float, period: float) -> None:
        self.line.reading_seconds = READING_SHARE * period if period >= WATCHABLE_SECONDS else 0.0
        self._follow_others()
        with self._excusing_others():
            self.crew.receive_set()
            self._work(ends, self.crew.builds_per_cycle)
        self.last_score = self.score()

    def _take_break(self, ends: float) -> None:
        with self._excusing_others():
            self._work(ends, math.inf)

    @contextmanager
    def _excusing_others(self) -> Iterator[None]:
        """Pass over a Violation if news of somebody else's correction follows it at once."""
        try:
            yield
        except Violation:
            if not (self._shared and self.line.client.comes_within(1.0, lambda: self._disturbance)):
                raise

    def _work(self, ends: float, most_builds: float) -> None:
        builds = 0
        while not self._disturbance:
            if builds < most_builds and self.crew.follow_instruction():
                builds += 1
            elif (left := ends - time.monotonic()) <= 0 or self._stopping.wait(
                min(left, POLL_SECONDS)
            ):
                return

    def _notice_others(self, topic: str, before: Json, now: Json) -> None:
        kind, _, name = topic.partition("/")
        is_ours = str(now.get("id")).startswith(self._prefix)
        was_replaced = before.get("id") not in (None, now.get("id")) and not self.line.is_correcting
        if kind == "placement" and not is_ours:
            self._disturbance = f"another gauge's {name}"
        elif kind == "response" and not is_ours and now.get("ok"):
            self._disturbance = f"a {name} command"
        elif kind == "station" and was_replaced and not self.line.has_confirmed(before["id"]):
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
        return self.floor.differences(self.line.stock())

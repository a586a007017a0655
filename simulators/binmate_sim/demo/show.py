"""The demo from start to end: fill the rack quickly, then go on at a pace that can be followed."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from threading import Event

from rich.console import Console
from rich.live import Live

from binmate.product.linefile import LineFile
from binmate.trial.habits import Habits
from binmate_sim.demo.daemon import DemoDaemon
from binmate_sim.demo.terminal import Terminal
from binmate_sim.play.player import Player
from binmate_sim.play.remote_line import RemoteLine
from binmate_sim.play.simulated_gauges import (
    LAST_ANSWER_SECONDS,
    STOCK_LAG_SECONDS,
    SimulatedGauges,
)

FRAME_SECONDS = 0.2
LINE_SECONDS = 2.0
FLOORS = {
    "ordinary": "an ordinary one, where gauges err and people slip",
    "perfect": "a perfect one, but for the habits that you gave",
}


@dataclass(frozen=True)
class Programme:
    """What a demo plays, and when it ends."""

    warm_up: int  # So many sets are played at full speed first.
    sets: int | None
    rate: float
    seconds: float | None  # It ends so long after the daemon is ready.
    person_operates: bool
    seed: int
    habits: Habits


class Show:
    """Plays a programme, and draws the line while it does."""

    def __init__(self, line_file: LineFile, programme: Programme, stopping: Event) -> None:
        self._line_file, self._programme, self._stopping = line_file, programme, stopping
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._live: Live | None = None
        self._next_line = 0.0

    def run(self, daemon: DemoDaemon) -> str:
        """Play until the programme ends or `stopping` is set, and return a summary."""
        self._say(f"Starting line {self._line_file.line}, with a broker and a store of its own.")
        with daemon, ExitStack() as cleanup:
            while not daemon.is_ready():
                time.sleep(0.1)
                if self._stopping.is_set():
                    return "Stopped before the line had started."
            line, station = self._line_file.line, self._line_file.stations[0]
            station_url = f"{daemon.http_url}lines/{line}/stations/{station}"
            self._say(f"Displays: {daemon.http_url}")
            self._say(f"Station:  {station_url}")
            self._say(f"Broker:   {daemon.mqtt_url}")
            self._daemon, self._started = daemon, time.monotonic()
            self._line = RemoteLine(self._line_file, daemon.mqtt_url)
            cleanup.callback(self._line.client.close)
            self._view = Terminal(self._line_file, self._line, station_url)
            if self._console.is_interactive:
                live = Live(console=self._console, auto_refresh=False, transient=True)
                self._live = cleanup.enter_context(live)
            return self._play()

    def _play(self) -> str:
        plan, url = self._programme, self._daemon.mqtt_url
        with Player(
            self._line_file, url, seed=plan.seed, habits=plan.habits, shared=True, tell=self._note
        ) as player:
            self._view.player = player
            self._say(f"The floor is {FLOORS[plan.habits.floor]}.")
            self._note("Filling the rack at full speed.")
            self._watch(player, partial(player.run, plan.warm_up))
            if not plan.person_operates:
                self._note("A simulated operator follows the instructions.")
                self._watch(player, partial(player.run, plan.sets, plan.rate))
            player.audit()
        if not plan.person_operates or self._is_over():
            slips = ", apart from slips that nobody has noticed" if plan.habits.errs else ""
            return f"{self._summary(player)}\nThe books agree with the rack{slips}."
        self._view.player = None
        self._note("You are the operator: confirm on the station's display.")
        with SimulatedGauges(
            self._line_file, url, seed=plan.seed + 1, habits=plan.habits
        ) as gauges:
            built = self._built()

            def wanted() -> bool:
                idle = all(not self._line.published(s)["id"] for s in self._line_file.stations)
                return idle or gauges.sets < self._built() - built

            self._watch(gauges, partial(gauges.run, plan.sets, plan.rate, wanted))
            time.sleep(STOCK_LAG_SECONDS)
        return self._summary(gauges)

    def _watch(self, gauges: SimulatedGauges, play: Callable[[], None]) -> None:
        """Play on another thread, and draw on this one."""
        with ThreadPoolExecutor(1) as thread:
            playing = thread.submit(play)
            try:
                while wait([playing], FRAME_SECONDS).not_done and not self._is_over():
                    self._daemon.check()
                    self._draw()
            except BaseException:
                gauges.stop(patience=0)
                raise
            if self._is_over():
                gauges.stop(LAST_ANSWER_SECONDS if self._stopping.is_set() else None)
        playing.result()

    def _draw(self) -> None:
        if self._live:
            self._live.update(self._view.screen(), refresh=True)
        elif time.monotonic() > self._next_line:
            self._next_line = time.monotonic() + LINE_SECONDS
            self._say(self._view.log_line())

    def _is_over(self) -> bool:
        seconds = self._programme.seconds
        late = seconds is not None and time.monotonic() > self._started + seconds
        return late or self._stopping.is_set()

    def _built(self) -> int:
        return sum(self._line.stock()["assemblies"].values())

    def _summary(self, gauges: SimulatedGauges) -> str:
        """The view has a connection of its own, which may be a message behind that of `gauges`."""
        return f"Summary: {self._view.totals(gauges.line.stock())}."

    def _note(self, text: str) -> None:
        if self._is_over():
            return
        self._view.note = text
        if not self._live:
            self._say(text)

    def _say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

"""Records how long each station waits, and why."""

from collections.abc import Iterable

from binmate.line.bench.stations import Station
from binmate.line.journal import Journal
from binmate.line.protocol.answers import WaitCause
from binmate.line.protocol.instruction import Wait

SHORTEST_SECONDS = 1.0  # The line takes a moment to choose, and nobody waits for that.
LONGEST_SECONDS = 300.0  # A longer wait is recorded in pieces, so that a report soon has it.


class Waits:
    """A wait becomes an event when it ends. A restart loses the piece that was under way."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._under_way: dict[str, tuple[WaitCause, float]] = {}  # by station

    def advance(self, stations: Iterable[Station], seconds: float) -> None:
        """So many seconds have passed since the stations were last told anything."""
        for station in stations:
            cause = station.told.cause if isinstance(station.told, Wait) else None
            if (earlier := self._under_way.get(station.name)) and earlier[0] != cause:
                self._end(station.name)
            if cause:
                station.waited[cause] += seconds
                so_far = self._under_way.get(station.name, (cause, 0.0))[1] + seconds
                self._under_way[station.name] = cause, so_far
                if so_far >= LONGEST_SECONDS:
                    self._end(station.name)

    def _end(self, station: str) -> None:
        cause, seconds = self._under_way.pop(station)
        if seconds >= SHORTEST_SECONDS:
            self._journal.changes.events.append(
                {
                    "event": "waited",
                    "station": station,
                    "cause": cause,
                    "seconds": round(seconds, 1),
                }
            )

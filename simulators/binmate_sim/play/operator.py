"""The people at the stations: they carry out each instruction once, and confirm it."""

import time
from collections import deque
from collections.abc import Sequence

from binmate.line.messages import Json, Result
from binmate.trial.floor import Floor
from binmate_sim.play.link import Link

REMEMBERED = 10_000  # a restarted broker can bring back an instruction that is long done


class Operators:
    def __init__(self, floor: Floor, link: Link, stations: Sequence[str]) -> None:
        self._floor, self._link, self._stations = floor, link, deque(stations)
        self._carried_out: dict[str, Result] = {}
        self._first_seen: dict[str, tuple[str, float]] = {}  # by station: an id, and since when

    def build(self, takes_seconds: float = 0.0) -> bool:
        """Let the next station in turn carry out an instruction that it has had for so long."""
        for _ in range(len(self._stations)):
            station = self._stations[0]
            self._stations.rotate(-1)
            instruction = self._link.instruction(station)
            if instruction.get("id") and self._age(station, instruction["id"]) >= takes_seconds:
                self._carry_out(station, instruction)
                return True
        return False

    def confirm_again(self) -> None:
        """Repeat any confirmation that the line shows it has not had."""
        for station in self._stations:
            if (instruction := self._link.instruction(station)).get("id") in self._carried_out:
                self._carry_out(station, instruction)

    def has_carried_out(self, instruction_id: str) -> bool:
        return instruction_id in self._carried_out

    def _age(self, station: str, instruction_id: str) -> float:
        now = time.monotonic()
        if self._first_seen.get(station, ("", 0))[0] != instruction_id:
            self._first_seen[station] = instruction_id, now
        return now - self._first_seen[station][1]

    def _carry_out(self, station: str, instruction: Json) -> None:
        done = instruction["id"]
        if done not in self._carried_out:
            self._carried_out[done] = self._floor.carry_out(instruction)
            if len(self._carried_out) > REMEMBERED:
                del self._carried_out[next(iter(self._carried_out))]
        confirmation = {"instruction": done, "result": self._carried_out[done]}
        self._link.wait(
            f"the instruction after {done}",
            lambda: self._link.instruction(station).get("id") not in self._carried_out,
            [(f"station/{station}/confirm", confirmation)],
        )

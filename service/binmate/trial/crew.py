"""The people of a simulated floor, who gauge parts and build as they are told."""

from collections import deque
from collections.abc import Sequence
from itertools import count
from typing import Protocol

from binmate.product.linefile import LineFile
from binmate.trial.floor import Floor
from binmate.trial.habits import IDEAL, Habits
from binmate.trial.payloads import Json
from binmate.trial.physical_rack import Violation
from binmate.trial.supply import Supply, TruePart, with_lot

BUILDS_PER_CYCLE = 2  # On a balanced line, assembly is faster than gauging.


class Guide(Protocol):
    """What tells a crew where parts go and what to build, in the payloads of docs/mqtt.md.

    It is a line in this process, a daemon across a broker, or a plainer policy to compare with.
    """

    def place(self, parts: Sequence[TruePart]) -> list[Json]:
        """The placement of each part."""

    def command(self, name: str, arguments: Json) -> Json:
        """The response to a command."""

    def instruction(self, station: str) -> Json:
        """What a station is to do now. If that is nothing, it has no id."""

    def confirm(self, station: str, confirmation: Json) -> None:
        """Report that an instruction was carried out."""


class Crew:
    """Works a floor as its guide says. `stations` are those that it works, by default all."""

    def __init__(
        self,
        line_file: LineFile,
        guide: Guide,
        seed: int,
        habits: Habits = IDEAL,
        *,
        stations: Sequence[str] = (),
        id_prefix: str = "P-",
    ) -> None:
        self.floor = Floor(line_file, seed, habits)
        self.supply = Supply(line_file, seed, habits, id_prefix)
        # Grades never run out, so a line that gauges nothing needs its pace set here.
        self.builds_per_cycle = BUILDS_PER_CYCLE if line_file.gauged else 1
        self._guide, self._habits = guide, habits
        self._stations = deque(stations or line_file.stations)
        self._command_ids = (f"{id_prefix}c{number}" for number in count(1))

    def receive_set(self) -> None:
        """Top up the grades that are running low, send the orders, and gauge the next set."""
        self.supply.schedule.send_orders(self.supply.sets, self._order)
        self.floor.tally.count_set()
        for delivery in self.floor.deliveries():
            self.command("receive", with_lot(delivery, self.supply.sets))
            self.floor.racks[delivery["component"]].receive(delivery["bin"], delivery["quantity"])
        self.gauge(self.supply.next_set())

    def work(self) -> None:
        """Carry out as many instructions as there is time for in one cycle."""
        for _ in range(self.builds_per_cycle):
            if not self.follow_instruction():
                return

    def follow_instruction(self) -> bool:
        """Let the next station in turn carry out its instruction. It is False if none has one."""
        for _ in range(len(self._stations)):
            station = self._stations[0]
            self._stations.rotate(-1)
            instruction = self._guide.instruction(station)
            if instruction.get("id") is not None:
                self._carry_out(station, instruction)
                return True
        return False

    def gauge(self, parts: Sequence[TruePart]) -> None:
        """Send these parts' readings, and put each part where its placement says."""
        if parts:
            for part, placement in zip(parts, self._guide.place(parts), strict=True):
                self.floor.put(part, placement)

    def command(self, name: str, arguments: Json) -> Json:
        """Give a command under a new id. A refusal is a Violation."""
        response = self._guide.command(name, {"id": next(self._command_ids), **arguments})
        if not response["ok"]:
            raise Violation(f"the command {name} was refused: {response['error']}")
        return response

    def _order(self, order: Json) -> bool:
        response = self._guide.command("order", {"id": next(self._command_ids), **order})
        if response["ok"]:
            self.floor.wanted[order["order"]] = order["variant"], order["quantity"]
        elif response["code"] != "too_many_orders":
            raise Violation(f"an order was refused: {response['error']}")
        return bool(response["ok"])

    def _carry_out(self, station: str, instruction: Json) -> None:
        action, outcome, cleared = instruction["action"], {"result": "done"}, []
        if action == "regauge":
            cleared = [part for pick in instruction["picks"] for part in self._clear(pick)]
        elif self._habits.errs and (pick := self.floor.short_pick(instruction)):
            self._recount(pick)
            return
        elif action == "set_aside":
            parts = self.floor.set_aside(instruction)
            # The gauge sorts out the parts that are on hold from those that lay among them.
            cleared = parts if instruction.get("code") == "may_be_on_hold" else []
        else:
            outcome = self.floor.mate(instruction)
        self._guide.confirm(station, {"instruction": instruction["id"], **outcome})
        for pick in self.floor.leftovers(instruction):
            cleared += self._clear(pick)
            self.command("empty", {"component": pick["component"], "bin": pick["bin"]})
        self._gauge_again(cleared)

    def _recount(self, pick: Json) -> None:
        """Report a bin that holds fewer parts than the line thinks, which withdraws the pick.

        A lane can only be counted to 0, so whatever is left in it goes back to the gauge.
        """
        name, number = pick["component"], pick["bin"]
        rack = self.floor.racks[name]
        cleared = self._clear(pick) if rack.component.knows_parts else []
        self.command("recount", {"component": name, "bin": number, "count": len(rack.bin(number))})
        self._gauge_again(cleared)

    def _clear(self, pick: Json) -> list[TruePart]:
        return self.floor.racks[pick["component"]].clear(pick["bin"])

    def _gauge_again(self, parts: Sequence[TruePart]) -> None:
        for part in parts:
            self.floor.racks[part.component].books["regauged"] += 1
        self.gauge([self.supply.gauge_again(part) for part in parts])

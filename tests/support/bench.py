"""A line on the bench: committed through JSON to two dicts, as the daemon would to Redis."""

import json
from itertools import count

from binmate.line import views
from binmate.line.line import Line
from binmate.line.protocol.commands import parse_command
from binmate.line.protocol.messages import Confirmation, PickReport, Reading
from binmate.solve.planning.planner import Planner


class Bench:
    def __init__(self, line_file):
        self.state, self.records, self.events, self.announced = {}, {}, [], []
        self._ids, self.line = count(1), None
        self.restart(line_file)

    def restart(self, line_file=None, resort=None, after=0.0, series="s"):
        """`after` is how many seconds the daemon is off."""
        line_file = line_file or self.line.line_file
        now = self.line.clock.now + after if self.line else 1e9
        self.line = Line(line_file, self.records, series, self.state, resort, now)
        self.commit()

    def commit(self):
        changes = self.line.take_changes()
        self.state.update(json.loads(json.dumps(changes.state, allow_nan=False)))
        self.state = {key: value for key, value in self.state.items() if value is not None}
        self.records.update(json.loads(json.dumps(changes.records, allow_nan=False)))
        self.events += changes.events
        self.announced += changes.announcements

    def apply(self, message):
        try:
            return self.line.apply(message)
        finally:
            self.commit()

    def read(self, component, size, part=None, **more):
        sizes = size if isinstance(size, tuple) else (size,)
        return self.apply(Reading(component, part or f"P-{next(self._ids)}", sizes, **more))

    def fill(self, **sizes):
        """For example `fill(shaft=[10.0, 10.2], bore=[10.0])`."""
        for component, values in sizes.items():
            for size in values:
                self.read(component, size)

    def command(self, name, id=None, **arguments):
        return self.apply(parse_command(name, id or f"c-{next(self._ids)}", arguments))

    def confirm(self, instruction, result="passed", station="main", **more):
        self.apply(
            Confirmation(station=station, instruction=instruction["id"], result=result, **more)
        )
        return self.told(station)

    def pick(self, instruction, id=None, station="main", **seen):
        id = id or f"k-{next(self._ids)}"
        return self.apply(PickReport(station=station, id=id, instruction=instruction["id"], **seen))

    def plan(self):
        self.line.advance(self.line.line_file.planner.every_seconds)
        self.line.adopt(Planner(self.line.line_file).plan(self.line.plan_request()))

    def told(self, station="main"):
        while self.line.dispatch():
            pass
        self.commit()
        return self.line.instruction(station)

    def assembly(self, station="main"):
        """The station's next assembly. A wait for better mates is ended, as an operator can."""
        if self.told(station).get("cause") == "gathering":
            assert self.command("build_now", station=station)["ok"]
        return self.told(station)

    def stock(self, component=None):
        stock = views.stock(self.line)
        return stock["components"][component] if component else stock

    def assert_balanced(self):
        for books in self.stock()["components"].values():
            gone = sum(books[fate] for fate in ("used", "out_of_tolerance", "no_room", "set_aside"))
            assert books["received"] + books["adjusted"] == sum(books["bins"]) + gone
            assert min(books["bins"]) >= 0


def bins_of(instruction):
    return [pick["bin"] for pick in instruction["picks"]]


def parts_of(instruction):
    return [pick["part"] for pick in instruction["picks"]]

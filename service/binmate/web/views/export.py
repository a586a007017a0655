"""A period of a line's events, as the rows of a CSV table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import islice
from typing import Literal

import orjson

from binmate.line.protocol.commands import Remeasure, parse_command
from binmate.line.saved.events import Commanded, Ended, Event, Placed
from binmate.runtime.runner import Runner
from binmate.spreadsheet import BYTE_ORDER_MARK, Cell, csv_lines
from binmate.web.views.search import Wanted, amendments_in, carried_out

Table = Literal["assemblies", "fits", "parts", "events"]
Rows = Iterator[list[Cell]]

CHUNK_ROWS = 500


@dataclass
class Export:
    """A period of one line. `wanted` narrows the tables of assemblies and of fits."""

    runner: Runner
    since: float | None
    until: float | None
    zone: tzinfo | None  # None stands for the daemon's own zone.
    wanted: Wanted

    def chunks(self, table: Table) -> Iterator[str]:
        """The file in pieces, so that a long period is never held in memory."""
        tables = {
            "assemblies": self._assemblies,
            "fits": self._fits,
            "parts": self._parts,
            "events": self._events,
        }
        lines = csv_lines(tables[table]())
        yield BYTE_ORDER_MARK + "".join(islice(lines, CHUNK_ROWS))
        while chunk := "".join(islice(lines, CHUNK_ROWS)):
            yield chunk

    def _assemblies(self) -> Rows:
        """A row for each known part, and for each pick from a loose bin."""
        yield [
            *("time", "instruction", "station", "action", "result", "pass_probability"),
            *("position", "component", "bin", "quantity", "part"),
            *("serial", "operator", "dismantled", "tags", "possible_tags"),
        ]
        for event in self._carried_out():
            head: list[Cell] = [self._time(event), event["instruction"], event["station"]]
            head += [event["action"], event["result"], event.get("pass_probability")]
            tail: list[Cell] = [event.get("serial"), event.get("operator")]
            tail += ["yes" if event.get("dismantled") else None]
            tail += [_pairs(event.get("tags", {})), _pairs(event.get("possible_tags", {}))]
            for pick in event["picks"]:
                place: list[Cell] = [pick["position"], pick["component"], pick["bin"]]
                if not pick["parts"]:
                    yield [*head, *place, pick["quantity"], None, *tail]
                for part in pick["parts"]:
                    yield [*head, *place, 1, part, *tail]

    def _fits(self) -> Rows:
        """A row for each fit of each assembly, as predicted and as measured."""
        yield ["time", "instruction", "serial", "result", "fit", "predicted", "sigma", "measured"]
        for event in self._carried_out():
            head: list[Cell] = [self._time(event), event["instruction"], event.get("serial")]
            for name, fit in event.get("fits", {}).items():
                measured = event.get("measured", {}).get(name)
                yield [*head, event["result"], name, fit["value"], fit["sigma"], measured]

    def _parts(self) -> Rows:
        """A row for each size, under the column names that `binmate match` reads."""
        components = self.runner.line_file.components
        tags = sorted({tag for spec in components.values() for tag in spec.tags})
        yield ["time", "component", "id", "feature", "value", "status", "bin", "source", *tags]
        for event in self._period():
            if event["event"] == "placed":
                yield from self._read_sizes(event, tags)
            elif event["event"] == "command" and event["response"]["ok"]:
                yield from self._remeasured_sizes(event, tags)

    def _read_sizes(self, event: Placed, tags: Sequence[str]) -> Rows:
        spec, sizes = self.runner.line_file.components.get(event["component"]), event["sizes"]
        values: list[tuple[Cell, Cell]] = list(enumerate(sizes, 1))
        if spec and len(spec.measured) == len(sizes):  # Otherwise the line file has changed since.
            features = zip(spec.measured.items(), sizes, strict=True)
            values = [(name, feature.value_of(size)) for (name, feature), size in features]
        head: list[Cell] = [self._time(event), event["component"], event["part"]]
        own_tags = [event.get("tags", {}).get(tag) for tag in tags]
        for value in values:
            yield [*head, *value, event["status"], event["bin"], "reading", *own_tags]

    def _remeasured_sizes(self, event: Commanded, tags: Sequence[str]) -> Rows:
        response = event["response"]
        command = parse_command(event["command"], response["id"], event["arguments"])
        if not isinstance(command, Remeasure):
            return
        head: list[Cell] = [self._time(event), command.component, command.part]
        tail: list[Cell] = [response["status"], response["bin"], "remeasure", *[None] * len(tags)]
        spec = self.runner.line_file.components.get(command.component)
        only_feature = next(iter(spec.outline.features)) if spec else ""
        given = command.values.items() if command.values else [(only_feature, command.value)]
        for name, value in given:
            if isinstance(value, list):
                yield from ([*head, f"{name}[{n}]", each, *tail] for n, each in enumerate(value, 1))
            else:
                yield [*head, name, value, *tail]

    def _events(self) -> Rows:
        yield ["time", "event", "details"]
        for event in self._period():
            details = {key: value for key, value in event.items() if key not in ("event", "at")}
            yield [self._time(event), event["event"], _pairs(details)]

    def _period(self) -> Iterator[Event]:
        return self.runner.history.events(self.since, self.until)

    def _carried_out(self) -> Iterator[Ended]:
        """An assembly's result can arrive, or be corrected, after the period has ended."""
        amendments = amendments_in(self.runner.history.events(self.since))
        return carried_out(self._period(), amendments, self.wanted)

    def _time(self, event: Event) -> datetime:
        return datetime.fromtimestamp(int(event["at"]), UTC).astimezone(self.zone)


def _pairs(values: Mapping[str, object]) -> str:
    return " ".join(f"{key}={orjson.dumps(value).decode()}" for key, value in values.items())

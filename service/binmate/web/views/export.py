"""A period of a line's events, as the rows of a table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from itertools import islice
from typing import Literal

import orjson

from binmate.line.messages import Json
from binmate.runtime.runner import Runner
from binmate.spreadsheet import BYTE_ORDER_MARK, Cell, csv_lines

Table = Literal["assemblies", "parts", "events"]
Rows = Iterator[list[Cell]]

CHUNK_ROWS = 500


@dataclass
class Export:
    runner: Runner
    since: float | None
    until: float | None
    zone: tzinfo | None  # None is the daemon's own

    def chunks(self, table: Table) -> Iterator[str]:
        tables: dict[Table, Callable[[], Rows]] = {
            "assemblies": self._assemblies,
            "parts": self._parts,
            "events": self._events,
        }
        lines = csv_lines(tables[table]())
        yield BYTE_ORDER_MARK + "".join(islice(lines, CHUNK_ROWS))
        while chunk := "".join(islice(lines, CHUNK_ROWS)):
            yield chunk

    def _assemblies(self) -> Rows:
        """A row for each known part, or for each pick from a loose bin."""
        yield [
            *("time", "instruction", "station", "action", "result", "pass_probability"),
            *("position", "component", "bin", "quantity", "part"),
        ]
        for at, event in self._period():
            if event["event"] != "confirmed" or event["result"] == "declined":
                continue
            instruction, result = event["instruction"], event["result"]
            if result == "done" and event["action"] == "mate":
                result = self._inspected_later.get(instruction, result)
            head = [at, instruction, event["station"], event["action"], result]
            for pick in event["picks"]:
                place = [pick["position"], pick["component"], pick["bin"]]
                for part in pick["parts"] or [None]:
                    quantity = pick["quantity"] if part is None else 1
                    yield [*head, event.get("pass_probability"), *place, quantity, part]

    def _parts(self) -> Rows:
        """A row for each size, under the column names that `binmate match` reads."""
        yield ["time", "component", "id", "feature", "value", "status", "bin", "source"]
        components = self.runner.line_file.components
        for at, event in self._period():
            if measured := _measured(event):
                spec, sizes = components.get(measured["component"]), measured["sizes"]
                if not isinstance(sizes, dict):
                    is_same = spec and len(spec.measured) == len(sizes)
                    names = spec.measured if spec and is_same else range(1, len(sizes) + 1)
                    sizes = dict(zip(names, sizes, strict=True))
                for feature, size in sizes.items():
                    which = [measured["component"], measured.get("part"), feature]
                    yield [at, *which, size, measured["status"], measured["bin"], measured["by"]]

    def _events(self) -> Rows:
        yield ["time", "event", "details"]
        for at, event in self._period():
            details = {key: value for key, value in event.items() if key not in ("event", "at")}
            text = " ".join(f"{k}={orjson.dumps(v).decode()}" for k, v in details.items())
            yield [at, event["event"], text]

    def _period(self) -> Iterator[tuple[datetime, Json]]:
        for event in self.runner.history.events(self.since, self.until):
            yield datetime.fromtimestamp(int(event["at"]), UTC).astimezone(self.zone), dict(event)

    @cached_property
    def _inspected_later(self) -> dict[str, str]:
        """Results can arrive after the period has ended."""
        events = self.runner.history.events(self.since)
        return {e["instruction"]: e["result"] for e in events if e["event"] == "inspected"}


def _measured(event: Json) -> Json | None:
    if event["event"] == "placed":
        return event | {"by": "reading"}
    if event.get("command") == "remeasure" and event["response"]["ok"]:
        given: Json = event["arguments"]
        sizes = given.get("values") or [given["value"]]
        return {**given, **event["response"], "sizes": sizes, "by": "remeasure"}
    return None

"""A period of a line's history, as the rows of a CSV table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import islice
from typing import Literal

import orjson

from binmate.history import tables
from binmate.history.queries import Criteria, History, Period
from binmate.history.writer import fit_rows, pick_rows
from binmate.product.component import Component
from binmate.spreadsheet import BYTE_ORDER_MARK, Cell, csv_lines

ExportName = Literal["assemblies", "fits", "parts", "events"]
Rows = Iterator[list[Cell]]

CHUNK_ROWS = 500


def csv_chunks(rows: Rows) -> Iterator[str]:
    """A file in pieces, so that a long period is never held in memory."""
    lines = csv_lines(rows)
    yield BYTE_ORDER_MARK + "".join(islice(lines, CHUNK_ROWS))
    while chunk := "".join(islice(lines, CHUNK_ROWS)):
        yield chunk


@dataclass
class Export:
    """A period of one line. `wanted` narrows the tables of assemblies and of fits."""

    history: History
    components: Mapping[str, Component]
    period: Period
    zone: tzinfo | None  # None stands for the daemon's own zone.
    wanted: Criteria

    def chunks(self, name: ExportName) -> Iterator[str]:
        """One table's file, in pieces."""
        rows = {
            "assemblies": self._assemblies,
            "fits": self._fits,
            "parts": self._parts,
            "events": self._events,
        }
        return csv_chunks(rows[name]())

    def found(self, in_racks: Rows) -> Rows:
        """What a search lists: where in the racks a lot is, and then each assembly."""
        keys = "station", "result", "serial", "operator", "variant", "order"
        yield [
            *("where", "certainty", "component", "bin", "label", "quantity", "part"),
            *("time", "instruction", *keys, "dismantled"),
        ]
        yield from (row + [None] * (len(keys) + 3) for row in in_racks)
        for record, is_certain in self.history.found(self.wanted):
            yield [
                *("assembly", certainty(is_certain), *[None] * 5),
                *(self._time(record.get("at")), record["id"], *map(record.get, keys)),
                "yes" if record.get("dismantled") else None,
            ]

    def _assemblies(self) -> Rows:
        """A row for each known part, and for each pick from a loose bin."""
        yield [
            *("time", "instruction", "station", "action", "result", "pass_probability"),
            *("position", "component", "bin", "quantity", "part"),
            *("serial", "operator", "dismantled", "tags", "possible_tags"),
            *("variant", "order", "revision"),
        ]
        for record in self.history.carried_out(self.period, self.wanted):
            head = [self._time(record.get("at")), record["id"], record["station"]]
            head += [record["action"], record["result"], record.get("pass_probability")]
            tail = [record.get("serial"), record.get("operator")]
            tail += ["yes" if record.get("dismantled") else None]
            tail += [_pairs(record.get("tags", {})), _pairs(record.get("possible_tags", {}))]
            tail += [record.get("variant"), record.get("order"), record.get("revision")]
            yield from ([*head, *pick.values(), *tail] for pick in pick_rows(record))

    def _fits(self) -> Rows:
        """A row for each fit of each assembly, as predicted and as measured."""
        yield [
            *("time", "instruction", "serial", "result", "fit", "predicted", "sigma", "measured"),
            *("variant", "order"),
        ]
        for record in self.history.carried_out(self.period, self.wanted):
            head = [self._time(record.get("at")), record["id"], record.get("serial")]
            tail = [record.get("variant"), record.get("order")]
            yield from ([*head, record["result"], *fit.values(), *tail] for fit in fit_rows(record))

    def _parts(self) -> Rows:
        """A row for each size, under the column names that `binmate match` reads."""
        names = sorted({tag for component in self.components.values() for tag in component.tags})
        yield ["time", "component", "id", "feature", "value", "status", "bin", "source", *names]
        for row, sizes, tags in self.history.readings(self.period):
            head = [self._time(row.at), row.component, row.part]
            tail = [row.status, row.bin, row.source, *map(tags.get, names)]
            yield from ([*head, size.feature, size.mark or size.value, *tail] for size in sizes)

    def _events(self) -> Rows:
        yield ["time", "event", "details"]
        for page in self.history.pages(tables.events, self.period):
            for row in page:
                details = {
                    key: row.details[key] for key in row.details if key not in ("event", "at")
                }
                yield [self._time(row.at), row.kind, _pairs(details)]

    def _time(self, at: float | None) -> datetime | None:
        return None if at is None else datetime.fromtimestamp(int(at), UTC).astimezone(self.zone)


def certainty(is_certain: bool) -> str:
    """Whether an assembly or a bin holds a lot, or only may."""
    return "certain" if is_certain else "possible"


def _pairs(values: Mapping[str, object]) -> str:
    return " ".join(f"{key}={orjson.dumps(value).decode()}" for key, value in values.items())

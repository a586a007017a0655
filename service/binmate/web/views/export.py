"""A period of a line's history, as CSV. It is made page by page, so its length takes no memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Literal, NamedTuple

import orjson

from binmate.history import tables
from binmate.history.queries import Criteria, History, Hit, PastReading, Period, Row
from binmate.history.writer import fit_rows, pick_rows
from binmate.spreadsheet import BYTE_ORDER_MARK, Cell, csv_lines

ExportName = Literal["assemblies", "fits", "parts", "events"]
Rows = Iterable[Sequence[Cell]]

FOUND_KEYS = ("station", "result", "serial", "operator", "variant", "order")
HEADINGS = {
    "assemblies": [
        *("time", "instruction", "station", "action", "result", "pass_probability"),
        *("position", "component", "bin", "quantity", "part"),
        *("serial", "operator", "dismantled", "tags", "possible_tags"),
        *("variant", "order", "revision"),
    ],
    "fits": [
        *("time", "instruction", "serial", "result", "fit", "predicted", "sigma", "measured"),
        *("variant", "order"),
    ],
    # These are the names that `binmate match` reads. The tags follow them.
    "parts": ["time", "component", "id", "feature", "value", "status", "bin", "source"],
    "events": ["time", "event", "details"],
    "found": [
        *("where", "certainty", "component", "bin", "label", "quantity", "part"),
        *("time", "instruction", *FOUND_KEYS, "dismantled"),
    ],
}


class Chunk(NamedTuple):
    """Some lines of a file, and the events that are still to be written."""

    text: bytes
    rest: range


def csv_file(rows: Rows) -> bytes:
    """A short file, or the start of a long one."""
    return (BYTE_ORDER_MARK + "".join(csv_lines(rows))).encode()


@dataclass(frozen=True)
class Export:
    """One table of a period. `wanted` narrows those that list assemblies or fits."""

    name: ExportName | Literal["found"]
    period: Period
    zone: tzinfo | None  # None stands for the daemon's own zone.
    wanted: Criteria
    tags: Sequence[str] = ()  # Each has a column in the table of parts.
    in_racks: Rows = ()  # The first rows of "found", which say where in the racks a lot is.

    def start(self, history: History) -> Chunk:
        """The file's heading."""
        heading = [*HEADINGS[self.name], *(self.tags if self.name == "parts" else ())]
        in_racks = ([*row, *[None] * (len(heading) - len(row))] for row in self.in_racks)
        table = {"parts": tables.readings, "events": tables.events}.get(self.name)
        span = history.span(tables.instructions if table is None else table, self.period)
        return Chunk(csv_file([heading, *in_racks]), span)

    def chunk(self, history: History, span: range) -> Chunk:
        """The lines of the first of these events."""
        if self.name == "parts":
            readings, rest = history.readings(self.period, span)
            rows = [row for each in readings for row in self._sizes(each)]
        elif self.name == "events":
            events, rest = history.page(tables.events, self.period, span)
            rows = list(map(self._event, events))
        else:
            hits, rest = history.carried_out(self.wanted, self.period, span)
            rows_of = {"assemblies": self._picks, "fits": self._fits, "found": self._found}
            rows = [row for each in hits for row in rows_of[self.name](each)]
        return Chunk("".join(csv_lines(rows)).encode(), rest)

    def _found(self, hit: Hit) -> Iterator[list[Cell]]:
        record = hit.record
        yield [
            *("assembly", certainty(hit.is_certain), *[None] * 5),
            *(self._time(record.get("at")), record["id"], *map(record.get, FOUND_KEYS)),
            "yes" if record.get("dismantled") else None,
        ]

    def _picks(self, hit: Hit) -> Iterator[list[Cell]]:
        """A row for each known part, and for each pick from a loose bin."""
        record = hit.record
        head = [self._time(record.get("at")), record["id"], record["station"]]
        head += [record["action"], record["result"], record.get("pass_probability")]
        tail = [record.get("serial"), record.get("operator")]
        tail += ["yes" if record.get("dismantled") else None]
        tail += [_pairs(record.get("tags", {})), _pairs(record.get("possible_tags", {}))]
        tail += [record.get("variant"), record.get("order"), record.get("revision")]
        yield from ([*head, *pick.values(), *tail] for pick in pick_rows(record))

    def _fits(self, hit: Hit) -> Iterator[list[Cell]]:
        """A row for each fit, as predicted and as measured."""
        record = hit.record
        head = [self._time(record.get("at")), record["id"], record.get("serial"), record["result"]]
        tail = [record.get("variant"), record.get("order")]
        yield from ([*head, *fit.values(), *tail] for fit in fit_rows(record))

    def _sizes(self, reading: PastReading) -> Iterator[list[Cell]]:
        row, sizes, tags = reading
        head = [self._time(row.at), row.component, row.part]
        tail = [row.status, row.bin, row.source, *map(tags.get, self.tags)]
        yield from ([*head, size.feature, size.mark or size.value, *tail] for size in sizes)

    def _event(self, row: Row) -> list[Cell]:
        details = {key: row.details[key] for key in row.details if key not in ("event", "at")}
        return [self._time(row.at), row.kind, _pairs(details)]

    def _time(self, at: float | None) -> datetime | None:
        return None if at is None else datetime.fromtimestamp(int(at), UTC).astimezone(self.zone)


def certainty(is_certain: bool) -> str:
    """Whether an assembly or a bin holds a lot, or only may."""
    return "certain" if is_certain else "possible"


def _pairs(values: Mapping[str, object]) -> str:
    return " ".join(f"{key}={orjson.dumps(value).decode()}" for key, value in values.items())

"""Writes events to the history, each of them once, along with the rows that they stand for."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sql

from binmate.history import tables
from binmate.history.database import Database
from binmate.history.tables import BUILT
from binmate.line.protocol.fields import folded
from binmate.line.saved.records import ANY_VALUE
from binmate.product.component import Component
from binmate.store.stream import Cursor, StoredEvent

log = logging.getLogger(__name__)

Json = dict[str, Any]

FORMAT_2_MOST_TAG_VALUES = 16  # A tray forgot its oldest value when it saw another.
SEARCH_KEYS = ("serial", "operator", "order", "variant")
FATES = {"mate": "used", "set_aside": "set_aside", "regauge": "sent_to_gauge"}


@dataclass
class ClosedInstruction:
    """An instruction's record, with the event that closed it."""

    event: int
    at: float | None
    record: Json
    first_result: str | None = None


def last_event(connection: sql.Connection, line: str) -> Any:
    """The number, time and cursor of the latest event that the history has of a line."""
    events = tables.events.c
    query = sql.select(events.event, events.at, events.stream_ms, events.stream_count)
    query = query.where(events.line == line).order_by(events.event.desc()).limit(1)
    return connection.execute(query).first()


def write(
    database: Database, line: str, components: Mapping[str, Component], page: Sequence[StoredEvent]
) -> list[str]:
    """Add those events of a page that the history lacks, in one transaction.

    `components` names the sizes of readings. Returns the cause of each gap that it found.
    """
    with database.writing() as connection:
        own_row = tables.lines.update().where(tables.lines.c.line == line)
        if not connection.execute(own_row.values(events=tables.lines.c.events)).rowcount:
            connection.execute(tables.lines.insert().values(line=line, events=0))
        events = tables.events.c
        during = events.stream_ms.between(page[0].cursor.ms, page[-1].cursor.ms)
        query = sql.select(events.stream_ms, events.stream_count).where(events.line == line, during)
        known = {Cursor(*row) for row in connection.execute(query)}
        batch = Batch(connection, line, components)
        if new := [each for each in page if each.cursor not in known]:
            connection.execute(own_row.values(events=batch.add(new)))
    return [gap["cause"] for gap in batch.gaps]


class Batch:
    """Collects the rows of some events, so that each table takes them in one statement."""

    def __init__(
        self, connection: sql.Connection, line: str, components: Mapping[str, Component]
    ) -> None:
        self._connection, self._line, self._components = connection, line, components
        self._rows: defaultdict[sql.Table, list[Json]] = defaultdict(list)
        self._instructions: dict[str, ClosedInstruction] = {}  # those that are new or may change
        self._fates: list[Json] = []
        self.gaps = self._rows[tables.gaps]
        self._event, self._at = 0, 0.0  # of the event in hand

    def add(self, new: Sequence[StoredEvent]) -> int:
        """Write the events, and return how many the line has now."""
        last = last_event(self._connection, self._line)
        self._event, count, at = (last.event, last.stream_count, last.at) if last else (0, 0, None)
        earlier_commit = at
        self._take_out(set(filter(None, (_changed_instruction(each.body) for each in new))))
        for cursor, self._at, body in new:
            self._event += 1
            if self._at != at:
                earlier_commit = at
            # The store counts its events, so a count that does not follow on shows a loss.
            if cursor.count != count + 1:
                self._gap(at, "not_copied" if cursor.count > count else "restored")
            elif body["event"] == "restored":
                self._gap(earlier_commit, "restored")
            count, at = cursor.count, self._at
            row = {"kind": body["event"], "stream_ms": cursor.ms, "stream_count": cursor.count}
            self._dated(tables.events, details=body, **row)
            try:
                self._spread(body)
            except (LookupError, TypeError, ValueError, AttributeError):
                # The event itself is kept, and must not hold up those that follow it.
                log.exception("the history has event %d only in its table of events", self._event)
                self._gap(at, "not_understood")
        self._write()
        return self._event

    def add_undated(self, first: int, records: Iterable[Json]) -> None:
        """Write instructions whose events are gone. They are numbered downwards from `first`."""
        for offset, record in enumerate(records):
            self._instruction(ClosedInstruction(first - offset, None, record))
        self._write()

    def _spread(self, event: Json) -> None:
        """Make the rows of the other tables."""
        match event["event"]:
            case "placed":
                self._reading(event, "reading")
            case "confirmed" | "withdrawn":
                self._close(event)
            case "command" if event["response"]["ok"]:
                self._command(event["command"], event["arguments"], event["response"])
            case "command":
                code, reason = event["response"].get("code"), event["response"].get("error")
                self._dated(tables.refusals, code=code, count=1, reason=reason)
            case "refused" | "counted" if event.get("of") != "notice":
                code, count = event.get("code"), event.get("count", 1)
                self._dated(tables.refusals, code=code, count=count, reason=event.get("reason"))
            case "waited":
                since = self._at - event["seconds"]
                self._dated(tables.waits, since=since, **_of(event, "station", "cause", "seconds"))
            case "wrong_pick":
                self._dated(tables.slips, **_of(event, "station", "instruction", "code"))
            case "line_file_changed":
                keys = "revision", "loaded_by", "operator", "note", "changes"
                self._dated(tables.revisions, **_of(event, *keys))
            case _ if _changed_instruction(event):
                self._amend(event)

    def _reading(self, event: Json, source: str) -> None:
        name, part, values = event["component"], event["part"], event["sizes"]
        row = _of(event, "component", "part", "status", "bin")
        row |= {"folded": part and folded(part), "source": source, "fate": event["status"]}
        self._dated(tables.readings, **row)
        features = self._components[name].measured if name in self._components else {}
        if features and len(features) == len(values):
            absent = self._components[name].absent_sizes(event.get("tags", {}))
            named = [
                {"feature": key, "value": size, "mark": each.value_of(size) if each.marks else None}
                for (key, each), size in zip(features.items(), values, strict=True)
                if key not in absent
            ]
        else:  # The line file has changed since.
            named = [{"feature": str(n), "value": v, "mark": None} for n, v in enumerate(values, 1)]
        self._places(tables.sizes, self._event, named)
        tags = event.get("tags", {}).items()
        rows = ({"name": tag, "value": value, "folded": folded(value)} for tag, value in tags)
        self._places(tables.reading_tags, self._event, rows)

    def _close(self, event: Json) -> None:
        record = {"id": event["instruction"], "at": self._at}
        record |= {key: event[key] for key in event if key not in ("event", "instruction")}
        if earlier := self._instructions.get(record["id"]):
            self._instruction(earlier)
        self._instructions[record["id"]] = ClosedInstruction(self._event, self._at, record)
        self._note_result(self._instructions[record["id"]])
        if record["result"] in BUILT:
            self._set_fates(record, FATES.get(record["action"], "removed"))

    def _amend(self, event: Json) -> None:
        if (closed := self._instructions.get(event["instruction"])) is None:
            if "record" not in event:
                return  # It was confirmed in a gap.
            closed = ClosedInstruction(self._event, event["record"].get("at"), event["record"])
            self._instructions[event["instruction"]] = closed
        was = closed.record
        closed.record = {"at": closed.at} | (event.get("record") or _amended(was, event, self._at))
        self._note_result(closed)
        if closed.record["result"] not in BUILT:
            self._set_fates(was, "stored")
        elif closed.record.get("dismantled") and not was.get("dismantled"):
            self._set_fates(was, "dismantled")

    def _command(self, name: str, arguments: Json, response: Json) -> None:
        # A command keeps the keys that it does not know, and those may hold anything.
        texts = {key: str(value) for key, value in arguments.items() if value is not None}
        row = _of(texts, "operator", "note", "component", "instruction")
        self._dated(tables.commands, command=name, adjusted=response.get("adjusted"), **row)
        closed = self._instructions.get(row["instruction"])
        if name == "remeasure":
            self._remeasure(arguments, response)
        elif row["component"]:
            for part in response.get("parts", []):
                self._fate(
                    row["component"], part, "taken_back" if name == "take_back" else "removed"
                )
        elif closed and name == "drop":
            for pick in closed.record["picks"]:
                if pick["position"] == arguments["position"] and pick["parts"]:
                    self._fate(pick["component"], texts.get("part", pick["parts"][0]), "removed")
        elif closed and closed.record.get("corrections", [{"at": None}])[-1]["at"] == self._at:
            # Before format 3, only the command that follows an amendment says who made it.
            *earlier, latest = closed.record["corrections"]
            corrections = [*earlier, latest | _of(row, "operator", "note")]
            closed.record = closed.record | {"corrections": corrections}

    def _remeasure(self, arguments: Json, response: Json) -> None:
        values: Sequence[float] = ()
        with suppress(KeyError, ValueError):  # The line file has changed since.
            component = self._components[arguments["component"]]
            values = component.sizes_from(arguments.get("value"), arguments.get("values"))
        reading: Json = _of(arguments, "component", "part") | response | {"sizes": values}
        if reading["part"]:
            self._fate(reading["component"], reading["part"], "remeasured")
        self._reading(reading, "remeasure")

    def _take_out(self, ids: set[str]) -> None:
        """Take these instructions out of the tables, to be written again once they are amended."""
        if not ids:
            return
        column = tables.instructions.c
        query = sql.select(column.event, column.at, column.record, column.first_result)
        query = query.where(column.line == self._line, column.id.in_(ids))
        rows = [ClosedInstruction(*row) for row in self._connection.execute(query)]
        # After a restore, an instruction that was built can be on record as withdrawn too.
        for closed in sorted(rows, key=lambda each: (each.record["result"] in BUILT, each.event)):
            self._instructions[closed.record["id"]] = closed
        numbers = [closed.event for closed in self._instructions.values()]
        for table in (tables.instructions, tables.picks, tables.fits, tables.terms):
            own = table.c.line == self._line, table.c.event.in_(numbers)
            self._connection.execute(table.delete().where(*own))

    def _instruction(self, closed: ClosedInstruction) -> None:
        record = closed.record
        row = _of(record, "id", "station", "action", "result", "code", "variant", "serial")
        row |= _of(record, "operator", "pass_probability", "revision")
        row |= {"work_order": record.get("order"), "dismantled": record.get("dismantled", False)}
        row |= {"first_result": closed.first_result, "record": record, "at": closed.at}
        row["parts"] = sum(pick["quantity"] for pick in record["picks"])
        self._rows[tables.instructions].append({"line": self._line, "event": closed.event, **row})
        if record["result"] not in BUILT:
            return
        self._places(tables.picks, closed.event, pick_rows(record))
        if record["action"] == "mate":
            self._places(tables.fits, closed.event, fit_rows(record))
            self._places(tables.terms, closed.event, _term_rows(record))

    def _note_result(self, closed: ClosedInstruction) -> None:
        if not closed.first_result and closed.record["result"] in ("passed", "failed"):
            closed.first_result = closed.record["result"]

    def _set_fates(self, record: Json, fate: str) -> None:
        for pick in record["picks"]:
            for part in pick["parts"]:
                self._fate(
                    pick["component"], part, fate, None if fate == "stored" else record["id"]
                )

    def _fate(self, component: str, part: str, fate: str, instruction: str | None = None) -> None:
        which = {"of": component, "key": folded(part), "id": part, "now": self._event}
        self._fates.append(which | {"fate": fate, "instruction": instruction})

    def _note_new_tags(self) -> None:
        """A search for a lot must be able to say which assemblies it cannot judge."""
        terms = sorted(self._rows[tables.terms], key=lambda row: row["event"], reverse=True)
        firsts = {(row["component"], row["name"]): row for row in terms if row["component"]}
        if not firsts:
            return
        tags, picks, closed = tables.tags.c, tables.picks.c, tables.instructions.c
        query = sql.select(tags.component, tags.name).where(tags.line == self._line)
        known = set(map(tuple, self._connection.execute(query)))
        for place, key in enumerate(sorted(firsts.keys() - known), len(known) + 1):
            row, own = firsts[key], closed.line == self._line
            earlier = sql.exists().where(
                *(own, closed.action == "mate", closed.event < row["event"]),
                *(picks.line == closed.line, picks.event == closed.event),
                picks.component == row["component"],
            )
            query = sql.select(closed.at).where(own, closed.event == row["event"])
            self._connection.execute(
                tables.tags.insert().values(
                    **_of(row, "line", "event", "component", "name"),
                    place=place,
                    since=self._connection.scalar(query),
                    is_late=self._connection.scalar(sql.select(earlier)),
                )
            )

    def _gap(self, since: float | None, cause: str) -> None:
        if not (self.gaps and self.gaps[-1]["until"] == self._at):
            row = {"since": since and min(since, self._at), "until": self._at, "cause": cause}
            self.gaps.append({"line": self._line, "event": self._event, **row})

    def _dated(self, table: sql.Table, /, **row: object) -> None:
        self._rows[table].append({"line": self._line, "event": self._event, "at": self._at, **row})

    def _places(self, table: sql.Table, event: int, rows: Iterable[Json]) -> None:
        for place, row in enumerate(rows, 1):
            self._rows[table].append({"line": self._line, "event": event, "place": place, **row})

    def _write(self) -> None:
        for closed in self._instructions.values():
            self._instruction(closed)
        for table, rows in self._rows.items():
            if rows:
                self._connection.execute(table.insert(), rows)
        self._note_new_tags()
        if self._fates:  # Each goes to the part's latest reading at that time.
            readings, same = tables.readings, tables.readings.alias()
            latest = sql.select(sql.func.max(same.c.event)).where(
                same.c.line == self._line,
                same.c.component == sql.bindparam("of"),
                same.c.folded == sql.bindparam("key"),
                same.c.part == sql.bindparam("id"),
                same.c.event < sql.bindparam("now"),
            )
            own = readings.c.line == self._line, readings.c.event == latest.scalar_subquery()
            update = readings.update().where(*own).values(fate_event=sql.bindparam("now"))
            self._connection.execute(update, self._fates)


def pick_rows(record: Json) -> Iterable[Json]:
    """A row for each known part, and for each pick from a loose bin."""
    for pick in record["picks"]:
        place = _of(pick, "position", "component", "bin")
        for part in pick["parts"] or [None]:
            yield place | {"quantity": 1 if pick["parts"] else pick["quantity"], "part": part}


def fit_rows(record: Json) -> Iterable[Json]:
    """A row for each fit, as predicted and as measured."""
    predicted, measured = record.get("fits", {}), record.get("measured", {})
    for name in {**predicted, **measured}:
        fit = predicted.get(name, {})
        row = {"fit": name, "predicted": fit.get("value"), "sigma": fit.get("sigma")}
        yield row | {"measured": measured.get(name)}


def _term_rows(record: Json) -> Iterable[Json]:
    found = [("", key, record[key], True) for key in SEARCH_KEYS if record.get(key)]
    for kind in ("tags", "possible_tags"):
        for tag, values in record.get(kind, {}).items():
            component, _, name = tag.partition(".")
            is_cut = len(values) >= FORMAT_2_MOST_TAG_VALUES and "revision" not in record
            for value in [*values, ANY_VALUE] if is_cut and kind != "tags" else values:
                found.append((component, folded(name), value, kind == "tags"))
    for component, name, value, is_certain in found:
        row = {"component": component, "name": name, "value": value, "folded": folded(value)}
        yield row | {"is_certain": is_certain}


def _changed_instruction(event: Json) -> str | None:
    """The closed instruction that an amendment or a command is about, if there is one."""
    if event["event"] == "command":
        named = event["arguments"].get("instruction") if event["response"]["ok"] else None
        return str(named) if named else None
    return event.get("instruction") if "was" in event else None


def _amended(record: Json, event: Json, at: float) -> Json:
    """Before format 3, an amendment's event held only what had changed."""
    new = record | {key: event[key] for key in ("result", "serial", "measured") if key in event}
    if event["event"] == "dismantled":
        new["dismantled"] = True
    correction = {"what": event["event"], "was": event["was"], "at": at}
    correction |= {"operator": None, "note": None}
    return new | {"corrections": [*record.get("corrections", []), correction]}


def _of(source: Mapping[str, Any], *keys: str) -> Json:
    return {key: source.get(key) for key in keys}

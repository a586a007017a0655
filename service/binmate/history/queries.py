"""What one line's history is asked: searches, records, periods and events. It only reads."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import sqlalchemy as sql
from typing_extensions import TypedDict

from binmate.history import tables
from binmate.history.database import Database
from binmate.history.tables import BUILT
from binmate.history.writer import SEARCH_KEYS, Json, last_event
from binmate.line.protocol.fields import folded
from binmate.line.saved.records import ANY_VALUE
from binmate.store.stream import Cursor

PAGE = 500  # rows at a time, so that a long period is never in memory or in one transaction

Row = sql.Row[*tuple[Any, ...]]
Query = sql.Select[*tuple[Any, ...]]
Condition = sql.ColumnElement[bool]
Item = TypeVar("Item")


class Gap(TypedDict):
    """A period of which the history lacks events, or may lack them."""

    since: float | None  # None if it lacks all that came before `until`
    until: float | None  # None if it lacks all that came after `since`
    cause: str


class Period(NamedTuple):
    """From `since` up to but not including `until`, in epoch seconds. Either end may be open."""

    since: float | None = None
    until: float | None = None

    def holds(self, at: sql.ColumnElement[float]) -> list[Condition]:
        """The conditions for a row's time."""
        after = [] if self.since is None else [at >= self.since]
        return after + ([] if self.until is None else [at < self.until])

    def meets(self, gap: Gap) -> bool:
        """Whether a gap could affect what is known of this period."""
        is_before = (gap["until"] or math.inf) < (self.since or -math.inf)
        is_after = self.until is not None and (gap["since"] or -math.inf) >= self.until
        return not (is_before or is_after)


ALWAYS = Period()


@dataclass(frozen=True)
class Criteria:
    """Which assemblies to find. Every condition that is given must hold."""

    serial: str | None = None
    operator: str | None = None
    order: str | None = None
    variant: str | None = None
    tag: str | None = None  # This is "lot" for any component's lot, or else "cell.lot".
    value: str | None = None

    def __bool__(self) -> bool:
        return self != Criteria()


class Hit(NamedTuple):
    """An assembly's record, and whether it holds the wanted tag for certain."""

    record: Json
    is_certain: bool


class PastReading(NamedTuple):
    """A row of `readings`, with its rows of `sizes` and its tags."""

    row: Row
    sizes: list[Row]
    tags: dict[str, str]

    @property
    def values(self) -> list[float]:
        """Its sizes as numbers."""
        return [size.value for size in self.sizes]


class Page(NamedTuple, Generic[Item]):
    """Part of a long answer, oldest first. Any process can go on with the events that are left."""

    items: list[Item]
    rest: range


class History:
    """One line's history. Any thread or process may use it, and every fault is a HistoryFault.

    `is_behind` says that the store may have events that the history does not have yet.
    """

    def __init__(self, database: Database, line: str, is_behind: bool = False) -> None:
        self.database, self.line, self._is_behind = database, line, is_behind

    def select(self, table: sql.Table, *columns: Any, period: Period = ALWAYS) -> Query:
        """A query for this line's rows of a table."""
        query = sql.select(*columns or table.c).select_from(table).where(table.c.line == self.line)
        return query if period == ALWAYS else query.where(*period.holds(table.c.at))

    def rows(self, query: Query) -> Sequence[Row]:
        """The answer to a query."""
        with self.database.reading() as connection:
            return connection.execute(query).all()

    def span(self, table: sql.Table, period: Period = ALWAYS) -> range:
        """The numbers of the events among which a period's rows of a table lie."""
        # SQLite takes either end straight from an index, but not both at once.
        event = table.c.event if period == ALWAYS else unordered(table.c.event)
        first, last = (
            self.rows(self.select(table, end(event), period=period))[0][0]
            for end in (sql.func.min, sql.func.max)
        )
        return range(0) if first is None else range(first, last + 1)

    def page(
        self, table: sql.Table, period: Period, span: range, *conditions: Condition
    ) -> Page[Row]:
        """The first of a period's rows of a table that has times."""
        query = self.select(table).where(*conditions, _among(table.c.event, span))
        rows = self.rows(query.order_by(table.c.event).limit(PAGE))
        rest = _rest(span, [row.event for row in rows])
        return Page([row for row in rows if _is_in(period, row.at)], rest)

    def gaps(self, period: Period = ALWAYS, tag: str | None = None) -> list[Gap]:
        """The gaps that could affect a period, or a search in it for a value of `tag`."""
        query = self.select(tables.gaps).order_by(tables.gaps.c.event)
        gaps = [Gap(since=row.since, until=row.until, cause=row.cause) for row in self.rows(query)]
        if tag is not None:
            gaps += self._before_tag(tag)
        if self._is_behind:
            with self.database.reading() as connection:
                last = last_event(connection, self.line)
            gaps.append(Gap(since=last.at if last else None, until=None, cause="behind"))
        return list(filter(period.meets, gaps))

    def obeyed(self, names: Collection[str], period: Period) -> list[tuple[str, str, Any]]:
        """The name, id and arguments of each of these commands that was obeyed, in order."""
        events = tables.events
        query = self.select(events, events.c.details, period=period).where(
            events.c.kind == "command", events.c.details["command"].as_string().in_(names)
        )
        return [
            (each["command"], each["response"]["id"], each["arguments"])
            for (each,) in self.rows(query.order_by(events.c.event))
            if each["response"]["ok"]
        ]

    def kept_since(self) -> float | None:
        """The time of the oldest event."""
        events = tables.events
        oldest = self.rows(self.select(events, events.c.at).order_by(events.c.event).limit(1))
        return oldest[0].at if oldest else None

    def instruction(self, id: str) -> Json | None:
        """A closed instruction's record. After a restore, one that was built is there twice."""
        table = tables.instructions
        query = self.select(table, table.c.event, table.c.record).where(table.c.id == id)
        ranked = [
            (row.record["result"] in BUILT, row.event, row.record) for row in self.rows(query)
        ]
        return max(ranked)[2] if ranked else None

    def latest_assemblies(self, most: int) -> list[Json]:
        """The records of the latest assemblies, newest first."""
        column = tables.instructions.c
        query = self.select(tables.instructions, column.record)
        query = query.where(column.action == "mate", column.result.in_(BUILT))
        return [row.record for row in self.rows(query.order_by(column.event.desc()).limit(most))]

    def search(self, wanted: Criteria, most: int) -> tuple[list[Hit], int]:
        """The latest of the wanted assemblies, newest first, and how many there are in all."""
        matches = self.matches(wanted)
        total = self.rows(sql.select(sql.func.count()).select_from(matches.subquery()))[0][0]
        newest = matches.order_by(matches.selected_columns.event.desc()).limit(most)
        certain = {row.event: bool(row.is_certain) for row in self.rows(newest)}
        rows = reversed(self._instructions(certain))
        return [Hit(row.record, certain[row.event]) for row in rows], total

    def carried_out(self, wanted: Criteria, period: Period, span: range) -> Page[Hit]:
        """The first of the wanted assemblies. With no wish, that is all, and set-asides too."""
        if not wanted:
            is_built = tables.instructions.c.result.in_(BUILT)
            rows, rest = self.page(tables.instructions, period, span, is_built)
            return Page([Hit(row.record, True) for row in rows], rest)
        matches = self.matches(wanted)
        event = matches.selected_columns.event
        query = matches.where(_among(event, span)).order_by(event).limit(PAGE)
        certain = {row.event: bool(row.is_certain) for row in self.rows(query)}
        rows = [row for row in self._instructions(certain) if _is_in(period, row.at)]
        return Page([Hit(row.record, certain[row.event]) for row in rows], _rest(span, certain))

    def readings(self, period: Period, span: range) -> Page[PastReading]:
        """The first of a period's readings."""
        rows, rest = self.page(tables.readings, period, span)
        return Page(self._with_sizes(rows), rest)

    def readings_of(
        self, component: str, part: str, before: float | None = None
    ) -> list[PastReading]:
        """A part's latest reading and each remeasuring since, oldest first.

        An id that differs only in case or padding will do, if there is none that is the same.
        """
        column = tables.readings.c
        query = self.select(tables.readings).order_by(column.event.desc()).limit(PAGE)
        rows = self.rows(query.where(column.component == component, column.folded == folded(part)))
        rows = [row for row in rows if before is None or row.at <= before]
        own = [row for row in rows if row.part == part]
        own = own or [row for row in rows if row.part == rows[0].part]
        read = next((n for n, row in enumerate(own, 1) if row.source == "reading"), len(own))
        return self._with_sizes(own[:read][::-1])

    def command(self, event: int) -> Row | None:
        """The row of `commands` for an event, if that was a command."""
        found = self.rows(self.select(tables.commands).where(tables.commands.c.event == event))
        return found[0] if found else None

    def events_after(self, cursor: Cursor | None, most: int) -> list[Json]:
        """The next events, oldest first. The cursor may come from another history of the line."""
        column, start = tables.events.c, 0
        if cursor:
            halves = column.stream_ms, column.stream_count
            query = self.select(tables.events, column.event).where(sql.tuple_(*halves) <= cursor)
            found = self.rows(query.order_by(*(half.desc() for half in halves)).limit(1))
            start = found[0].event if found else 0
        query = self.select(tables.events).where(column.event > start).order_by(column.event)
        return list(map(event_of, self.rows(query.limit(most))))

    def latest_events(self, most: int, kinds: Collection[str]) -> list[Json]:
        """Those of the latest events that are of these kinds, oldest first."""
        query = self.select(tables.events).order_by(tables.events.c.event.desc()).limit(most)
        return [event_of(row) for row in reversed(self.rows(query)) if row.kind in kinds]

    def matches(self, wanted: Criteria) -> Query:
        """The events of the wanted assemblies. The rarest term leads, and the rest are checked."""
        terms, other = tables.terms, tables.terms.alias()
        keys = "serial", "order", "tag", "operator", "variant"
        first, *rest = [key for key in keys if getattr(wanted, key) is not None]
        certain: Any = sql.func.max(sql.cast(terms.c.is_certain, sql.Integer))
        same = other.c.line == self.line, other.c.event == terms.c.event
        if "tag" in rest:
            is_held = sql.exists().where(*same, *_term(other, wanted, "tag"), other.c.is_certain)
            certain = sql.func.max(sql.cast(is_held, sql.Integer))
        event = unordered(terms.c.event) if first == "tag" else terms.c.event
        query = self.select(terms, event.label("event"), certain.label("is_certain"))
        checks = (sql.exists().where(*same, *_term(other, wanted, key)) for key in rest)
        return query.where(*_term(terms, wanted, first), *checks).group_by(event)

    def _before_tag(self, tag: str) -> list[Gap]:
        """Assemblies that were built before a tag was recorded may hold any value of it."""
        rows = self.rows(self.select(tables.tags).where(*_tag(tables.tags, tag)))
        ends = [row.since or self.kept_since() for row in rows if row.is_late]
        if not rows and self.latest_assemblies(1):
            ends = [None]
        return [Gap(since=None, until=end, cause="no_tag") for end in dict.fromkeys(ends)]

    def _instructions(self, numbers: Collection[int]) -> Sequence[Row]:
        column = tables.instructions.c
        query = self.select(tables.instructions, column.event, column.at, column.record)
        return self.rows(query.where(column.event.in_(numbers)).order_by(column.event))

    def _with_sizes(self, rows: Sequence[Row]) -> list[PastReading]:
        found = {row.event: PastReading(row, [], {}) for row in rows}
        sizes, tags = (
            self.rows(self.select(t).where(t.c.event.in_(found)).order_by(t.c.event, t.c.place))
            for t in (tables.sizes, tables.reading_tags)
        )
        for size in sizes:
            found[size.event].sizes.append(size)
        for tag in tags:
            found[tag.event].tags[tag.name] = tag.value
        return list(found.values())


def event_of(row: Row) -> Json:
    """A row of `events` as the API gives it."""
    return {"cursor": str(Cursor(row.stream_ms, row.stream_count)), **row.details, "at": row.at}


def unordered(event: sql.ColumnElement[int]) -> sql.ColumnElement[int]:
    """The sum keeps the database from walking a whole table just to spare itself a sort."""
    return event + sql.literal_column("0")


def _term(terms: sql.FromClause, wanted: Criteria, key: str) -> list[Condition]:
    if key in SEARCH_KEYS:
        value = folded(getattr(wanted, key))
        return [terms.c.folded == value, terms.c.name == key, terms.c.component == ""]
    values = [folded(wanted.value or ""), ANY_VALUE]
    return [terms.c.folded.in_(values), *_tag(terms, wanted.tag or "")]


def _tag(table: sql.FromClause, tag: str) -> list[Condition]:
    component, _, name = folded(tag).rpartition(".")
    owner = sql.func.lower(table.c.component) == component if component else table.c.component != ""
    return [table.c.name == name, owner]


def _among(event: sql.ColumnElement[int], span: range) -> Condition:
    return event.between(span.start, span.stop - 1)


def _rest(span: range, taken: Collection[int]) -> range:
    return range(max(taken) + 1, span.stop) if len(taken) == PAGE else range(0)


def _is_in(period: Period, at: float | None) -> bool:
    """A record that has no time is only in the period that has no ends."""
    if at is None:
        return period == ALWAYS
    since, until = period
    return (since is None or at >= since) and (until is None or at < until)

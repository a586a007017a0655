"""The history's tables. docs/history.md describes them, and migrations/ creates them.

Each row comes from one event, and `line` and `event` join it to the other rows of that event.
"""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    Double,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

BUILT = ("done", "passed", "failed")  # An instruction with any other result was not carried out.


class Moment(TypeDecorator[float]):
    """Epoch seconds in Python, and a time stamp in UTC in the database."""

    impl, cache_ok = DateTime(timezone=True), True

    def process_bind_param(self, value: float | None, dialect: Dialect) -> datetime | None:
        return None if value is None else datetime.fromtimestamp(value, UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> float | None:
        return None if value is None else value.replace(tzinfo=value.tzinfo or UTC).timestamp()


class OutsideText(TypeDecorator[str]):
    """Text that came from outside. PostgreSQL cannot hold a NUL, so its symbol stands for it."""

    impl, cache_ok = Text, True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.replace("\0", "\N{SYMBOL FOR NULL}")


metadata = MetaData()


def _table(name: str, *columns: Column[Any] | Index) -> Table:
    line = Column("line", Text, primary_key=True)
    return Table(name, metadata, line, Column("event", BigInteger, primary_key=True), *columns)


def _dated(name: str, *columns: Column[Any] | Index) -> Table:
    by_time = Index(f"{name}_by_time", "line", "at", "event")
    return _table(name, Column("at", Moment), by_time, *columns)


def _place() -> Column[int]:
    """Counts the rows of one event, from 1."""
    return Column("place", Integer, primary_key=True)


# A writer locks its line's row, so that events are numbered in the order of their commits.
lines = Table(
    "lines", metadata, Column("line", Text, primary_key=True), Column("events", BigInteger)
)

events = _dated(
    "events",
    Column("kind", Text),
    Column("details", JSON),
    # The two halves of the event's id in the store, which is also its cursor.
    Column("stream_ms", BigInteger),
    Column("stream_count", BigInteger),
    Index("events_by_cursor", "line", "stream_ms", "stream_count", unique=True),
)

gaps = _table(
    "gaps",
    Column("since", Moment),  # It is NULL if all that came before `until` is missing.
    Column("until", Moment),
    Column("cause", Text),
)

readings = _dated(
    "readings",
    Column("component", Text),
    Column("part", OutsideText),
    Column("folded", Text),
    Column("source", Text),  # "reading" or "remeasure"
    Column("status", Text),
    Column("bin", Integer),
    Column("fate", Text),  # It starts as the status, and is "taken_back" for an undone reading.
    Column("fate_event", BigInteger),
    Column("instruction", Text),
    Index("readings_by_part", "line", "component", "folded", "event"),
)

sizes = _table(
    "sizes",
    _place(),
    Column("feature", Text),  # It is empty for a part's only size.
    Column("value", Double),
    Column("mark", OutsideText),
)

reading_tags = _table(
    "reading_tags",
    _place(),
    Column("name", OutsideText),
    Column("value", OutsideText),
    Column("folded", Text),
    Index("reading_tags_by_value", "line", "folded", "event"),
)

instructions = _dated(
    "instructions",
    Column("id", Text),
    Column("station", Text),
    Column("action", Text),
    Column("result", Text),
    Column("first_result", Text),  # the first "passed" or "failed", before any correction
    Column("code", Text),
    Column("parts", Integer),
    Column("variant", Text),
    Column("work_order", OutsideText),
    Column("serial", OutsideText),
    Column("operator", OutsideText),
    Column("pass_probability", Double),
    Column("dismantled", Boolean),
    Column("revision", Text),
    Column("record", JSON),
    Index("instructions_by_id", "line", "id"),
)

picks = _table(
    "picks",
    _place(),
    Column("position", Text),
    Column("component", Text),
    Column("bin", Integer),
    Column("quantity", Integer),
    Column("part", OutsideText),
)

fits = _table(
    "fits",
    _place(),
    Column("fit", Text),
    Column("predicted", Double),
    Column("sigma", Double),
    Column("measured", Double),
)

# What an assembly can be found by: its parts' tags, and with no component its serial and the like.
terms = _table(
    "terms",
    _place(),
    Column("component", Text),
    Column("name", Text),
    Column("value", OutsideText),
    Column("folded", Text),
    Column("is_certain", Boolean),
    Index("terms_by_value", "line", "folded", "name", "event", "component"),
)

# The first assembly that has each tag of each component on record.
tags = _table(
    "tags",
    _place(),
    Column("since", Moment),
    Column("component", Text),
    Column("name", Text),
    Column("is_late", Boolean),  # Earlier assemblies have that component, but not its tag.
)

waits = _dated(
    "waits",
    Column("station", Text),
    Column("cause", Text),
    Column("since", Moment),  # It lasted until `at`.
    Column("seconds", Double),
)

slips = _dated(
    "slips",
    Column("station", Text),
    Column("instruction", OutsideText),
    Column("code", Text),
)

commands = _dated(
    "commands",
    Column("command", Text),
    Column("operator", OutsideText),
    Column("note", OutsideText),
    Column("component", OutsideText),
    Column("instruction", OutsideText),
    Column("adjusted", Integer),
)

refusals = _dated(
    "refusals",
    Column("code", Text),
    Column("count", BigInteger),
    Column("reason", OutsideText),
)

revisions = _dated(
    "revisions",
    Column("revision", Text),
    Column("loaded_by", Text),
    Column("operator", OutsideText),
    Column("note", OutsideText),
    Column("changes", JSON),
)

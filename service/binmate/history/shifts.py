"""When a plant's shifts begin and end, and what the history counts in each of them."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import accumulate
from typing import NamedTuple

import sqlalchemy as sql

from binmate.history import tables
from binmate.history.queries import History, Period
from binmate.history.tables import BUILT
from binmate.line.protocol.reasons import HoldReason

# The commands that put the books or a record right.
CORRECTIONS = (
    *("recount", "remove", "remeasure", "empty", "part_left", "take_back"),
    *("drop", "bin_empty", "correct", "dismantle", "not_built"),
)
QUARANTINE = [reason.code for reason in HoldReason]  # Parts on hold are not surplus.
LONGEST_WAIT_SECONDS = 3600  # No row of `waits` is longer, since a wait is recorded in pieces.


class Shift(NamedTuple):
    """One shift of one day. It belongs to the day on which it starts."""

    day: date
    name: str | None  # A line with no shifts goes by whole days.
    since: float
    until: float


class ShiftCount(NamedTuple):
    """So many of one thing. It has a station and a variant only where they are known."""

    what: str
    number: float
    station: str | None = None
    variant: str | None = None


def shifts_of(
    first: date, last: date, starts: Mapping[str, str], zone: tzinfo | None
) -> list[Shift]:
    """The shifts that start on these days. Each lasts until the next, whatever the clocks do."""
    daily = sorted((time.fromisoformat(at), name) for name, at in starts.items())
    days = (first + timedelta(number) for number in range((last - first).days + 2))
    listed = [(day, at, name) for day in days for at, name in daily or [(time(), "")]]
    moments = [datetime.combine(day, at, zone).timestamp() for day, at, _ in listed]
    # A start that the clocks skip comes an hour later, but never after the next start.
    moments = list(accumulate(reversed(moments), min))[::-1]
    return [
        Shift(day, name or None, since, until)
        for (day, _, name), since, until in zip(listed, moments, moments[1:], strict=False)
        if day <= last and since < until
    ]


def tallies(history: History, shift: Shift) -> Iterator[ShiftCount]:
    """All that happened in a shift. The database does the counting."""
    period = Period(shift.since, shift.until)
    yield from _instructions(history, period)
    yield from _readings(history, period)
    yield from _waits(history, shift)
    yield from _mistakes(history, period)


def _instructions(history: History, period: Period) -> Iterator[ShiftCount]:
    column = tables.instructions.c
    keys = column.action, column.code, column.result, column.station, column.variant
    sums = sql.func.count(), sql.func.sum(column.parts)
    query = history.select(tables.instructions, *keys, *sums, period=period)
    rows = history.rows(query.where(column.result.in_(BUILT)).group_by(*keys))
    for action, code, result, station, variant, number, parts in rows:
        if action == "mate":
            yield ShiftCount(result, number, station, variant)
        elif action == "set_aside" and code not in QUARANTINE:
            yield ShiftCount("set_aside", parts, station)


def _readings(history: History, period: Period) -> Iterator[ShiftCount]:
    column = tables.readings.c
    keys = column.source, column.status, column.fate
    query = history.select(tables.readings, *keys, sql.func.count(), period=period)
    for source, status, fate, number in history.rows(query.group_by(*keys)):
        if source == "reading" and fate != "taken_back" and status != "held":
            yield ShiftCount("gauged", number)
        if fate == status and status in ("no_room", "out_of_tolerance"):
            yield ShiftCount(status, number)


def _waits(history: History, shift: Shift) -> Iterator[ShiftCount]:
    """A wait that runs over a change of shift is split there."""
    column = tables.waits.c
    keys = column.cause, column.station
    near = Period(shift.since, shift.until + LONGEST_WAIT_SECONDS)
    query = history.select(tables.waits, *keys, period=near).where(column.since < shift.until)
    is_inside = (column.since >= shift.since) & (column.at < shift.until)
    whole = query.add_columns(sql.func.sum(column.seconds)).where(is_inside).group_by(*keys)
    for cause, station, seconds in history.rows(whole):
        yield ShiftCount(cause, seconds, station)
    split = query.add_columns(column.since, column.at).where(~is_inside)
    for cause, station, since, until in history.rows(split):
        yield ShiftCount(cause, min(until, shift.until) - max(since, shift.since), station)


def _mistakes(history: History, period: Period) -> Iterator[ShiftCount]:
    """Slips and corrections go to the station and the variant of their instruction."""
    slips, commands, closed = tables.slips, tables.commands, tables.instructions

    def of_instruction(table: sql.Table, key: str) -> sql.Label[str]:
        query = history.select(closed, closed.c[key]).where(closed.c.id == table.c.instruction)
        return query.limit(1).scalar_subquery().label(key)

    slipped = history.select(slips, slips.c.station, of_instruction(slips, "variant"))
    corrected = history.select(
        commands, of_instruction(commands, "station"), of_instruction(commands, "variant")
    )
    corrected = corrected.where(commands.c.command.in_(CORRECTIONS))
    for what, table, query in (("slips", slips, slipped), ("corrections", commands, corrected)):
        each = query.where(*period.holds(table.c.at)).subquery()
        for station, variant, number in history.rows(
            sql.select(*each.c, sql.func.count()).group_by(*each.c)
        ):
            yield ShiftCount(what, number, station, variant)

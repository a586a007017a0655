"""What a line did in each shift, at each station and of each variant."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, tzinfo

from pydantic import Field

from binmate.history.queries import History, Period
from binmate.history.shifts import Shift, ShiftCount, tallies
from binmate.spreadsheet import Cell
from binmate.web.views.shapes import View
from binmate.web.views.trace import FromHistory


class Figures(View):
    """A figure is null where it does not apply: no part is gauged at a station, for example."""

    built: int
    passed: int
    failed: int
    first_pass: float | None = Field(description="Passed, of the inspected assemblies.")
    gauged: int | None
    out_of_tolerance: int | None
    no_room: int | None
    set_aside: int | None
    surplus: float | None = Field(description="No room or set aside, of the gauged parts.")
    starved_seconds: int | None
    blocked_seconds: int | None
    gathering_seconds: int | None
    slips: int = Field(description="The wrong picks that a scan or a sensor showed.")
    corrections: int


class Breakdown(View):
    """A period's figures for the whole line, and the share of each station and variant."""

    line: Figures
    stations: dict[str, Figures]
    variants: dict[str, Figures]


class ShiftFigures(Breakdown):
    """One shift, which belongs to the day on which it starts."""

    day: date
    shift: str | None = Field(description="It is null on a line that goes by whole days.")
    since: float
    until: float
    is_incomplete: bool = Field(description="Whether a gap in the history touches it.")
    is_running: bool


class ShiftReport(FromHistory):
    """The shifts from the history's start up to now that lie in a period."""

    shifts: list[ShiftFigures]
    total: Breakdown
    kept_since: float | None = Field(description="The time of the oldest event that is kept.")

    def rows(self, zone: tzinfo | None) -> Iterator[list[Cell]]:
        """The report as a table. Each shift has a row for the line, each station and variant."""
        times = "day", "shift", "start", "end", "hours", "history"
        yield [*times, "by", "name", *Figures.model_fields]
        for each in self.shifts:
            ends = (datetime.fromtimestamp(at, UTC) for at in (each.since, each.until))
            state = "incomplete" if each.is_incomplete else "so far" if each.is_running else "whole"
            head: list[Cell] = [each.day, each.shift, *(at.astimezone(zone) for at in ends)]
            head += [round((each.until - each.since) / 3600, 2), state]
            groups = {"line": {"": each.line}, "station": each.stations, "variant": each.variants}
            for by, group in groups.items():
                for name, figures in group.items():
                    yield [*head, by, name, *figures.model_dump().values()]


def shift_report(history: History, shifts: Sequence[Shift]) -> ShiftReport:
    """The report on consecutive shifts."""
    gaps = history.gaps(Period(shifts[0].since, shifts[-1].until))
    kept_since, now = history.kept_since(), time.time()
    listed, everything = [], []
    for shift in shifts:
        if shift.since <= now and shift.until > (kept_since or now):
            everything += (counted := list(tallies(history, shift)))
            figures = ShiftFigures(
                **dict(_breakdown(counted)),
                day=shift.day,
                shift=shift.name,
                since=shift.since,
                until=shift.until,
                is_incomplete=any(map(Period(shift.since, shift.until).meets, gaps)),
                is_running=now < shift.until,
            )
            listed.append(figures)
    total = _breakdown(everything)
    return ShiftReport(shifts=listed, total=total, kept_since=kept_since, gaps=gaps)


def _breakdown(counted: Iterable[ShiftCount]) -> Breakdown:
    sums: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for what, number, station, variant in counted:
        for by, name in (("line", ""), ("station", station), ("variant", variant)):
            if name is not None:
                sums[by, name][what] += round(number)

    def group(wanted: str) -> dict[str, Figures]:
        return {name: _figures(sums[by, name], by) for by, name in sorted(sums) if by == wanted}

    line = _figures(sums["line", ""], "line")
    return Breakdown(line=line, stations=group("station"), variants=group("variant"))


def _figures(sums: Counter[str], by: str) -> Figures:
    def share(part: int, whole: int) -> float | None:
        return round(part / whole, 6) if whole else None

    def of_line(what: str) -> int | None:
        return sums[what] if by == "line" else None

    def of_station(what: str) -> int | None:
        return None if by == "variant" else sums[what]

    return Figures(
        built=sums["done"] + sums["passed"] + sums["failed"],
        passed=sums["passed"],
        failed=sums["failed"],
        first_pass=share(sums["passed"], sums["passed"] + sums["failed"]),
        gauged=of_line("gauged"),
        out_of_tolerance=of_line("out_of_tolerance"),
        no_room=of_line("no_room"),
        set_aside=of_station("set_aside"),
        surplus=share(sums["no_room"] + sums["set_aside"], sums["gauged"]),
        starved_seconds=of_station("starved"),
        blocked_seconds=of_station("blocked"),
        gathering_seconds=of_station("gathering"),
        slips=sums["slips"],
        corrections=sums["corrections"],
    )

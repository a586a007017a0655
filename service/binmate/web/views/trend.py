"""Yield and surplus over the latest events."""

from collections import Counter
from collections.abc import Sequence

from pydantic import Field

from binmate.history.queries import History, Period
from binmate.history.writer import Json
from binmate.web.views.shapes import View
from binmate.web.views.trace import FromHistory

EVENTS = 5000
POINTS = 60
SPAN = 12  # Each point is the mean of this many steps.
LEAST_STEP = 20  # A step has at least this many events.
WORK = ("placed", "confirmed", "inspected", "corrected")


class Point(View):
    """The running means at one moment."""

    at: float
    first_pass: float | None = Field(description="Passed, of the inspected assemblies.")
    promised_first_pass: float | None
    surplus: float | None = Field(description="No room or set aside, of the gauged parts.")


class Trend(FromHistory):
    """How yield and surplus have moved."""

    points: list[Point] = Field(description="Oldest first, evenly spaced by work, not by time.")


def trend(history: History) -> Trend:
    """The trend of a line's latest events."""
    work = history.latest_events(EVENTS, WORK)
    gaps = history.gaps(Period(work[0]["at"] if work else None))
    return Trend(points=points_of(work), gaps=gaps)


def points_of(work: Sequence[Json]) -> list[Point]:
    """The trend of these events, which come oldest first."""
    step = max(LEAST_STEP, len(work) // POINTS)
    ends = range(len(work), 0, -step)[::-1]
    steps = [_tally(work[max(0, end - step) : end]) for end in ends]
    points = []
    # The first few steps get no point, because their means would rest on too few events.
    for index in range(min(SPAN, len(steps) // 4), len(steps)):
        total = Counter[str]()
        for tally in steps[max(0, index + 1 - SPAN) : index + 1]:
            total.update(tally)  # Unlike +, this keeps the negative count of a correction.
        points.append(
            Point(
                at=work[ends[index] - 1]["at"],
                first_pass=_share(total["passed"], total["passed"] + total["failed"]),
                promised_first_pass=_share(total["promised"] / 10_000, total["built"]),
                surplus=_share(total["surplus"], total["gauged"]),
            )
        )
    return points


def _tally(events: Sequence[Json]) -> Counter[str]:
    tally = Counter[str]()
    for event in events:
        if event["event"] == "placed":
            tally["gauged"] += 1
            tally["surplus"] += event["status"] == "no_room"
        elif event["event"] in ("inspected", "corrected"):
            tally[event["result"]] += 1
            tally[event.get("was", "done")] -= 1
        elif event["event"] != "confirmed" or event["result"] == "declined":
            continue
        elif event["action"] == "set_aside":
            tally["surplus"] += sum(pick["quantity"] for pick in event["picks"])
        elif event["action"] == "mate":
            tally.update([event["result"], "built"])
            tally["promised"] += round(event["pass_probability"] * 10_000)
    return tally


def _share(part: float, whole: int) -> float | None:
    return round(min(1.0, max(0.0, part / whole)), 4) if whole > 0 else None

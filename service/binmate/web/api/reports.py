"""The shift report, control charts and capability. They read only the history."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query

from binmate.history.queries import History
from binmate.history.series import MOST_VALUES, Charted, Extract, Kind, TooManyValues
from binmate.history.shifts import shifts_of
from binmate.solve.probability.control import RANGES
from binmate.web.api.history import (
    Answer,
    Ask,
    CsvResponse,
    LocalZone,
    LotInQuery,
    Moment,
    period_of,
)
from binmate.web.served_line import LINE, faults, known
from binmate.web.views.control_charts import (
    CapabilityReport,
    Charting,
    ChartView,
    specifications,
)
from binmate.web.views.export import csv_chunks
from binmate.web.views.shift_report import ShiftReport, shift_report

router = APIRouter(tags=["Reports"], responses=faults(401, 403, 404, 422, 503))

MOST_DAYS = 93
Day = Annotated[date | None, Query(ge=date(2000, 1, 1), lt=date(3000, 1, 1))]


@router.get(LINE + "/reports/shifts")
async def shifts(ask: Ask, zone: LocalZone, first: Day = None, last: Day = None) -> ShiftReport:
    """The shifts that start on the days from first to last. The default is today alone."""
    last = last or datetime.now(zone).date()
    first = first or last
    if not 0 <= (last - first).days < MOST_DAYS:
        raise HTTPException(422, f"from the first day to the last must be 1 to {MOST_DAYS} days")
    listed = shifts_of(first, last, ask.runner.line_file.shifts, zone)
    return await ask(lambda history: shift_report(history, listed))


@router.get(LINE + "/reports/shifts.csv", response_class=CsvResponse)
async def shifts_csv(ask: Ask, zone: LocalZone, first: Day = None, last: Day = None) -> CsvResponse:
    """The same as CSV."""
    report = await shifts(ask, zone, first, last)
    name = "-".join(str(each) for each in ("shifts", first, last) if each)
    return await ask.csv(name, csv_chunks(report.rows(zone)), report.gaps)


@dataclass
class ChartRequest:
    """Which values a request selects, and how it has them charted."""

    ask: Ask
    zone: LocalZone
    lot: LotInQuery
    since: Moment = None
    until: Moment = None
    subgroup: Annotated[
        int, Query(ge=1, le=max(RANGES), description="So many values in a row make one point.")
    ] = 1
    baseline: Annotated[
        int | None,
        Query(ge=2, le=MOST_VALUES, description="So many first points set the control limits."),
    ] = None

    async def __call__(self, query: Callable[[Charting], Answer]) -> Answer:
        """The answer to `query`, which runs away from the screens and the line."""
        period, line_file = period_of(self.since, self.until, self.zone), self.ask.runner.line_file

        def run(history: History) -> Answer:
            selection, asked = Extract(history, period, self.lot), specifications(line_file)
            return query(Charting(selection, asked, self.subgroup, self.baseline))

        try:
            return await self.ask(run)
        except TooManyValues:
            text = f"that is more than {MOST_VALUES:,} values: choose a shorter period"
            raise HTTPException(422, text) from None


StudyInQuery = Annotated[ChartRequest, Depends()]


@router.get(LINE + "/reports/capability")
async def capability(study: StudyInQuery) -> CapabilityReport:
    """Cp, Cpk, Pp and Ppk of each incoming size and each fit, for a period or a lot."""
    return await study(Charting.report)


@router.get(LINE + "/reports/capability.csv", response_class=CsvResponse)
async def capability_csv(study: StudyInQuery) -> CsvResponse:
    """The same as CSV."""
    report = await study(Charting.report)
    words = "capability", study.lot.value, f"{study.since:%Y-%m-%d}" if study.since else ""
    name = "-".join(filter(None, words))
    return await study.ask.csv(name, csv_chunks(report.rows()), report.gaps)


@router.get(LINE + "/reports/chart")
async def chart(
    study: StudyInQuery,
    name: Annotated[str, Query(description="Such as hub, head.gap[3] or lash[3].")],
    kind: Kind = "size",
    variant: Annotated[str | None, Query(description="Of a fit, on a line that has them.")] = None,
) -> ChartView:
    """The control chart of one incoming size or one fit, with the run rules that it breaks."""

    def draw(charting: Charting) -> ChartView:
        alike = [key for key in charting.specifications if key.kind == kind]
        known("size" if kind == "size" else "fit", name, {key.name for key in alike})
        if (key := Charted(kind, name, variant)) not in alike:
            variants = ", ".join(each.variant or "none" for each in alike if each.name == name)
            raise HTTPException(404, f"the variant of {name} must be one of these: {variants}")
        return charting.chart(key)

    return await study(draw)

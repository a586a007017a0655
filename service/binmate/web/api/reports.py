"""The shift report, control charts and capability. They read only the history."""

from datetime import date, datetime, tzinfo
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Response

from binmate.history.queries import Gap, History
from binmate.history.series import MOST_VALUES, Charted, Kind
from binmate.history.shifts import Shift, shifts_of
from binmate.solve.probability.control import RANGES
from binmate.web.api.history import Ask, CsvResponse, LocalZone, LotInQuery, Moment, period_of
from binmate.web.served_line import LINE, LineInPath, faults, known
from binmate.web.views.control_charts import CapabilityReport, Charting, ChartView, specifications
from binmate.web.views.export import csv_file
from binmate.web.views.shift_report import ShiftReport, shift_report

router = APIRouter(tags=["Reports"], responses=faults(401, 403, 404, 422, 503))

MOST_DAYS = 93
Day = Annotated[date | None, Query(ge=date(2000, 1, 1), lt=date(3000, 1, 1))]


async def _shifts(
    served: LineInPath, zone: LocalZone, first: Day = None, last: Day = None
) -> list[Shift]:
    last = last or datetime.now(zone).date()
    first = first or last
    if not 0 <= (last - first).days < MOST_DAYS:
        raise HTTPException(422, f"from the first day to the last must be 1 to {MOST_DAYS} days")
    return shifts_of(first, last, served.runner.line_file.shifts, zone)


async def _charting(
    served: LineInPath,
    zone: LocalZone,
    lot: LotInQuery,
    since: Moment = None,
    until: Moment = None,
    subgroup: Annotated[
        int, Query(ge=1, le=max(RANGES), description="So many values in a row make one point.")
    ] = 1,
    baseline: Annotated[
        int | None,
        Query(ge=2, le=MOST_VALUES, description="So many first points set the control limits."),
    ] = None,
) -> Charting:
    asked = specifications(served.runner.line_file)
    return Charting(period_of(since, until, zone), lot, asked, subgroup, baseline)


ShiftsInQuery = Annotated[list[Shift], Depends(_shifts)]
ChartingInQuery = Annotated[Charting, Depends(_charting)]


@router.get(LINE + "/reports/shifts", response_model=ShiftReport)
async def shifts(ask: Ask, listed: ShiftsInQuery) -> Response:
    """The shifts that start on the days from first to last. The default is today alone."""
    return await ask.json(shift_report, listed)


@router.get(LINE + "/reports/shifts.csv", response_class=CsvResponse)
async def shifts_csv(
    ask: Ask, listed: ShiftsInQuery, zone: LocalZone, first: Day = None, last: Day = None
) -> CsvResponse:
    """The same as CSV."""
    text, gaps = await ask(_shifts_csv, listed, zone)
    return CsvResponse([text], headers=ask.download(gaps, "shifts", first, last))


@router.get(LINE + "/reports/capability", response_model=CapabilityReport)
async def capability(ask: Ask, charting: ChartingInQuery) -> Response:
    """Cp, Cpk, Pp and Ppk of each incoming size and each fit, for a period or a lot."""
    return await ask.json(charting.report)


@router.get(LINE + "/reports/capability.csv", response_class=CsvResponse)
async def capability_csv(ask: Ask, charting: ChartingInQuery, since: Moment = None) -> CsvResponse:
    """The same as CSV."""
    text, gaps = await ask(_capability_csv, charting)
    words = "capability", charting.lot.value, since and since.date()
    return CsvResponse([text], headers=ask.download(gaps, *words))


@router.get(LINE + "/reports/chart", response_model=ChartView)
async def chart(
    ask: Ask,
    charting: ChartingInQuery,
    name: Annotated[str, Query(description="Such as hub, head.gap[3] or lash[3].")],
    kind: Kind = "size",
    variant: Annotated[str | None, Query(description="Of a fit, on a line that has them.")] = None,
) -> Response:
    """The control chart of one incoming size or one fit, with the run rules that it breaks."""
    alike = [key for key in charting.specifications if key.kind == kind]
    known("size" if kind == "size" else "fit", name, {key.name for key in alike})
    if (key := Charted(kind, name, variant)) not in alike:
        variants = ", ".join(each.variant or "none" for each in alike if each.name == name)
        raise HTTPException(404, f"the variant of {name} must be one of these: {variants}")
    return await ask.json(charting.chart, key)


def _shifts_csv(
    history: History, listed: list[Shift], zone: tzinfo | None
) -> tuple[bytes, list[Gap]]:
    report = shift_report(history, listed)
    return csv_file(report.rows(zone)), report.gaps


def _capability_csv(history: History, charting: Charting) -> tuple[bytes, list[Gap]]:
    report = charting.report(history)
    return csv_file(report.rows()), report.gaps

"""Routes that look into a line's past. They read the store, so a standby serves them too."""

from datetime import datetime
from itertools import chain
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import StreamingResponse

from binmate import limits
from binmate.web.api.routing import LINE, faults
from binmate.web.board import LineBoard, known
from binmate.web.views import trace
from binmate.web.views.export import Export, Table

router = APIRouter(tags=["Traceability"], responses=faults(404, 422, 503))

NOT_KEPT = "is on record: check the id, or it is older than the records that are kept"
Moment = Annotated[
    datetime | None, Query(description="ISO 8601. Without an offset, it is in the zone.")
]


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


@router.get(LINE + "/assemblies")
def latest_assemblies(board: LineBoard) -> trace.Latest:
    """The last assemblies that were built."""
    return trace.latest(board.runner)


@router.get(LINE + "/assemblies/{instruction:path}", response_model_exclude_unset=True)
def assembly(board: LineBoard, instruction: str) -> trace.Assembly:
    """An instruction's result, and its parts, or its bins where they are loose."""
    if found := trace.assembly(board.runner, instruction):
        return found
    raise HTTPException(404, f"no instruction {instruction[: limits.ID_LENGTH]!r} {NOT_KEPT}")


@router.get(LINE + "/parts/{component}")
def part(
    board: LineBoard, component: str, id: Annotated[str, Query(max_length=limits.ID_LENGTH)]
) -> trace.PartTrace:
    """What became of a part."""
    known("component", component, board.runner.line_file.components)
    if found := trace.part(board.runner, component, id):
        return found
    raise HTTPException(404, f"no {component} {id!r} {NOT_KEPT}")


@router.get(LINE + "/export/{table}.csv", response_class=CsvResponse)
def export(
    board: LineBoard,
    table: Table,
    since: Moment = None,
    until: Moment = None,
    zone: Annotated[
        str | None, Query(description="Such as Europe/Berlin. The default is the daemon's own.")
    ] = None,
) -> CsvResponse:
    """A period as CSV, from since up to but not including until. Times carry their offset."""
    try:
        local = ZoneInfo(zone) if zone else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise HTTPException(422, f"zone: {zone!r:.60} is not a known time zone") from None
    start, end = _seconds(since, local), _seconds(until, local)
    if start is not None and end is not None and end <= start:
        raise HTTPException(422, "the period must end after it starts")
    chunks = Export(board.runner, start, end, local).chunks(table)
    first = next(chunks)  # while a lost store can still be answered as a fault
    name = f"{board.runner.name}-{table}{f'-{since:%Y-%m-%d}' if since else ''}.csv"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return CsvResponse(chain([first], chunks), headers=headers)


def _seconds(moment: datetime | None, zone: ZoneInfo | None) -> float | None:
    try:
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp() if moment else None
    except (ValueError, OverflowError, OSError):
        raise HTTPException(422, f"the time {moment} is out of range") from None

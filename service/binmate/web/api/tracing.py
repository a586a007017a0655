"""Routes that look into a line's past. They read the store, so a standby serves them too."""

from datetime import datetime
from itertools import chain
from typing import Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import StreamingResponse

from binmate import limits
from binmate.web.api.routing import LINE, faults
from binmate.web.served_line import LineInPath, known
from binmate.web.views import trace
from binmate.web.views.export import Export, Table
from binmate.web.views.search import Wanted

router = APIRouter(tags=["Traceability"], responses=faults(404, 422, 503))

NOT_KEPT = "is on record: check the id, or it is older than the records that are kept"
Moment = Annotated[
    datetime | None, Query(description="ISO 8601. Without an offset, it is in the zone.")
]


class CsvResponse(StreamingResponse):
    """A CSV file that is sent while it is being made."""

    media_type = "text/csv"


def _wanted(
    serial: Annotated[str | None, Query(description="An assembly's own serial.")] = None,
    operator: Annotated[str | None, Query(description="The badge of who built it.")] = None,
    tag: Annotated[str | None, Query(description="A part's tag: lot, or cell.lot.")] = None,
    value: Annotated[str | None, Query(description="That tag's text.")] = None,
) -> Wanted:
    if (tag is None) != (value is None):
        raise HTTPException(422, "give tag and value together, as in tag=lot&value=A")
    return Wanted(serial, operator, tag, value)


WantedInQuery = Annotated[Wanted, Depends(_wanted)]


@router.get(LINE + "/assemblies")
def latest_assemblies(served: LineInPath, wanted: WantedInQuery) -> trace.AssemblyList:
    """The latest assemblies, or those with a given serial, badge or tag."""
    return trace.assemblies(served.runner, wanted)


@router.get(LINE + "/assemblies/{instruction:path}", response_model_exclude_unset=True)
def assembly(served: LineInPath, instruction: str) -> trace.Assembly:
    """An instruction's result, and its parts, or its bins where they are loose."""
    if found := trace.assembly(served.runner, instruction):
        return found
    raise HTTPException(404, f"no instruction {instruction[: limits.ID_LENGTH]!r} {NOT_KEPT}")


@router.get(LINE + "/parts/{component}")
def part(
    served: LineInPath, component: str, id: Annotated[str, Query(max_length=limits.ID_LENGTH)]
) -> trace.PartTrace:
    """What became of a part."""
    known("component", component, served.runner.line_file.components)
    if found := trace.part(served.runner, component, id):
        return found
    raise HTTPException(404, f"no {component} {id!r} {NOT_KEPT}")


@router.get(LINE + "/export/{table}.csv", response_class=CsvResponse)
def export(
    served: LineInPath,
    table: Table,
    wanted: WantedInQuery,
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
    chunks = Export(served.runner, start, end, local, wanted).chunks(table)
    first = next(chunks)  # Until the first piece is sent, a lost store can still give a 503.
    name = f"{served.runner.name}-{table}{f'-{since:%Y-%m-%d}' if since else ''}.csv"
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return CsvResponse(chain([first], chunks), headers=headers)


def _seconds(moment: datetime | None, zone: ZoneInfo | None) -> float | None:
    try:
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp() if moment else None
    except (ValueError, OverflowError, OSError):
        raise HTTPException(422, f"the time {moment} is out of range") from None

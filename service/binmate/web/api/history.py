"""Routes that look into a line's past. They read the history, so a standby serves them too."""

import re
from collections.abc import AsyncIterator, Callable, Iterator
from datetime import MAXYEAR, MINYEAR, datetime
from typing import Annotated, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import anyio
import orjson
from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from binmate import limits
from binmate.history.database import HistoryFault
from binmate.history.queries import ALWAYS, Criteria, Gap, History, Period
from binmate.runtime.mailbox import NotRunning
from binmate.spreadsheet import Cell
from binmate.store.stream import Cursor
from binmate.web.api import lots
from binmate.web.served_line import LINE, LineInPath, ServedLine, faults, known
from binmate.web.views import trace
from binmate.web.views.export import Export, ExportName, certainty, csv_chunks

router = APIRouter(tags=["History"], responses=faults(401, 403, 404, 422, 503))

PATIENCE_SECONDS = 60.0
MOST_EVENTS = 1000  # in one page
GAPS_IN_A_HEADER = 30  # Proxies refuse long headers.
# However many queries wait, they take only these few threads, and the screens have the rest.
_threads = anyio.CapacityLimiter(3)

Answer = TypeVar("Answer")
Moment = Annotated[
    datetime | None, Query(description="ISO 8601. Without an offset, it is in the zone.")
]


class Asker:
    """Runs one request's queries of a line's history, away from the screens and the line.

    Every route that takes one needs the token, where one is set.
    """

    def __init__(self, request: Request, served: LineInPath) -> None:
        request.app.state.access.check_history(request.headers)
        self._request, self.runner = request, served.runner

    async def __call__(self, query: Callable[[History], Answer]) -> Answer:
        """The answer to `query`, which sees all that the line has answered by now."""
        async with _threads:
            if await self._request.is_disconnected():  # It was abandoned while it waited.
                raise ClientDisconnect
            return await _in_thread(lambda: query(self.runner.history()))

    async def csv(self, name: str, chunks: Iterator[str], gaps: list[Gap]) -> "CsvResponse":
        """A download, whose name and Binmate-Gaps header say if the history lacks part of it."""

        async def next_chunk() -> str:
            async with _threads:
                return await _in_thread(lambda: next(chunks, ""))

        async def body(chunk: str) -> AsyncIterator[str]:
            while chunk:
                yield chunk
                chunk = await next_chunk()

        stem = re.sub(r"[^\w.-]+", "_", f"{self.runner.name}-{name}", flags=re.ASCII)[:150]
        headers = {
            "Content-Disposition": f'attachment; filename="{stem}{"-INCOMPLETE" * bool(gaps)}.csv"',
            "Binmate-Gaps": orjson.dumps(gaps[-GAPS_IN_A_HEADER:]).decode(),
        }
        # Until the first piece is sent, a fault can still give a 503.
        return CsvResponse(body(await next_chunk()), headers=headers)


class CsvResponse(StreamingResponse):
    """A CSV file that is sent while it is being made."""

    media_type = "text/csv"


async def _in_thread(work: Callable[[], Answer]) -> Answer:
    with anyio.move_on_after(PATIENCE_SECONDS):
        own = anyio.CapacityLimiter(1)
        return await anyio.to_thread.run_sync(work, abandon_on_cancel=True, limiter=own)
    raise HistoryFault("the history did not answer in time")


async def _lot(
    tag: Annotated[str | None, Query(description="A part's tag: lot, or cell.lot.")] = None,
    value: Annotated[str | None, Query(description="That tag's text.")] = None,
) -> Criteria:
    if (tag is None) != (value is None):
        raise HTTPException(422, "give tag and value together, as in tag=lot&value=A")
    return Criteria(tag=tag, value=value)


LotInQuery = Annotated[Criteria, Depends(_lot)]


async def _wanted(
    lot: LotInQuery,
    serial: Annotated[str | None, Query(description="An assembly's own serial.")] = None,
    operator: Annotated[str | None, Query(description="The badge of who built it.")] = None,
    order: Annotated[str | None, Query(description="The work order.")] = None,
    variant: Annotated[str | None, Query(description="The variant that was built.")] = None,
) -> Criteria:
    return Criteria(serial, operator, order, variant, lot.tag, lot.value)


async def _zone(
    served: LineInPath,
    zone: Annotated[
        str | None,
        Query(description="Such as Europe/Berlin. The default is the line's, or the daemon's."),
    ] = None,
) -> ZoneInfo | None:
    """None stands for the daemon's own zone."""
    name = zone or served.runner.line_file.timezone
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise HTTPException(422, f"zone: {name!r:.60} is not a known time zone") from None


Ask = Annotated[Asker, Depends()]
WantedInQuery = Annotated[Criteria, Depends(_wanted)]
LocalZone = Annotated[ZoneInfo | None, Depends(_zone)]


@router.get(LINE + "/assemblies")
async def latest_assemblies(ask: Ask, wanted: WantedInQuery) -> trace.AssemblyList:
    """The latest assemblies, or those that a search finds. It ignores case and padding."""
    return await ask(lambda history: trace.assemblies(history, wanted))


@router.get(LINE + "/assemblies/{instruction:path}", response_model_exclude_unset=True)
async def assembly(ask: Ask, instruction: str) -> trace.AssemblyRecord:
    """An instruction's result, and its parts, or its bins where they are loose."""
    return await ask(lambda history: trace.assembly(ask.runner, history, instruction))


@router.get(LINE + "/parts/{component}")
async def part(
    ask: Ask, component: str, id: Annotated[str, Query(max_length=limits.ID_LENGTH)]
) -> trace.PartTrace:
    """What became of a part."""
    known("component", component, ask.runner.line_file.components)
    return await ask(lambda history: trace.part(ask.runner, history, component, id))


@router.get(LINE + "/events")
async def events(
    ask: Ask,
    after: Annotated[
        str,
        Query(
            pattern=r"^(0?|[0-9]{1,18}-[0-9]{1,18})$",
            description="The cursor of the last event that you have. Leave it out to start.",
        ),
    ] = "",
    limit: Annotated[int, Query(ge=1, le=MOST_EVENTS)] = 500,
) -> trace.EventPage:
    """The next events, in the order in which they happened."""
    cursor = Cursor.parse(after) if "-" in after else None
    return await ask(lambda history: trace.events(history, cursor, limit))


@router.get(LINE + "/revisions")
async def revisions(ask: Ask) -> trace.RevisionList:
    """The changes of the line file: what changed, when, and who loaded it."""
    return await ask(trace.revisions)


@router.get(LINE + "/export/{table}.csv", response_class=CsvResponse)
async def export(
    ask: Ask,
    table: ExportName,
    wanted: WantedInQuery,
    local: LocalZone,
    since: Moment = None,
    until: Moment = None,
) -> CsvResponse:
    """A period as CSV, from since up to but not including until. Times carry their offset."""
    line_file = ask.runner.line_file
    period = period_of(since, until, local)
    history, gaps = await ask(lambda history: (history, history.gaps(period)))
    words = [table, *vars(wanted).values(), f"{since:%Y-%m-%d}" if since else None]
    chunks = Export(history, line_file.components, period, local, wanted).chunks(table)
    return await ask.csv("-".join(filter(None, words)), chunks, gaps)


@router.get(LINE + "/found.csv", response_class=CsvResponse)
async def found(
    ask: Ask, served: LineInPath, wanted: WantedInQuery, zone: LocalZone
) -> CsvResponse:
    """All that a search finds, as CSV. For a lot, that includes its parts in the racks."""
    if not wanted:
        raise HTTPException(422, "give what to search for, as in tag=lot&value=A")
    in_racks = await run_in_threadpool(_rack_rows, served, wanted)
    history, gaps = await ask(lambda history: (history, history.gaps()))
    export = Export(history, ask.runner.line_file.components, ALWAYS, zone, wanted)
    name = "-".join(filter(None, ["found", *vars(wanted).values()]))
    return await ask.csv(name, csv_chunks(export.found(iter(in_racks))), gaps)


def _rack_rows(served: ServedLine, wanted: Criteria) -> list[list[Cell]]:
    if wanted.tag is None or wanted.value is None:
        return []
    try:
        bins = lots.lot(served, wanted.tag, wanted.value).bins
    except (NotRunning, HTTPException):  # The assemblies are worth having all the same.
        return [["rack", "not searched", *[None] * 5]]
    labels = {rack.name: rack.labels for rack in served.layout.components}
    return [
        [
            *("rack", certainty(each.is_certain), each.component, each.bin),
            *(labels[each.component][each.bin - 1], 1 if part else each.quantity, part),
        ]
        for each in bins
        for part in each.parts or [""]
    ]


def period_of(since: datetime | None, until: datetime | None, zone: ZoneInfo | None) -> Period:
    """The period that a request names."""
    start, end = _seconds(since, zone), _seconds(until, zone)
    if start is not None and end is not None and end <= start:
        raise HTTPException(422, "the period must end after it starts")
    return Period(start, end)


def _seconds(moment: datetime | None, zone: ZoneInfo | None) -> float | None:
    if moment is None:
        return None
    if not MINYEAR < moment.year < MAXYEAR:  # In UTC, it might lie beyond the calendar.
        moment = moment.replace(year=max(MINYEAR + 1, min(moment.year, MAXYEAR - 1)))
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()

"""Routes that look into a line's past. They read the history, so a standby serves them too."""

import re
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from datetime import MAXYEAR, MINYEAR, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import anyio
import orjson
from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect

from binmate import limits
from binmate.history.queries import ALWAYS, Criteria, Gap, History, Period
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.readers import READERS, Answer
from binmate.spreadsheet import Cell
from binmate.store.stream import Cursor
from binmate.web.api import lots
from binmate.web.served_line import LINE, LineInPath, ServedLine, faults, known
from binmate.web.views import trace
from binmate.web.views.export import Export, ExportName, certainty
from binmate.web.views.shapes import View

router = APIRouter(tags=["History"], responses=faults(401, 403, 404, 422, 503))

MOST_EVENTS = 1000  # in one page
GAPS_IN_A_HEADER = 30  # Proxies refuse long headers.
# However many queries wait, they take only a few threads. Searches, reports and exports may be
# long, so they leave one reader to the overview's trend and to requests for one record or page.
_searches, _look_ups = anyio.CapacityLimiter(READERS - 1), anyio.CapacityLimiter(READERS)

Moment = Annotated[
    datetime | None, Query(description="ISO 8601. Without an offset, it is in the zone.")
]


class CsvResponse(StreamingResponse):
    """A CSV file that is sent while it is being made."""

    media_type = "text/csv"


class Asker:
    """Has the readers answer one request's queries, and write the answers out too.

    Every route that takes one needs the token, where one is set. A query is a function that a
    reader can import. It takes the history, which has all that the line has answered by now.
    """

    def __init__(self, request: Request, served: LineInPath) -> None:
        request.app.state.access.check_history(request.headers)
        self._request, self._readers, self.runner = request, served.readers, served.runner
        self._history: History | None = None

    async def __call__(
        self, query: Callable[..., Answer], *arguments: object, is_short: bool = False
    ) -> Answer:
        """The answer to `query`, once its turn has come."""

        def run() -> Answer:
            self._history = self._history or self.runner.history()
            return self._readers.run(query, self._history, *arguments)

        async with _look_ups if is_short else _searches:
            if await self._request.is_disconnected():  # It was abandoned while it waited.
                raise ClientDisconnect
            return await run_in_threadpool(run)

    async def json(
        self, query: Callable[..., View], *arguments: object, is_short: bool = False, **style: bool
    ) -> Response:
        """The same as a response. `style` is for `model_dump_json`."""
        text = await self(_as_json, query, arguments, style, is_short=is_short)
        return Response(text, media_type="application/json")

    async def export(self, export: Export, *words: object) -> CsvResponse:
        """A long download. It takes its turn for each chunk, so a slow client holds no reader."""

        async def chunks(text: bytes, rest: range) -> AsyncIterator[bytes]:
            yield text
            with suppress(ClientDisconnect):
                while rest:
                    text, rest = await self(export.chunk, rest)
                    yield text

        heading, span = await self(export.start)
        first = await self(export.chunk, span)  # Until it is sent, a fault can still give a 503.
        gaps = await self(History.gaps, export.period, export.wanted.tag)
        headers = self.download(gaps, export.name, *words)
        return CsvResponse(chunks(heading + first.text, first.rest), headers=headers)

    def download(self, gaps: list[Gap], *words: object) -> dict[str, str]:
        """The headers of a CSV file. They say, in its name too, if the history lacks part of it."""
        name = "-".join(str(each) for each in (self.runner.name, *words) if each)
        stem = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII)[:150]
        return {
            "Content-Disposition": f'attachment; filename="{stem}{"-INCOMPLETE" * bool(gaps)}.csv"',
            "Binmate-Gaps": orjson.dumps(gaps[-GAPS_IN_A_HEADER:]).decode(),
        }


def _as_json(
    history: History, query: Callable[..., View], arguments: tuple[Any, ...], style: dict[str, Any]
) -> bytes:
    return query(history, *arguments).model_dump_json(**style).encode()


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


@router.get(LINE + "/assemblies", response_model=trace.AssemblyList)
async def latest_assemblies(ask: Ask, wanted: WantedInQuery) -> Response:
    """The latest assemblies, or those that a search finds. It ignores case and padding."""
    return await ask.json(trace.assemblies, wanted, is_short=not wanted)


@router.get(LINE + "/assemblies/{instruction:path}", response_model=trace.AssemblyRecord)
async def assembly(ask: Ask, instruction: str) -> Response:
    """An instruction's result, and its parts, or its bins where they are loose."""
    found = await run_in_threadpool(trace.open_assembly, ask.runner, instruction)
    return await ask.json(trace.assembly, instruction, found, is_short=True, exclude_unset=True)


@router.get(LINE + "/parts/{component}")
async def part(
    ask: Ask, component: str, id: Annotated[str, Query(max_length=limits.ID_LENGTH)]
) -> trace.PartTrace:
    """What became of a part."""
    known("component", component, ask.runner.line_file.components)
    on_record = await ask(trace.part_on_record, component, id, is_short=True)
    return await run_in_threadpool(trace.part, ask.runner, component, on_record)


@router.get(LINE + "/events", response_model=trace.EventPage)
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
) -> Response:
    """The next events, in the order in which they happened."""
    cursor = Cursor.parse(after) if "-" in after else None
    return await ask.json(trace.events, cursor, limit, is_short=True)


@router.get(LINE + "/revisions", response_model=trace.RevisionList)
async def revisions(ask: Ask) -> Response:
    """The changes of the line file: what changed, when, and who loaded it."""
    return await ask.json(trace.revisions, is_short=True)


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
    components = ask.runner.line_file.components.values()
    tags = sorted({tag for component in components for tag in component.tags})
    export = Export(table, period_of(since, until, local), local, wanted, tags)
    return await ask.export(export, *vars(wanted).values(), since and since.date())


@router.get(LINE + "/found.csv", response_class=CsvResponse)
async def found(
    ask: Ask, served: LineInPath, wanted: WantedInQuery, zone: LocalZone
) -> CsvResponse:
    """All that a search finds, as CSV. For a lot, that includes its parts in the racks."""
    if not wanted:
        raise HTTPException(422, "give what to search for, as in tag=lot&value=A")
    in_racks = await run_in_threadpool(_rack_rows, served, wanted)
    export = Export("found", ALWAYS, zone, wanted, in_racks=in_racks)
    return await ask.export(export, *vars(wanted).values())


def _rack_rows(served: ServedLine, wanted: Criteria) -> list[list[Cell]]:
    if wanted.tag is None or wanted.value is None:
        return []
    try:
        bins = lots.lot(served, shows_badges=False, tag=wanted.tag, value=wanted.value).bins
    except (NotRunning, HTTPException):  # The assemblies are worth having all the same.
        return [["rack", "not searched"]]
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

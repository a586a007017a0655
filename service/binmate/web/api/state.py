"""Routes that show a line as it is now."""

from functools import partial

from fastapi import APIRouter, HTTPException, Request
from pydantic import Field

from binmate.line.line import Line
from binmate.web.api.routing import LINE, faults
from binmate.web.board import LineBoard, known
from binmate.web.views.floor import GaugeView, StationView
from binmate.web.views.layout import Layout
from binmate.web.views.overview import Overview
from binmate.web.views.state import Plan, Status, Stock, View
from binmate.web.views.trend import Trend

router = APIRouter(tags=["State"])
get = partial(router.get, response_model_exclude_unset=True, responses=faults(404, 422, 503))


class HeldPart(View):
    id: str
    sizes: list[float]


class Bin(View):
    count: int
    parts: list[HeldPart] = Field(description="Front first. Empty for a loose bin.")


@router.get("/api/lines")
async def lines(request: Request) -> list[Status]:
    """Every line of this daemon."""
    return [board.status for board in request.app.state.boards.values()]


@get(LINE)
async def layout(board: LineBoard) -> Layout:
    """The line's stations, racks, labels and limits."""
    return board.layout


@get(LINE + "/stations/{station}")
async def station(board: LineBoard, station: str) -> StationView:
    """A station's current instruction, with the stock."""
    floor = await board.live(board.floor)
    return floor.station(known("station", station, floor.instructions), board.status)


@get(LINE + "/gauges/{component}")
async def gauge(board: LineBoard, component: str) -> GaugeView:
    """Where a component's latest parts went."""
    floor = await board.live(board.floor)
    return floor.gauge(known("gauge", component, floor.line_file.gauged), board.status)


@get(LINE + "/stock")
async def stock(board: LineBoard) -> Stock:
    """Bin counts and books, as on the stock topic."""
    return Stock(**(await board.live(board.floor)).stock)


@get(LINE + "/stock/{component}/{bin}", name="bin")
def bin_contents(board: LineBoard, component: str, bin: int) -> Bin:
    """What one bin holds."""

    def contents(line: Line) -> Bin:
        rack = line.racks[known("component", component, line.racks)]
        if not 1 <= bin <= len(rack.bins):
            raise HTTPException(404, f"{component} has bins 1 to {len(rack.bins)}")
        parts = rack.lanes[bin - 1].parts if rack.lanes else []
        held = [HeldPart(id=part.id, sizes=part.sizes) for part in parts]
        return Bin(count=rack.bins[bin - 1].count, parts=held)

    return board.runner.ask(contents)


@get(LINE + "/plan")
async def plan(board: LineBoard) -> Plan:
    """The current bin combinations, as on the plan topic."""
    return (await board.live(board.overview)).plan


@get(LINE + "/overview")
async def overview(board: LineBoard) -> Overview:
    """All that the overview shows: quality, advice, distributions, the plan and refusals."""
    return (await board.live(board.overview)).model_copy(update={"status": board.status})


@get(LINE + "/trend")
async def trend(board: LineBoard) -> Trend:
    """Yield and surplus over the latest events."""
    return await board.trend.get()

"""Routes that show a line as it is now."""

from functools import partial

from fastapi import APIRouter, HTTPException, Request
from pydantic import Field

from binmate.line.line import Line
from binmate.line.protocol.answers import OrderBody, WaitInstruction
from binmate.line.protocol.instruction import Wait
from binmate.line.views import PlanView, Stock
from binmate.web.served_line import LINE, LineInPath, faults, known, served_lines
from binmate.web.views.displays import GaugeView, StationView
from binmate.web.views.layout import Layout
from binmate.web.views.overview import Overview
from binmate.web.views.shapes import Status, View
from binmate.web.views.trend import Trend

router = APIRouter(tags=["State"])
get = partial(router.get, response_model_exclude_unset=True, responses=faults(404, 422, 503))


class HeldPart(View):
    """A part in a lane or slot."""

    id: str
    sizes: list[float]


class BinContents(View):
    """What one bin holds."""

    count: int
    parts: list[HeldPart] = Field(description="The front one first. A loose bin lists none.")


class OrderList(View):
    """The open orders."""

    status: Status
    orders: list[OrderBody]
    waiting: WaitInstruction | None = Field(description="What an idle station is told, if any is.")


@router.get("/api/lines")
async def lines(request: Request) -> list[Status]:
    """Every line of this daemon."""
    return [served.status for served in served_lines(request).values()]


@get(LINE)
async def layout(served: LineInPath) -> Layout:
    """The line's stations, racks, labels and limits."""
    return served.layout


@get(LINE + "/stations/{station}")
async def station(served: LineInPath, station: str) -> StationView:
    """A station's instruction, its verified picks, what it last recorded, and the stock."""
    copy = await served.live(served.displays)
    return copy.station(known("station", station, copy.stations), served.status)


@get(LINE + "/gauges/{component}")
async def gauge(served: LineInPath, component: str) -> GaugeView:
    """Where a component's latest parts went."""
    copy = await served.live(served.displays)
    return copy.gauge(known("gauge", component, copy.gauges), served.status)


@get(LINE + "/stock")
async def stock(served: LineInPath) -> Stock:
    """Bin counts and books, as on the stock topic."""
    return (await served.live(served.displays)).stock


@get(LINE + "/stock/{component}/{bin}", name="bin")
def bin_contents(served: LineInPath, component: str, bin: int) -> BinContents:
    """What one bin holds."""

    def contents(line: Line) -> BinContents:
        rack = line.racks[known("component", component, line.racks)]
        if not 1 <= bin <= len(rack.bins):
            raise HTTPException(404, f"{component} has bins 1 to {len(rack.bins)}")
        parts = rack.bins[bin - 1].parts
        held = [HeldPart(id=part.id, sizes=part.sizes) for part in parts]
        return BinContents(count=rack.bins[bin - 1].count, parts=held)

    return served.runner.ask(contents)


@get(LINE + "/orders")
def orders(served: LineInPath) -> OrderList:
    """The open orders in sequence, as on the orders topic, and why stations wait."""

    def listed(line: Line) -> OrderList:
        waits = (
            station.told.body()
            for station in line.stations.idle()
            if isinstance(station.told, Wait)
        )
        return OrderList(
            status=served.status, orders=line.orders.listed(), waiting=next(waits, None)
        )

    return served.runner.ask(listed)


@get(LINE + "/plan")
async def plan(served: LineInPath) -> PlanView:
    """The current bin combinations, as on the plan topic."""
    return (await served.live(served.overview)).plan


@get(LINE + "/overview")
async def overview(served: LineInPath) -> Overview:
    """All that the overview shows: quality, advice, distributions, the plan and refusals."""
    return (await served.live(served.overview)).model_copy(update={"status": served.status})


@get(LINE + "/trend")
async def trend(served: LineInPath) -> Trend:
    """Yield and surplus over the latest events."""
    return await served.trend.get()

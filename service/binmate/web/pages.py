"""The pages. Each is a frame that its script fills from the API, but for labels and reference."""

from itertools import pairwise, product
from typing import Any

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from binmate.web.board import Board, LineBoard, known
from binmate.web.reference import Reference
from binmate.web.views.layout import RackLayout

router = APIRouter(include_in_schema=False)
templates = Environment(
    loader=PackageLoader("binmate.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(
    request: Request, name: str, board: Board | None = None, status: int = 200, **values: Any
) -> HTMLResponse:
    frame = {
        "page": name,
        "layout": board.layout if board else None,
        "lines": list(request.app.state.boards),
        "changes": request.app.state.access.changes(request.headers),
        "subject": "",
    }
    return HTMLResponse(templates.get_template(f"{name}.html").render(frame | values), status)


@router.get("/")
def home(request: Request) -> HTMLResponse:
    boards: list[Board] = list(request.app.state.boards.values())
    if len(boards) == 1:
        return page(request, "overview", boards[0])
    return page(request, "lines", layouts=[board.layout for board in boards])


@router.get("/lines/{line}")
def overview_page(request: Request, board: LineBoard) -> HTMLResponse:
    return page(request, "overview", board)


@router.get("/lines/{line}/stations/{station}")
def station_page(request: Request, board: LineBoard, station: str) -> HTMLResponse:
    return page(request, "station", board, subject=known("station", station, board.layout.stations))


@router.get("/lines/{line}/gauges/{component}")
def gauge_page(request: Request, board: LineBoard, component: str) -> HTMLResponse:
    racks = {rack.name: rack for rack in board.layout.components if rack.supply == "gauged"}
    rack = racks[known("gauge", component, racks)]
    return page(request, "gauge", board, subject=component, rack=rack)


@router.get("/lines/{line}/trace")
def trace_page(request: Request, board: LineBoard) -> HTMLResponse:
    return page(request, "trace", board)


@router.get("/lines/{line}/planner")
def planner_page(request: Request, board: LineBoard) -> HTMLResponse:
    return page(request, "planner", board)


@router.get("/lines/{line}/labels")
def labels_page(request: Request, board: LineBoard, component: str = "") -> HTMLResponse:
    racks = {rack.name: rack for rack in board.layout.components}
    chosen = [racks[known("component", component, racks)]] if component else racks.values()
    sheets = [(rack, _limits_by_bin(rack)) for rack in chosen]
    return page(request, "labels", board, subject=component, sheets=sheets)


@router.get("/api")
def reference_page(request: Request) -> HTMLResponse:
    return page(request, "reference", reference=Reference(request.app.openapi()))


def _limits_by_bin(rack: RackLayout) -> list[tuple[tuple[float, float], ...]]:
    """Each feature's limits. The last feature counts fastest, and a slot takes any size."""
    ranges = list(product(*(pairwise(feature.edges) for feature in rack.features)))
    return ranges * len(rack.labels) if rack.storage == "slots" else ranges

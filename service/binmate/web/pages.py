"""The pages. Most are an empty frame, which the page's script fills from the API."""

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from binmate.product.settings import Language
from binmate.web.labels import labels_of
from binmate.web.reference import Reference
from binmate.web.served_line import LineInPath, known, served_lines
from binmate.web.translations import LANGUAGES, choose_language, wording
from binmate.web.views.layout import Layout

router = APIRouter(include_in_schema=False)
templates = Environment(
    loader=PackageLoader("binmate.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def page(
    request: Request,
    name: str,
    layout: Layout | None = None,
    *,
    status: int = 200,
    language: Language = "en",
    **values: object,
) -> HTMLResponse:
    """Renders the template `name`. A page that belongs to one line is given its `layout`."""
    stations = layout.station_settings.items() if layout else ()
    racks = layout.components if layout else ()
    asked = request.query_params.get("lang")
    frame = {
        "page": name,
        "subject": "",
        "layout": layout,
        "lines": list(served_lines(request)),
        "stations": {key: station.display_name for key, station in stations},
        "gauges": {rack.name: rack.display_name for rack in racks if rack.supply == "gauged"},
        "changes": request.app.state.access.changes(request.headers),
        "language": language,
        "query": f"?lang={asked}" if asked in LANGUAGES else "",  # The menu keeps the choice.
        "languages": {each: wording(each)["menu.language"] for each in LANGUAGES},
        "words": wording(language),
        "say": wording(language).__getitem__,
    }
    return HTMLResponse(templates.get_template(f"{name}.html").render(frame | values), status)


@router.get("/")
def home(request: Request) -> HTMLResponse:
    """The overview of the only line, or a list of the lines if there are several."""
    lines = list(served_lines(request).values())
    if len(lines) == 1:
        return page(request, "overview", lines[0].layout)
    return page(request, "lines", layouts=[served.layout for served in lines])


@router.get("/lines/{line}")
def overview_page(request: Request, served: LineInPath) -> HTMLResponse:
    """How the line is doing."""
    return page(request, "overview", served.layout)


@router.get("/lines/{line}/stations/{station}")
def station_page(request: Request, served: LineInPath, station: str) -> HTMLResponse:
    """Which parts to pick."""
    settings = served.layout.station_settings[known("station", station, served.layout.stations)]
    language = _language(request, settings.language)
    return page(request, "station", served.layout, language=language, subject=station)


@router.get("/lines/{line}/gauges/{component}")
def gauge_page(request: Request, served: LineInPath, component: str) -> HTMLResponse:
    """Where the part that was just measured goes."""
    known("gauge", component, served.runner.line_file.gauged)
    language = _language(request, served.layout.language)
    return page(request, "gauge", served.layout, language=language, subject=component)


@router.get("/lines/{line}/orders")
def orders_page(request: Request, served: LineInPath) -> HTMLResponse:
    """The work orders."""
    if not served.layout.takes_orders:
        raise HTTPException(404, "this line takes no orders")
    return page(request, "orders", served.layout)


@router.get("/lines/{line}/trace")
def trace_page(request: Request, served: LineInPath) -> HTMLResponse:
    """Look-ups of assemblies and parts, and exports."""
    return page(request, "trace", served.layout)


@router.get("/lines/{line}/report")
def report_page(request: Request, served: LineInPath) -> HTMLResponse:
    """The shift report."""
    return page(request, "report", served.layout)


@router.get("/lines/{line}/charts")
def charts_page(request: Request, served: LineInPath) -> HTMLResponse:
    """Control charts and capability."""
    return page(request, "charts", served.layout)


@router.get("/lines/{line}/planner")
def planner_page(request: Request, served: LineInPath) -> HTMLResponse:
    """The planner's details."""
    return page(request, "planner", served.layout)


@router.get("/lines/{line}/labels")
def labels_page(request: Request, served: LineInPath, component: str = "") -> HTMLResponse:
    """The bin labels of one component, or of all."""
    racks = {rack.name: rack for rack in served.layout.components}
    chosen = [racks[known("component", component, racks)]] if component else racks.values()
    sheets = [(rack, labels_of(served.runner.line_file, rack.name)) for rack in chosen]
    return page(request, "labels", served.layout, subject=component, sheets=sheets)


@router.get("/api")
def reference_page(request: Request) -> HTMLResponse:
    """The HTTP API, described for people."""
    return page(request, "reference", reference=Reference(request.app.openapi()))


def _language(request: Request, setting: Language | None) -> Language:
    accepted = request.headers.get("accept-language", "")
    return choose_language(request.query_params.get("lang"), setting, accepted)

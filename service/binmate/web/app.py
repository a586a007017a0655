"""The HTTP application: pages, API and health routes behind one guard."""

from collections.abc import Mapping
from importlib.metadata import version

from fastapi import FastAPI
from fastapi.staticfiles import StaticFiles

from binmate.web import faults, pages
from binmate.web.api import changes, history, live, lots, probes, reports
from binmate.web.guard import Access, Guard
from binmate.web.served_line import ServedLine

DESCRIPTION = """\
A change takes the same payload as its MQTT message. It is answered once it is stored, and is \
announced on MQTT too. If you send it again with the same id, it counts only once.

Send changes as application/json. Where a token is set, add Authorization: Bearer TOKEN to a \
change, and to a request for the history. Every fault is JSON with an "error" that names the \
cause. Bins count from 1, sizes are in the line file's units, and times are epoch seconds."""


def create_app(lines: Mapping[str, ServedLine], host: str) -> FastAPI:
    """The application for these lines. `host` is the address that HTTP listens on.

    Raises ServerError if a token cannot be read.
    """
    app = FastAPI(
        title="binmate",
        version=version("binmate"),
        description=DESCRIPTION,
        openapi_url="/api/openapi.json",
        docs_url=None,  # FastAPI's own pages would load their scripts from the internet.
        redoc_url=None,
        exception_handlers=faults.HANDLERS,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.lines = lines
    app.state.access = Access.from_environment(host)
    for routes in (live, lots, changes, history, reports, probes, pages):
        app.include_router(routes.router)
    app.mount("/static/plotly", StaticFiles(packages=[("plotly", "package_data")]))
    app.mount("/static", StaticFiles(packages=[("binmate.web", "static")]))
    app.add_middleware(Guard, access=app.state.access)
    return app

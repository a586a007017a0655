"""Routes for supervisors and for Prometheus."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from binmate import metrics
from binmate.runtime.health import State
from binmate.web.views.state import View

router = APIRouter(tags=["Health"])


class Alive(View):
    ok: bool


class LineHealth(View):
    state: State
    reason: str


class Readiness(View):
    ready: bool
    lines: dict[str, LineHealth]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def healthz() -> Alive:
    """The process serves HTTP."""
    return Alive(ok=True)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses={503: {"model": Readiness, "description": "A line is not."}})
async def readyz(request: Request, response: Response) -> Readiness:
    """Whether every line is online."""
    healths = {name: board.runner.health for name, board in request.app.state.boards.items()}
    lines = {name: LineHealth(state=h.state, reason=h.reason) for name, h in healths.items()}
    ready = all(line.state == "online" for line in lines.values())
    response.status_code = 200 if ready else 503
    return Readiness(ready=ready, lines=lines)


@router.get("/metrics", name="metrics", response_class=PlainTextResponse)
def prometheus_metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    runners = {name: board.runner for name, board in request.app.state.boards.items()}
    return Response(metrics.render(runners), media_type=metrics.CONTENT_TYPE)

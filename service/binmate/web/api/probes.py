"""Routes for supervisors and for Prometheus."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import Field

from binmate import metrics
from binmate.runtime.health import HealthCode, LineWarning, State
from binmate.runtime.runner import Runner
from binmate.web.served_line import served_lines
from binmate.web.views.shapes import View

router = APIRouter(tags=["Health"])


class Alive(View):
    """The answer of a process that is running."""

    ok: bool


class LineHealth(View):
    """One line's state, and the cause if it is not online."""

    state: State
    reason: str
    code: HealthCode
    warnings: list[LineWarning] = Field(description="They do not stop the line being ready.")


class Readiness(View):
    """Whether every line is online."""

    ready: bool
    lines: dict[str, LineHealth]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def healthz() -> Alive:
    """Whether the process answers HTTP at all."""
    return Alive(ok=True)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses={503: {"model": Readiness, "description": "A line is down."}})
async def readyz(request: Request, response: Response) -> Readiness:
    """Whether every line is online."""
    lines = {name: _health(served.runner) for name, served in served_lines(request).items()}
    ready = all(line.state == "online" for line in lines.values())
    response.status_code = 200 if ready else 503
    return Readiness(ready=ready, lines=lines)


@router.get("/metrics", name="metrics", response_class=PlainTextResponse)
def prometheus_metrics(request: Request) -> Response:
    """Metrics in Prometheus's text format."""
    runners = {name: served.runner for name, served in served_lines(request).items()}
    return Response(metrics.render(runners), media_type=metrics.CONTENT_TYPE)


def _health(runner: Runner) -> LineHealth:
    health = runner.health
    return LineHealth(
        state=health.state, reason=health.reason, code=health.code, warnings=runner.warnings
    )

"""Routes that change a line. Their bodies are the MQTT payloads, read by the same code."""

from typing import Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from binmate.inputs.decoder import Input
from binmate.line.protocol.answers import BenchState, Instruction, Placement, Verdict
from binmate.line.protocol.answers import Response as CommandResponse
from binmate.line.protocol.commands import COMMANDS
from binmate.line.protocol.fields import Text
from binmate.line.protocol.messages import BenchNote, Confirmation, PickReport
from binmate.line.protocol.refusals import Refused
from binmate.runtime.loop import Submitted
from binmate.web.served_line import LINE, LineInPath, faults, known
from binmate.web.views.displays import Preview, preview
from binmate.web.views.shapes import Fault

# The guard checks the token. This only describes it in OpenAPI.
TOKEN = HTTPBearer(scheme_name="token", description="BINMATE_HTTP_TOKEN", auto_error=False)

router = APIRouter(
    tags=["Changes"],
    dependencies=[Depends(TOKEN)],
    responses=faults(401, 403, 404, 413, 415, 422, 503),
)


class ReadingBody(BaseModel):
    """Gauge a part, and learn its bin. A list of readings is answered by a list."""

    id: Text | None = Field(
        None, description="Without one, a repeat counts twice.", examples=["H-17"]
    )
    value: float | str | None = Field(
        None, description='A number, or text: "55,312", "55.312 mm", Digimatic.', examples=[55.312]
    )
    values: dict[str, float | str | list[float | str]] | None = Field(
        None, description="By feature, in place of value. A row is a list."
    )
    tags: dict[str, str] | None = None
    unit: str | None = None
    time: str | float | None = Field(None, description="The gauge's own stamp, kept as it is.")


def _takes(body: type[BaseModel], answer: object, description: str = "") -> dict[str, Any]:
    """A route's options. They describe its body without having FastAPI read it."""
    content = {"application/json": {"schema": body.model_json_schema()}}
    return {
        "description": description or body.__doc__,
        "response_model": answer,
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
    }


@router.post(
    LINE + "/readings/{component}", **_takes(ReadingBody, Placement | list[Placement | Fault])
)
async def reading(served: LineInPath, component: str, request: Request) -> Response:
    """A list is answered by a list, unless every reading in it was refused."""
    known("component", component, served.runner.line_file.components)
    payload = await request.body()
    answers = await served.submit(request.url.path, Input("reading", component, payload))
    if len(answers) == 1 and not payload.lstrip().startswith(b"["):
        return _response(answers[0])
    taken = any(not isinstance(answer, Refused) for answer in answers)
    return JSONResponse(list(map(_body, answers))) if taken else _response(answers[0])


@router.post(
    LINE + "/gauges/{component}/preview",
    **_takes(ReadingBody, Preview, "Look for wild sizes in a reading, and book nothing."),
)
async def preview_reading(served: LineInPath, component: str, request: Request) -> Preview:
    """The gauge page asks this before it books a typed entry."""
    line_file = served.runner.line_file
    known("gauge", component, line_file.gauged)
    return await run_in_threadpool(preview, line_file, component, await request.body())


@router.post(LINE + "/stations/{station}/confirm", **_takes(Confirmation, Instruction))
async def confirm(served: LineInPath, station: str, request: Request) -> Response:
    """Takes the payload of a station's confirm topic."""
    known("station", station, served.layout.stations)
    return await _submit(served, request, "confirm", station)


@router.post(LINE + "/stations/{station}/pick", **_takes(PickReport, Verdict))
async def pick(served: LineInPath, station: str, request: Request) -> Response:
    """Takes the payload of a station's pick topic."""
    known("station", station, served.layout.stations)
    return await _submit(served, request, "pick", station)


@router.post(LINE + "/stations/{station}/bench", **_takes(BenchNote, BenchState))
async def bench(served: LineInPath, station: str, request: Request) -> Response:
    """The station's page keeps its ticks and its serial in the line."""
    known("station", station, served.layout.stations)
    return await _submit(served, request, "bench", station)


def _add_command(name: str) -> None:
    @router.post(f"{LINE}/commands/{name}", name=name, **_takes(COMMANDS[name], CommandResponse))
    async def command(served: LineInPath, request: Request) -> Response:
        return await _submit(served, request, "command", name)


for each in COMMANDS:
    _add_command(each)


@router.post("/api/access", status_code=204)
async def access() -> None:
    """Change nothing, and learn whether a change would be allowed."""


async def _submit(served: LineInPath, request: Request, kind: str, name: str) -> Response:
    return _response(
        *await served.submit(request.url.path, Input(kind, name, await request.body()))
    )


def _body(answer: Submitted) -> object:
    return {"error": str(answer), "code": answer.code} if isinstance(answer, Refused) else answer


def _response(answer: Submitted) -> Response:
    is_fault = isinstance(answer, Refused) or "error" in answer
    return JSONResponse(_body(answer), 422 if is_fault else 200)

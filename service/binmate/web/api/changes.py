"""Routes that change a line. Each hands its body, untouched, to the MQTT path's code."""

from typing import Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from binmate.line.messages import Json, Refused
from binmate.line.stock.rack import Status
from binmate.runtime.committer import Answer
from binmate.web.api import bodies
from binmate.web.api.routing import LINE, faults
from binmate.web.board import LineBoard, known
from binmate.web.views.state import Fault, Instruction, Placement, View

# The guard checks the token. This only describes it.
TOKEN = HTTPBearer(scheme_name="token", description="BINMATE_HTTP_TOKEN", auto_error=False)

router = APIRouter(
    tags=["Changes"],
    dependencies=[Depends(TOKEN)],
    responses=faults(401, 403, 404, 413, 415, 422, 503),
)


class CommandResponse(View):
    id: str
    ok: bool
    count: int | None = Field(None, description="After receive: what the bin now holds.")
    adjusted: int | None = Field(None, description="After a correction: the change in stock.")
    parts: list[str] = Field([], description="The known parts that were taken out.")
    status: Status | None = Field(None, description="After remeasure, with bin.")
    bin: int | None = None


def _takes(body: type[BaseModel], answer: Any) -> dict[str, Any]:
    content = {"application/json": {"schema": body.model_json_schema()}}
    return {
        "description": body.__doc__,
        "response_model": answer,
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
    }


@router.post(
    LINE + "/readings/{component}", **_takes(bodies.Reading, Placement | list[Placement | Fault])
)
async def reading(board: LineBoard, component: str, request: Request) -> Response:
    known("component", component, board.runner.line_file.components)
    payload = await request.body()
    answers = await board.submit(board.runner.topics.of("reading", component), payload)
    if len(answers) == 1 and not payload.lstrip().startswith(b"["):
        return _response(answers[0])
    taken = any(not isinstance(answer, Refused) for answer in answers)
    return JSONResponse(list(map(_body, answers))) if taken else _response(answers[0])


@router.post(LINE + "/stations/{station}/confirm", **_takes(bodies.Confirmation, Instruction))
async def confirm(board: LineBoard, station: str, request: Request) -> Response:
    topic = board.runner.topics.confirm(known("station", station, board.layout.stations))
    return _response(*await board.submit(topic, await request.body()))


def _add_command(body: type[BaseModel]) -> None:
    name = body.__name__.lower()

    @router.post(f"{LINE}/commands/{name}", name=name, **_takes(body, CommandResponse))
    async def command(board: LineBoard, request: Request) -> Response:
        topic = board.runner.topics.of("command", name)
        return _response(*await board.submit(topic, await request.body()))


for each in bodies.COMMANDS:
    _add_command(each)


@router.post("/api/access", status_code=204)
async def access() -> None:
    """Change nothing, and learn whether a change would be allowed."""


def _body(answer: Answer) -> Json:
    return {"error": str(answer)} if isinstance(answer, Refused) else answer


def _response(answer: Answer) -> Response:
    body = _body(answer)
    return JSONResponse(body, 422 if "error" in body else 200)

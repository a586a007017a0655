"""Routes that change a line. Their bodies are the MQTT payloads, read by the same code."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from binmate.line.answers import Response as CommandResponse
from binmate.line.answers import Verdict
from binmate.line.commands import COMMANDS
from binmate.line.messages import Confirmation, Message, PickReport, Refused
from binmate.line.models import Text
from binmate.mqtt.requests import read_command, read_confirmation, read_pick_report
from binmate.runtime.committer import GaugePayload
from binmate.runtime.loop import Submitted
from binmate.web.api.routing import LINE, faults
from binmate.web.board import LineBoard, known
from binmate.web.views.state import Fault, Instruction, Placement

# The guard checks the token. This only describes it.
TOKEN = HTTPBearer(scheme_name="token", description="BINMATE_HTTP_TOKEN", auto_error=False)

router = APIRouter(
    tags=["Changes"],
    dependencies=[Depends(TOKEN)],
    responses=faults(401, 403, 404, 413, 415, 422, 503),
)


class Reading(BaseModel):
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


def _takes(body: type[BaseModel], answer: Any) -> dict[str, Any]:
    content = {"application/json": {"schema": body.model_json_schema()}}
    return {
        "description": body.__doc__,
        "response_model": answer,
        "openapi_extra": {"requestBody": {"required": True, "content": content}},
    }


@router.post(LINE + "/readings/{component}", **_takes(Reading, Placement | list[Placement | Fault]))
async def reading(board: LineBoard, component: str, request: Request) -> Response:
    known("component", component, board.runner.line_file.components)
    payload = await request.body()
    answers = await board.submit(request.url.path, GaugePayload(component, payload))
    if len(answers) == 1 and not payload.lstrip().startswith(b"["):
        return _response(answers[0])
    taken = any(not isinstance(answer, Refused) for answer in answers)
    return JSONResponse(list(map(_body, answers))) if taken else _response(answers[0])


@router.post(LINE + "/stations/{station}/confirm", **_takes(Confirmation, Instruction))
async def confirm(board: LineBoard, station: str, request: Request) -> Response:
    known("station", station, board.layout.stations)
    return await _submit(board, request, read_confirmation, station)


@router.post(LINE + "/stations/{station}/pick", **_takes(PickReport, Verdict))
async def pick(board: LineBoard, station: str, request: Request) -> Response:
    known("station", station, board.layout.stations)
    return await _submit(board, request, read_pick_report, station)


def _add_command(name: str) -> None:
    @router.post(f"{LINE}/commands/{name}", name=name, **_takes(COMMANDS[name], CommandResponse))
    async def command(board: LineBoard, request: Request) -> Response:
        return await _submit(board, request, read_command, name)


for each in COMMANDS:
    _add_command(each)


@router.post("/api/access", status_code=204)
async def access() -> None:
    """Change nothing, and learn whether a change would be allowed."""


async def _submit(
    board: LineBoard, request: Request, read: Callable[[str, bytes], Message], name: str
) -> Response:
    """A body that cannot be read goes to the line too, which counts and announces refusals."""
    given: Message | Refused
    try:
        given = read(name, await request.body())
    except Refused as refusal:
        given = refusal
    return _response(*await board.submit(request.url.path, given))


def _body(answer: Submitted) -> object:
    return {"error": str(answer), "code": answer.code} if isinstance(answer, Refused) else answer


def _response(answer: Submitted) -> Response:
    is_fault = isinstance(answer, Refused) or "error" in answer
    return JSONResponse(_body(answer), 422 if is_fault else 200)

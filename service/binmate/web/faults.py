"""Answers every fault with a status and a sentence: as JSON for a program, or as a page."""

from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from binmate.history.database import HistoryFault
from binmate.history.series import TooManyValues
from binmate.line.protocol.refusals import Refused
from binmate.runtime.mailbox import NotRunning
from binmate.store.client import StoreFault
from binmate.web.pages import page
from binmate.web.served_line import served_lines

STATUSES = {
    Refused: 422,
    TooManyValues: 422,
    NotRunning: 503,
    StoreFault: 503,
    HistoryFault: 503,
    ClientDisconnect: 400,
}


async def answer(request: Request, fault: Exception) -> Response:
    """The response to a request that raised `fault`."""
    headers = None
    if isinstance(fault, HTTPException):
        status, text, headers = fault.status_code, fault.detail, fault.headers
    elif isinstance(fault, RequestValidationError):
        status, text = 422, "; ".join(f"{e['loc'][-1]}: {e['msg']}" for e in fault.errors())
    else:
        status = next(code for kind, code in STATUSES.items() if isinstance(fault, kind))
        text = str(fault)
    if "text/html" in request.headers.get("accept", ""):
        return page(request, "fault", status=status, error=text)
    body = {"error": text}
    if status == 503 and (served := served_lines(request).get(request.path_params.get("line", ""))):
        body["code"] = served.runner.health.code
    return JSONResponse(body, status, headers)


HANDLERS: dict[Any, Any] = dict.fromkeys([HTTPException, RequestValidationError, *STATUSES], answer)

"""What the API's routers have in common."""

from typing import Any

from binmate.web.views.common import Fault

LINE = "/api/lines/{line}"

MEANINGS = {
    401: "The token is missing or wrong.",
    403: "The operator's token does not allow it, the address is read-only, or another site asked.",
    404: "There is nothing of that name.",
    413: "The body is too large.",
    415: "The body is not sent as JSON.",
    422: "The request was refused, and nothing was changed.",
    503: "The line is not being served. Try again, with the same id.",
}


def faults(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describes, for OpenAPI, the faults that a route can answer with."""
    return {status: {"model": Fault, "description": MEANINGS[status]} for status in statuses}

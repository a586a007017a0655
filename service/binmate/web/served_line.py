"""One line as HTTP sees it. However many screens are watching, the line is asked only rarely."""

import asyncio
import time
from collections.abc import Callable, Collection
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, HTTPException, Path, Request
from fastapi.concurrency import run_in_threadpool

from binmate.history.database import HistoryFault
from binmate.inputs.decoder import Input
from binmate.product.spelling import suggestion
from binmate.runtime.loop import Submitted
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.readers import Readers
from binmate.runtime.runner import Runner
from binmate.store.client import StoreFault
from binmate.web.views.displays import displays
from binmate.web.views.layout import Layout, layout
from binmate.web.views.overview import overview
from binmate.web.views.shapes import Fault, Status
from binmate.web.views.trend import trend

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

Copy = TypeVar("Copy")


class Snapshot(Generic[Copy]):
    """A copy of some of a line's state, which all requests share.

    It is taken again after `fresh` seconds if the line has changed, and after `stale` seconds in
    any case. So if the line's thread is stuck, the screens get no answer either, and say so.
    """

    def __init__(
        self, runner: Runner, take: Callable[[Runner], Copy], fresh: float, stale: float
    ) -> None:
        self._runner, self._take, self._fresh, self._stale = runner, take, fresh, stale
        self._lock = asyncio.Lock()
        self._outcome: Copy | Exception = NotRunning("starting")
        self._version, self._taken_at = -1, -float("inf")

    async def get(self, at_least: int = 0) -> Copy:
        """The copy. It is taken again if it is older than the line's version `at_least`."""
        async with self._lock:
            age, version = time.monotonic() - self._taken_at, self._runner.version
            lasts = self._stale if version == self._version else self._fresh
            if age >= lasts or self._version < at_least:
                try:
                    self._outcome = await run_in_threadpool(self._take, self._runner)
                except (NotRunning, StoreFault, HistoryFault) as fault:
                    # The fault is shared too, or every request would wait for it in turn.
                    self._outcome = fault
                self._version, self._taken_at = version, time.monotonic()
            if isinstance(self._outcome, Exception):
                raise NotRunning(str(self._outcome))
            return self._outcome


class ServedLine:
    """A line's runner, with the snapshots that its routes answer from."""

    def __init__(self, runner: Runner, readers: Readers) -> None:
        self.runner, self.readers = runner, readers
        self.displays = Snapshot(runner, displays, fresh=0.1, stale=1.0)
        self.overview = Snapshot(runner, overview, fresh=0.9, stale=2.0)
        self.trend = Snapshot(
            runner, lambda _: readers.run(trend, runner.history()), fresh=5.0, stale=60.0
        )
        self._described = runner.line_file, layout(runner.line_file)
        self._last_change = 0

    @property
    def layout(self) -> Layout:
        """The layout of the line file that is loaded now."""
        if (line_file := self.runner.line_file) is not self._described[0]:
            self._described = line_file, layout(line_file)
        return self._described[1]

    @property
    def status(self) -> Status:
        """Whether the line is online."""
        health = self.runner.health
        return Status(
            line=self.runner.name,
            state=health.state,
            reason=health.reason,
            code=health.code,
            revision=self.layout.revision,
        )

    async def live(self, snapshot: Snapshot[Copy]) -> Copy:
        """A copy that shows every change made over HTTP. Raises NotRunning if the line is down."""
        if not (health := self.runner.health).serving:
            raise NotRunning(f"{health.state}: {health.reason}")
        return await snapshot.get(self._last_change)

    async def submit(self, origin: str, given: Input) -> list[Submitted]:
        """Hands a message to the line, and returns its answers once they are committed."""
        answers = await run_in_threadpool(self.runner.submit, origin, given)
        self._last_change = self.runner.version
        return answers


def known(kind: str, name: str, names: Collection[str]) -> str:
    """Returns `name` if it is among `names`. Otherwise the request is answered with 404."""
    if name not in names:
        hint = suggestion(name[:100], list(names))
        raise HTTPException(404, f"there is no {kind} {name[:100]!r}{hint}")
    return name


def served_lines(request: Request) -> dict[str, ServedLine]:
    """Every line of this daemon, by name."""
    lines: dict[str, ServedLine] = request.app.state.lines
    return lines


async def _line_in_path(request: Request, line: Annotated[str, Path()]) -> ServedLine:
    lines = served_lines(request)
    return lines[known("line", line, lines)]


LineInPath = Annotated[ServedLine, Depends(_line_in_path)]


def faults(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describes, for OpenAPI, the faults that a route can answer with."""
    return {status: {"model": Fault, "description": MEANINGS[status]} for status in statuses}

"""One line as HTTP sees it. However many screens watch, the line is asked only now and then."""

import asyncio
import time
from collections.abc import Callable, Collection
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, HTTPException, Path, Request
from fastapi.concurrency import run_in_threadpool

from binmate.line.messages import Message, Refused
from binmate.product.spelling import suggestion
from binmate.runtime.committer import GaugePayload
from binmate.runtime.loop import Submitted
from binmate.runtime.mailbox import NotRunning
from binmate.runtime.runner import Runner
from binmate.store.faults import StoreFault
from binmate.web.views.floor import floor
from binmate.web.views.layout import Layout, layout
from binmate.web.views.overview import overview
from binmate.web.views.state import Status
from binmate.web.views.trend import trend

View = TypeVar("View")


class Snapshot(Generic[View]):
    """Taken again after `fresh` seconds if the line has changed, and after `stale` in any case.

    So a line whose thread is stuck stops answering the screens too, and they say so.
    """

    def __init__(
        self, runner: Runner, take: Callable[[Runner], View], fresh: float, stale: float
    ) -> None:
        self._runner, self._take, self._fresh, self._stale = runner, take, fresh, stale
        self._lock = asyncio.Lock()
        self._outcome: View | Exception = NotRunning("starting")
        self._version, self._taken_at = -1, -float("inf")

    async def get(self, at_least: int = 0) -> View:
        """`at_least` is a version of the line that it must have reached."""
        async with self._lock:
            age, version = time.monotonic() - self._taken_at, self._runner.version
            lasts = self._stale if version == self._version else self._fresh
            if age >= lasts or self._version < at_least:
                try:
                    self._outcome = await run_in_threadpool(self._take, self._runner)
                except (NotRunning, StoreFault) as fault:  # shared too, or each would wait in turn
                    self._outcome = fault
                self._version, self._taken_at = version, time.monotonic()
            if isinstance(self._outcome, Exception):
                raise NotRunning(str(self._outcome))
            return self._outcome


class Board:
    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.floor = Snapshot(runner, floor, fresh=0.1, stale=1.0)
        self.overview = Snapshot(runner, overview, fresh=0.9, stale=2.0)
        self.trend = Snapshot(runner, trend, fresh=5.0, stale=60.0)
        self._described = runner.line_file, layout(runner.line_file)
        self._last_change = 0

    @property
    def layout(self) -> Layout:
        if (line_file := self.runner.line_file) is not self._described[0]:
            self._described = line_file, layout(line_file)
        return self._described[1]

    @property
    def status(self) -> Status:
        health = self.runner.health
        return Status(
            line=self.runner.name,
            state=health.state,
            reason=health.reason,
            revision=self.layout.revision,
        )

    async def live(self, snapshot: Snapshot[View]) -> View:
        """Never older than a change that was made over HTTP, and only while the line is served."""
        if not (health := self.runner.health).serving:
            raise NotRunning(f"{health.state}: {health.reason}")
        return await snapshot.get(self._last_change)

    async def submit(self, origin: str, given: Message | Refused | GaugePayload) -> list[Submitted]:
        answers = await run_in_threadpool(self.runner.submit, origin, given)
        self._last_change = self.runner.version
        return answers


def known(kind: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        hint = suggestion(name[:100], list(names))
        raise HTTPException(404, f"there is no {kind} {name[:100]!r}{hint}")
    return name


async def _board(request: Request, line: Annotated[str, Path()]) -> Board:
    boards: dict[str, Board] = request.app.state.boards
    return boards[known("line", line, boards)]


LineBoard = Annotated[Board, Depends(_board)]

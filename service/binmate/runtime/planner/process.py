"""A planner in a process of its own, where it can neither slow answers nor stop a line."""

import atexit
import time
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from binmate.product.linefile import LineFile
from binmate.runtime.worker import Worker, WorkerFailed
from binmate.solve.planning.plan import Plan, PlanRequest
from binmate.solve.planning.planner import Planner

PATIENCE_SECONDS = 20.0  # A plan may take this much longer than three time budgets.

_planners: dict[str, Planner] = {}  # Only the planner's process has any.


class PlannerFailed(Exception):
    """One request gave no plan. The next request starts afresh."""


class PlannerProcess:
    """Serves its lines one request at a time, and starts its process again whenever it must."""

    def __init__(self) -> None:
        self._queue = ThreadPoolExecutor(1, "planner")
        self._worker = Worker(_plan)
        self._line_files: dict[str, LineFile] = {}  # those that the process already has
        atexit.register(self.stop)

    def warm_up(self) -> None:
        """Start the process ahead of the first request."""
        self._queue.submit(self._worker.start)

    def submit(self, line_file: LineFile, request: PlanRequest) -> Future[tuple[Plan, float]]:
        """Ask for a plan. The result also gives the seconds that it took."""
        return self._queue.submit(self._ask, line_file, request)

    def stop(self) -> None:
        """End the process, and cancel the requests that are waiting."""
        atexit.unregister(self.stop)
        self._worker.stop()
        self._queue.shutdown(cancel_futures=True)

    def _ask(self, line_file: LineFile, request: PlanRequest) -> tuple[Plan, float]:
        is_known = self._line_files.pop(line_file.line, None) is line_file
        tables = None if is_known else line_file.model_dump(exclude_unset=True)
        seconds = PATIENCE_SECONDS + 3 * line_file.planner.time_budget_seconds
        try:
            reply = self._worker.call(seconds, line_file.line, tables, request)
        except WorkerFailed as failure:
            self._line_files.clear()
            raise PlannerFailed(str(failure)) from None
        self._line_files[line_file.line] = line_file
        return reply


def _plan(line: str, tables: dict[str, Any] | None, request: PlanRequest) -> tuple[Plan, float]:
    """A plan and its seconds. The line file's tables come only when they are new."""
    started = time.monotonic()
    try:
        if tables:
            _planners[line] = Planner(LineFile.model_validate(tables), time.monotonic)
        return _planners[line].plan(request), time.monotonic() - started
    except Exception:  # The line goes on without a plan, whatever the fault is.
        raise PlannerFailed(traceback.format_exc()) from None

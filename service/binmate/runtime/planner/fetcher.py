"""Keeps a line's plan fresh, without ever waiting for it."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from binmate.line.line import Line
from binmate.runtime.health import Counters
from binmate.runtime.planner.process import PlannerFailed, PlannerProcess
from binmate.solve.planning.plan import Plan, PlanRequest

log = logging.getLogger(__name__)

FIRST_PLAN_SECONDS = 2.0  # The line waits this long for its first plan.
FIRST_RETRY_SECONDS = 0.5
LAST_RETRY_SECONDS = 60.0


class PlanFetcher:
    """Asks for one plan at a time, and calls `wake` when it has come."""

    def __init__(self, planner: PlannerProcess, counters: Counters, wake: Callable[[], None]):
        self._planner, self._counters, self._wake = planner, counters, wake
        self._line: Line | None = None
        self._request: PlanRequest | None = None  # It is kept until it has been answered.
        self._future: Future[tuple[Plan, float]] | None = None
        self._rest_until = 0.0
        self._retry_seconds = FIRST_RETRY_SECONDS

    def update(self, line: Line) -> bool:
        """Collect a plan or ask for one, as is due. Returns whether the line has a new plan."""
        if line is not self._line:  # A plan for the line before a reload is of no use.
            self._line, self._request, self._future = line, None, None
        if self._future and self._future.done():
            future, self._future = self._future, None
            return self._collect(line, future)
        if not self._future and time.monotonic() >= self._rest_until:
            self._request = line.plan_request() or self._request
            if self._request:
                self._future = self._planner.submit(line.line_file, self._request)
                self._future.add_done_callback(lambda _: self._wake())
        return False

    def wait_for_first(self, line: Line) -> None:
        """Wait briefly for a plan, so that a line starts with one for the stock that it has."""
        self.update(line)
        wait([self._future] if self._future else [], FIRST_PLAN_SECONDS)

    def _collect(self, line: Line, future: Future[tuple[Plan, float]]) -> bool:
        try:
            plan, seconds = future.result()
        except (PlannerFailed, OSError) as failure:
            log.error("the planner failed, and the line goes on without a new plan: %s", failure)
            self._counters.planner_failures += 1
            self._rest_until = time.monotonic() + self._retry_seconds
            self._retry_seconds = min(2 * self._retry_seconds, LAST_RETRY_SECONDS)
            return False
        line.adopt(plan)
        self._counters.planner_runs += 1
        self._counters.planner_seconds.observe(seconds)
        self._counters.last_plan_at = time.time()
        # It rests for as long as it worked, so a line never takes more than half a core for plans.
        self._rest_until = time.monotonic() + seconds
        self._request, self._retry_seconds = None, FIRST_RETRY_SECONDS
        return True

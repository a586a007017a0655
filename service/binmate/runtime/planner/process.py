"""A planner in a process of its own, where it can neither slow answers nor stop a line."""

import atexit
import multiprocessing
import os
import pickle
import signal
import threading
import time
import traceback
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection

from binmate.product.linefile import LineFile
from binmate.solve.planning.plan import Plan, PlanRequest
from binmate.solve.planning.planner import Planner

PATIENCE_SECONDS = 20.0  # A plan may take this much longer than three time budgets.
NICENESS = 10


class PlannerFailed(Exception):
    """One request gave no plan. The next request starts afresh."""


class PlannerProcess:
    """Serves its lines one request at a time, and starts its process again whenever it must."""

    def __init__(self) -> None:
        self._queue = ThreadPoolExecutor(1, "planner")
        self._child: _Child | None = None
        self._lock = threading.Lock()
        self._stopped = False
        atexit.register(self.stop)

    def warm_up(self) -> None:
        """Start the process ahead of the first request."""
        self._queue.submit(self._running_child)

    def submit(self, line_file: LineFile, request: PlanRequest) -> Future[tuple[Plan, float]]:
        """Ask for a plan. The result also gives the seconds that it took."""
        return self._queue.submit(lambda: self._running_child().plan(line_file, request))

    def stop(self) -> None:
        """End the process, and cancel the requests that are waiting."""
        atexit.unregister(self.stop)
        with self._lock:
            self._stopped = True
            if self._child:
                self._child.process.kill()
        self._queue.shutdown(cancel_futures=True)
        if self._child:
            self._child.close()

    def _running_child(self) -> "_Child":
        with self._lock:
            if self._stopped:
                raise PlannerFailed("the daemon is stopping")
            if self._child is None or self._child.pipe.closed:
                self._child = _Child()
            return self._child


class _Child:
    """One run of the planner's process."""

    def __init__(self) -> None:
        for library in ("OMP", "OPENBLAS", "MKL"):  # A planner needs no more than one core.
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        context = multiprocessing.get_context("spawn")
        self.pipe, other_end = context.Pipe()
        self.process = context.Process(target=_serve, args=[other_end], name="planner")
        with other_end:
            self.process.start()
        self._line_files: dict[str, LineFile] = {}  # those that the process already has

    def plan(self, line_file: LineFile, request: PlanRequest) -> tuple[Plan, float]:
        is_known = self._line_files.pop(line_file.line, None) is line_file
        tables = None if is_known else line_file.model_dump(exclude_unset=True)
        seconds = PATIENCE_SECONDS + 3 * line_file.planner.time_budget_seconds
        started, timer = time.monotonic(), threading.Timer(seconds, self.process.kill)
        timer.start()
        try:
            self.pipe.send((line_file.line, tables, request))
            reply: tuple[Plan, float] | str = self.pipe.recv()
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            reply = f"its process ended with status {self.process.exitcode}"
            if time.monotonic() - started >= seconds:
                reply = f"it gave no plan in {seconds:.0f} s, and was ended"
        finally:
            timer.cancel()
        if isinstance(reply, str):
            raise PlannerFailed(reply)
        self._line_files[line_file.line] = line_file
        return reply

    def close(self) -> None:
        self.pipe.close()
        self.process.kill()
        self.process.join()


def _serve(pipe: Connection) -> None:
    """Answer requests until the pipe closes, which it does however the daemon ends.

    A request is a line's name, its line file's tables unless this process already has them, and
    the stock to plan. A reply is a plan and its seconds, or else a traceback.
    """
    # A terminal or service manager signals the whole group. The daemon decides when this ends.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    planners: dict[str, Planner] = {}
    with suppress(EOFError, OSError):
        while True:
            line, tables, request = pipe.recv()
            started = time.monotonic()
            reply: tuple[Plan, float] | str
            try:
                if tables:
                    planners[line] = Planner(LineFile.model_validate(tables), time.monotonic)
                reply = planners[line].plan(request), time.monotonic() - started
            except Exception:  # One line's failure must not cost the others their warm start.
                reply = traceback.format_exc()
            pipe.send(reply)

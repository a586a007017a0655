"""A planner in a process of its own, where it can neither slow answers nor stop a line."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import psutil

from binmate.planning.plan import Plan, PlanRequest
from binmate.product.linefile import LineFile

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PATIENCE_SECONDS = 10.0  # on top of a few time budgets


class PlannerFailed(Exception):
    """No plan came of one request. The next starts afresh."""


class PlannerProcess:
    """It serves its lines one request at a time, and is started again whenever it is needed."""

    def __init__(self) -> None:
        self._queue = ThreadPoolExecutor(1, "planner")
        self._child: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._stopped = False

    def warm_up(self) -> None:
        """Start it ahead of the first request."""
        self._queue.submit(self._running)

    def submit(self, line_file: LineFile, request: PlanRequest) -> Future[tuple[Plan, float]]:
        """The plan, and the seconds that it took."""
        return self._queue.submit(self._plan, line_file, request)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            if self._child:
                self._child.kill()
        self._queue.shutdown(cancel_futures=True)
        self._bury()

    def _plan(self, line_file: LineFile, request: PlanRequest) -> tuple[Plan, float]:
        seconds = PATIENCE_SECONDS + 3 * line_file.planner.time_budget_seconds
        child = self._running()
        assert child.stdin and child.stdout
        over, hung = threading.Event(), threading.Event()
        threading.Thread(target=_watch, args=[child, seconds, over, hung], daemon=True).start()
        try:
            child.stdin.write(pickle.dumps((line_file.model_dump(exclude_unset=True), request)))
            child.stdin.flush()
            reply: tuple[Plan, float] | str = pickle.load(child.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._bury()
            if hung.is_set():
                raise PlannerFailed(f"it gave no plan in {seconds:.0f} s, and was ended") from None
            raise PlannerFailed(f"its process ended with status {child.returncode}") from None
        finally:
            over.set()
        if isinstance(reply, str):
            raise PlannerFailed(reply)
        return reply

    def _running(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._stopped:
                raise PlannerFailed("the daemon is stopping")
            if self._child is None:
                inherited = {k: v for k, v in os.environ.items() if not k.startswith("BINMATE_")}
                self._child = subprocess.Popen(
                    [sys.executable, "-P", "-m", "binmate.runtime.planner.child"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=inherited | ONE_THREAD,
                    process_group=0 if os.name == "posix" else None,  # out of Ctrl-C's reach
                )
            return self._child

    def _bury(self) -> None:
        with self._lock:
            child, self._child = self._child, None
        if child:
            with suppress(OSError), child:  # leaving the block closes the pipes and waits
                child.kill()


def _watch(
    child: subprocess.Popen[bytes], seconds: float, over: threading.Event, hung: threading.Event
) -> None:
    """End a planner that computes or stands still for `seconds`. A starved one is only slow."""
    with suppress(psutil.Error):
        process = psutil.Process(child.pid)
        first = last = sum(process.cpu_times()[:2])
        still = 0
        while not over.wait(1):
            used = sum(process.cpu_times()[:2])
            still, last = still + 1 if used == last else 0, used
            if max(still, used - first) >= seconds:
                hung.set()
                child.kill()
                return

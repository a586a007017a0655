"""A planner in a process of its own, where it can neither slow answers nor stop a line."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

import psutil

from binmate.product.linefile import LineFile
from binmate.solve.planning.plan import Plan, PlanRequest

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PATIENCE_SECONDS = 10.0  # A plan may take this much longer than three time budgets.


class PlannerFailed(Exception):
    """One request gave no plan. The next request starts afresh."""


class PlannerProcess:
    """Serves its lines one request at a time, and starts its process again whenever it must."""

    def __init__(self) -> None:
        self._queue = ThreadPoolExecutor(1, "planner")
        self._child: _Child | None = None
        self._lock = threading.Lock()
        self._stopped = False

    def warm_up(self) -> None:
        """Start the process ahead of the first request."""
        self._queue.submit(self._running_child)

    def submit(self, line_file: LineFile, request: PlanRequest) -> Future[tuple[Plan, float]]:
        """Ask for a plan. The result also gives the seconds that it took."""
        return self._queue.submit(lambda: self._running_child().plan(line_file, request))

    def stop(self) -> None:
        """End the process, and cancel the requests that are waiting."""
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
            if self._child is None or self._child.closed.is_set():
                self._child = _Child()
            return self._child


class _Child:
    """One run of the planner's process, with a thread that ends it if it hangs."""

    def __init__(self) -> None:
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("BINMATE_")}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "binmate.runtime.planner.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=inherited | ONE_THREAD,
            process_group=0 if os.name == "posix" else None,  # Ctrl-C must not reach it.
        )
        self.closed = threading.Event()
        self._line_files: dict[str, LineFile] = {}  # those that the process already has
        self._requests = 0
        self._allowed_seconds: float | None = None  # for the request under way, if there is one
        self._hung = False
        threading.Thread(target=self._watch, daemon=True).start()

    def plan(self, line_file: LineFile, request: PlanRequest) -> tuple[Plan, float]:
        assert self.process.stdin and self.process.stdout
        known = self._line_files.pop(line_file.line, None) is line_file
        tables = None if known else line_file.model_dump(exclude_unset=True)
        seconds = PATIENCE_SECONDS + 3 * line_file.planner.time_budget_seconds
        self._requests, self._allowed_seconds = self._requests + 1, seconds
        try:
            self.process.stdin.write(pickle.dumps((line_file.line, tables, request)))
            self.process.stdin.flush()
            reply: tuple[Plan, float] | str = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
            if self._hung:
                raise PlannerFailed(f"it gave no plan in {seconds:.0f} s, and was ended") from None
            raise PlannerFailed(
                f"its process ended with status {self.process.returncode}"
            ) from None
        finally:
            self._allowed_seconds = None
        if isinstance(reply, str):
            raise PlannerFailed(reply)
        self._line_files[line_file.line] = line_file
        return reply

    def close(self) -> None:
        self.closed.set()
        with suppress(OSError), self.process:  # Leaving the block closes the pipes and waits.
            self.process.kill()

    def _watch(self) -> None:
        """End a process that computes, or stands still, for too long over one request.

        One that gets little of the processor is only slow, so it is left to finish.
        """
        watched, first, last, still = 0, 0.0, 0.0, 0
        with suppress(psutil.Error):
            process = psutil.Process(self.process.pid)
            while not self.closed.wait(1):
                if (allowed := self._allowed_seconds) is None:
                    continue
                used = sum(process.cpu_times()[:2])
                if watched != self._requests:
                    watched, first, still = self._requests, used, 0
                still, last = still + 1 if used == last else 0, used
                if max(still, used - first) >= allowed:
                    self._hung = True
                    self.process.kill()
                    return

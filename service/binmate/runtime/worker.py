"""A process of low priority, in which work can neither slow a line's answers nor stop the line."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar

NICENESS = 10

Result = TypeVar("Result")


class WorkerFailed(Exception):
    """The process ended, or took too long. The next call starts another."""


class Worker(Generic[Result]):
    """Runs `job` for one thread at a time. Any thread may stop it.

    The job, its arguments, and what it returns or raises all travel by pickle.
    """

    def __init__(self, job: Callable[..., Result]) -> None:
        self._job = job
        self._child: tuple[BaseProcess, Connection] | None = None
        self._lock = threading.Lock()
        self._is_stopped = False

    def start(self, *, may_fork: bool = False) -> tuple[BaseProcess, Connection]:
        """Start the process, unless it is running.

        A fork is ready at once, and shares the daemon's modules. But it is safe only on Linux,
        and only before the daemon has any thread, socket or lock file.
        """
        with self._lock:
            if self._is_stopped:
                raise WorkerFailed("the daemon is stopping")
            if self._child is None:
                for library in ("OMP", "OPENBLAS", "MKL"):  # It needs no more than one core.
                    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
                method = "fork" if may_fork and sys.platform == "linux" else "spawn"
                context: Any = multiprocessing.get_context(method)
                pipe, other_end = context.Pipe()
                process = context.Process(target=_serve, args=[other_end, self._job])
                with other_end:
                    process.start()
                self._child = process, pipe
            return self._child

    def call(self, seconds: float, *arguments: object) -> Result:
        """What the job returns or raises. Raises WorkerFailed if it takes more than `seconds`."""
        process, pipe = self.start()
        started, timer = time.monotonic(), threading.Timer(seconds, process.kill)
        timer.start()
        try:
            pipe.send(arguments)
            reply: Result | Exception = pipe.recv()
        except (OSError, EOFError, pickle.UnpicklingError):
            self._end()
            pipe.close()
            if time.monotonic() - started >= seconds:
                raise WorkerFailed(f"it gave no answer in {seconds:.0f} s, and was ended") from None
            raise WorkerFailed(f"its process ended with status {process.exitcode}") from None
        finally:
            timer.cancel()
        if isinstance(reply, Exception):
            raise reply
        return reply

    def stop(self) -> None:
        """End the process for good."""
        self._is_stopped = True
        self._end()

    def _end(self) -> None:
        with self._lock:
            if self._child:
                (process, _), self._child = self._child, None
                process.kill()
                process.join()


def _serve(pipe: Connection, job: Callable[..., object]) -> None:
    # A terminal or service manager signals the whole group. The daemon decides when this ends.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    threading.Thread(target=_follow_daemon, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    gc.freeze()  # Otherwise a collection would make a fork copy all the memory that it shares.
    with suppress(EOFError, OSError):
        while True:
            arguments = pipe.recv()
            try:
                reply = job(*arguments)
            except Exception as error:
                error.add_note(traceback.format_exc())  # A traceback itself cannot be pickled.
                reply = error
            pipe.send(reply)


def _follow_daemon() -> None:
    """End when the daemon does, even if it is killed in the middle of a job."""
    if daemon := multiprocessing.parent_process():
        wait([daemon.sentinel])
        os._exit(0)

"""The planner's process: pickled requests on standard input, pickled plans on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from binmate.product.linefile import LineFile
from binmate.solve.planning.planner import Planner

NICENESS = 5
WORK_SECONDS, PAUSE_SECONDS = 0.0005, 0.00001


def main() -> None:
    """Answer requests until the daemon closes the pipe.

    A request is a line's name, its line file's tables unless this process already has them, and
    the stock to plan. A reply is a plan and its seconds, or else a traceback.
    """
    # A terminal or service manager signals the whole group. The daemon decides when this ends.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a solver prints must not end up among the replies.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()

    planners: dict[str, Planner] = {}
    while True:
        line, tables, request = requests.get()
        started = time.monotonic()
        try:
            if tables:
                planners[line] = Planner(LineFile.model_validate(tables), time.monotonic)
            with _giving_way():
                plan = planners[line].plan(request)
            reply = pickle.dumps((plan, time.monotonic() - started))
        except Exception:  # One line's failure must not cost the others their warm start.
            planners.pop(line, None)
            reply = pickle.dumps(traceback.format_exc())
        replies.write(reply)
        replies.flush()


@contextmanager
def _giving_way() -> Iterator[None]:
    """Give up the processor for an instant, every half millisecond.

    Niceness counts only within one service or terminal. A broker or store that wakes on the
    planner's core would otherwise wait for a whole time slice, and an answer with it.
    """
    if not hasattr(signal, "setitimer"):
        yield
        return

    is_planning = True

    def pause(*_: object) -> None:
        if is_planning:
            time.sleep(PAUSE_SECONDS)
            signal.setitimer(signal.ITIMER_REAL, WORK_SECONDS)

    signal.signal(signal.SIGALRM, pause)
    pause()
    try:
        yield
    finally:
        is_planning = False  # The handler stays, because a signal may already be on its way.


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    """Read requests. The pipe closes however the daemon ends, and that ends this process too."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()

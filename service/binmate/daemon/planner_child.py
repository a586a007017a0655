"""The planner's process: pickled requests on standard input, pickled plans on standard output."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from typing import Any

from binmate.planning.planner import Planner
from binmate.product.linefile import LineFile

NICENESS = 5


def main() -> None:
    # A terminal or service manager signals the whole group. The daemon decides when this ends.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must not end up among the replies
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[requests], daemon=True).start()

    planners: dict[str, tuple[dict[str, Any], Planner]] = {}
    while True:
        tables, request = requests.get()
        line, started = tables["line"], time.monotonic()
        try:
            if line not in planners or planners[line][0] != tables:
                planners[line] = tables, Planner(LineFile.model_validate(tables), time.monotonic)
            reply = pickle.dumps((planners[line][1].plan(request), time.monotonic() - started))
        except Exception:  # one line's failure must not cost the others their warm start
            planners.pop(line, None)
            reply = pickle.dumps(traceback.format_exc())
        replies.write(reply)
        replies.flush()


def _listen(requests: queue.SimpleQueue[Any]) -> None:
    """The pipe closes however the daemon ends, and this process follows, even in mid-plan."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


if __name__ == "__main__":
    main()

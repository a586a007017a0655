"""The processes that read the history, so that no query holds the daemon's interpreter."""

import operator
import queue
from collections.abc import Callable
from typing import Any, TypeVar, TypeVarTuple

from binmate.history.database import HistoryFault
from binmate.runtime.worker import Worker, WorkerFailed

READERS = 3
PATIENCE_SECONDS = 60.0

Answer = TypeVar("Answer")
Arguments = TypeVarTuple("Arguments")


class Readers:
    """All the lines of a daemon share them. Any thread may use them."""

    def __init__(self) -> None:
        self._workers: list[Worker[Any]] = [Worker(operator.call) for _ in range(READERS)]
        # The one that was used last has its connection open, and its statements compiled.
        self._idle: queue.LifoQueue[Worker[Any]] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def start(self) -> None:
        """Start the processes. Do this before the daemon has any thread, socket or lock file."""
        for worker in self._workers:
            worker.start(may_fork=True)

    def stop(self) -> None:
        """End the processes."""
        for worker in self._workers:
            worker.stop()

    def run(self, query: Callable[[*Arguments], Answer], *arguments: *Arguments) -> Answer:
        """Wait for a free reader, and have it call `query`. Raises HistoryFault."""
        worker = self._idle.get()
        try:
            answer: Answer = worker.call(PATIENCE_SECONDS, query, *arguments)
        except WorkerFailed as failure:
            raise HistoryFault(f"a query of the history failed: {failure}") from None
        finally:
            self._idle.put(worker)
        return answer

"""How other threads have work done on a line's thread."""

import socket
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Generic, TypeVar

PATIENCE_SECONDS = 5.0

Subject = TypeVar("Subject")
Result = TypeVar("Result")


class NotRunning(Exception):
    """This daemon is not running the line just now. The text says why."""


class Mailbox(Generic[Subject]):
    """A queue of calls. Each caller waits for its result, so the queue stays short.

    The line's thread sleeps on `socket` along with the broker's, and then calls `serve`.
    """

    def __init__(self) -> None:
        self.socket, self._other_end = socket.socketpair()
        self.socket.setblocking(False)
        self._other_end.setblocking(False)
        self._calls: deque[tuple[Callable[[Subject], Any], bool, Future[Any]]] = deque()
        self._lock = threading.Lock()
        self._woken = False

    def wake(self) -> None:
        """Make `socket` readable, which wakes the line's thread."""
        with self._lock:
            if not self._woken:
                self._other_end.send(b"!")
                self._woken = True

    def call(self, work: Callable[[Subject], Result], *, reads_only: bool) -> Result:
        """Have the line's thread run `work`, and return its result. Raises NotRunning."""
        future: Future[Result] = Future()
        self._calls.append((work, reads_only, future))
        self.wake()
        try:
            return future.result(PATIENCE_SECONDS)
        except TimeoutError:
            future.cancel()
            raise NotRunning("the line did not answer in time") from None

    def serve(self, subject: Subject) -> None:
        """Run the calls that are waiting, on this thread."""
        for work, reads_only, future in self._waiting():
            try:
                future.set_result(work(subject))
            except Exception as error:
                if reads_only:
                    future.set_exception(error)
                    continue
                future.set_exception(NotRunning(str(error)))
                raise  # The line may be half changed, so it must be loaded again.

    def refuse_all(self, reason: str) -> None:
        """Have every waiting call raise NotRunning."""
        for *_, future in self._waiting():
            future.set_exception(NotRunning(reason))

    def _waiting(self) -> Iterator[tuple[Callable[[Subject], Any], bool, Future[Any]]]:
        with self._lock, suppress(BlockingIOError):
            if self._woken:
                self.socket.recv(1)
                self._woken = False
        for _ in range(len(self._calls)):
            call = self._calls.popleft()
            if call[-1].set_running_or_notify_cancel():
                yield call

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
    """It holds at most one call for each waiting thread."""

    def __init__(self) -> None:
        self.bell, self._button = socket.socketpair()
        self.bell.setblocking(False)
        self._button.setblocking(False)
        self._calls: deque[tuple[Callable[[Subject], Any], bool, Future[Any]]] = deque()
        self._lock = threading.Lock()
        self._rung = False

    def ring(self) -> None:
        """Make `bell` readable, to wake the line's thread."""
        with self._lock:
            if not self._rung:
                self._button.send(b"!")
                self._rung = True

    def call(self, work: Callable[[Subject], Result], *, reads_only: bool) -> Result:
        future: Future[Result] = Future()
        self._calls.append((work, reads_only, future))
        self.ring()
        try:
            return future.result(PATIENCE_SECONDS)
        except TimeoutError:
            future.cancel()
            raise NotRunning("the line did not answer in time") from None

    def serve(self, subject: Subject) -> None:
        for work, reads_only, future in self._waiting():
            try:
                future.set_result(work(subject))
            except Exception as error:
                if reads_only:
                    future.set_exception(error)
                    continue
                future.set_exception(NotRunning(str(error)))
                raise  # the line may be half changed, so it must be loaded again

    def turn_away(self, reason: str) -> None:
        for *_, future in self._waiting():
            future.set_exception(NotRunning(reason))

    def _waiting(self) -> Iterator[tuple[Callable[[Subject], Any], bool, Future[Any]]]:
        with self._lock, suppress(BlockingIOError):
            if self._rung:
                self.bell.recv(1)
                self._rung = False
        for _ in range(len(self._calls)):
            call = self._calls.popleft()
            if call[-1].set_running_or_notify_cancel():
                yield call

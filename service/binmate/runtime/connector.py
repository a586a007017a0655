"""Connects to the broker in the background, so that a silent broker holds up nothing else."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from binmate.mqtt.connection import Broker
from binmate.mqtt.link import Link
from binmate.mqtt.topics import Topics

REDIAL_SECONDS = 0.5


class Connector:
    def __init__(self, broker: Broker, topics: Topics, wake: Callable[[], None]) -> None:
        self._broker, self._topics, self._wake = broker, topics, wake
        self._call: Future[Link] | None = None
        self._not_before = 0.0

    @property
    def due(self) -> bool:
        return self._call is None and time.monotonic() >= self._not_before

    def dial(self) -> None:
        self._call = Future()
        self._not_before = time.monotonic() + REDIAL_SECONDS
        threading.Thread(target=self._connect, args=[self._call], daemon=True).start()

    def answered(self) -> Link | None:
        """The link, once there is one. Raises ServerError if the call failed."""
        if self._call is None or not self._call.done():
            return None
        call, self._call = self._call, None
        return call.result()

    def hang_up(self) -> None:
        if self._call:
            self._call.add_done_callback(_drop)

    def _connect(self, call: Future[Link]) -> None:
        try:
            call.set_result(Link(self._broker, self._topics))
        except Exception as error:
            call.set_exception(error)
        self._wake()


def _drop(call: Future[Link]) -> None:
    if not call.exception():
        call.result().drop()

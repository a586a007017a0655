"""Connects to the broker in the background, so that a silent broker holds up nothing else."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from binmate.endpoint import ServerError
from binmate.mqtt.connection import Broker
from binmate.mqtt.link import Link
from binmate.mqtt.round_trip import PROBE_LEVEL, BrokerDenies, Publication, prove_broker
from binmate.mqtt.topics import Topics

RETRY_SECONDS = 0.5


class Connector:
    """Makes one attempt at a time, and calls `wake` when the attempt has ended.

    The line's session is opened only after the broker has proved that it passes messages on.
    Until then readings stay with the broker, so no part is booked whose answer would be dropped.
    """

    def __init__(self, broker: Broker, topics: Topics, wake: Callable[[], None]) -> None:
        self._broker, self._topics, self._wake = broker, topics, wake
        self._attempt: Future[Link] | None = None
        self._not_before = 0.0
        self._dropped: Publication | None = None

    @property
    def is_due(self) -> bool:
        """Whether it is time for another attempt."""
        return self._attempt is None and time.monotonic() >= self._not_before

    def start(self) -> None:
        """Begin an attempt."""
        self._attempt = Future()
        self._not_before = time.monotonic() + RETRY_SECONDS
        threading.Thread(target=self._connect, args=[self._attempt], daemon=True).start()

    def take_link(self) -> Link | None:
        """The new link, once there is one. Raises ServerError if the attempt has failed."""
        if self._attempt is None or not self._attempt.done():
            return None
        attempt, self._attempt = self._attempt, None
        link, self._dropped = attempt.result(), None
        return link

    def note_loss(self, fault: ServerError) -> None:
        """A link has ended. If the broker dropped an answer, that must get through first."""
        if isinstance(fault, BrokerDenies):
            self._dropped = fault.dropped

    def cancel(self) -> None:
        """Close the link that an attempt under way may still make."""
        if self._attempt:
            self._attempt.add_done_callback(_drop_link)

    def _connect(self, attempt: Future[Link]) -> None:
        topics = self._topics
        try:
            prove_broker(self._broker, topics.line, topics.of(PROBE_LEVEL), self._dropped)
            attempt.set_result(Link(self._broker, topics))
        except Exception as error:
            attempt.set_exception(error)
        self._wake()


def _drop_link(attempt: Future[Link]) -> None:
    if not attempt.exception():
        attempt.result().drop()

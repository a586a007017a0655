"""Publishes retained state again, for a broker that can lose it to a new subscriber.

NATS looks up the retained messages for a subscription before the subscription takes effect. A
message that is published in between reaches that client in neither way. A repeat does reach it,
and a client that subscribes during the repeat finds the first copy already stored.
"""

import time

from binmate.mqtt.round_trip import Publication

# The second repeat is for a subscription that is slow because the broker's disk is busy.
DELAYS_SECONDS = (0.5, 3.0)


class RetainedRepeats:
    """Knows which retained topics are due to be published again. A newer payload replaces one."""

    def __init__(self) -> None:
        # One queue for each delay, in which the topics stand in the order that they fall due.
        self._queues: list[dict[str, tuple[float, bytes]]] = [{} for _ in DELAYS_SECONDS]

    def note(self, topic: str, payload: bytes) -> None:
        """This payload has just been published as retained."""
        for queue, delay in zip(self._queues, DELAYS_SECONDS, strict=True):
            queue.pop(topic, None)
            queue[topic] = time.monotonic() + delay, payload

    def take_due(self) -> list[Publication]:
        """The messages to publish again now."""
        due = []
        for queue in self._queues:
            while queue and queue[topic := next(iter(queue))][0] <= time.monotonic():
                due.append(Publication(topic, queue.pop(topic)[1]))
        return due

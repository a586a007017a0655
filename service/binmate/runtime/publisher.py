"""What a line publishes over one connection to the broker."""

import math
import time
from collections.abc import Callable

from binmate.line import views
from binmate.line.protocol.answers import Announcement
from binmate.line.views import lights
from binmate.mqtt.link import ONLINE, Link
from binmate.mqtt.topics import Topics
from binmate.product.linefile import LineFile
from binmate.runtime.committer import Committer
from binmate.runtime.takeover import MARK_TOPIC, Mark
from binmate.store.linestore import encode

LIGHT_SECONDS = 0.05
STOCK_SECONDS = 0.25
QUALITY_SECONDS = 2.0
# A broker saves each message at QoS 1. For a flood of refusals, that would hold up good readings.
MOST_SURE_REFUSALS = 250  # at once


class _Paced:
    """Runs `publish` when the line has changed, but at most once in so many seconds."""

    def __init__(self, publish: Callable[[], None], seconds: float) -> None:
        self._publish, self._seconds = publish, seconds
        self._version, self._not_before = -1, 0.0

    def due_at(self, version: int) -> float:
        return math.inf if version == self._version else self._not_before

    def run_if_due(self, version: int) -> None:
        if (now := time.monotonic()) >= self.due_at(version):
            self._version, self._not_before = version, now + self._seconds
            self._publish()


class Publisher:
    """Publishes answers at once, and keeps the subscriptions and retained topics up to date."""

    def __init__(self, link: Link, committer: Committer) -> None:
        self.link, self._committer = link, committer
        self.online = False
        self._topics = Topics(committer.line.line_file.line)
        self._line_file: LineFile | None = None  # the one that the subscriptions were made for
        self._retained: dict[str, bytes] = {}
        self._paced: list[_Paced] = []

    def announce(self, announcements: list[Announcement]) -> None:
        """Publish answers and instructions, which must have been committed."""
        is_flood = sum(each.kind == "refused" for each in announcements) > MOST_SURE_REFUSALS
        for each in announcements:
            topic = self._topics.announced(each.kind, each.name)
            qos = 0 if is_flood and each.kind == "refused" else 1
            self.link.publish(topic, encode(each.body), retain=each.is_retained, qos=qos)

    def refresh(self, version: int) -> None:
        """Publish what is due. `version` grows whenever the line may have changed."""
        line_file = self._committer.line.line_file
        if line_file is not self._line_file:
            self._line_file = line_file
            filters = self._topics.inbound() + self._committer.decoder.gauges.filters
            placements = [self._topics.announced("placement", name) for name in line_file.gauged]
            self.link.subscribe(
                filters, self._committer.store.retired("filters", filters), placements
            )
            self._publish_afresh()
        elif self.link.status_overwritten:  # The last will of a daemon that died can come late.
            self.link.status_overwritten = self.online = False
            self._publish_afresh()
        for paced in self._paced:
            paced.run_if_due(version)
        if not self.link.subscribed:
            return
        for topic, payload in self._committer.decoder.gauges.take_requests():
            self.link.publish(topic, payload, qos=0)  # Its answer needs the subscriptions.
        if not self.online:
            self.link.publish(self._topics.of("status"), ONLINE, retain=True)
            self.online = True

    def due_at(self, version: int) -> float:
        """When `refresh` will next have something to publish, on the monotonic clock."""
        return min((paced.due_at(version) for paced in self._paced), default=0.0)

    def publish_stock(self) -> None:
        """Publish the books, the orders and the plan for them."""
        self.publish_mark()
        self._retain("stock", views.stock(self._committer.line))
        self._retain("orders", views.orders(self._committer.line))
        self._retain("plan", views.plan(self._committer.line))

    def publish_mark(self) -> None:
        """Publish how far the books have got, so that a later daemon can notice a loss."""
        store = self._committer.store
        self._retain(MARK_TOPIC, Mark(store.series, store.events).body())

    def _publish_lights(self) -> None:
        for component, lit in lights(self._committer.line).items():
            self._retain(f"light/{component}", lit)

    def _publish_quality(self) -> None:
        self._retain("quality", views.quality(self._committer.line))

    def _publish_afresh(self) -> None:
        """Assume nothing of what the broker has retained, and clear what no longer exists."""
        line, topics = self._committer.line, self._topics
        stations, components = line.line_file.stations, list(line.line_file.components)
        for station in self._committer.store.retired("stations", stations):
            self.link.publish(topics.instruction(station), b"", retain=True)
        for component in self._committer.store.retired("components", components):
            self.link.publish(topics.of("light", component), b"", retain=True)
        self.announce([Announcement("instruction", s, line.instruction(s)) for s in stations])
        self._retained.clear()
        self._paced = [
            _Paced(self._publish_lights, LIGHT_SECONDS),
            _Paced(self.publish_stock, STOCK_SECONDS),
            _Paced(self._publish_quality, QUALITY_SECONDS),
        ]

    def _retain(self, name: str, body: object) -> None:
        if (payload := encode(body)) != self._retained.get(name):
            self.link.publish(self._topics.of(name), payload, retain=True)
            self._retained[name] = payload

"""What a line publishes over one connection to the broker."""

import time

from binmate.line import views
from binmate.line.answers import Announcement
from binmate.line.lights import lights
from binmate.mqtt.link import ONLINE, Link
from binmate.mqtt.topics import Topics
from binmate.product.linefile import LineFile
from binmate.runtime.committer import Committer
from binmate.runtime.loss_check import MARK_TOPIC, Mark
from binmate.store.linestore import encode

STOCK_SECONDS = 0.25
QUALITY_SECONDS = 2.0


class _Pace:
    """Says yes to a change, but at most once in so many seconds."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._version, self._not_before = seconds, -1, 0.0

    def is_due(self, version: int) -> bool:
        if version == self._version or time.monotonic() < self._not_before:
            return False
        self._version, self._not_before = version, time.monotonic() + self._seconds
        return True


class Publisher:
    def __init__(self, link: Link, committer: Committer) -> None:
        self.link, self._committer = link, committer
        self.online = False
        self._topics = Topics(committer.line.line_file.line)
        self._line_file: LineFile | None = None  # that the subscriptions were made for
        self._retained: dict[str, bytes] = {}
        self._lit_version = -1
        self._stock_pace, self._quality_pace = _Pace(STOCK_SECONDS), _Pace(QUALITY_SECONDS)

    def announce(self, announcements: list[Announcement]) -> None:
        for each in announcements:
            topic = self._topics.announced(each.kind, each.name)
            self.link.publish(topic, encode(each.body), retain=each.is_retained)

    def refresh(self, version: int) -> None:
        """Bring the subscriptions and the retained topics up to date."""
        line = self._committer.line
        if line.line_file is not self._line_file:
            self._line_file = line.line_file
            filters = self._committer.inbound.filters
            self.link.subscribe(filters, self._committer.store.retired("filters", filters))
            self._restate()
        elif self.link.contradicted:  # such as by the late last will of a daemon that died
            self.link.contradicted = self.online = False
            self._restate()
        if version != self._lit_version:
            self._lit_version = version
            for component, lit in lights(line).items():
                self._retain(f"light/{component}", lit)
        if self._stock_pace.is_due(version):
            self.stock()
            self._retain("plan", views.plan(line))
        if self._quality_pace.is_due(version):
            self._retain("quality", views.quality(line))
        if self.link.subscribed and not self.online:
            self.link.publish(self._topics.of("status"), ONLINE, retain=True)
            self.online = True

    def stock(self) -> None:
        self.mark()
        self._retain("stock", views.stock(self._committer.line))

    def mark(self) -> None:
        self._retain(
            MARK_TOPIC, Mark(self._committer.store.series, self._committer.store.events).body()
        )

    def _restate(self) -> None:
        line, stations = self._committer.line, self._committer.line.line_file.stations
        for station in self._committer.store.retired("stations", stations):
            self.link.publish(self._topics.instruction(station), b"", retain=True)
        self.announce([Announcement("instruction", s, line.instruction(s)) for s in stations])
        self._retained.clear()
        self._lit_version = -1
        self._stock_pace, self._quality_pace = _Pace(STOCK_SECONDS), _Pace(QUALITY_SECONDS)

    def _retain(self, name: str, body: object) -> None:
        if (payload := encode(body)) != self._retained.get(name):
            self.link.publish(self._topics.of(name), payload, retain=True)
            self._retained[name] = payload

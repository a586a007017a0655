"""Which topics a line listens to, and what each message on them means."""

from collections.abc import Iterable
from itertools import combinations
from typing import Any

from binmate.gauges.payload import parse_payload
from binmate.gauges.readings import GaugeReader
from binmate.gauges.values import LARGEST, checked_id, shown
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.messages import Message, Reading, Refused
from binmate.mqtt.requests import read_command, read_confirmation, read_pick_report
from binmate.mqtt.topics import Topics
from binmate.product.gauge import Gauge, topics_overlap
from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion


class Inbound:
    def __init__(self, line_file: LineFile, memory: GaugeMemory | None = None) -> None:
        self._line_file = line_file
        self._topics = Topics(line_file.line)
        self._own: dict[str, GaugeReader] = {}  # by topic
        self._plant: dict[str, list[GaugeReader]] = {}  # by topic filter
        for name in line_file.gauged:
            gauge = line_file.components[name].gauge or Gauge()
            if gauge.topic is not None:
                self._plant.setdefault(gauge.topic, []).append(GaugeReader(line_file, name, gauge))
                gauge = Gauge()
            self._own[self._topics.of("reading", name)] = GaugeReader(line_file, name, gauge)
        self.filters = self._topics.inbound() + _without_overlap(self._plant)

    def decode(self, topic: str, payload: bytes) -> list[Message | Refused]:
        """One item for each reading, confirmation or command in a message. Never raises.

        There are none only for a plant's topic that a widened filter let in and no gauge names.
        """
        try:
            if reader := self._own.get(topic):
                return _own_readings(reader, parse_payload(payload))
            if levels := self._topics.levels(topic):
                return [self._other_message(levels, payload)]
            return self._plant_readings(topic, payload)
        except Refused as refusal:
            return [refusal.with_traceback(None)]

    def readings(self, component: str, payload: bytes) -> list[Message | Refused]:
        """The same for a payload of one component's readings that came by another way."""
        items = self.decode(self._topics.of("reading", component), payload)
        for item in items:
            if isinstance(item, Refused):
                item.component = component
        return items

    def gauges_on(self, topic: str) -> list[str]:
        """The components whose readings come on this topic."""
        readers = [self._own[topic]] if topic in self._own else self._plant_readers(topic)
        return [reader.component for reader in readers]

    def _other_message(self, levels: list[str], payload: bytes) -> Message:
        components, stations = self._line_file.components, self._line_file.stations
        match levels:
            case ["station", station, "confirm"] if station in stations:
                return read_confirmation(station, payload)
            case ["station", station, "pick"] if station in stations:
                return read_pick_report(station, payload)
            case ["station", station, "confirm" | "pick"]:
                hint = suggestion(station, stations)
                raise Refused(f"unknown station {shown(station)}{hint}", "unknown_station")
            case ["command", name]:
                return read_command(name, payload)
            case ["reading", name] if name in components:
                reason = f"{name} is graded, so takes no readings: use the receive command"
                raise Refused(reason, "not_gauged", component=name)
            case ["reading", name]:
                hint = suggestion(name, components)
                raise Refused(f"unknown component {shown(name)}{hint}", "unknown_component")
        raise Refused("the line takes no messages on this topic", "unknown_topic")

    def _plant_readers(self, topic: str) -> list[GaugeReader]:
        return [
            reader
            for topic_filter, sharing in self._plant.items()
            if topics_overlap(topic_filter, topic)
            for reader in sharing
        ]

    def _plant_readings(self, topic: str, payload: bytes) -> list[Message | Refused]:
        readers = self._plant_readers(topic)
        if not readers:
            return []
        document = parse_payload(payload)
        items: list[Message | Refused] = []
        cause = "the message holds no reading for " + " or ".join(r.component for r in readers)
        for reader in readers:
            try:
                items += reader.read(document)
            except Refused as refusal:  # it may be in the format of another gauge on the topic
                cause = str(refusal)
        return items or [Refused(cause)]


def _own_readings(reader: GaugeReader, document: Any) -> list[Message | Refused]:
    if reader.shows_true_size and type(document) is dict and len(document) == 2:
        # Nearly every message is this one, so it skips the general reader.
        part_id, value = document.get("id"), document.get("value")
        if type(part_id) is str and type(value) is float and -LARGEST <= value <= LARGEST:
            return [Reading(reader.component, checked_id(part_id), (value,))]
    if isinstance(document, list) and not any(isinstance(item, dict) for item in document):
        raise Refused('a batch must be a list of readings, such as {"id": "a", "value": 1.5}')
    items: list[Message | Refused] = [*reader.read(document)]
    if isinstance(document, str) and all(isinstance(item, Refused) for item in items):
        items = items[:1]  # stray text is one bad message, however many lines it has
    return items or [Refused("the message holds no reading")]


def _without_overlap(filters: Iterable[str]) -> list[str]:
    """A broker may deliver a message once for each filter that it matches, so those are joined."""
    apart = list(filters)
    while pair := next((pair for pair in combinations(apart, 2) if topics_overlap(*pair)), None):
        apart = [each for each in apart if each not in pair] + [_covering(*pair)]
    return apart


def _covering(one: str, other: str) -> str:
    """The narrowest filter that matches all that two overlapping filters do."""
    levels: list[str] = []
    for level, other_level in zip([*one.split("/"), None], [*other.split("/"), None], strict=False):
        if "#" in (level, other_level):
            return "/".join([*levels, "#"])
        if level is not None:
            levels.append(level if level == other_level else "+")
    return "/".join(levels)

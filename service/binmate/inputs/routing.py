"""Which gauges a message is for, and what they make of it."""

import math
import re
import time
from collections import Counter
from collections.abc import Callable, Hashable
from typing import NamedTuple

from binmate.inputs.formats.sparkplug import SparkplugFormat
from binmate.inputs.own_topic import OwnTopicReader
from binmate.inputs.payload import Payload, parse_payload
from binmate.inputs.plant_topic import PlantTopicReader
from binmate.inputs.readings import Outcome
from binmate.inputs.sparkplug_wire import rebirth_request
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Notice
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge_topics import topics_overlap, without_overlap
from binmate.product.linefile import LineFile

REBIRTH_SECONDS = 5.0  # A node is given this long to answer before it is asked again.
MOST_SAID_ONCE = 1000
DECLINED_BEFORE_NOTICE = 10
JSON_KEY = re.compile(rb'"(\w{1,64})" ?:')  # The keys in a message tell its kind.
EVENTS = ("gauge_offline", "parts_missed")  # These notices are given each time that they happen.


class Request(NamedTuple):
    """A message for a gauge's gateway. It is published at QoS 0, and is not retained."""

    topic: str
    payload: bytes


class LineGauges:
    """All the gauges of one line. `filters` are the plant's topics to subscribe to for them."""

    def __init__(
        self, line_file: LineFile, memory: GaugeMemory, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._clock = clock
        self._own = {name: OwnTopicReader(line_file, name) for name in line_file.gauged}
        self._plant: list[tuple[str, PlantTopicReader]] = []  # each with its topic filter
        self._nodes: list[tuple[str, SparkplugFormat]] = []  # each with its command topic
        for name, spec in line_file.components.items():
            if spec.gauge and (topic := spec.gauge.topic):
                reader = PlantTopicReader(line_file, name, spec.gauge, memory)
                if isinstance(reader.format, SparkplugFormat) and (source := reader.format.source):
                    topic = source.node_filter
                    self._nodes.append((source.command_topic, reader.format))
                self._plant.append((topic, reader))
        self.filters = without_overlap(dict.fromkeys(topic for topic, _ in self._plant))
        self._said: set[Hashable] = set()
        self._declined: Counter[str] = Counter()  # messages, by a component that has read none
        self._asked_at: dict[str, float] = {}

    def read_own(self, component: str, content: bytes) -> list[Outcome]:
        """The outcomes of a message on a component's reading topic. There is at least one."""
        reader = self._own[component]
        try:
            document = parse_payload(content)
            if reading := reader.read_plain(document):
                return [reading]
            outcomes = reader.read(Payload(content, document=document))
            if all(isinstance(each, Notice) for each in outcomes):
                raise Refused("", "no_reading")
            return self._without_repeated_notices(outcomes)
        except Refused as refusal:
            reason = str(refusal) or "the message holds no reading"
            return [Refused(reason, refusal.code, component=component)]

    def read_plant(self, topic: str, content: bytes) -> list[Outcome]:
        """The outcomes of a message on a topic of the plant's. There may be none."""
        readers = self._readers(topic)
        try:
            payload = Payload(content, topic)
        except Refused as refusal:
            return [refusal.with_traceback(None)] if readers else []
        outcomes: list[Outcome] = []
        declined: dict[PlantTopicReader, Refused] = {}
        for reader in readers:
            try:
                outcomes += reader.read(payload)
            except Refused as refusal:  # The message may be meant for another gauge on the topic.
                declined[reader] = refusal
        if declined and len(declined) == len(readers):
            return self._of_use_to_none(payload, declined)
        return self._without_repeated_notices(outcomes + self._never_heard(declined))

    def components_on(self, topic: str) -> list[str]:
        """The components whose gauges publish on a topic of the plant's."""
        return [reader.component for reader in self._readers(topic)]

    def connected(self) -> None:
        """The line has just subscribed. It asks for births, since it may have missed messages."""
        self._asked_at.clear()
        for _, node in self._nodes:
            node.wants_rebirth = True

    def take_requests(self) -> list[Request]:
        """The rebirth requests that are now due."""
        requests = []
        for topic in {topic for topic, node in self._nodes if node.wants_rebirth}:
            if self._clock() >= self._asked_at.get(topic, -math.inf) + REBIRTH_SECONDS:
                self._asked_at[topic] = self._clock()
                requests.append(Request(topic, rebirth_request()))
                for each_topic, node in self._nodes:
                    node.wants_rebirth &= each_topic != topic
        return requests

    def _readers(self, topic: str) -> list[PlantTopicReader]:
        return [reader for wanted, reader in self._plant if topics_overlap(wanted, topic)]

    def _of_use_to_none(
        self, payload: Payload, declined: dict[PlantTopicReader, Refused]
    ) -> list[Outcome]:
        """Refuse a message that no gauge on its topic can use.

        Once a gauge has read a part, its table is known to be right. Messages about other things,
        such as heartbeats, are then refused only the first time that each kind comes.
        """
        reader, refusal = max(declined.items(), key=lambda each: each[1].code != "no_reading")
        if refusal.code == "no_reading" and any(each.plausibility.trusted for each in declined):
            keys = tuple(dict.fromkeys(JSON_KEY.findall(payload.content)))
            if not self._is_first_time(hash((payload.topic, keys))):
                return []
        if str(refusal) and (len(declined) == 1 or refusal.code != "no_reading"):
            alone = len(declined) == 1
            return [reader.refusal(refusal) if alone else Refused(str(refusal), refusal.code)]
        components = [each.component for each in declined]
        reason = f"the message holds no reading for {' or '.join(components)}"
        return [Refused(reason, "no_reading", component=None if components[1:] else components[0])]

    def _never_heard(self, declined: dict[PlantTopicReader, Refused]) -> list[Notice]:
        """Name a gauge that finds nothing on a topic where others do, as its table may be wrong."""
        notices = []
        for reader, refusal in declined.items():
            name = reader.component
            self._declined[name] += not reader.plausibility.trusted
            if self._declined[name] == DECLINED_BEFORE_NOTICE:
                self._declined[name] += 1
                text = f"{name}: no message on its topic has held a reading for it so far"
                text += f" ({refusal})" if str(refusal) else ""
                notices.append(Notice("gauge_not_heard", text, name))
        return notices

    def _without_repeated_notices(self, outcomes: list[Outcome]) -> list[Outcome]:
        return [
            each
            for each in outcomes
            if not isinstance(each, Notice) or each.code in EVENTS or self._is_first_time(each.text)
        ]

    def _is_first_time(self, what: Hashable) -> bool:
        if what in self._said:
            return False
        if len(self._said) >= MOST_SAID_ONCE:
            self._said.clear()
        self._said.add(what)
        return True

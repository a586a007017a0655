"""Which gauges a message is for, and what they make of it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping

from binmate.inputs.formats.sparkplug import SparkplugFormat
from binmate.inputs.formats.sparkplug_wire import rebirth_request
from binmate.inputs.measurement import Setup
from binmate.inputs.payload import Payload
from binmate.inputs.readings import GaugeReader, Heard
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Notice, Reading
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Component
from binmate.product.gauge import Gauge
from binmate.product.gauge_topics import SparkplugTopic, topics_overlap, without_overlap
from binmate.product.gauged_part import GaugedPart

# A node has this long to answer before it is asked for its births again. Since every host must
# then take them in, the time doubles for as long as there is cause to ask.
REBIRTH_SECONDS = 5.0
LONGEST_REBIRTH_SECONDS = 160.0
CALM_SECONDS = 60.0  # With no cause for this much longer, it starts again from the shortest.
MOST_SAID_ONCE = 1000
DECLINED_BEFORE_NOTICE = 10
JSON_KEY = re.compile(rb'"(\w{1,64})" ?:')  # The keys in a message tell its kind.
EVENTS = ("gauge_offline", "parts_missed")  # These notices are given each time that they happen.


class Gauges:
    """All the gauges of one line. `filters` are the plant's topics to subscribe to for them."""

    def __init__(
        self,
        components: Mapping[str, Component],
        unit: str,
        memory: GaugeMemory,
        clock: Callable[[], float],
        is_dry_run: bool = False,
    ) -> None:
        self._clock = clock
        self._own: dict[str, GaugeReader] = {}
        self._plant: list[tuple[str, GaugeReader]] = []  # each with its topic filter
        self._nodes: list[tuple[SparkplugTopic, SparkplugFormat, GaugeReader]] = []
        tables = [(c.gauge.topic, c.gauge.where) for c in components.values() if c.gauge]
        for name, spec in components.items():
            if spec.supply != "gauged":
                continue
            part, gauge = GaugedPart.of(spec, unit), spec.gauge or Gauge()
            # A table applies to binmate's own readings only if it has no topic.
            own = Setup(name, Gauge() if gauge.topic else gauge, part, memory)
            self._own[name] = GaugeReader(own, spec, unit)
            if topic := gauge.topic:
                shares_topic = tables.count((topic, gauge.where)) > 1
                setup = Setup(name, gauge, part, memory, shares_topic, is_dry_run)
                reader = GaugeReader(setup, spec, unit)
                if isinstance(reader.format, SparkplugFormat) and (source := reader.format.source):
                    topic = source.node_filter
                    self._nodes.append((source, reader.format, reader))
                self._plant.append((topic, reader))
        self.filters = without_overlap(dict.fromkeys(topic for topic, _ in self._plant))
        self._said: set[Hashable] = set()
        self._declined: Counter[str] = Counter()  # messages, by a component that has read none
        self._asked: dict[str, tuple[float, float]] = {}  # by node: when, and for how long

    def read_own(self, component: str, content: bytes) -> list[Heard]:
        """What one of binmate's own readings, or a batch of them, comes to. It is never nothing."""
        reader = self._own[component]
        try:
            payload = Payload(content)
            document = payload.document
            if isinstance(document, list) and not any(isinstance(each, dict) for each in document):
                raise Refused(
                    'a batch must be a list of readings, such as {"id": "a", "value": 1.5}'
                )
            findings = reader.format.read(payload)
            if all(isinstance(each, Notice) for each in findings):
                raise Refused("", "no_reading")
        except Refused as refusal:
            reason = str(refusal) or "the message holds no reading"
            return [Refused(reason, refusal.code, component=component)]
        heard = reader.checked(findings)
        if isinstance(document, str) and not any(isinstance(each, Reading) for each in heard):
            return heard[:1]  # Stray text is one bad message, however many lines it has.
        return self._without_repeated_notices(heard)

    def read_plant(self, topic: str, content: bytes) -> list[Heard]:
        """The outcomes of a message on a topic of the plant's. There may be none."""
        readers = self._readers(topic)
        payload = Payload(content, topic)
        outcomes: list[Heard] = []
        declined: dict[GaugeReader, Refused] = {}
        for reader in readers:
            try:
                outcomes += reader.checked(reader.format.read(payload))
            except Refused as refusal:  # The message may be meant for another gauge on the topic.
                declined[reader] = refusal
        if declined and len(declined) == len(readers):
            return self._of_use_to_none(payload, declined)
        return self._without_repeated_notices(outcomes + self._never_heard(declined))

    def components_on(self, topic: str) -> list[str]:
        """The components whose gauges publish on a topic of the plant's."""
        return [reader.component for reader in self._readers(topic)]

    def reconnected(self) -> None:
        """The line has a new connection, and may have missed messages. Call it before any read."""
        self._asked.clear()
        for _, node, _ in self._nodes:
            node.reconnected()

    def overdue(self) -> list[tuple[str, Heard]]:
        """What follows from messages that have not come in time, each with its gauge's topic."""
        return [
            (source.data_topic, each)
            for source, node, reader in self._nodes
            for each in self._without_repeated_notices(reader.checked(node.overdue(self._clock())))
        ]

    def take_requests(self) -> list[tuple[str, bytes]]:
        """The rebirth requests that are now due, to be published at QoS 0."""
        requests, now = [], self._clock()
        for topic in {
            source.command_topic for source, node, _ in self._nodes if node.wants_rebirth
        }:
            asked_at, wait = self._asked.get(topic, (-math.inf, 0.0))
            if now >= asked_at + wait:
                is_calm = now >= asked_at + wait + CALM_SECONDS
                wait = REBIRTH_SECONDS if is_calm else min(2 * wait, LONGEST_REBIRTH_SECONDS)
                self._asked[topic] = now, wait
                requests.append((topic, rebirth_request()))
                for source, node, _ in self._nodes:
                    node.wants_rebirth &= source.command_topic != topic
        return requests

    def _readers(self, topic: str) -> list[GaugeReader]:
        return [reader for wanted, reader in self._plant if topics_overlap(wanted, topic)]

    def _of_use_to_none(
        self, payload: Payload, declined: dict[GaugeReader, Refused]
    ) -> list[Heard]:
        """Refuse a message that no gauge on its topic can use.

        Once a gauge has read a part, its table is known to be right. Messages about other things,
        such as heartbeats, are then refused only the first time that each kind comes.
        """
        reader, refusal = max(declined.items(), key=lambda each: each[1].code != "no_reading")
        if refusal.code == "no_reading" and any(each.trusted for each in declined):
            keys = tuple(dict.fromkeys(JSON_KEY.findall(payload.content)))
            if not self._is_first_time(hash((payload.topic, keys))):
                return []
        if str(refusal) and (len(declined) == 1 or refusal.code != "no_reading"):
            alone = len(declined) == 1
            return [reader.refusal(refusal) if alone else Refused(str(refusal), refusal.code)]
        components = [each.component for each in declined]
        reason = f"the message holds no reading for {' or '.join(components)}"
        return [Refused(reason, "no_reading", component=None if components[1:] else components[0])]

    def _never_heard(self, declined: dict[GaugeReader, Refused]) -> list[Notice]:
        """Name a gauge that finds nothing on a topic where others do, as its table may be wrong."""
        notices = []
        for reader, refusal in declined.items():
            name = reader.component
            self._declined[name] += not reader.trusted
            if self._declined[name] == DECLINED_BEFORE_NOTICE:
                self._declined[name] += 1
                text = f"{name}: no message on its topic has held a reading for it so far"
                text += f" ({refusal})" if str(refusal) else ""
                notices.append(Notice("gauge_not_heard", text, name))
        return notices

    def _without_repeated_notices(self, outcomes: list[Heard]) -> list[Heard]:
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

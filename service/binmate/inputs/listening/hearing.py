"""One run of `binmate listen`: how a line would read each message, and what follows from that."""

import time
from collections.abc import Iterator

from binmate import limits
from binmate.inputs.formats import sparkplug_wire
from binmate.inputs.gauges import Gauges
from binmate.inputs.listening.proposal import Proposal, propose
from binmate.inputs.payload import Payload
from binmate.inputs.readings import Heard
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Notice, Reading
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge_topics import SparkplugTopic, without_overlap
from binmate.product.linefile import LineFile

MESSAGES_KEPT = 200  # The proposal is made from the first so many.
PARTS_SHOWN = 10
# After these refusals and notices, another gauge table may do better. Others are about the part.
TABLE_IN_DOUBT = {
    "unknown_topic",
    "wrong_format",
    "tag_not_heard",
    "id_not_read",
    "unit_not_read",
    "id_never_changes",
}
STAND_IN_TOPIC = "plant/your/topic"
SHOWN_LENGTH = 300


class Hearing:
    """`components` are those that the messages may be about.

    `own_topics` gives the component of each of binmate's own reading topics.
    """

    def __init__(
        self, line_file: LineFile, components: list[str], own_topics: dict[str, str]
    ) -> None:
        self._line_file, self._components, self._own_topics = line_file, components, own_topics
        self._dry_run = DryRun(line_file, own_topics)
        self._kept: list[Payload] = []
        self.messages = 0
        self.found_a_way = False  # The line file, or a proposed table, reads the messages.

    def topics(self) -> list[str]:
        """Where the components' gauges publish, according to the line file."""
        own = {component: topic for topic, component in self._own_topics.items()}
        gauges = {name: self._line_file.components[name].gauge for name in self._components}
        return [(gauge and gauge.topic) or own[name] for name, gauge in gauges.items()]

    def topic_for_samples(self, content: bytes) -> str:
        """The topic on which samples like this one are most likely published."""
        topics = [topic.replace("+", "any").replace("#", "any") for topic in self.topics()]
        for topic in topics:
            trial = DryRun(self._line_file, self._own_topics)
            trial.explain(topic, content)
            if trial.parts > (trial.bad_parts if topic in self._own_topics else 0):
                return topic
        of_the_plant = [topic for topic in topics if topic not in self._own_topics]
        return of_the_plant[0] if len(of_the_plant) == 1 else STAND_IN_TOPIC

    def hear(self, topic: str, content: bytes) -> Iterator[str]:
        """Lines that show a message, and how the line would read it."""
        self.messages += 1
        if len(self._kept) < MESSAGES_KEPT and len(content) <= limits.SPARKPLUG_BYTES:
            self._kept.append(Payload(content, topic))
        yield f"{topic}  {shown_payload(content)}"
        outcomes = self._dry_run.explain(topic, content)
        yield from (f"  {line}" for line in outcomes or ["no part is completed by this message"])

    def conclusion(self) -> Iterator[str]:
        """Lines that say whether the line file reads the gauge, or which table would."""
        dry_run = self._dry_run
        self.found_a_way = dry_run.parts > 0
        if dry_run.parts and not dry_run.codes & TABLE_IN_DOUBT:
            yield "The line file can read this gauge as it is. Nothing was booked."
            return
        proposals = [
            (payloads, proposal)
            for payloads in self._by_source()
            if (proposal := propose(self._line_file, self._components, payloads))
            and not self._is_in_use(proposal)
        ]
        for payloads, proposal in proposals:
            trial = DryRun(proposal.line_file, {})
            lines = [line for each in payloads for line in trial.explain(each.topic, each.content)]
            yield from ["Proposed gauge table:", "", *proposal.as_toml().splitlines(), ""]
            yield "With that table, the messages are read like this:"
            yield from (f"  {line}" for line in lines[:PARTS_SHOWN] or ["no part is complete yet"])
            gauge = proposal.line_file.components[proposal.component].gauge
            yield from (f"Warning: {text}" for text in (gauge.warnings() if gauge else []))
            for path in proposal.unread_flags:
                yield (
                    f"Warning: {path} changes, and is not read. If it says whether a size has "
                    f'settled, set quality_at = "{path}", with its good values in good_quality.'
                )
            yield ""
        if proposals:
            self.found_a_way = True
            yield "This is a guess: check it with a part of known size. Nothing was booked."
        elif dry_run.parts:
            yield "The line file reads some of these messages. Nothing was booked."
        else:
            yield (
                f"No gauge table was found that reads {' or '.join(self._components)} from these "
                "messages. If they do not show a good part, measure one and try again."
            )

    def _is_in_use(self, proposal: Proposal) -> bool:
        present = self._line_file.components[proposal.component].gauge
        return present == proposal.line_file.components[proposal.component].gauge

    def _by_source(self) -> list[list[Payload]]:
        """The messages by topic. Those of one Sparkplug node stay together, births and all."""
        sources: dict[str, list[Payload]] = {}
        for payload in self._kept:
            if payload.topic not in self._own_topics:
                sources.setdefault(filters_for([payload.topic])[0], []).append(payload)
        return list(sources.values())


def filters_for(topics: list[str]) -> list[str]:
    """What to subscribe to for these topics. A Sparkplug topic needs all of its node's."""
    nodes = {topic: SparkplugTopic.parse(topic) for topic in topics}
    return without_overlap(node.node_filter if node else topic for topic, node in nodes.items())


class DryRun:
    """Reads messages as a newly started line would, with a memory of its own."""

    def __init__(self, line_file: LineFile, own_topics: dict[str, str]) -> None:
        """`own_topics` gives the component of each of binmate's own reading topics."""
        self._line_file, self._own_topics = line_file, own_topics
        self._gauges = Gauges(
            line_file.components, line_file.unit, GaugeMemory(), time.monotonic, is_dry_run=True
        )
        self._first_sizes: dict[tuple[str, str], tuple[float, ...]] = {}  # by component and id
        self.parts = self.bad_parts = 0
        self.codes: set[str] = set()  # of the refusals and notices so far

    def explain(self, topic: str, content: bytes) -> list[str]:
        """One line for each outcome of a message."""
        if topic in self._own_topics:
            outcomes = self._gauges.read_own(self._own_topics[topic], content)
        elif self._gauges.components_on(topic):
            outcomes = [each for _, each in self._gauges.overdue()]
            outcomes += self._gauges.read_plant(topic, content)
        else:
            self.codes.add("unknown_topic")
            return ["no gauge table of the line file has this topic"]
        outcomes = [*map(self._unless_id_is_taken, outcomes)]
        self.parts += sum(isinstance(each, Reading) for each in outcomes)
        self.codes |= {each.code for each in outcomes if not isinstance(each, Reading)}
        return [self._in_words(each) for each in outcomes]

    def _unless_id_is_taken(self, outcome: Heard) -> Heard:
        if not isinstance(outcome, Reading) or outcome.id is None:
            return outcome
        first = self._first_sizes.setdefault((outcome.component, outcome.id), outcome.sizes)
        spec = self._line_file.components[outcome.component]
        if first == outcome.sizes or spec.repeat_seconds or spec.is_master(outcome.id):
            return outcome
        reason = f"{outcome.id!r} came with another size before: is it the gauge's name?"
        return Refused(f"{outcome.component} {reason}", "already_read")

    def _in_words(self, outcome: Heard) -> str:
        if isinstance(outcome, Notice):
            return f"notice: {outcome.text}"
        if isinstance(outcome, Refused):
            return f"refused ({outcome.code}): {outcome}"
        spec = self._line_file.components[outcome.component]
        facts = [
            f"{name} {feature.value_of(size)} {spec.unit_of(name, self._line_file.unit)}".strip()
            for (name, feature), size in zip(spec.measured.items(), outcome.sizes, strict=True)
            if name not in spec.absent_sizes(outcome.tags)
        ]
        facts += [f"{name} {text!r}" for name, text in outcome.tags.items()]
        if (index := spec.size_bin(outcome.sizes)) is None:
            self.bad_parts += 1
            facts.append("out of tolerance")
        elif spec.is_pooled or spec.bin_count == 1:
            facts.append("in tolerance")
        else:
            facts.append(f"bin {spec.bin_labels[index]}")
        name = "with no id" if outcome.id is None else repr(outcome.id)
        return f"{outcome.component} {name}: {', '.join(facts)}"


def shown_payload(content: bytes) -> str:
    """A payload on one line: its text, or a Sparkplug payload's metrics."""
    text = content.decode(errors="backslashreplace")
    if sparkplug_wire.is_sparkplug(content):
        metrics = [
            "/".join(name or f"alias {alias}" for name, alias in each.path)
            + f" = {each.value(each.datatype)!r}"
            for each in sparkplug_wire.SparkplugPayload(content).metrics
            if not each.is_template
        ]
        text = f"Sparkplug B: {', '.join(metrics)}"
    return text if len(text) <= SHOWN_LENGTH else f"{text[:SHOWN_LENGTH]}..."

"""Says in words how a line would read each message. Nothing is booked."""

from binmate.inputs import sparkplug_wire
from binmate.inputs.readings import Outcome
from binmate.inputs.routing import LineGauges
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Notice, Reading
from binmate.line.protocol.refusals import Refused
from binmate.product.linefile import LineFile

SHOWN_LENGTH = 300


class Preview:
    """Reads messages as a newly started line would, with a memory of its own."""

    def __init__(self, line_file: LineFile, own_topics: dict[str, str]) -> None:
        """`own_topics` gives the component of each of binmate's own reading topics."""
        self._line_file, self._own_topics = line_file, own_topics
        self._gauges = LineGauges(line_file, GaugeMemory())
        self.parts = self.bad_parts = 0
        self.codes: set[str] = set()  # of the refusals and notices so far

    def explain(self, topic: str, content: bytes) -> list[str]:
        """One line for each outcome of a message."""
        if topic in self._own_topics:
            outcomes = self._gauges.read_own(self._own_topics[topic], content)
        elif self._gauges.components_on(topic):
            outcomes = self._gauges.read_plant(topic, content)
        else:
            self.codes.add("unknown_topic")
            return ["no gauge table of the line file has this topic"]
        self.parts += sum(isinstance(each, Reading) for each in outcomes)
        self.codes |= {each.code for each in outcomes if not isinstance(each, Reading)}
        return [self._in_words(each) for each in outcomes]

    def _in_words(self, outcome: Outcome) -> str:
        if isinstance(outcome, Notice):
            return f"notice: {outcome.text}"
        if isinstance(outcome, Refused):
            return f"refused ({outcome.code}): {outcome}"
        spec = self._line_file.components[outcome.component]
        facts = [
            f"{name} {feature.value_of(size)} {spec.unit_of(name, self._line_file.unit)}".strip()
            for (name, feature), size in zip(spec.measured.items(), outcome.sizes, strict=True)
        ]
        facts += [f"{name} {text!r}" for name, text in outcome.tags.items()]
        if (index := spec.size_bin(outcome.sizes)) is None:
            self.bad_parts += 1
            facts.append("out of tolerance")
        elif spec.has_open_bins or spec.storage == "slots" or spec.bin_count == 1:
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
            f"{each.name or f'alias {each.alias}'}{each.member} = {each.value(each.datatype)!r}"
            for each in sparkplug_wire.decode(content).metrics
        ]
        text = f"Sparkplug B: {', '.join(metrics)}"
    return text if len(text) <= SHOWN_LENGTH else f"{text[:SHOWN_LENGTH]}..."

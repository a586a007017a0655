"""The `sparkplug` format: follows a Sparkplug B edge node through its births, data and deaths."""

from dataclasses import dataclass, field, replace

from binmate.inputs.formats.sparkplug_wire import Metric, SparkplugPayload, decode
from binmate.inputs.measurement import Finding, Flaw, Measurement, Remembered, Setup, bad_quality
from binmate.inputs.pairing import Sample, SampleStream
from binmate.inputs.payload import Payload
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge_topics import SparkplugTopic
from binmate.product.spelling import suggestion

SEQUENCE_LENGTH = 256
NUMBERED = ("NBIRTH", "DBIRTH", "NDATA", "DDATA", "DDEATH")


@dataclass
class _Session:
    """What the births have said of the gauge's own metrics, and how far the node has got."""

    born: bool = False
    names: dict[int, str] = field(default_factory=dict)  # by alias
    datatypes: dict[str, int] = field(default_factory=dict)  # by name
    number: int | None = None  # the node's bdSeq, which tells this session's death from an old one
    seq: int | None = None
    time: int = 0


class SparkplugFormat:
    """Reads the metrics of one device, or of the edge node itself.

    On a topic outside Sparkplug's namespace there are no births, and metrics are known by name.
    `wants_rebirth` is set when the node should be asked for its births; whoever asks clears it.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self._stream = setup, SampleStream(setup)
        self.source = SparkplugTopic.parse(setup.gauge.topic or "")
        self.wants_rebirth = False
        settings = [setup.gauge.topic, sorted(self._stream.tags)]
        self._saved = Remembered(setup.memory, f"{setup.component}:sparkplug", _Session, settings)
        self._session = self._saved.load() or _Session()

    def read(self, payload: Payload) -> list[Finding]:
        """The parts that this message completes, and any loss that it reveals."""
        if (repeated := self._stream.taken_before(payload.digest)) is not None:
            return repeated
        if self.source is None:
            return self._data(payload.digest, decode(payload.content))
        topic = SparkplugTopic.parse(payload.topic)
        if topic is None or topic.kind not in (*NUMBERED, "NDEATH"):
            return []  # Commands, binmate's own among them, share the node's topics.
        try:
            return self._follow(topic, topic.device == self.source.device, payload)
        finally:
            self._saved.save(self._session)

    def _follow(self, topic: SparkplugTopic, is_ours: bool, payload: Payload) -> list[Finding]:
        message = decode(payload.content)
        if topic.kind == "NDEATH":
            is_current = self._session.number in (None, _session_number(message))
            return self._death(f"the edge node {topic.node}") if is_current else []
        if topic.kind == "NBIRTH":
            self._session = _Session(number=_session_number(message))
        is_late = self._is_late(message)
        findings = [] if is_late else self._check_sequence(topic, message)
        if not is_ours:
            if topic.kind == "NBIRTH":  # It is noted, so that a second delivery resets nothing.
                self._stream.restate(payload.digest, [])
            elif topic.kind == "DDATA" and not (self._session.born or self._stream.has_begun):
                text = f"the node sends data, but no birth came for {self._setup.gauge.topic}"
                findings.append(self._setup.notice("gauge_not_heard", text))
            return findings
        if topic.kind == "DDEATH":
            return [] if is_late else findings + self._death(f"the device {topic.device}")
        if topic.kind.endswith("BIRTH"):
            return findings + self._birth(payload.digest, message)
        self.wants_rebirth |= not self._session.born
        return findings + self._data(payload.digest, message)

    def _missed_before(self, message: SparkplugPayload) -> int:
        """How far a message's number is ahead of the one that was due."""
        if message.seq is None or self._session.seq is None:
            return 0
        return (message.seq - self._session.seq - 1) % SEQUENCE_LENGTH

    def _is_late(self, message: SparkplugPayload) -> bool:
        """Whether a message is out of sequence because it is an old one, delivered again."""
        missed, newest = self._missed_before(message), self._session.time
        is_behind = missed >= SEQUENCE_LENGTH // 2 and message.time == newest
        return missed > 0 and (is_behind or message.time < newest)

    def _check_sequence(self, topic: SparkplugTopic, message: SparkplugPayload) -> list[Finding]:
        """Data travels at QoS 0, so a gap in the node's numbering is a loss."""
        missed, last = self._missed_before(message), self._session.seq
        self._session.seq, self._session.time = message.seq, message.time
        if not missed:
            return []
        self.wants_rebirth = True
        reason = (
            f"the sequence of the edge node {topic.node} went from {last} to {message.seq}, so "
            "messages were lost: gauge again any part that got no placement"
        )
        lost = Measurement(flaw=Flaw(reason, "readings_lost"))
        return [lost, *self._stream.break_off("messages were lost before this part was complete")]

    def _birth(self, digest: str, message: SparkplugPayload) -> list[Finding]:
        session, tags = self._session, self._stream.tags
        named = {each.name + each.member: each for each in message.metrics if each.name}
        ours = {name: metric for name, metric in named.items() if name in tags}
        session.born, self.wants_rebirth = True, False
        session.names = {m.alias: m.name for m in ours.values() if m.name and m.alias is not None}
        session.datatypes = {name: metric.datatype for name, metric in ours.items()}
        samples = [self._sample(name, metric) for name, metric in ours.items()]
        findings = self._stream.restate(digest, samples)
        for tag in sorted(tags - ours.keys()):
            reason = f"the birth message has no metric {tag!r}{suggestion(tag, list(named)[:500])}"
            findings.append(Measurement(flaw=Flaw(reason, "no_reading")))
        return findings

    def _death(self, who: str) -> list[Finding]:
        """Aliases end with their session. A part that is waiting may be finished after a birth."""
        self._session = replace(self._session, born=False, names={}, datatypes={})
        return [self._setup.notice("gauge_offline", f"{who} has gone offline")]

    def _data(self, digest: str, message: SparkplugPayload) -> list[Finding]:
        session, samples = self._session, []
        for metric in message.metrics:
            outer = metric.name or session.names.get(-1 if metric.alias is None else metric.alias)
            name = f"{outer}{metric.member}"
            if outer is None and not session.born:
                return self._unreadable("its metrics have only aliases")
            if outer is not None and name in self._stream.tags:
                if not (metric.datatype or name in session.datatypes) and _needs_type(metric):
                    return self._unreadable(f"{name} has no data type")
                samples.append(self._sample(name, metric))
        if not samples and self.source is None and not self._stream.has_begun:
            tag = self._stream.pairing.size_tags[0]
            hint = suggestion(tag, [each.name or "" for each in message.metrics[:500]])
            raise Refused(f"the message has no metric {tag!r}{hint}", "no_reading")
        return self._stream.take(digest, samples)

    def _unreadable(self, cause: str) -> list[Finding]:
        reason = f"a message cannot be read, since {cause} and no birth message has explained them"
        if self.source:
            reason += ". binmate asks for one: gauge again any part that got no placement"
        unread = Measurement(flaw=Flaw(reason, "no_birth"))
        return [unread, *self._stream.break_off("a message about this part could not be read")]

    def _sample(self, name: str, metric: Metric) -> Sample:
        value = metric.value(metric.datatype or self._session.datatypes.get(name, 0))
        flaw = None if metric.quality is None else self._setup.quality_flaw(metric.quality)
        return Sample(
            name, value, metric.time, flaw or (bad_quality(None) if value is None else None)
        )


def _session_number(message: SparkplugPayload) -> int | None:
    numbers = (each.raw for each in message.metrics if each.name == "bdSeq")
    return next((number for number in numbers if type(number) is int), None)


def _needs_type(metric: Metric) -> bool:
    """Whether a value means different things in different types, as 200 may be an Int8's -56."""
    return isinstance(metric.raw, bytes) or (type(metric.raw) is int and metric.raw > 127)

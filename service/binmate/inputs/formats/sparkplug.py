"""The `sparkplug` format: follows a Sparkplug B edge node through its births, data and deaths."""

from dataclasses import dataclass, field
from typing import NamedTuple

from binmate.inputs.formats.sparkplug_wire import UNREAD_TYPES, Metric, SparkplugPayload
from binmate.inputs.measurement import Finding, Flaw, Measurement, Remembered, Setup, bad_quality
from binmate.inputs.pairing import SampleStream, StoredStream, TagSample
from binmate.inputs.payload import Payload
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge_topics import SparkplugTopic
from binmate.product.spelling import suggestion

SEQUENCE_LENGTH = 256
NUMBERED = ("NBIRTH", "DBIRTH", "NDATA", "DDATA", "DDEATH")
REORDER_SECONDS = 2.0  # A broker may swap messages on different topics, so a gap may yet close.
LONGEST_OVERTAKING = 64  # A message that is further ahead than this follows a loss.
GAUGE_AGAIN = "gauge again any part that got no placement"


@dataclass
class _Session:
    """What the births have said of the gauge's own metrics, and how far the node has got."""

    born: bool = False  # A birth has come, and every message since.
    aliases: dict[str, str] = field(default_factory=dict)
    datatypes: dict[str, int] = field(default_factory=dict)  # by name
    number: int | None = None  # the node's bdSeq, which tells this session's death from an old one
    is_dead: bool = False  # A node that signs off may be followed by its will, which says the same.
    seq: int | None = None
    time: int = 0
    said_stored: bool = False  # The notice that stored parts are not booked has been given.


class _Sent(NamedTuple):
    """One message of the edge node."""

    topic: SparkplugTopic
    digest: str
    message: SparkplugPayload


class SparkplugFormat:
    """Reads the metrics of one device, or of the edge node itself.

    On a topic outside Sparkplug's namespace there are no births, and metrics are known by name.
    `wants_rebirth` is set when the node should be asked for its births; whoever asks clears it.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        # What the node stored while it was offline is never paired with what it sends live.
        self._live, self._stored = SampleStream(setup), StoredStream(setup)
        self._tags = self._live.tags
        self._templates = {t[:n] for t in self._tags for n, c in enumerate(t) if c == "/"}
        self.source = SparkplugTopic.parse(setup.gauge.topic or "")
        settings = [setup.gauge.topic, sorted(self._tags)]
        self._saved = Remembered(setup.memory, f"{setup.component}:sparkplug", _Session, settings)
        self._session = self._saved.load() or _Session()
        self.wants_rebirth = not self._session.born
        # Messages that came before their turn, by number. After a crash, the gap is still there.
        self._early: dict[int, _Sent] = {}
        self._waiting_since: float | None = None

    def read(self, payload: Payload) -> list[Finding]:
        """The parts that this message completes, and any loss that it reveals."""
        before = [each.taken_before(payload.digest) for each in (self._stored, self._live)]
        if before != [None, None]:
            return self._of_stored(before[0] or []) + (before[1] or [])
        if self.source is None:
            return self._data(payload.digest, SparkplugPayload(payload.content))
        topic = SparkplugTopic.parse(payload.topic)
        if topic is None or topic.kind not in (*NUMBERED, "NDEATH"):
            return []  # Commands, binmate's own among them, share the node's topics.
        try:
            return self._follow(_Sent(topic, payload.digest, self._decode(topic, payload)))
        finally:
            self._saved.save(self._session)

    def overdue(self, now: float) -> list[Finding]:
        """What follows once a missing message has had its time. `now` is in steady seconds."""
        if not self._early:
            return []
        if self._waiting_since is None:
            self._waiting_since = now
        if now < self._waiting_since + REORDER_SECONDS:
            return []
        try:
            return self._stop_waiting()
        finally:
            self._saved.save(self._session)

    def reconnected(self) -> None:
        """binmate has been away, and the node may have had another birth meanwhile."""
        self._lose_track()
        self._saved.save(self._session)

    def _is_ours(self, topic: SparkplugTopic) -> bool:
        return self.source is not None and topic.device == self.source.device

    def _decode(self, topic: SparkplugTopic, payload: Payload) -> SparkplugPayload:
        """Of another device's message only the number matters, so it need not be readable."""
        try:
            return SparkplugPayload(payload.content)
        except Refused:
            if self._is_ours(topic):
                raise
        unread = SparkplugPayload(b"")
        unread.time = self._session.time
        unread.seq = None if topic.kind == "NBIRTH" else self._due
        return unread

    @property
    def _due(self) -> int | None:
        return None if self._session.seq is None else (self._session.seq + 1) % SEQUENCE_LENGTH

    def _ahead(self, seq: int | None) -> int:
        """How far a message's number is ahead of the one that is due."""
        return 0 if seq is None or self._due is None else (seq - self._due) % SEQUENCE_LENGTH

    def _follow(self, sent: _Sent) -> list[Finding]:
        topic, _, message = sent
        if topic.kind == "NDEATH":
            session = self._session
            if session.is_dead or session.number not in (None, _session_number(message)):
                return []
            findings = self._stop_waiting() + self._death(f"the edge node {topic.node}")
            session.is_dead = True
            return findings
        if topic.kind == "NBIRTH":
            findings = self._stop_waiting()
            self._session = _Session(number=_session_number(message))
            return findings + self._in_turn(sent)
        if message.seq is None or not (ahead := self._ahead(message.seq)):
            return self._in_turn(sent)
        if ahead >= SEQUENCE_LENGTH // 2 and message.time <= self._session.time:
            is_ours = self._is_ours(topic) and topic.kind.endswith("DATA")
            return self._loss("a message came too late to be read") if is_ours else []
        self._early[message.seq % SEQUENCE_LENGTH] = sent
        return self._stop_waiting() if ahead > LONGEST_OVERTAKING else []

    def _in_turn(self, first: _Sent) -> list[Finding]:
        """Take a message, and then the early ones whose turn has come."""
        findings: list[Finding] = []
        sent: _Sent | None = first
        while sent:
            self._session.seq, self._session.time = sent.message.seq, sent.message.time
            self._session.is_dead = False
            findings += self._take(*sent)
            sent = None if self._due is None else self._early.pop(self._due, None)
        if not self._early:
            self._waiting_since = None
        return findings

    def _stop_waiting(self) -> list[Finding]:
        """Data travels at QoS 0, so a gap in the node's numbering that stays open is a loss."""
        findings: list[Finding] = []
        while self._early:
            sent = self._early.pop(min(self._early, key=self._ahead))
            findings += self._loss(
                f"the sequence of the edge node {sent.topic.node} went from {self._session.seq} "
                f"to {sent.message.seq}, so messages were lost"
            )
            findings += self._in_turn(sent)
        return findings

    def _loss(self, cause: str) -> list[Finding]:
        """A birth with other aliases may be among what was lost."""
        lost = Measurement(flaw=Flaw(f"{cause}: {GAUGE_AGAIN}", "readings_lost"))
        waiting = self._live.break_off("messages were lost before this part was complete")
        return [lost, *waiting, *self._lose_track()]

    def _lose_track(self) -> list[Finding]:
        self.wants_rebirth = True
        self._forget_birth()
        return self._of_stored(self._stored.lose_track(self._session.time))

    def _forget_birth(self) -> None:
        self._session.born, self._session.aliases, self._session.datatypes = False, {}, {}

    def _take(self, topic: SparkplugTopic, digest: str, message: SparkplugPayload) -> list[Finding]:
        if not self._is_ours(topic):
            if topic.kind == "NBIRTH":  # It is noted, so that a second delivery resets nothing.
                self._live.restate(digest, [])
            elif topic.kind == "DDATA" and not (self._session.born or self._live.has_begun):
                text = f"the node sends data, but no birth came for {self._setup.gauge.topic}"
                return [self._setup.notice("gauge_not_heard", text)]
            return []
        if topic.kind == "DDEATH":
            return self._death(f"the device {topic.device}")
        if topic.kind.endswith("BIRTH"):
            return self._birth(digest, message)
        self.wants_rebirth |= not self._session.born
        return self._data(digest, message)

    def _birth(self, digest: str, message: SparkplugPayload) -> list[Finding]:
        session, wanted = self._session, self._tags | self._templates
        named = {each.name({})[0]: each for each in message.metrics if not each.is_template}
        session.born, session.said_stored, self.wants_rebirth = True, False, False
        session.aliases = {
            key: name
            for key, name in message.aliases().items()
            if name in wanted or key.rpartition("#")[0] in wanted
        }
        session.datatypes = {tag: named[tag].datatype for tag in self._tags & named.keys()}
        self._stored.note_online(message.time)
        current = [each for each in message.metrics if not each.is_stored]
        findings = self._live.restate(digest, self._samples(current))
        for tag in sorted(self._tags - named.keys()):
            reason = f"the birth message has no metric {tag!r}{suggestion(tag, list(named)[:500])}"
            findings.append(Measurement(flaw=Flaw(reason, "no_reading")))
        return findings

    def _death(self, who: str) -> list[Finding]:
        """Aliases end with their session. A part that is waiting may be finished after a birth."""
        if self._session.born:
            self._stored.note_offline(self._live)
        self._forget_birth()
        return [self._setup.notice("gauge_offline", f"{who} has gone offline")]

    def _data(self, digest: str, message: SparkplugPayload) -> list[Finding]:
        if cause := next(filter(None, map(self._why_unreadable, message.metrics)), None):
            return self._unreadable(cause)
        stored = self._samples([each for each in message.metrics if each.is_stored])
        live = self._samples([each for each in message.metrics if not each.is_stored])
        if not (stored or live or self.source or self._live.has_begun):
            tag = self._live.pairing.size_tags[0]
            hint = suggestion(tag, [each.name({})[0] for each in message.metrics[:500]])
            raise Refused(f"the message has no metric {tag!r}{hint}", "no_reading")
        findings: list[Finding] = []
        if stored:
            findings += self._of_stored(self._stored.take_beside(self._live, digest, stored))
        if live:
            findings += self._live.take(digest, live)
            # A birth gives back the values that had to be forgotten.
            self.wants_rebirth |= not self._live.knows(self._session.datatypes)
        return findings

    def _of_stored(self, findings: list[Finding]) -> list[Finding]:
        """A stored part got no placement, so it may be gauged again. Only an id would show that."""
        parts: list[Finding] = [each for each in findings if isinstance(each, Measurement)]
        if self._setup.gauge.id_tag or not parts:
            return parts
        was_said, self._session.said_stored = self._session.said_stored, True
        text = (
            "the node sends parts that it stored. With no id_tag, none is booked: gauge them again"
        )
        return [] if was_said else [self._setup.notice("parts_missed", text)]

    def _why_unreadable(self, metric: Metric) -> str | None:
        session = self._session
        name, is_whole = metric.name(session.aliases)
        if not is_whole:
            may_be_ours = name in self._templates if name else not session.born
            return "its metrics have only aliases" if may_be_ours else None
        is_typed = metric.datatype or name in session.datatypes
        if name in self._tags and not is_typed and _needs_type(metric):
            return f"{name} has no data type"
        return None

    def _unreadable(self, cause: str) -> list[Finding]:
        reason = f"a message cannot be read, since {cause} and no birth message has explained them"
        if self.source:
            self.wants_rebirth = True
            reason += f". binmate asks for one: {GAUGE_AGAIN}"
        unread = Measurement(flaw=Flaw(reason, "no_birth"))
        return [unread, *self._live.break_off("a message about this part could not be read")]

    def _samples(self, metrics: list[Metric]) -> list[TagSample]:
        """The gauge's own. A template that is null or bad spoils the sizes that it left out too."""
        samples, spoilt = [], []
        for metric in metrics:
            name, is_whole = metric.name(self._session.aliases)
            if is_whole and name in self._tags:
                samples.append(self._sample(name, metric))
            elif is_whole and name in self._templates and (flaw := self._flaw(metric)):
                sizes = [tag for tag in self._live.pairing.size_tags if tag.startswith(f"{name}/")]
                spoilt += [TagSample(tag, None, metric.time, flaw) for tag in sizes]
        sent = {each.tag for each in samples}
        return samples + [each for each in spoilt if each.tag not in sent]

    def _sample(self, name: str, metric: Metric) -> TagSample:
        datatype = metric.datatype or self._session.datatypes.get(name, 0)
        flaw = self._flaw(metric)
        if kind := "Template" if metric.is_template else UNREAD_TYPES.get(datatype):
            flaw = Flaw(f"{name} is of the type {kind}, which binmate does not read", "bad_value")
        return TagSample(name, metric.value(datatype), metric.time, flaw)

    def _flaw(self, metric: Metric) -> Flaw | None:
        qualities = (each for each in metric.qualities if each is not None)
        flaw = next(filter(None, map(self._setup.quality_flaw, qualities)), None)
        return flaw or (
            bad_quality(None) if metric.raw is None and not metric.is_template else None
        )


def _session_number(message: SparkplugPayload) -> int | None:
    numbers = (each.raw for each in message.metrics if each.path[0][0] == "bdSeq")
    return next((number for number in numbers if type(number) is int), None)


def _needs_type(metric: Metric) -> bool:
    """Whether a value means different things in different types, as 200 may be an Int8's -56."""
    return isinstance(metric.raw, bytes) or (type(metric.raw) is int and metric.raw > 127)

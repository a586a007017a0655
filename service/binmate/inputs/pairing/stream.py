"""Keeps a gateway's samples in order across messages, restarts and second deliveries."""

from collections import Counter
from dataclasses import dataclass, field

from binmate.inputs.measurement import Finding, Measurement, Setup
from binmate.inputs.memory import Remembered
from binmate.inputs.pairing.by_time import PairingByTime
from binmate.inputs.pairing.by_trigger import PairingByTrigger
from binmate.inputs.pairing.rules import Progress
from binmate.inputs.pairing.samples import Sample, scans
from binmate.inputs.payload import checked_batch
from binmate.product.gauge import PAIRING_KEYS

# A broker delivers again what was not acknowledged, which is a batch or two of messages.
MESSAGES_KEPT = 512


@dataclass
class _Stream:
    """How far one gauge's samples have got."""

    progress: Progress = field(default_factory=Progress)
    messages: int = 0  # how many have been taken
    heard: set[str] = field(default_factory=set)  # the tags that have ever come
    rewound_from: float | None = None  # the newest time stamp, while older samples are coming


@dataclass
class _Taken:
    """A message that was taken, and the parts that it gave."""

    digest: str
    parts: list[Measurement] = field(default_factory=list)


class SampleStream:
    """Turns the samples of one gauge's tags into parts.

    A message that is delivered again changes nothing, and gives the same parts as before, so the
    line answers them again and counts them once.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        keys = PAIRING_KEYS | {"topic", "format", "tags_at", "where"}
        settings = [setup.gauge.model_dump(include=keys), setup.sizes, list(setup.part.tags)]
        self._saved = Remembered(setup.memory, f"{setup.component}:samples", _Stream, settings)
        self._saved_messages = Remembered(
            setup.memory, f"{setup.component}:taken", _Taken, settings
        )
        self._stream = self._saved.load() or _Stream()
        slots = range(min(self._stream.messages, MESSAGES_KEPT))
        kept = {slot: self._saved_messages.load(f":{slot}") for slot in slots}
        self._slots = {taken.digest: slot for slot, taken in kept.items() if taken}
        kind = PairingByTrigger if setup.gauge.trigger_tag else PairingByTime
        self.pairing = kind(setup, self._stream.progress)
        self.tags = frozenset(self.pairing.tags)

    @property
    def has_begun(self) -> bool:
        """Whether any of the gauge's tags has ever been heard."""
        return bool(self._stream.heard)

    def taken_before(self, digest: str) -> list[Finding] | None:
        """The parts that this very message gave, or None if it is new."""
        taken = (
            self._saved_messages.load(f":{self._slots[digest]}") if digest in self._slots else None
        )
        return None if taken is None else [*taken.parts]

    def take(self, digest: str, samples: list[Sample], polled: bool = False) -> list[Finding]:
        """The parts that a new message completes, and those that it shows will never be complete.

        A gateway that polls sends each value again and again, so only its changes are news.
        """
        progress = self._stream.progress
        checked_batch([each for each in samples if each.tag == self.pairing.size_tags[0]])
        samples = [each for each in _in_order(samples) if each != progress.latest.get(each.tag)]
        if polled:
            samples = _changes(samples, progress.latest)
        if not samples:
            return []
        findings = self._follow_clock(samples)
        newest = max((sample.time for sample in progress.latest.values()), default=None)
        grouped, near = scans(samples, newest), len(self.tags)
        for index, scan in enumerate(grouped):
            later = grouped[index + 1 : index + 1 + near]
            earlier = grouped[max(0, index - near) : index]
            findings += self.pairing.take(scan, later, earlier)
        self._keep(digest, samples, findings)
        return findings + self._unheard()

    def restate(self, digest: str, samples: list[Sample]) -> list[Finding]:
        """Take the tags' current values, as in a Sparkplug birth. They are not a new part."""
        gauge, last_good = self._setup.gauge, self._stream.progress.last_good
        telling = [gauge.id_tag, gauge.trigger_tag] if gauge.trigger_tag else self.pairing.part_tags
        changed = [
            each
            for each in samples
            if each.tag in telling and each.value and not each.flaw
            if last_good.get(each.tag, each.value) != each.value
        ]
        findings: list[Finding] = []
        if changed:
            findings += self.pairing.break_off("the gateway was away before this part was complete")
            now = ", ".join(f"{each.tag} is now {each.value!r:.60}" for each in changed)
            text = f"parts may have been measured while the gauge was not heard ({now})"
            findings.append(self._setup.notice("parts_missed", f"{text}: gauge them again"))
        self.pairing.note({each.tag: each for each in samples})
        self._stream.rewound_from = self._stream.progress.trigger_time = None
        self._keep(digest, samples, [])
        return findings

    def break_off(self, cause: str) -> list[Finding]:
        """Samples were lost. Refuse the part that is waiting, and forget the tags' values."""
        findings: list[Finding] = [*self.pairing.break_off(cause)]
        self._saved.save(self._stream)
        return findings

    def _follow_clock(self, samples: list[Sample]) -> list[Finding]:
        """Samples from before and after a jump in time are never paired with each other.

        Time goes back when a gateway's clock is set, or when a message comes late. After a late
        message it jumps forward again, to where it had been.
        """
        stream, latest = self._stream, self._stream.progress.latest
        if any(each.tag in latest and each.time < latest[each.tag].time for each in samples):
            stream.rewound_from = max(stream.rewound_from or 0, *(s.time for s in latest.values()))
        elif stream.rewound_from is not None and samples[0].time > stream.rewound_from:
            stream.rewound_from = None
        else:
            return []
        return [*self.pairing.break_off("the gateway's time jumped before this part was complete")]

    def _unheard(self) -> list[Finding]:
        """Name the tags that have never come, in case one is misspelt."""
        if self._stream.messages < len(self.tags):  # The first part may still be on its way.
            return []
        unheard = ", ".join(tag for tag in self.pairing.tags if tag not in self._stream.heard)
        text = f"the gateway has not sent {unheard} so far: check that it publishes this name"
        return [self._setup.notice("tag_not_heard", text)] if unheard else []

    def _keep(self, digest: str, samples: list[Sample], findings: list[Finding]) -> None:
        self._stream.heard.update(sample.tag for sample in samples)
        slot = self._stream.messages % MESSAGES_KEPT
        self._stream.messages += 1
        if replaced := self._saved_messages.load(f":{slot}"):
            self._slots.pop(replaced.digest, None)
        self._slots[digest] = slot
        # A part with no id would be counted again, and a refusal need not be repeated.
        parts = [each for each in findings if isinstance(each, Measurement)]
        repeatable = [part for part in parts if part.id is not None and not part.flaw]
        self._saved_messages.save(_Taken(digest, repeatable), f":{slot}")
        self._saved.save(self._stream)


def _in_order(samples: list[Sample]) -> list[Sample]:
    """Sort by time. Among samples of one time, the first of each tag go together, and so on."""
    seen: Counter[tuple[str, float]] = Counter()

    def rank(sample: Sample) -> tuple[float, int]:
        seen[sample.tag, sample.time] += 1
        return sample.time, seen[sample.tag, sample.time]

    return sorted(samples, key=rank)


def _changes(samples: list[Sample], latest: dict[str, Sample]) -> list[Sample]:
    current, changes = dict(latest), []
    for sample in samples:
        before = current.get(sample.tag)
        if before is None or (before.value, before.flaw) != (sample.value, sample.flaw):
            changes.append(sample)
        current[sample.tag] = sample
    return changes

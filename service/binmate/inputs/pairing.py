"""Which samples of a gateway's tags belong to one part.

Kepware, Sparkplug and Telegraf's OPC UA input send a part's serial number and sizes as samples of
separate tags. They cut the stream into messages anywhere, and may leave out a value that has not
changed. So samples are paired by their time stamps or by a trigger, and never by their place in a
message.
"""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from binmate.inputs.measurement import Finding, Flaw, Measurement, Remembered, Setup, places_of
from binmate.inputs.payload import checked_batch
from binmate.inputs.values import shown
from binmate.product.gauge import PAIRING_KEYS, as_word

SCAN_MS = 50  # A gateway stamps the tags of one PLC scan at most this far apart.
EPOCH_MS = 10**11  # A larger time stamp counts milliseconds since 1970, and can serve as an id.
POLL_MS = 500  # Tags that are polled apart can be stamped this far apart, in either order.
SAY_THE_ORDER = 'Set id_comes = "first" or "last", as the gauge sends the id'
SAME_AS_LAST = (
    "the gateway sent the last size again, as it does after a restart or on a timer. To read two "
    "equal parts in a row, set id_tag or trigger_tag"
)
MAY_BE_OLD = (
    "the gateway's first message lists other tags too, as its initial update does, so these may "
    "be the values of a part that was measured long ago. If it is at the gauge now, gauge it "
    "again after the next part"
)
# A counter that goes from one of these to 0 has wrapped round, rather than been reset.
COUNTER_ENDS = (-1, 99, 255, 999, 9999, 32767, 65535, 99999, 999999, 2**31 - 1, 2**32 - 1)
# A broker delivers again what was not acknowledged, which is a batch or two of messages.
MESSAGES_KEPT = 512
TIMES_ONLINE_KEPT = 32


@dataclass(frozen=True)
class TagSample:
    """One value of one tag, with its time in milliseconds."""

    tag: str
    value: Any
    time: int | float
    flaw: Flaw | None = None


Scan = dict[str, TagSample]  # samples that were taken at one moment, by tag


def scans(samples: list[TagSample], previous_time: float | None) -> list[Scan]:
    """Group samples, which are in the order of time, by the moment at which they were taken.

    A sample joins the one before if it is very close to it, both in itself and beside the pause
    that went before. The second test keeps the steps of a fast line apart.
    """
    grouped: list[Scan] = []
    start = allowed = 0.0
    for sample in samples:
        if not grouped or sample.tag in grouped[-1] or sample.time - start > allowed:
            grouped.append({})
            start = sample.time
            pause = SCAN_MS * 10 if previous_time is None else abs(start - previous_time)
            allowed = min(SCAN_MS, pause / 10)
        grouped[-1][sample.tag] = sample
        previous_time = sample.time
    return grouped


@dataclass
class PairingState:
    """All that pairing remembers from one message to the next."""

    latest: Scan = field(default_factory=dict)
    last_good: dict[str, Any] = field(default_factory=dict)  # each tag's last value of good quality
    waiting: Scan = field(default_factory=dict)  # the samples of a part that is not complete yet
    answered_id: Any = None  # the id of the last part that was placed or refused
    trigger_time: float | None = None
    trigger_counts: bool = False  # The trigger last went up by one, so it is taken for a counter.
    refused_trigger: Any = None  # a new value of the trigger that came with a bad quality


class Pairing(ABC):
    """What both ways of pairing share. `progress` is changed in place."""

    def __init__(self, setup: Setup, progress: PairingState) -> None:
        gauge = setup.gauge
        self._setup, self.progress = setup, progress
        self._places = places_of(gauge.tag or "", setup.part)
        self._id_tag, self._id_comes = gauge.id_tag, gauge.id_comes
        self._trigger_tag = gauge.trigger_tag or ""
        self._text_tags = {name: gauge.tags_at.get(name, name) for name in setup.part.tags}
        self.text_tags = set(self._text_tags.values())
        self.size_tags = list(dict.fromkeys(place.key for place in self._places))
        self.part_tags = [*self.size_tags, *filter(None, [gauge.id_tag])]
        self.tags = [*self.part_tags, *filter(None, [gauge.trigger_tag]), *self._text_tags.values()]

    @abstractmethod
    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Finding]:
        """The parts that a scan completes or gives up. The others are the scans of its message."""

    def break_off(self, cause: str, kept: Collection[str] = ()) -> Iterator[Measurement]:
        """What has come so far must not be paired with what comes next, but for the `kept` tags."""
        yield from self._give_up(cause)
        self.progress.latest = {t: s for t, s in self.progress.latest.items() if t in kept}
        self.progress.trigger_time, self.progress.trigger_counts = None, False
        for tag in self.part_tags:
            self.progress.last_good.pop(tag, None)

    def note(self, scan: Scan) -> None:
        """Take these samples as their tags' current values."""
        self.progress.latest |= scan
        self.progress.last_good |= {tag: each.value for tag, each in scan.items() if not each.flaw}

    def measurement(self, samples: Scan, time: float) -> Measurement:
        """The part that these samples make. Without an id tag, its time serves as its id."""
        found = Measurement(time=time or None, flaw=self._first_flaw(samples))
        if self._id_tag:
            found.id = samples[self._id_tag].value if self._id_tag in samples else None
        elif isinstance(time, int) and time > EPOCH_MS:
            found.id = time
        if missing := [tag for tag in self.part_tags if tag not in samples]:
            reason = f"the gateway has sent no value of {', '.join(missing)}"
            found.flaw = found.flaw or Flaw(reason, "unpaired")
            return found
        for place in self._places:
            found.values.append(place.pick(samples[place.key].value))
            found.flaw = found.flaw or place.flaw(samples[place.key].value)
        for name, tag in self._text_tags.items():
            sample = samples.get(tag) or self.progress.latest.get(tag)
            found.tags[name] = sample.value if sample and not sample.flaw else None
        return found

    def _first_flaw(self, samples: Scan) -> Flaw | None:
        flaws = (samples[tag].flaw for tag in self.part_tags if tag in samples)
        return next(filter(None, flaws), None)

    def _give_up(self, cause: str) -> Iterator[Measurement]:
        """Refuse the part that is waiting, by name, unless it has had its answer."""
        waiting, self.progress.waiting = self.progress.waiting, {}
        named = waiting.get(self._id_tag or "")
        if not waiting or (named and named.value == self.progress.answered_id):
            return
        flaw = self._first_flaw(waiting) or Flaw(cause, "unpaired")
        yield Measurement(id=named.value if named else None, flaw=flaw)

    def _is_repeated(self, sample: TagSample) -> bool:
        last_good = self.progress.last_good
        return not sample.flaw and sample.tag in last_good and last_good[sample.tag] == sample.value

    def _is_blank_id(self, sample: TagSample) -> bool:
        """A PLC may clear the serial number between two parts."""
        return (
            sample.tag == self._id_tag
            and isinstance(sample.value, str)
            and not sample.value.strip()
        )


class PairingByTime(Pairing):
    """A part is complete when its id and each of its sizes have had a new sample.

    Unless the table says which comes first, only samples that are close in time are paired. An id
    between two sizes could belong to either, and no rhythm of the line proves which.
    """

    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Finding]:
        progress = self.progress
        news = self._news(scan)
        is_restated = self._is_restated(news)
        self.note(scan)
        if is_restated:
            yield from self._give_up_incomplete()
            yield Measurement(flaw=Flaw(SAME_AS_LAST, "unpaired"))
        if is_restated or not news:
            return
        named = news.get(self._id_tag or "")
        waiting_id = progress.waiting.get(self._id_tag or "")
        if named and waiting_id and named.value == waiting_id.value:
            news[named.tag] = named if named.flaw or waiting_id.flaw else waiting_id
            del progress.waiting[named.tag]
        elif named and progress.waiting and not self._joins(named, later, earlier):
            yield from self._give_up_incomplete()
        elif waiting_id and self._may_be_next_parts(news, waiting_id):
            yield from self._give_up(f"its size may have come before it or after. {SAY_THE_ORDER}")
        if news.keys() & progress.waiting.keys():
            yield from self._give_up_incomplete()
        progress.waiting |= news
        if len(progress.waiting) == len(self.part_tags):
            yield self._complete()
        elif named and self._id_comes == "last":
            yield from self._give_up_incomplete()

    def _may_be_next_parts(self, sizes: Scan, waiting_id: TagSample) -> bool:
        """Whether the id may belong to the size before it, and so these sizes to the next part."""
        gap = min(sample.time for sample in sizes.values()) - waiting_id.time
        return not self._id_comes and gap > POLL_MS and len(self.progress.waiting) == 1

    def _news(self, scan: Scan) -> Scan:
        """Leave out the sizes that a gateway only repeats, as after a restart or a lost link."""
        news = {t: s for t, s in scan.items() if t in self.part_tags and not self._is_blank_id(s)}
        sizes = [news[tag] for tag in self.size_tags if tag in news]
        named, latest = news.get(self._id_tag or ""), self.progress.latest
        was_bad = any(each.tag in latest and latest[each.tag].flaw for each in sizes)
        same_part = self._is_repeated(named) if named else was_bad
        if same_part and all(map(self._is_repeated, sizes)):
            return {named.tag: named} if named else {}
        return news

    def _is_restated(self, news: Scan) -> bool:
        """With no id, only a changed size tells a part from a value that is sent again."""
        is_whole = not self._id_tag and len(news) == len(self.size_tags)
        return is_whole and all(map(self._is_repeated, news.values()))

    def _joins(self, named: TagSample, later: list[Scan], earlier: list[Scan]) -> bool:
        """Whether an id belongs to the sizes that came before it."""
        waiting = self.progress.waiting
        if named.tag in waiting:
            return False
        if self._id_comes == "last":
            return True
        last = max(waiting.values(), key=lambda sample: sample.time)
        gap = named.time - last.time
        following = (scan[last.tag].time for scan in later if last.tag in scan)
        if next(following, float("inf")) - named.time <= gap:
            return False
        in_this_message = any(scan.get(last.tag) == last for scan in earlier)
        return gap <= (POLL_MS if not self._id_comes and in_this_message else SCAN_MS)

    def _give_up_incomplete(self) -> Iterator[Measurement]:
        waiting = self.progress.waiting
        missing = ", ".join(tag for tag in self.part_tags if tag not in waiting)
        if self._id_tag and self._id_tag not in waiting:
            first = next(iter(waiting.values()))
            cause = f"the size {shown(first.value)} came with no new value of {missing}"
            if not self._id_comes:
                cause += f". {SAY_THE_ORDER}"
        else:
            cause = (
                f"no new value of {missing} came for this part. A gateway may leave out a size "
                "that equals the last one; with a trigger_tag, such a part is read too"
            )
        yield from self._give_up(cause)

    def _complete(self) -> Measurement:
        progress = self.progress
        samples, progress.waiting = progress.waiting, {}
        found = self.measurement(samples, samples[self.size_tags[0]].time)
        if named := samples.get(self._id_tag or ""):
            progress.answered_id = named.value
            if found.flaw:
                progress.waiting = {named.tag: named}  # The part may yet get a good size.
        return found


class PairingByTrigger(Pairing):
    """A part is measured when the trigger fires, and has the values that its tags hold then."""

    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Measurement]:
        progress, trigger = self.progress, scan.get(self._trigger_tag)
        if trigger is None or not self._fires(trigger):
            yield from self._set_values(scan)
            if trigger and trigger.flaw and self._is_new(trigger):
                yield self._refuse_for(trigger)
            return
        # A tag that was set for this part, and again just after the trigger, is the next part's.
        after = {t: s for t, s in scan.items() if t in progress.waiting and s.time > trigger.time}
        yield from self._skipped(trigger)
        yield from self._set_values({t: s for t, s in scan.items() if t not in after})
        found = self.measurement(progress.latest, trigger.time)
        progress.waiting, progress.trigger_time, progress.answered_id = {}, trigger.time, found.id
        yield found
        yield from self._set_values(after)

    def _fires(self, trigger: TagSample) -> bool:
        if trigger.flaw:
            return False
        fires, self.progress.refused_trigger = self._is_new(trigger), None
        return fires

    def _is_new(self, trigger: TagSample) -> bool:
        """A flag tells of a part when it turns true, and a counter whenever it changes."""
        progress = self.progress
        previous = progress.last_good.get(trigger.tag)
        if trigger.value in (None, previous, progress.refused_trigger):
            return False
        if not trigger.value or as_word(trigger.value) in ("0", "false", "off"):
            return not trigger.flaw and progress.trigger_counts and previous in COUNTER_ENDS
        return True

    def _refuse_for(self, trigger: TagSample) -> Measurement:
        """The trigger tells of a part but is itself marked as bad, as in a bad template."""
        progress = self.progress
        named = progress.latest.get(self._id_tag or "")
        progress.waiting, progress.refused_trigger = {}, trigger.value
        return Measurement(id=named and named.value, flaw=trigger.flaw)

    def _skipped(self, trigger: TagSample) -> Iterator[Measurement]:
        """Report the parts that a counter has passed over."""
        previous, count = self.progress.last_good.get(trigger.tag), trigger.value
        step = count - previous if type(previous) is int and type(count) is int else 0
        if step > 1 and self.progress.trigger_counts:
            reason = (
                f"{trigger.tag} went from {previous} to {count}, so {step - 1} parts were missed"
            )
            yield Measurement(flaw=Flaw(reason, "readings_lost"))
        self.progress.trigger_counts = step == 1

    def _set_values(self, scan: Scan) -> Iterator[Measurement]:
        progress = self.progress
        for tag, sample in scan.items():
            if tag not in self.part_tags or sample.flaw or self._is_repeated(sample):
                continue
            if progress.trigger_time is not None and sample.time <= progress.trigger_time:
                reason = (
                    f"{tag} came after the trigger, so this part was read with an old value: "
                    "check it with remeasure. The PLC should set the trigger last"
                )
                yield Measurement(id=progress.answered_id, flaw=Flaw(reason, "unpaired"))
                continue
            if tag == self._id_tag and tag in progress.waiting:
                yield from self._give_up(f"{self._trigger_tag} never said that it was measured")
            if not self._is_blank_id(sample):
                progress.waiting[tag] = sample
        self.note(scan)


@dataclass
class _StreamState:
    """How far one gauge's samples have got."""

    progress: PairingState = field(default_factory=PairingState)
    messages: int = 0  # how many have been taken
    heard: set[str] = field(default_factory=set)  # the tags that have ever come
    rewound_from: float | None = None  # the newest time stamp, while older samples are coming
    replaced: set[str] = field(default_factory=set)  # the text tags that those have changed
    # Of stored samples: when the gateway was online, and its values when it then went offline.
    online: list[tuple[float, Scan]] = field(default_factory=list)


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

    def __init__(self, setup: Setup, prefix: str = "") -> None:
        self._setup, name = setup, f"{setup.component}:{prefix}"
        keys = PAIRING_KEYS | {"topic", "format", "tags_at", "where"}
        settings = [setup.gauge.model_dump(include=keys), setup.sizes, list(setup.part.tags)]
        self._saved = Remembered(setup.memory, f"{name}samples", _StreamState, settings)
        self._saved_messages = Remembered(setup.memory, f"{name}taken", _Taken, settings)
        self._stream = self._saved.load() or _StreamState()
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

    def take(
        self, digest: str, samples: list[TagSample], polled: bool = False, lists_all: bool = False
    ) -> list[Finding]:
        """The parts that a new message completes, and those that it shows will never be complete.

        A gateway that polls sends each value again and again, so only its changes are news. So are
        those of a message that `lists_all` tags, and the very first cannot show what has changed.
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
        if lists_all and not (self.has_begun or self._setup.is_dry_run):
            for part in findings:
                if isinstance(part, Measurement):
                    part.flaw = part.flaw or Flaw(MAY_BE_OLD, "unpaired")
        self._keep(digest, samples, findings)
        return findings + self._unheard()

    def restate(self, digest: str, samples: list[TagSample]) -> list[Finding]:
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
            again = "gauge again any that gets no placement"
            findings.append(self._setup.notice("parts_missed", f"{text}: {again}"))
        self.pairing.note({each.tag: each for each in samples})
        self._stream.rewound_from = self._stream.progress.trigger_time = None
        self._stream.replaced.clear()
        self._keep(digest, samples, [])
        return findings

    def break_off(self, cause: str) -> list[Finding]:
        """Samples were lost. Refuse the part that is waiting, and forget the tags' values."""
        findings: list[Finding] = [*self.pairing.break_off(cause)]
        self._saved.save(self._stream)
        return findings

    def knows(self, tags: Collection[str]) -> bool:
        """Whether it has the current value of each of these tags."""
        return all(tag in self._stream.progress.latest for tag in tags)

    def catch_up(self, other: Scan, until: float = math.inf) -> None:
        """Take account of newer values that came in another stream, up to a time.

        A lot or a trigger goes on from there. A size or an id is only known to be out of date.
        """
        progress = self._stream.progress
        for tag, theirs in other.items():
            ours = progress.latest.get(tag)
            if theirs.time > until or (ours and ours.time >= theirs.time):
                continue
            if tag not in self.pairing.part_tags:
                self.pairing.note({tag: theirs})
            elif ours and (ours.value, ours.flaw) != (theirs.value, theirs.flaw):
                for values in (progress.latest, progress.last_good, progress.waiting):
                    values.pop(tag, None)
        self._saved.save(self._stream)

    def _follow_clock(self, samples: list[TagSample]) -> list[Finding]:
        """Samples from before and after a jump in time are never paired with each other.

        Time goes back when a gateway's clock is set, or when a message comes late. After a late
        message it jumps forward again, to where it had been. A lot is sent only when it changes,
        so it is kept, unless an older sample has changed it: either value may then be current.
        """
        stream, latest = self._stream, self._stream.progress.latest
        kept = self.pairing.text_tags
        if older := [s for s in samples if s.tag in latest and s.time < latest[s.tag].time]:
            stream.rewound_from = max(stream.rewound_from or 0, *(s.time for s in latest.values()))
            stream.replaced |= {s.tag for s in older if s.value != latest[s.tag].value} & kept
        elif stream.rewound_from is not None and samples[0].time > stream.rewound_from:
            kept, stream.rewound_from, stream.replaced = kept - stream.replaced, None, set()
        else:
            return []
        cause = "the gateway's time jumped before this part was complete"
        return [*self.pairing.break_off(cause, kept)]

    def _unheard(self) -> list[Finding]:
        """Name the tags that have never come, in case one is misspelt."""
        if self._stream.messages < len(self.tags):  # The first part may still be on its way.
            return []
        unheard = ", ".join(tag for tag in self.pairing.tags if tag not in self._stream.heard)
        text = f"the gateway has not sent {unheard} so far: check that it publishes this name"
        return [self._setup.notice("tag_not_heard", text)] if unheard else []

    def _keep(self, digest: str, samples: list[TagSample], findings: list[Finding]) -> None:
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


class StoredStream(SampleStream):
    """What a gateway stored while it was offline, which is never paired with what it sends live.

    It stores only changes. So each time offline starts afresh, from the lot that it then had.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, "stored-")

    def note_online(self, time: float) -> None:
        """What the gateway stores after this time belongs to another outage than what it has."""
        self._stream.online = [*self._stream.online, (time, {})][-TIMES_ONLINE_KEPT:]
        self._saved.save(self._stream)

    def note_offline(self, live: SampleStream) -> None:
        """The gateway has gone, and every value that it sent before has been heard."""
        if online := self._stream.online:
            online[-1] = online[-1][0], dict(live.pairing.progress.latest)
            self._saved.save(self._stream)

    def lose_track(self, time: float) -> list[Finding]:
        """Messages were lost after this time, and any of them may have changed a lot."""
        self._stream.online = [(each, {}) for each, _ in self._stream.online]
        self.note_online(time)
        return self.break_off("messages were lost before this part was complete")

    def take_beside(
        self, live: SampleStream, digest: str, samples: list[TagSample]
    ) -> list[Finding]:
        """The parts that stored samples complete. The live stream learns what they outdate."""
        findings: list[Finding] = []
        times = [time for time, _ in self._stream.online]
        for _, group in groupby(_in_order(samples), lambda s: sum(t < s.time for t in times)):
            outage, online = list(group), self._stream.online
            if before := [values for time, values in online if time < outage[0].time]:
                self._stream.online = [each for each in online if each[0] >= outage[0].time]
                findings += self.break_off("the gateway stored only some of this part's values")
                self.catch_up(before[-1])
            self.catch_up(live.pairing.progress.latest, until=outage[0].time)
            findings += self.take(digest, outage)
        live.catch_up(self.pairing.progress.latest)
        return findings


def _in_order(samples: list[TagSample]) -> list[TagSample]:
    """Sort by time. Among samples of one time, the first of each tag go together, and so on."""
    seen: Counter[tuple[str, float]] = Counter()

    def rank(sample: TagSample) -> tuple[float, int]:
        seen[sample.tag, sample.time] += 1
        return sample.time, seen[sample.tag, sample.time]

    return sorted(samples, key=rank)


def _changes(samples: list[TagSample], latest: dict[str, TagSample]) -> list[TagSample]:
    current, changes = dict(latest), []
    for sample in samples:
        before = current.get(sample.tag)
        if before is None or (before.value, before.flaw) != (sample.value, sample.flaw):
            changes.append(sample)
        current[sample.tag] = sample
    return changes

"""Which samples of a gateway's tags belong to one part.

Kepware, Sparkplug and Telegraf's OPC UA input send a part's serial number and sizes as samples of
separate tags. They cut the stream into messages anywhere, and may leave out a value that has not
changed. So samples are paired by their time stamps or by a trigger, and never by their place in a
message.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from binmate.gauges.formats.measurement import Flaw, Measurement, Setup, places_of
from binmate.gauges.values import shown

SCAN_MS = 50  # A gateway stamps the tags of one PLC scan at most this far apart.
POLL_MS = 1000  # Tags that are polled apart can be stamped this far apart, in either order.
EPOCH_MS = 10**11  # A larger time stamp counts milliseconds since 1970, and can serve as an id.
COUNTER_ENDS = (-1, 99, 255, 999, 9999, 32767, 65535, 99999, 999999, 2**31 - 1, 2**32 - 1)


@dataclass(frozen=True)
class Sample:
    """One value of one tag, with its time in milliseconds."""

    tag: str
    value: Any
    time: int | float
    flaw: Flaw | None = None


Scan = dict[str, Sample]  # samples that were taken at one moment, by tag


@dataclass
class Progress:
    """All that pairing remembers from one message to the next."""

    latest: Scan = field(default_factory=dict)
    last_good: dict[str, Any] = field(default_factory=dict)  # each tag's last value of good quality
    waiting: Scan = field(default_factory=dict)  # the samples of a part that is not complete yet
    answered_id: Any = None  # the id of the last part that was placed or refused
    stray_size_time: float | None = None  # when a size last came that had no id
    id_came_first: bool = False  # A part has shown that this gauge sends ids before sizes.
    trigger_time: float | None = None
    trigger_counts: bool = False  # The trigger last went up by one, so it is taken for a counter.


def scans(samples: list[Sample], previous_time: float | None) -> list[Scan]:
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


class Pairing(ABC):
    """What both ways of pairing share. `progress` is changed in place."""

    def __init__(self, setup: Setup, progress: Progress) -> None:
        gauge = setup.gauge
        self.progress = progress
        self._places = places_of(gauge.tag or "", setup.part)
        self._id_tag, self._id_comes = gauge.id_tag, gauge.id_comes
        self._trigger_tag = gauge.trigger_tag or ""
        self._text_tags = {name: gauge.tags_at.get(name, name) for name in setup.part.tags}
        self.size_tags = list(dict.fromkeys(place.key for place in self._places))
        self.part_tags = [*self.size_tags, *filter(None, [gauge.id_tag])]
        self.tags = [*self.part_tags, *filter(None, [gauge.trigger_tag]), *self._text_tags.values()]

    @abstractmethod
    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Measurement]:
        """The parts that a scan completes or gives up. The others are the scans of its message."""

    def break_off(self, cause: str) -> Iterator[Measurement]:
        """Samples were lost, so what has come so far must not be paired with what comes next."""
        yield from self._give_up(cause)
        self.progress.latest = {}
        self.progress.trigger_counts = False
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

    def _is_repeated(self, sample: Sample) -> bool:
        last_good = self.progress.last_good
        return not sample.flaw and sample.tag in last_good and last_good[sample.tag] == sample.value

    def _is_blank_id(self, sample: Sample) -> bool:
        """A PLC may clear the serial number between two parts."""
        return (
            sample.tag == self._id_tag
            and isinstance(sample.value, str)
            and not sample.value.strip()
        )


class PairingByTime(Pairing):
    """A part is complete when its id and each of its sizes have had a new sample."""

    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Measurement]:
        progress = self.progress
        news = self._news(scan)
        self.note(scan)
        if not news:
            return
        named = news.get(self._id_tag or "")
        waiting_id = progress.waiting.get(self._id_tag or "")
        if named and waiting_id and named.value == waiting_id.value:
            news[named.tag] = named if named.flaw or waiting_id.flaw else waiting_id
            del progress.waiting[named.tag]
        elif named and progress.waiting and not self._joins(named, later, earlier):
            yield from self._give_up_incomplete()
        if news.keys() & progress.waiting.keys():
            yield from self._give_up_incomplete()
        progress.waiting |= news
        if len(progress.waiting) == len(self.part_tags):
            yield self._complete()
        elif named and self._id_comes == "last":
            yield from self._give_up_incomplete()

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

    def _joins(self, named: Sample, later: list[Scan], earlier: list[Scan]) -> bool:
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
        in_doubt = self._id_comes is None and not self.progress.id_came_first
        in_this_message = any(scan.get(last.tag) == last for scan in earlier)
        return gap <= (POLL_MS if in_doubt and in_this_message else SCAN_MS)

    def _give_up_incomplete(self) -> Iterator[Measurement]:
        waiting = self.progress.waiting
        missing = ", ".join(tag for tag in self.part_tags if tag not in waiting)
        if self._id_tag and self._id_tag not in waiting:
            first = next(iter(waiting.values()))
            self.progress.stray_size_time = max(sample.time for sample in waiting.values())
            cause = f"the size {shown(first.value)} came with no new value of {missing}"
            if self._id_comes is None and not self.progress.id_came_first:
                cause += '. If this gauge sends the id after the size, set id_comes = "last"'
        else:
            cause = (
                f"no new value of {missing} came for this part. A gateway may leave out a size "
                "that equals the last one; with a trigger_tag, such a part is read too"
            )
        yield from self._give_up(cause)

    def _complete(self) -> Measurement:
        progress = self.progress
        samples, progress.waiting = progress.waiting, {}
        size_time = samples[self.size_tags[0]].time
        found = self.measurement(samples, size_time)
        stray_time, progress.stray_size_time = progress.stray_size_time, None
        if not self._id_tag:
            return found
        named = samples[self._id_tag]
        progress.answered_id = named.value
        if found.flaw:
            progress.waiting = {named.tag: named}  # The part may yet get a good size.
        elif self._id_comes is None and not progress.id_came_first:
            if stray_time is not None and named.time - stray_time < size_time - named.time:
                progress.stray_size_time = size_time
                found.flaw = Flaw(
                    "its id came between two sizes, and either may be its own. "
                    'Set id_comes = "first" or "last", as the gauge sends it',
                    "unpaired",
                )
            else:
                progress.id_came_first = size_time - named.time > SCAN_MS
        return found


class PairingByTrigger(Pairing):
    """A part is measured when the trigger fires, and has the values that its tags hold then."""

    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Measurement]:
        progress, trigger = self.progress, scan.get(self._trigger_tag)
        if trigger is None or not self._fires(trigger):
            yield from self._set_values(scan)
            return
        # A tag that was set for this part, and again just after the trigger, is the next part's.
        after = {t: s for t, s in scan.items() if t in progress.waiting and s.time > trigger.time}
        yield from self._skipped(trigger)
        yield from self._set_values({t: s for t, s in scan.items() if t not in after})
        found = self.measurement(progress.latest, trigger.time)
        progress.waiting, progress.trigger_time, progress.answered_id = {}, trigger.time, found.id
        yield found
        yield from self._set_values(after)

    def _fires(self, trigger: Sample) -> bool:
        """A flag fires when it turns true, and a counter whenever it changes."""
        if trigger.flaw or self._is_repeated(trigger):
            return False
        if trigger.value in (0, "0", "", "false", None):  # A counter may wrap round to 0.
            previous = self.progress.last_good.get(trigger.tag)
            return self.progress.trigger_counts and previous in COUNTER_ENDS
        return True

    def _skipped(self, trigger: Sample) -> Iterator[Measurement]:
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
            if progress.trigger_time is not None and sample.time == progress.trigger_time:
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

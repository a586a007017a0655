"""What pairing by time and pairing by a trigger have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from binmate.inputs.measurement import Finding, Flaw, Measurement, Setup, places_of
from binmate.inputs.pairing.samples import EPOCH_MS, Sample, Scan


@dataclass
class Progress:
    """All that pairing remembers from one message to the next."""

    latest: Scan = field(default_factory=dict)
    last_good: dict[str, Any] = field(default_factory=dict)  # each tag's last value of good quality
    waiting: Scan = field(default_factory=dict)  # the samples of a part that is not complete yet
    answered_id: Any = None  # the id of the last part that was placed or refused
    size_time: float | None = None  # when the last complete part's first size came
    stray_size_time: float | None = None  # when a size last came that had no id
    id_came_first: bool = False  # A part's id has come well before its sizes.
    size_came_first: bool = False  # An id has come that seemed to follow its sizes.
    trigger_time: float | None = None
    trigger_counts: bool = False  # The trigger last went up by one, so it is taken for a counter.


class Pairing(ABC):
    """What both ways of pairing share. `progress` is changed in place."""

    def __init__(self, setup: Setup, progress: Progress) -> None:
        gauge = setup.gauge
        self._setup, self.progress = setup, progress
        self._places = places_of(gauge.tag or "", setup.part)
        self._id_tag, self._id_comes = gauge.id_tag, gauge.id_comes
        self._trigger_tag = gauge.trigger_tag or ""
        self._text_tags = {name: gauge.tags_at.get(name, name) for name in setup.part.tags}
        self.size_tags = list(dict.fromkeys(place.key for place in self._places))
        self.part_tags = [*self.size_tags, *filter(None, [gauge.id_tag])]
        self.tags = [*self.part_tags, *filter(None, [gauge.trigger_tag]), *self._text_tags.values()]

    @abstractmethod
    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Finding]:
        """The parts that a scan completes or gives up. The others are the scans of its message."""

    def break_off(self, cause: str) -> Iterator[Measurement]:
        """Samples were lost, so what has come so far must not be paired with what comes next."""
        yield from self._give_up(cause)
        self.progress.latest = {}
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

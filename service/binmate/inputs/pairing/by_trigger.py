"""Pairs the tags of a gauge whose PLC says when a part has been measured."""

from collections.abc import Iterator

from binmate.inputs.measurement import Flaw, Measurement
from binmate.inputs.pairing.rules import Pairing
from binmate.inputs.pairing.samples import Sample, Scan
from binmate.product.gauge import as_word

# A counter that goes from one of these to 0 has wrapped round, rather than been reset.
COUNTER_ENDS = (-1, 99, 255, 999, 9999, 32767, 65535, 99999, 999999, 2**31 - 1, 2**32 - 1)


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
        if not trigger.value or as_word(trigger.value) in ("0", "false", "off"):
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

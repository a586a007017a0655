"""Pairs the tags of a gauge that has no trigger."""

from collections.abc import Iterator

from binmate.inputs.measurement import Finding, Flaw, Measurement
from binmate.inputs.pairing.rules import Pairing
from binmate.inputs.pairing.samples import SCAN_MS, Sample, Scan
from binmate.inputs.values import shown
from binmate.line.protocol.messages import Notice

POLL_MS = 500  # Tags that are polled apart can be stamped this far apart, in either order.
SAY_THE_ORDER = 'Set id_comes = "first" or "last", as the gauge sends the id'


class PairingByTime(Pairing):
    """A part is complete when its id and each of its sizes have had a new sample.

    If the table does not say which comes first, the id is taken to. Once there is a sign that it
    does not, only samples that are close in time are paired, and the others are refused.
    """

    def take(self, scan: Scan, later: list[Scan], earlier: list[Scan]) -> Iterator[Finding]:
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
        elif waiting_id and self._is_too_late_for(waiting_id, news):
            yield from self._give_up(f"its size did not come with it. {SAY_THE_ORDER}")
        if news.keys() & progress.waiting.keys():
            yield from self._give_up_incomplete()
        progress.waiting |= news
        if len(progress.waiting) == len(self.part_tags):
            yield from self._check_order()
            yield self._complete()
        elif named and self._id_comes == "last":
            yield from self._give_up_incomplete()

    @property
    def _order_is_unknown(self) -> bool:
        return self._id_comes is None and not self.progress.id_came_first

    def _is_too_late_for(self, waiting_id: Sample, sizes: Scan) -> bool:
        """Whether these sizes may be the next part's, on a gauge that seems to send sizes first."""
        gap = min(sample.time for sample in sizes.values()) - waiting_id.time
        return self._order_is_unknown and self.progress.size_came_first and gap > POLL_MS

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
        in_this_message = any(scan.get(last.tag) == last for scan in earlier)
        return gap <= (POLL_MS if self._order_is_unknown and in_this_message else SCAN_MS)

    def _give_up_incomplete(self) -> Iterator[Measurement]:
        waiting = self.progress.waiting
        missing = ", ".join(tag for tag in self.part_tags if tag not in waiting)
        if self._id_tag and self._id_tag not in waiting:
            first = next(iter(waiting.values()))
            self.progress.stray_size_time = max(sample.time for sample in waiting.values())
            cause = f"the size {shown(first.value)} came with no new value of {missing}"
            if self._order_is_unknown:
                cause += f". {SAY_THE_ORDER}"
        else:
            cause = (
                f"no new value of {missing} came for this part. A gateway may leave out a size "
                "that equals the last one; with a trigger_tag, such a part is read too"
            )
        yield from self._give_up(cause)

    def _check_order(self) -> Iterator[Notice]:
        """Say so if the order is not stated, and a complete part's time stamps leave it open."""
        progress, size = self.progress, self.progress.waiting[self.size_tags[0]]
        last_time, progress.size_time = progress.size_time, size.time
        named = progress.waiting.get(self._id_tag or "")
        if named is None or last_time is None or self._id_comes:
            return
        gap = size.time - named.time
        if gap < -SCAN_MS or 0 < named.time - last_time < gap:
            text = f"an id came soon after a size, so its order is in doubt. {SAY_THE_ORDER}"
            yield self._setup.notice("id_order_assumed", text)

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
        elif self._order_is_unknown:
            gap = size_time - named.time
            if stray_time is not None and 0 <= named.time - stray_time < gap:
                progress.stray_size_time, progress.size_came_first = size_time, True
                reason = (
                    f"its id came between two sizes, and either may be its own. {SAY_THE_ORDER}"
                )
                found.flaw = Flaw(reason, "unpaired")
            else:
                progress.id_came_first = gap > POLL_MS
                progress.size_came_first |= gap < -SCAN_MS
        return found

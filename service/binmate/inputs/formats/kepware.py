"""The `kepware` format: the standard message of Kepware's IoT Gateway."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from binmate.inputs.measurement import Finding, Flaw, Measurement, Setup, in_step
from binmate.inputs.pairing import EPOCH_MS, SampleStream, TagSample
from binmate.inputs.payload import Payload, find
from binmate.line.protocol.refusals import Refused
from binmate.product.spelling import suggestion

EPOCH_SECONDS = 10**9


class KepwareFormat:
    """Reads `{"values": [{"id": tag, "v": value, "q": quality, "t": milliseconds}, ...]}`."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._stream = setup, SampleStream(setup)

    def read(self, payload: Payload) -> list[Finding]:
        """The parts that this message completes."""
        if (repeated := self._stream.taken_before(payload.digest)) is not None:
            return repeated
        entries = kepware_entries(payload.document)
        ours = [entry for entry in entries if entry["id"] in self._stream.tags]
        if not ours and not self._stream.has_begun:
            tag = self._stream.pairing.size_tags[0]
            hint = suggestion(tag, [entry["id"] for entry in entries[:200]])
            raise Refused(f"the message has no tag {tag!r}{hint}", "no_reading")
        samples = [self._sample(e, time) for e in ours if (time := self._time(e)) is not None]
        if len(samples) == len(ours):
            # The initial update has each of the agent's tags once, and nothing else marks it.
            lists_all = len(ours) < len(entries) == len({entry["id"] for entry in entries})
            return self._stream.take(payload.digest, samples, lists_all=lists_all)
        return [*self._by_place(ours)]

    def _time(self, entry: dict[str, Any]) -> float | None:
        """A sample's time in milliseconds, or None if it has none by which it can be paired."""
        time, gauge = entry.get("t"), self._setup.gauge
        if isinstance(time, str):
            time = _from_text(time)
        if isinstance(time, bool) or not isinstance(time, int | float):
            return None
        if not EPOCH_SECONDS <= time <= EPOCH_MS:
            return time
        # Whole seconds show that a size is an old one, but are too coarse for an id or a trigger.
        return 1000 * time if gauge.id_tag and not gauge.trigger_tag else None

    def _by_place(self, entries: list[dict[str, Any]]) -> list[Measurement]:
        """Without time stamps, only a message that holds whole parts can be read."""
        if self._setup.gauge.trigger_tag:
            raise Refused(
                "a trigger_tag needs each sample's time, 't', in milliseconds", "unpaired"
            )
        pairing = self._stream.pairing
        samples = [self._sample(entry, 0) for entry in entries]
        by_tag = {tag: [each for each in samples if each.tag == tag] for tag in pairing.part_tags}
        parts = in_step(by_tag, "tag ")
        if isinstance(parts, Flaw):
            return [Measurement(flaw=parts)]
        once = {each.tag: each for each in samples}
        return [pairing.measurement(once | part, 0) for part in parts]

    def _sample(self, entry: dict[str, Any], time: float) -> TagSample:
        flaw = self._setup.quality_flaw(entry["q"]) if "q" in entry else None
        return TagSample(entry["id"], entry.get("v"), time, flaw)


def kepware_entries(document: Any) -> list[dict[str, Any]]:
    """The entries of a message that name a tag. Raises Refused if it is not Kepware's."""
    if not isinstance(entries := find(document, "values"), list):
        raise Refused("the payload is not Kepware's: it has no list of 'values'", "wrong_format")
    return [each for each in entries if isinstance(each, dict) and isinstance(each.get("id"), str)]


def _from_text(time: str) -> int | None:
    """A template may put the time in quotes, or write a date, which may have only whole seconds."""
    if time.isdecimal() and len(time) < 19:
        return int(time)
    with suppress(ValueError):
        moment = datetime.fromisoformat(time)
        seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return round(1000 * seconds if "." in time else seconds)
    return None

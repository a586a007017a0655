"""From the payloads of one gauge to checked readings of one component."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from binmate.gauges.formats.json_fields import JsonFormat
from binmate.gauges.formats.kepware import KepwareFormat
from binmate.gauges.formats.lines import DIGIMATIC_ERROR, LineFormat
from binmate.gauges.formats.measurement import Format, Measurement, Setup
from binmate.gauges.formats.telegraf import TelegrafFormat
from binmate.gauges.payload import Payload
from binmate.gauges.plausibility import FAR_PARTS, Plausibility, far_reason, far_size
from binmate.gauges.scale import Scale, scales
from binmate.gauges.sparkplug.session import SparkplugFormat
from binmate.gauges.values import as_decimal, checked_id, checked_time, shown
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.messages import Notice, Reading, Refused
from binmate.product.gauge import Gauge, GaugedPart
from binmate.product.linefile import LineFile

Outcome = Reading | Refused | Notice
FORMATS: dict[str, Callable[[Setup], Format]] = {
    "json": JsonFormat,
    "text": LineFormat,
    "digimatic": LineFormat,
    "kepware": KepwareFormat,
    "telegraf": TelegrafFormat,
    "sparkplug": SparkplugFormat,
}


class GaugeReader(ABC):
    """What reading a plant's topic and reading binmate's own topic have in common."""

    def __init__(
        self, line_file: LineFile, component: str, gauge: Gauge, memory: GaugeMemory
    ) -> None:
        spec = line_file.components[component]
        part = GaugedPart.of(spec, line_file.unit)
        shares_topic = gauge.topic is not None and _shares_topic(line_file, gauge)
        self.component = component
        self._setup = Setup(component, gauge, part, memory, shares_topic)
        self._scales = scales(spec, line_file.unit, gauge)
        self.format = FORMATS[gauge.format](self._setup)

    def read(self, payload: Payload) -> list[Outcome]:
        """One outcome for each part in a payload. Raises Refused if the whole is of no use."""
        findings = self.format.read(payload)
        outcomes = [self._outcome(f) if isinstance(f, Measurement) else f for f in findings]
        readings = [each for each in outcomes if isinstance(each, Reading)]
        far = [far_size(self._scales, reading.sizes) is not None for reading in readings]
        return [
            self._judged(outcome, finding, far.count(False), far.count(True))
            if isinstance(outcome, Reading) and isinstance(finding, Measurement)
            else outcome
            for finding, outcome in zip(findings, outcomes, strict=True)
        ]

    @abstractmethod
    def _judged(self, reading: Reading, measurement: Measurement, near: int, far: int) -> Outcome:
        """The reading, or its refusal for being far. Its message has so many near and far parts."""

    @abstractmethod
    def _scales_for(self, measurement: Measurement) -> dict[str, Scale]:
        """The scales by which a measurement is read. Raises Refused if it must not be read."""

    def _outcome(self, measurement: Measurement) -> Reading | Refused:
        part_id = None
        try:
            if measurement.id is not None:
                part_id = checked_id(measurement.id)
            if measurement.flaw:
                raise Refused(*measurement.flaw)
            by_size = self._scales_for(measurement).items()
            sizes = tuple(
                _size(name, scale, value, measurement.unit_of(index))
                for index, ((name, scale), value) in enumerate(
                    zip(by_size, measurement.values, strict=True)
                )
            )
            tags = {name: _tag(name, text) for name, text in measurement.tags.items()}
            return Reading(self.component, part_id, sizes, checked_time(measurement.time), tags)
        except Refused as cause:
            return self.refusal(cause, part_id)

    def refusal(self, cause: Refused, part_id: str | None = None) -> Refused:
        """The refusal with its component and its part's id, both in its text and as fields."""
        part = self.component if part_id is None else f"{self.component} {part_id!r}"
        return Refused(f"{part}: {cause}", cause.code, component=self.component, id=part_id)

    def _far(self, reading: Reading, measurement: Measurement, advise: bool) -> Refused:
        index = far_size(self._scales, reading.sizes) or 0
        name, scale = list(self._scales_for(measurement).items())[index]
        value, unit = measurement.values[index], measurement.unit_of(index)
        reason = far_reason(name, scale, value, unit, advise)
        return self.refusal(Refused(reason, "far_from_size"), reading.id)


class PlantTopicReader(GaugeReader):
    """Reads a gauge that publishes on a topic of the plant's, as its gauge table describes."""

    def __init__(
        self, line_file: LineFile, component: str, gauge: Gauge, memory: GaugeMemory
    ) -> None:
        super().__init__(line_file, component, gauge, memory)
        self.plausibility = Plausibility(self._setup, self._scales)

    def _scales_for(self, measurement: Measurement) -> dict[str, Scale]:
        self.plausibility.check_values(measurement)
        return self._scales

    def _judged(self, reading: Reading, measurement: Measurement, near: int, far: int) -> Outcome:
        was_trusted = self.plausibility.trusted
        if far_size(self._scales, reading.sizes) is None:
            self.plausibility.note_near()
            return reading
        if near and not was_trusted:
            self.plausibility.note_near()
        # Nothing marks a bare number as a reading, so a stray one is never taken for a wild part.
        may_be_wild = not measurement.bare and (near or far < FAR_PARTS)
        if may_be_wild and self.plausibility.allows_far(reading.id):
            return reading
        return self._far(reading, measurement, advise=not (measurement.bare and was_trusted))


class OwnTopicReader(GaugeReader):
    """Reads binmate's own reading topic, and the sizes that are typed on the gauge page.

    A gauge table applies here only if it has no topic of its own.
    """

    def __init__(self, line_file: LineFile, component: str) -> None:
        spec = line_file.components[component]
        has_own_topic = spec.gauge is not None and spec.gauge.topic is not None
        gauge = spec.gauge if spec.gauge and not has_own_topic else Gauge()
        super().__init__(line_file, component, gauge, GaugeMemory())
        self._table_applies = not has_own_topic
        self._true_scales = scales(spec, line_file.unit, Gauge())
        self._far_in_a_row = 0
        scale = self._scales.get("")
        is_plain = scale and self._scales == self._true_scales and not (spec.marks or spec.tags)
        self._plain_range = scale.near_limits if scale and is_plain else (1.0, 0.0)

    def read_plain(self, document: Any) -> Reading | None:
        """The reading in `{"id": text, "value": number}`, or None if the general reader is needed.

        Nearly every message is of this kind, so it takes a short cut.
        """
        if type(document) is not dict or len(document) != 2:
            return None
        part_id, value = document.get("id"), document.get("value")
        lowest, highest = self._plain_range
        if type(part_id) is not str or type(value) is not float or not lowest <= value <= highest:
            return None
        self._far_in_a_row = 0
        try:
            return Reading(self.component, checked_id(part_id), (as_decimal(value),))
        except Refused:
            return None

    def read(self, payload: Payload) -> list[Outcome]:
        document = payload.document
        if isinstance(document, list) and not any(isinstance(item, dict) for item in document):
            raise Refused('a batch must be a list of readings, such as {"id": "a", "value": 1.5}')
        outcomes = super().read(payload)
        if isinstance(document, str) and all(isinstance(each, Refused) for each in outcomes):
            return outcomes[:1]  # Stray text is one bad message, however many lines it has.
        if self._far_in_a_row >= FAR_PARTS:
            text = (
                "several sizes in a row were far from the part's: check the gauge's unit and zero"
            )
            outcomes.append(self._setup.notice("far_from_size", text))
        return outcomes

    def _scales_for(self, measurement: Measurement) -> dict[str, Scale]:
        return self._true_scales if measurement.corrected else self._scales

    def _judged(self, reading: Reading, measurement: Measurement, near: int, far: int) -> Outcome:
        if far_size(self._scales, reading.sizes) is None:
            self._far_in_a_row = 0
        elif measurement.bare or (far >= FAR_PARTS and not near):
            advise = self._table_applies and not measurement.corrected
            return self._far(reading, measurement, advise)
        else:
            self._far_in_a_row += 1
        return reading


def _size(name: str, scale: Scale, value: Any, unit: Any) -> float:
    try:
        size = scale.size(value, unit)
    except Refused as cause:
        raise Refused(f"{name}: {cause}" if name else str(cause), cause.code) from None
    lower, upper = scale.limits
    is_code = isinstance(value, str) and DIGIMATIC_ERROR.fullmatch(value.strip())
    if is_code and not lower <= size <= upper:
        raise Refused(f"{shown(value)} is a Digimatic error code", "gauge_error")
    return size


def _tag(name: str, text: Any) -> str:
    if text is None:
        raise Refused(f"the reading has no tag {name!r}", "bad_tags")
    return checked_id(text, f"tag {name!r}", "bad_tags")


def _shares_topic(line_file: LineFile, gauge: Gauge) -> bool:
    """Whether only the path of its value tells this gauge from another on its topic."""
    others = [spec.gauge for spec in line_file.components.values() if spec.gauge is not gauge]
    return any(
        other and (other.topic, other.where) == (gauge.topic, gauge.where) for other in others
    )

"""From the payloads of one gauge to checked readings of one component."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from binmate.inputs.formats.json_fields import JsonFormat
from binmate.inputs.formats.kepware import KepwareFormat
from binmate.inputs.formats.lines import DIGIMATIC_ERROR, LineFormat
from binmate.inputs.formats.sparkplug import SparkplugFormat
from binmate.inputs.formats.telegraf import TelegrafFormat
from binmate.inputs.measurement import Format, Measurement, Setup
from binmate.inputs.payload import Payload
from binmate.inputs.plausibility import FAR_PARTS, far_reason, far_size
from binmate.inputs.scale import Scale, scales
from binmate.inputs.values import checked_id, checked_time, shown
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Notice, Reading
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge import Gauge
from binmate.product.gauged_part import GaugedPart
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
        outcomes: list[Outcome] = []
        far: dict[int, bool] = {}  # by the index of each reading
        for index, finding in enumerate(findings):
            outcomes.append(self._checked(finding) if isinstance(finding, Measurement) else finding)
            if isinstance(reading := outcomes[-1], Reading):
                far[index] = far_size(self._scales, reading.sizes) is not None
        all_far, is_first = all(far.values()), True
        for index, is_far in far.items():
            reading, measurement = outcomes[index], findings[index]
            assert isinstance(reading, Reading) and isinstance(measurement, Measurement)
            if not is_far:
                self._note_near()
            # Nothing marks a bare number as a reading, so it is never taken for a wild part.
            elif (
                measurement.bare
                or (all_far and len(far) >= FAR_PARTS)
                or not self._allows_far(reading, beside_near=not all_far)
            ):
                advise = is_first and self._table_could_mend(measurement)
                outcomes[index], is_first = self._far(reading, measurement, advise), False
        return outcomes

    @abstractmethod
    def _note_near(self) -> None:
        """A part has come whose sizes are all near the line file's."""

    @abstractmethod
    def _allows_far(self, reading: Reading, beside_near: bool) -> bool:
        """Whether a far reading is one wild part. Its message may also hold near ones."""

    @abstractmethod
    def _table_could_mend(self, measurement: Measurement) -> bool:
        """Whether it makes sense to advise other keys in the gauge table for a far size."""

    @abstractmethod
    def _scales_for(self, measurement: Measurement) -> dict[str, Scale]:
        """The scales by which a measurement is read. Raises Refused if it must not be read."""

    def _checked(self, measurement: Measurement) -> Reading | Refused:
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

"""From one gauge's payloads to checked readings of one component."""

from collections.abc import Callable
from typing import Any

from binmate.gauges.formats import (
    DIGIMATIC_ERROR,
    DigimaticFormat,
    JsonFormat,
    KepwareFormat,
    Measurement,
)
from binmate.gauges.values import Scale, checked_id, checked_time, scales, shown
from binmate.line.messages import Reading, Refused
from binmate.product.gauge import Gauge, as_word
from binmate.product.linefile import LineFile


class GaugeReader:
    """A gauge with no topic of its own is read as binmate's reading topic is."""

    def __init__(self, line_file: LineFile, component: str, gauge: Gauge) -> None:
        self.component, self.gauge = component, gauge
        spec = line_file.components[component]
        self._scales = scales(spec, line_file.unit, gauge)
        self._true_scales = scales(spec, line_file.unit, Gauge())
        self._good = {as_word(word) for word in gauge.good_quality}
        self.shows_true_size = list(self._scales) == [""] and self._scales == self._true_scales
        features = list(spec.measured)
        self._find: Callable[[Any], list[Measurement]]
        if gauge.format == "kepware":
            self._find = KepwareFormat(gauge, features)
        elif gauge.format == "digimatic":
            self._find = DigimaticFormat(gauge, features)
        else:
            self._find = JsonFormat(gauge, features, _is_picked_by_field(line_file, gauge))

    def read(self, document: Any) -> list[Reading | Refused]:
        """One item for each of the component's readings. Raises Refused for the whole payload."""
        return [self._reading(measurement) for measurement in self._find(document)]

    def _reading(self, measurement: Measurement) -> Reading | Refused:
        part_id = None
        try:
            if measurement.id is not None:
                part_id = checked_id(measurement.id)
            if measurement.fault:
                raise Refused(measurement.fault)
            for quality in measurement.qualities:
                if as_word(quality) not in self._good:
                    raise Refused(f"the gauge marks it as bad (quality {shown(quality)})")
            corrected = measurement.corrected and self.gauge.topic is None
            features = (self._true_scales if corrected else self._scales).items()
            sizes = tuple(
                self._size(name, scale, value, measurement)
                for (name, scale), value in zip(features, measurement.values, strict=True)
            )
            return Reading(self.component, part_id, sizes, checked_time(measurement.time))
        except Refused as cause:
            part = self.component if part_id is None else f"{self.component} {part_id!r}"
            return Refused(f"{part}: {cause}")

    def _size(self, feature: str, scale: Scale, value: Any, measurement: Measurement) -> float:
        try:
            size = scale.size(value, measurement.unit)
        except Refused as cause:
            raise Refused(f"{feature}: {cause}" if feature else str(cause)) from None
        lower, upper = scale.limits
        coded = isinstance(value, str) and DIGIMATIC_ERROR.fullmatch(value.strip())
        if coded and not lower <= size <= upper:
            raise Refused(f"{shown(value)} is a Digimatic error code")
        # Nothing else marks a bare number as a reading, and a stray one must not enter the books.
        if measurement.bare and self.gauge.topic is None and not scale.is_near(size):
            raise Refused(f"the bare number {shown(value)} is nowhere near the part's size")
        return size


def _is_picked_by_field(line_file: LineFile, gauge: Gauge) -> bool:
    """Whether only the value's own path tells this gauge's readings from others on its topic."""
    if gauge.topic is None:
        return False
    others = [spec.gauge for spec in line_file.components.values() if spec.gauge is not gauge]
    return (gauge.format == "telegraf" and not gauge.where) or any(
        other and (other.topic, other.where) == (gauge.topic, gauge.where) for other in others
    )

"""From the measurements of one gauge to checked readings of one component."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import orjson

from binmate.inputs.formats.json_paths import JsonFormat
from binmate.inputs.formats.kepware import KepwareFormat
from binmate.inputs.formats.sparkplug import SparkplugFormat
from binmate.inputs.formats.telegraf import TelegrafFormat
from binmate.inputs.formats.text import DIGIMATIC_ERROR, TextFormat
from binmate.inputs.measurement import Finding, Format, Measurement, Remembered, Setup
from binmate.inputs.scale import Scale, Settings, scales
from binmate.inputs.values import checked_id, checked_time, parse_number, shown
from binmate.line.protocol.messages import Notice, Reading
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Component, Sizes
from binmate.product.gauge import Gauge, split_size_name
from binmate.product.units import converts

Heard = Reading | Refused | Notice
FORMATS: dict[str, Callable[[Setup], Format]] = {
    "json": JsonFormat,
    "text": TextFormat,
    "digimatic": TextFormat,
    "kepware": KepwareFormat,
    "telegraf": TelegrafFormat,
    "sparkplug": SparkplugFormat,
}
FAR_PARTS = 3  # So many far sizes in a row are the gauge's fault, and not the parts'.
DIGIMATIC_CHANNEL = re.compile(r"\s*(\d\d)A[+-]", re.ASCII)
NUMBER_AMONG_TEXT = re.compile(r"\d[.,]\d")
HEX_WORD = re.compile(r"(?:0[xX])?(?:[0-9A-Fa-f]{2}){1,32}")


class GaugeReader:
    """Reads one component's gauge: on the topic in its table, or else binmate's own readings.

    A plant's gauge is stopped while its table cannot be right. binmate's own readings say what
    they mean, so a far size among them is booked, and several in a row only give a notice.
    """

    def __init__(self, setup: Setup, spec: Component, unit: str) -> None:
        self.component, self._setup, self._spec = setup.component, setup, spec
        self.format = FORMATS[setup.gauge.format](setup)
        self._scales = self._true_scales = scales(spec, unit, setup.gauge)
        self._plausibility = Plausibility(setup, self._scales) if setup.gauge.topic else None
        if not setup.gauge.topic:
            self._true_scales = scales(spec, unit, Gauge())
        self._far_in_a_row = 0

    @property
    def trusted(self) -> bool:
        """Whether a plant's gauge has shown that its table is right."""
        return self._plausibility is not None and self._plausibility.trusted

    def checked(self, findings: list[Finding]) -> list[Heard]:
        """A reading or a refusal for each of the measurements that were found in one message."""
        heard: list[Heard] = []
        read: list[tuple[int, Measurement, Reading, int | None]] = []
        for finding in findings:
            heard.append(finding if isinstance(finding, Notice) else self._reading(finding))
            if isinstance(reading := heard[-1], Reading) and isinstance(finding, Measurement):
                read.append((len(heard) - 1, finding, reading, self._far_size(reading)))
        far_parts, is_first = sum(far is not None for *_, far in read), True
        for index, measurement, reading, far in read:
            if far is None:
                self._far_in_a_row = 0
                if self._plausibility:
                    heard += self._plausibility.note_near(reading, self._spec.is_master(reading.id))
            # Nothing marks a bare number as a reading, so it is never taken for a wild part.
            elif (
                measurement.bare
                or far_parts == len(read) >= FAR_PARTS
                or not self._allows_far(reading, beside_near=far_parts < len(read))
            ):
                heard[index], is_first = self._far(reading, measurement, far, is_first), False
        if self._far_in_a_row >= FAR_PARTS:
            text = "several sizes in a row were far from the part's: check their unit and zero"
            heard.append(self._setup.notice("far_from_size", text))
        return heard

    def refusal(self, cause: Refused, part_id: str | None = None) -> Refused:
        """The refusal with its component and its part's id, both in its text and as fields."""
        part = self.component if part_id is None else f"{self.component} {part_id!r}"
        return Refused(f"{part}: {cause}", cause.code, component=self.component, id=part_id)

    def _reading(self, measurement: Measurement) -> Reading | Refused:
        part_id = None
        try:
            if measurement.id is not None:
                part_id = checked_id(measurement.id)
            if measurement.flaw:
                raise Refused(*measurement.flaw)
            if self._plausibility:
                self._plausibility.check_values(measurement)
            sizes, tags = self._sizes(measurement)
            for name, text in measurement.tags.items():
                tags[name] = _tag(name, text)
            return Reading(self.component, part_id, sizes, checked_time(measurement.time), tags)
        except Refused as cause:
            return self.refusal(cause, part_id)

    def _sizes(self, measurement: Measurement) -> tuple[Sizes, dict[str, str]]:
        """The sizes, and the tags that say how long the part's rows are."""
        optional = self._spec.optional_sizes
        by_size = zip(self._scales_for(measurement).items(), measurement.values, strict=True)
        sizes: list[Any] = [
            None
            if value is None and name in optional
            else _size(name, scale, value, measurement.unit_of(index))
            for index, ((name, scale), value) in enumerate(by_size)
        ]
        try:
            return self._spec.filled(sizes) if optional else (tuple(sizes), {})
        except ValueError as cause:
            raise Refused(str(cause), "bad_value") from None

    def _scales_for(self, measurement: Measurement) -> dict[str, Scale]:
        return self._true_scales if measurement.corrected else self._scales

    def _far_size(self, reading: Reading) -> int | None:
        """The index of the first size that is nowhere near the part's, or None if all are near."""
        for index, scale in enumerate(self._scales.values()):
            if not scale.is_near(reading.sizes[index]):
                return index
        return None

    def _allows_far(self, reading: Reading, beside_near: bool) -> bool:
        """Whether a far reading is one wild part. Its message may also hold near ones."""
        if self._plausibility:
            return beside_near or self._plausibility.allows_far(reading.id)
        self._far_in_a_row += 1
        return True

    def _far(self, reading: Reading, found: Measurement, index: int, advise: bool) -> Refused:
        """Other keys are advised only if the table applied to this size, and is not proved."""
        if self._plausibility:
            advise &= not (found.bare and self.trusted)
        else:
            advise &= not found.corrected and not (self._spec.gauge and self._spec.gauge.topic)
        name, scale = list(self._scales_for(found).items())[index]
        reason = far_reason(name, scale, found.values[index], found.unit_of(index), advise)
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


@dataclass
class _Conduct:
    """How the gauge has behaved under its present table."""

    trusted: bool = False  # It has sent a size near the part's, and few far ones since.
    far_parts: list[str | None] = field(default_factory=list)  # the ids of those far ones
    channel: int | None = None  # the channel that its sizes come from
    ids_change: bool = False  # It has sent two different ids.
    first_id: str = ""
    first_part: str = ""  # the sizes and the time that came with that id


class Plausibility:
    """Judges the readings of a gauge that publishes on a topic of the plant's."""

    def __init__(self, setup: Setup, scales: Mapping[str, Scale]) -> None:
        self._setup, self._gauge, self._scales = setup, setup.gauge, scales
        limits = [scale.limits for scale in scales.values()]
        settings = [setup.gauge.model_dump(exclude_defaults=True, exclude={"offset"}), limits]
        self._saved = Remembered(setup.memory, f"{setup.component}:gauge", _Conduct, settings)
        self._record = self._saved.load() or _Conduct()

    @property
    def trusted(self) -> bool:
        """Whether the gauge has shown that its table is right."""
        return self._record.trusted

    def check_values(self, measurement: Measurement) -> None:
        """Refuse text that could be taken for a number which the gauge did not mean."""
        for scale, value in zip(self._scales.values(), measurement.values, strict=True):
            if type(value) is int and not scale.coding and not scale.feature.marks:
                _check_sign(scale, value)
            if isinstance(value, str) and not scale.feature.marks and not self._gauge.sends_lines:
                self._check_base(scale, value.strip(), measurement.bare)
                if self._gauge.format == "json" and len(self._scales) == 1:
                    if found := DIGIMATIC_CHANNEL.match(value):
                        self._check_channel(int(found[1]))
                    self._check_line(value)
        if measurement.channel is not None:
            self._check_channel(measurement.channel)

    def note_near(self, reading: Reading, is_master: bool) -> list[Notice]:
        """The gauge has sent a part whose sizes are all near the line file's.

        If its first parts all have one id, that is more likely the gauge's than theirs.
        """
        record, notices = self._record, []
        record.trusted, record.far_parts = True, []
        if reading.id is not None and not is_master and not record.ids_change:
            part = repr((reading.sizes, reading.time))
            record.first_id, record.first_part = (
                record.first_id or reading.id,
                record.first_part or part,
            )
            record.ids_change = reading.id != record.first_id
            if not record.ids_change and part != record.first_part:
                key = "leave out id_tag" if self._gauge.id_tag else 'set id_at = ""'
                text = (
                    f"every reading so far has the id {reading.id!r}, so only the first was "
                    f"booked. If that is the gauge's own name and not the part's, {key}"
                )
                notices.append(self._setup.notice("id_never_changes", text))
        self._saved.save(record)
        return notices

    def allows_far(self, part_id: str | None) -> bool:
        """Whether a far size is that of one wild part, which is booked as out of tolerance."""
        record = self._record
        if record.trusted and (part_id is None or part_id not in record.far_parts):
            record.far_parts.append(part_id)
            record.trusted = len(record.far_parts) < FAR_PARTS
            self._saved.save(record)
        return record.trusted

    def _check_channel(self, channel: int) -> None:
        """An interface may serve several gauges, and the first one heard is this one."""
        if self._record.channel is None:
            self._record.channel = channel
            self._saved.save(self._record)
        if (known := self._record.channel) != channel:
            keys = "" if self._gauge.sends_lines else 'format = "digimatic" and '
            raise Refused(
                f"this size is from channel {channel}, but those so far came from channel {known}. "
                f'Set {keys}the channel of this gauge, or channel = "any" if all measure this part',
                "wrong_format",
            )

    def _check_base(self, scale: Scale, value: str, bare: bool) -> None:
        """Read as a decimal, a hexadecimal deviation would be wrong and yet near the size."""
        if self._gauge.hex is not None or not HEX_WORD.fullmatch(value):
            return
        number, unit = parse_number(value) or (None, None)
        if number is None or (unit and not converts(unit, scale.line_unit)):
            raise Refused(
                f"{shown(value)} looks hexadecimal. If it is, set hex = true", "bad_value"
            )
        is_padded = value[0] == "0" and len(value) >= 4 and len(value.lstrip("0")) > 1
        if is_padded and scale.deviation and not bare:
            raise Refused(
                f"{shown(value)} may be hexadecimal or decimal. Set hex = true or hex = false",
                "bad_value",
            )

    def _check_line(self, value: str) -> None:
        """A number among other text needs a pattern, which the refusal should say."""
        if parse_number(value) is None and NUMBER_AMONG_TEXT.search(value[:200]):
            raise Refused(
                f"the value {shown(value)} is not a number. To read a line of text, set "
                'format = "text" and a pattern, which `binmate listen` can propose',
                "bad_value",
            )


def _check_sign(scale: Scale, value: int) -> None:
    """A gateway may take a PLC's signed word for an unsigned one, so that -10 comes as 65526."""
    for bits in (16, 32):
        is_negative = 2 ** (bits - 1) <= value < 2**bits and value not in scale.error_values
        if is_negative and scale.is_near(scale.size(value - 2**bits)):
            if scale.is_near(scale.size(value)):
                return
            raise Refused(
                f"{value} may stand for {value - 2**bits}. If it does, set bits = [0, {bits - 1}]",
                "bad_value",
            )


def far_reason(name: str, scale: Scale, value: object, unit: object, advise: bool) -> str:
    """Say that a value is far from the part's size, and which keys would bring it near."""
    lower, upper = scale.limits
    reason = (
        f"{name + ' ' if name else ''}{shown(value)} reads as {scale.size(value, unit):g} "
        f"{scale.line_unit}, which is nowhere near the part's {lower:g} to {upper:g}"
    )
    if advise and (settings := scale.better_settings([value], unit)):
        size = scale.changed(settings).size(value, unit)
        keys = _written(settings, split_size_name(name)[0])
        reason += f". With {keys} in the gauge table, it would be {size:g}"
    return reason


def _written(settings: Settings, feature: str) -> str:
    """The keys as TOML on one line. For a part with features, they are set for that one alone."""
    written = []
    for key, value in settings.items():
        name = f"{key}.{feature}" if feature and key != "hex" else key
        written.append(f"{name} = {orjson.dumps(value).decode()}")
    return " and ".join(written)

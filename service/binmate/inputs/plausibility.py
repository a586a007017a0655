"""Stops a gauge whose values can be read, but cannot mean what its table says."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import orjson

from binmate.inputs.measurement import Measurement, Setup
from binmate.inputs.memory import Remembered
from binmate.inputs.scale import Scale, Settings
from binmate.inputs.values import parse_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Sizes
from binmate.product.gauge import split_size_name
from binmate.product.units import converts

FAR_PARTS = 3  # So many far sizes in a row are the gauge's fault, and not the parts'.
DIGIMATIC_CHANNEL = re.compile(r"\s*(\d\d)A[+-]", re.ASCII)
NUMBER_AMONG_TEXT = re.compile(r"\d[.,]\d")
HEX_WORD = re.compile(r"(?:0[xX])?(?:[0-9A-Fa-f]{2}){1,32}")


@dataclass
class _Record:
    """How the gauge has behaved under its present table."""

    trusted: bool = False  # It has sent a size near the part's, and few far ones since.
    far_parts: list[str | None] = field(default_factory=list)  # the ids of those far ones
    channel: str | None = None  # the Digimatic channel that its sizes come from


class Plausibility:
    """Judges the readings of a gauge that publishes on a topic of the plant's."""

    def __init__(self, setup: Setup, scales: Mapping[str, Scale]) -> None:
        self._gauge, self._scales = setup.gauge, scales
        limits = [scale.limits for scale in scales.values()]
        settings = [setup.gauge.model_dump(exclude_defaults=True, exclude={"offset"}), limits]
        self._saved = Remembered(setup.memory, f"{setup.component}:gauge", _Record, settings)
        self._record = self._saved.load() or _Record()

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
                    self._check_channel(value)
                    self._check_line(value)

    def note_near(self) -> None:
        """The gauge has sent a part whose sizes are all near the line file's."""
        if self._record.far_parts or not self._record.trusted:
            self._record.trusted, self._record.far_parts = True, []
            self._saved.save(self._record)

    def allows_far(self, part_id: str | None) -> bool:
        """Whether a far size is that of one wild part, which is booked as out of tolerance."""
        record = self._record
        if record.trusted and (part_id is None or part_id not in record.far_parts):
            record.far_parts.append(part_id)
            record.trusted = len(record.far_parts) < FAR_PARTS
            self._saved.save(record)
        return record.trusted

    def _check_channel(self, value: str) -> None:
        """A Digimatic interface may serve several gauges, and the first one heard is this one."""
        if not (found := DIGIMATIC_CHANNEL.match(value)):
            return
        if self._record.channel is None:
            self._record.channel = found[1]
            self._saved.save(self._record)
        if (known := self._record.channel) != found[1]:
            raise Refused(
                f"{shown(value.strip())} is from channel {found[1]}, but the sizes so far came "
                f'from channel {known}. Set format = "digimatic", and the channel of this gauge',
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


def far_size(scales: Mapping[str, Scale], sizes: Sizes) -> int | None:
    """The index of the first size that is nowhere near the part's, or None if all are near."""
    pairs = enumerate(zip(scales.values(), sizes, strict=True))
    return next((index for index, (scale, size) in pairs if not scale.is_near(size)), None)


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

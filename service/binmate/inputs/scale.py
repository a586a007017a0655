"""From what a gauge or a file shows to the size of a part."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Self

from binmate.inputs.values import checked_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.gauge import Gauge, setting_for
from binmate.product.gauged_part import GaugedPart
from binmate.product.units import convert, converts

HEX_DIGITS = re.compile(r"(?:0[xX])?((?:[0-9A-Fa-f] ?){1,64})")
NEAR_SPANS = 10  # A size is near if it lies within so many tolerance spans of the limits,
NEAR_FACTOR = 3  # and is neither this many times too small, nor this many times too large.
UNIT_LETTERS = {"M": "mm", "I": "in"}  # as Mitutoyo's wireless receivers write them
LIKELY_UNITS = (
    *("um", "mm", "in", "cm", "m", "g", "kg", "mg", "Ohm", "mOhm", "uOhm", "kOhm", "mV", "V"),
    *("mA", "A", "mAh", "Ah", "mWh", "Wh", "W", "kW", "N", "kN", "Hz", "kHz", "ppm", "%"),
    *("arcmin", "deg", "arcsec", "mrad", "rad"),
    *("lb", "oz"),
)
LEAST_DEVIATION = 0.005  # of the tolerance span

Settings = dict[str, str | float | bool]  # keys of a gauge table, and their values


@dataclass(frozen=True)
class IntegerCoding:
    """How a gauge packs a whole number into the value that it sends."""

    hexadecimal: bool
    low_byte_first: bool = False
    bits: tuple[int, int] | None = None  # the lowest and the highest, counted from 0
    signed: bool = True

    @classmethod
    def of(cls, gauge: Gauge) -> Self | None:
        """The coding that a gauge table describes, or None for a gauge that sends plain numbers."""
        if not gauge.hex and not gauge.bits:
            return None
        bits = (min(gauge.bits), max(gauge.bits)) if gauge.bits else None
        return cls(bool(gauge.hex), gauge.low_byte_first, bits, gauge.signed)

    def unpack(self, value: object) -> int:
        """The number in a value. A signed one is in two's complement."""
        word, width = self._hexadecimal_word(value) if self.hexadecimal else _decimal_word(value)
        lowest, highest = self.bits or (0, width - 1)
        if highest >= width:
            raise Refused(f"the value {shown(value)} has no bit {highest}", "bad_value")
        span = 1 << (highest - lowest + 1)
        number = (word >> lowest) % span
        return number - span if self.signed and number >= span // 2 else number

    def _hexadecimal_word(self, value: object) -> tuple[int, int]:
        found = HEX_DIGITS.fullmatch(value.strip()) if isinstance(value, str) else None
        if not found:
            raise Refused(f"the value {shown(value)} is not hexadecimal text", "bad_value")
        digits = found[1].replace(" ", "")
        content = bytes.fromhex(digits.zfill(len(digits) + len(digits) % 2))
        return int.from_bytes(content, "little" if self.low_byte_first else "big"), 8 * len(content)


def _decimal_word(value: object) -> tuple[int, int]:
    if type(value) is int:
        return value, 64
    number, unit = checked_number(value)
    if unit or not number.is_integer():
        raise Refused(f"the value {shown(value)} is not a whole number", "bad_value")
    return int(number), 64


@dataclass(frozen=True)
class Scale:
    """How one of a part's sizes is shown. The arithmetic is decimal, as it is on paper."""

    feature: Feature
    line_unit: str  # the unit in which the line file gives this size
    unit: str | None = None  # the unit of a value that names none
    deviation: bool = False
    offset: float = 0.0
    step: float = 1.0  # what one count of the value is worth
    decimals: int | None = None
    coding: IntegerCoding | None = None
    error_values: frozenset[float] = frozenset()

    @property
    def limits(self) -> tuple[float, float]:
        """The part's lower and upper limit for this size."""
        return self.feature.limits

    @cached_property
    def near_limits(self) -> tuple[float, float]:
        """The range in which a part could lie, if only a bad one."""
        lower, upper = self.limits
        reach = NEAR_SPANS * (upper - lower)
        if lower * 10 < upper:  # The limits start at about zero, as those of a runout do.
            return lower - reach, upper + reach
        return max(lower - reach, lower / NEAR_FACTOR), min(upper + reach, upper * NEAR_FACTOR)

    def is_near(self, size: float) -> bool:
        """Whether a part could be of this size, if only a bad one."""
        lowest, highest = self.near_limits
        return lowest <= size <= highest

    def size(self, value: object, unit: object = None) -> float:
        """The size for a value and the unit that came with it. Raises Refused with the cause."""
        if self.feature.marks:
            try:
                return self.feature.size_from(value)
            except ValueError as cause:
                raise Refused(str(cause), "bad_value") from None
        if unit is not None and not isinstance(unit, str):
            raise Refused(f"the unit must be text, not {shown(unit)}", "bad_value")
        number, written_unit = checked_number(self.coding.unpack(value) if self.coding else value)
        if number in self.error_values:
            raise Refused(f"{shown(value)} is one of the gauge's error codes", "gauge_error")
        if written_unit and unit and not _are_the_same_unit(written_unit, unit):
            raise Refused(
                f"the value {shown(value)} is not in its unit, {shown(unit)}", "bad_value"
            )
        unit = written_unit or unit or self.unit or self.line_unit
        if unit in UNIT_LETTERS and unit != self.line_unit and converts("mm", self.line_unit):
            size = self._converted(number, UNIT_LETTERS[unit])
            if self.is_near(size) or not converts(unit, self.line_unit):
                return size
        return self._converted(number, unit)

    def better_settings(self, values: list[object], unit: object = None) -> Settings | None:
        """The fewest keys of a gauge table with which these values would be sizes of the part.

        It gives None if no usual unit, zero or coding of numbers would do.
        """
        lower, upper = self.limits
        span = upper - lower
        lower, upper = lower - span / 2, upper + span / 2
        # A whole size that fits is better evidence than a small number that could be a deviation.
        others = self._other_settings()
        for settings in sorted(others, key=lambda s: (len(s), s.get("deviation", self.deviation))):
            scale = self.changed(settings)
            try:
                sizes = [scale.size(value, unit) for value in values]
            except Refused:
                continue
            # Sizes in too large a unit pass for deviations, by which all parts would seem alike.
            furthest = max(abs(size - self.feature.nominal_size) for size in sizes)
            if scale.deviation and 1e-9 < furthest / span < LEAST_DEVIATION:
                continue
            if sum(lower <= size <= upper for size in sizes) > len(values) / 2:
                return settings
        return None

    def changed(self, settings: Settings) -> "Scale":
        """This scale, as it would be with other values for some keys of the gauge table."""
        return replace(
            self,
            unit=str(settings["unit"]) if "unit" in settings else self.unit,
            deviation=bool(settings.get("deviation", self.deviation)),
            step=float(settings.get("scale", self.step)),
            coding=IntegerCoding(hexadecimal=True) if settings.get("hex") else self.coding,
        )

    def _other_settings(self) -> Iterator[Settings]:
        units: list[Settings] = [{"unit": u} for u in LIKELY_UNITS if converts(u, self.line_unit)]
        steps: list[Settings] = [{"scale": 10.0**-power} for power in (1, 2, 3, 4, 5, 6, -3)]
        zeros: list[Settings] = [{}, {"deviation": not self.deviation}]
        codings: list[Settings] = [{}, {"hex": True}]
        for coding in codings:
            for zero in zeros:
                # Almost any number is a small enough deviation in some tiny unit.
                from_nominal = zero.get("deviation", self.deviation)
                for factor in [{}, *(units[:2] if from_nominal else units + steps)]:
                    yield coding | factor | zero

    def _converted(self, number: float, unit: str) -> float:
        if self.decimals is not None:
            number = round(number, self.decimals)
        if unit == self.line_unit and self.step == 1 and not self.deviation and not self.offset:
            return number
        amount = convert(Decimal(repr(number)) * Decimal(repr(self.step)), unit, self.line_unit)
        if amount is None:
            reason = f"the unit {shown(unit)} cannot be converted to {self.line_unit}"
            raise Refused(reason, "bad_value")
        nominal = round(self.feature.nominal_size, 11) if self.deviation else 0.0
        return float(amount + Decimal(repr(nominal)) + Decimal(repr(self.offset)))


def scales(component: Component, line_unit: str, gauge: Gauge) -> dict[str, Scale]:
    """The scale of each of a part's sizes, by its name in `Component.measured`."""
    part = GaugedPart.of(component, line_unit)
    return {
        name: Scale(
            feature,
            part.units[name],
            gauge.unit_of(name, part.units[name]),
            setting_for(gauge.deviation, name, False),
            setting_for(gauge.offset, name, 0.0),
            setting_for(gauge.scale, name, 1.0),
            gauge.decimals,
            IntegerCoding.of(gauge),
            frozenset(gauge.error_values),
        )
        for name, feature in component.measured.items()
    }


def _are_the_same_unit(one: str, other: str) -> bool:
    return UNIT_LETTERS.get(one) == other or convert(Decimal(1), one, other) == 1

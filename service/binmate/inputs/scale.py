"""From what a gauge or a file shows to the size of a part."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

from binmate.inputs.integers import IntegerCoding
from binmate.inputs.values import checked_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.component import Component
from binmate.product.feature import Feature
from binmate.product.gauge import Gauge, setting_for
from binmate.product.gauged_part import GaugedPart
from binmate.product.units import convert, converts

NEAR_SPANS = 10  # A size is near if it lies within so many tolerance spans of the limits,
NEAR_FACTOR = 3  # and is neither this many times too small, nor this many times too large.
UNIT_LETTERS = {"M": "mm", "I": "in"}  # as Mitutoyo's wireless receivers write them
LIKELY_UNITS = ("um", "mm", "in", "cm", "m", "g", "kg", "mg")

Settings = dict[str, str | float | bool]  # keys of a gauge table, and their values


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
        lower, upper = lower - (upper - lower) / 2, upper + (upper - lower) / 2
        # A whole size that fits is better evidence than a small number that could be a deviation.
        others = self._other_settings()
        for settings in sorted(others, key=lambda s: (len(s), s.get("deviation", self.deviation))):
            scale = self.changed(settings)
            try:
                fitting = sum(lower <= scale.size(value, unit) <= upper for value in values)
            except Refused:
                continue
            if fitting > len(values) / 2:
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
        steps: list[Settings] = [{"scale": 10.0**-power} for power in range(1, 7)]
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

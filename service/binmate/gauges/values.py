"""Ids, numbers and time stamps, from whatever a gauge or a person wrote."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from binmate import limits
from binmate.line.messages import Refused
from binmate.product.component import Component
from binmate.product.gauge import Gauge
from binmate.product.units import convert

LARGEST = 1e12  # beyond it lie only overflow codes, such as 9.9e37
NUMBER = re.compile(
    r"(?:\d\dA(?=[+-]))?"  # a Digimatic interface's channel
    r"(?P<sign>[+-]?) *(?P<digits>[\d.,' ]*\d[.,]?)(?P<exponent>[eE][+-]?\d{1,4})?"
    r' *(?P<unit>(?:[^\x00-\x7f]|[a-zA-Z"%]){1,16}\.?)?',
    re.ASCII,
)
PLAIN = re.compile(r"\d*[.,]?\d*")
GROUPED = re.compile(r"[1-9]\d{0,2}(?P<group>[.,' ])\d{3}(?:(?P=group)\d{3})*(?:[.,]\d*)?")
TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
TYPOGRAPHY |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # full-width forms
DIRECTION_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def shown(value: object) -> str:
    """A sender's value in a message: short, and with control characters escaped."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def checked_id(value: object, what: str = "id") -> str:
    """Text stays as it is, and a whole number becomes its digits, so 17 and "17" are one id."""
    if type(value) is int:
        return str(value)
    if not isinstance(value, str):
        raise Refused(f"the {what} must be text or a whole number, not {shown(value)}")
    if len(value) > limits.ID_LENGTH:
        raise Refused(f"the {what} is longer than {limits.ID_LENGTH} characters")
    if not value.strip():
        raise Refused(f"the {what} is empty")
    if not value.isprintable() and any(map(_is_control, value)):
        raise Refused(f"the {what} {shown(value)} holds a control character")
    return value


def checked_time(value: object) -> str | float | None:
    if value is None or (isinstance(value, int | float) and not isinstance(value, bool)):
        return value
    if isinstance(value, str) and len(value) <= limits.ID_LENGTH and value.isprintable():
        return value
    raise Refused(f"the time must be short text or a number, not {shown(value)}")


def parse_number(text: str) -> tuple[float, str | None] | None:
    """The number in a text, and the unit after it. A lone point or comma is the decimal mark."""
    found = len(text) <= 100 and NUMBER.fullmatch(text.translate(TYPOGRAPHY).strip())
    if not found:
        return None
    digits = found["digits"]
    if not PLAIN.fullmatch(digits):
        if not (grouped := GROUPED.fullmatch(digits)) or _groups_and_decimals_alike(grouped):
            return None
        digits = digits.replace(grouped["group"], "")
    number = found["sign"] + digits.replace(",", ".") + (found["exponent"] or "")
    return float(number), found["unit"]


@dataclass(frozen=True)
class Scale:
    """From what a gauge shows for one feature to the size, in the line's unit."""

    line_unit: str
    limits: tuple[float, float]
    unit: str | None  # of a value that names none
    zero: Decimal  # the size at which the gauge shows 0
    error_values: frozenset[float]

    def size(self, value: object, unit: object = None) -> float:
        if unit is not None and not isinstance(unit, str):
            raise Refused(f"the unit must be text, not {shown(unit)}")
        number, written_unit = _number(value)
        if number in self.error_values:
            raise Refused(f"{shown(value)} is one of the gauge's error codes")
        if written_unit and unit and convert(Decimal(1), written_unit, unit) != 1:
            raise Refused(f"the value {shown(value)} is not in its unit, {shown(unit)}")
        unit = written_unit or unit or self.unit or self.line_unit
        if unit == self.line_unit and not self.zero:
            return number
        # In decimal, so that a size which is on a bin's edge on paper is on it here.
        length = convert(Decimal(repr(number)), unit, self.line_unit)
        if length is None:
            raise Refused(f"the unit {shown(unit)} cannot be converted to {self.line_unit}")
        return float(length + self.zero)

    def is_near(self, size: float) -> bool:
        """Whether a part could be of this size, if only a bad one."""
        lower, upper = self.limits
        return lower - 10 * (upper - lower) <= size <= upper + 10 * (upper - lower)


def scales(component: Component, line_unit: str, gauge: Gauge) -> dict[str, Scale]:
    """Each feature's scale, by name."""
    found = {}
    for name, feature in component.measured.items():
        offset = gauge.offset.get(name, 0.0) if isinstance(gauge.offset, dict) else gauge.offset
        nominal = round(feature.nominal_size, 11) if gauge.deviation else 0.0
        zero = Decimal(repr(nominal)) + Decimal(repr(offset))
        errors = frozenset(gauge.error_values)
        found[name] = Scale(line_unit, feature.limits, gauge.unit, zero, errors)
    return found


def _number(value: object) -> tuple[float, str | None]:
    parsed = parse_number(value) if isinstance(value, str) else None
    number, unit = parsed or (value, None)
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise Refused(f"the value {shown(value)} is not a number")
    if not -LARGEST <= number <= LARGEST:
        raise Refused(f"the value {shown(value)} is too large to be a size")
    return float(number), unit


def _groups_and_decimals_alike(grouped: re.Match[str]) -> bool:
    """As in 1.234.5, where the last mark is neither."""
    last = grouped[0].rpartition(grouped["group"])[2]
    return (last.isdigit() and len(last) != 3) or not last


def _is_control(character: str) -> bool:
    category = unicodedata.category(character)
    return category in ("Cc", "Cs", "Zl", "Zp") or character in DIRECTION_MARKS

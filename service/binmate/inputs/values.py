"""Ids, numbers and time stamps, from whatever a gauge or a person wrote."""

import re
import struct
import unicodedata
from decimal import Decimal

from binmate import limits
from binmate.line.protocol.refusals import RefusalCode, Refused

LARGEST = 1e12  # A larger number is a gauge's code for overflow, such as 9.9e37.
FLOAT32 = struct.Struct("f")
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


def checked_id(value: object, what: str = "id", code: RefusalCode = "bad_id") -> str:
    """Text stays as it is, and a whole number becomes its digits, so 17 and "17" are one id."""
    if type(value) is int:
        return str(value)
    if not isinstance(value, str):
        raise Refused(f"the {what} must be text or a whole number, not {shown(value)}", code)
    if len(value) > limits.ID_LENGTH:
        raise Refused(f"the {what} is longer than {limits.ID_LENGTH} characters", code)
    if not value.strip():
        raise Refused(f"the {what} is empty", code)
    if not value.isprintable() and any(map(_is_control, value)):
        raise Refused(f"the {what} {shown(value)} holds a control character", code)
    return value


def checked_time(value: object) -> str | float | None:
    """A gauge's own time stamp, which is kept as it was sent."""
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


def checked_number(value: object) -> tuple[float, str | None]:
    """The number that a value stands for, and the unit that was written after it, if any."""
    parsed = parse_number(value) if isinstance(value, str) else None
    number, unit = parsed or (value, None)
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise Refused(f"the value {shown(value)} is not a number", "bad_value")
    if not -LARGEST <= number <= LARGEST:
        raise Refused(f"the value {shown(value)} is too large to be a size", "bad_value")
    return as_decimal(float(number)), unit


def as_decimal(number: float) -> float:
    """The decimal that a PLC meant, if this number is a 32-bit float printed with its noise.

    A 32-bit 19.97 arrives as 19.969999313354492 or 19.9699993, which lies below a bin edge at
    19.97. Any other number is given back as it is.
    """
    packed = FLOAT32.pack(number)
    [narrow] = FLOAT32.unpack(packed)
    if abs(narrow - number) > 5e-9 * abs(number):  # they differ within nine digits
        return number
    meant = float(f"{narrow:.7g}")
    if meant == number or FLOAT32.pack(meant) != packed:
        return number
    digits = len(Decimal(repr(number)).normalize().as_tuple().digits)
    return meant if digits >= 9 and float(f"{narrow:.{digits}g}") == number else number


def _groups_and_decimals_alike(grouped: re.Match[str]) -> bool:
    """Whether the last mark fits neither as a thousands mark nor as the decimal one: 1.234.5."""
    last = grouped[0].rpartition(grouped["group"])[2]
    return (last.isdigit() and len(last) != 3) or not last


def _is_control(character: str) -> bool:
    category = unicodedata.category(character)
    return category in ("Cc", "Cs", "Zl", "Zp") or character in DIRECTION_MARKS

"""Whole numbers as PLCs and IO-Link masters send them: in hexadecimal, or as bits of a word."""

import re
from dataclasses import dataclass
from typing import Self

from binmate.inputs.values import checked_number, shown
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge import Gauge

HEX_DIGITS = re.compile(r"(?:0[xX])?((?:[0-9A-Fa-f] ?){1,64})")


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

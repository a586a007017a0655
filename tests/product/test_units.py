"""Units convert within one quantity, and never by a guess."""

from decimal import Decimal

import pytest

from binmate.product.units import convert, is_unit


@pytest.mark.parametrize(
    ("unit", "to", "factor"),
    [
        ("IN.", "mm", "25.4"),
        ("\N{MICRO SIGN}m", "mm", "0.001"),
        ("kg", "g", "1000"),
        ("Ohm", "mOhm", "1000"),
        ("m\N{OHM SIGN}", "mohm", "1"),
        ("MΩ", "kOhm", "1000"),
        ("AH", "mAh", "1000"),
        ("mV", "V", "0.001"),
        ("°", "arcmin", "60"),
        ("cm g", "cm g", "1"),
    ],
)
def test_a_unit_converts_to_another_of_its_quantity(unit, to, factor):
    assert convert(Decimal(1), unit, to) == Decimal(factor)


@pytest.mark.parametrize(("unit", "to"), [("g", "mm"), ("MOHM", "Ohm"), ("MV", "V"), ("Wh", "Ah")])
def test_a_known_unit_may_still_not_convert(unit, to):
    assert is_unit(unit)
    assert convert(Decimal(1), unit, to) is None

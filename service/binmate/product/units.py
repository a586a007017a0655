"""Units of measurement, as gauges and people spell them."""

import unicodedata
from decimal import Decimal
from functools import lru_cache

# For each quantity: the size of a unit, and its spellings in any letter case.
SPELLINGS = {
    "length": {
        "1": "mm millimeter millimeters millimetre millimetres мм 毫米",
        "0.001": "μm um micron microns micrometer micrometers micrometre micrometres мкм 微米",
        "0.000001": "nm",
        "10": "cm",
        "1000": "m",
        "25.4": 'in inch inches " zoll',
        "0.0254": "mil mils thou",
        "0.0000254": "μin uin",
    },
    "mass": {
        "1": "g gram grams gramm",
        "0.001": "mg",
        "1000": "kg",
        "28.349523125": "oz",
        "453.59237": "lb lbs",
    },
    "angle": {"3600": "° deg degree degrees", "60": "arcmin", "1": "arcsec"},
    "angle in radians": {"1": "rad", "0.001": "mrad"},
    "charge": {"1": "ah", "0.001": "mah"},
    "share": {"1": "%", "0.0001": "ppm"},
}
# These take a prefix, whose letter case matters: mΩ is not MΩ.
PREFIXED = {
    "resistance": "Ω Ohm ohm OHM Ohms ohms",
    "voltage": "V v volt Volt volts Volts",
    "current": "A",
    "energy": "Wh",
    "power": "W",
    "force": "N",
    "frequency": "Hz",
}
PREFIXES = {"": 0, "μ": -6, "u": -6, "m": -3, "milli": -3, "k": 3, "K": 3, "M": 6}

_ANY_CASE = {
    name: (quantity, Decimal(size))
    for quantity, sizes in SPELLINGS.items()
    for size, names in sizes.items()
    for name in names.split()
}
_EXACT_CASE = {
    prefix + name: (quantity, Decimal(10) ** power)
    for quantity, names in PREFIXED.items()
    for name in names.split()
    for prefix, power in PREFIXES.items()
    if prefix != "M" or not name.isupper() or name == "Ω"  # In capitals, MV may mean millivolts.
}
_KNOWN = {name.casefold() for name in (*_ANY_CASE, *_EXACT_CASE)}


def is_unit(text: str) -> bool:
    """Whether the text is a unit that binmate knows, even if its letter case leaves it unclear."""
    return _tidy(text).casefold() in _KNOWN


def millimetres(unit: str) -> Decimal | None:
    """The length of a unit, or None if it is not a length."""
    found = _meaning(unit)
    return found[1] if found and found[0] == "length" else None


def convert(amount: Decimal, unit: str, to: str) -> Decimal | None:
    """The amount in another unit, or None. A unit that is not known converts only to itself."""
    if unit.strip() == to:
        return amount
    source, target = _meaning(unit), _meaning(to)
    return amount * source[1] / target[1] if source and target and source[0] == target[0] else None


def converts(unit: str, to: str) -> bool:
    """Whether amounts in one unit can be given in the other."""
    return convert(Decimal(1), unit, to) is not None


@lru_cache(maxsize=256)
def _meaning(unit: str) -> tuple[str, Decimal] | None:
    name = _tidy(unit)
    if name.count("/") == 1:  # A quotient, such as mA/V.
        above, below = map(_meaning, name.split("/"))
        return (f"{above[0]}/{below[0]}", above[1] / below[1]) if above and below else None
    return _EXACT_CASE.get(name) or _ANY_CASE.get(name.casefold())


def _tidy(unit: str) -> str:
    """This also makes the micro and ohm signs Greek letters."""
    return unicodedata.normalize("NFKC", unit).strip().removesuffix(".")

"""Units of length, as gauges and people spell them."""

from decimal import Decimal

SPELLINGS = {
    "1": "mm millimeter millimeters millimetre millimetres",
    "0.001": "μm um micron microns micrometer micrometers micrometre micrometres",
    "0.000001": "nm",
    "10": "cm",
    "1000": "m",
    "25.4": 'in inch inches "',
    "0.0254": "mil mils thou",
    "0.0000254": "μin uin",
}
MILLIMETRES = {name: Decimal(size) for size, names in SPELLINGS.items() for name in names.split()}


def millimetres(unit: str) -> Decimal | None:
    """The length of a unit. Case folding also makes the micro sign a Greek mu."""
    return MILLIMETRES.get(unit.strip().casefold().removesuffix("."))


def convert(amount: Decimal, unit: str, to: str) -> Decimal | None:
    """The amount in another unit, or None. What is not a length converts only to itself."""
    if unit.strip() == to:
        return amount
    source, target = millimetres(unit), millimetres(to)
    return amount * source / target if source and target else None


def converts(unit: str, to: str) -> bool:
    return convert(Decimal(1), unit, to) is not None

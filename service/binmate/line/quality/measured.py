"""The fits of a built assembly, as they were measured."""

from collections.abc import Mapping

from binmate.line.protocol.fields import MeasuredFits
from binmate.line.protocol.refusals import Refused
from binmate.product.linefile import LineFile
from binmate.product.positions import element_name
from binmate.product.spelling import suggestion


def measured_values(line_file: LineFile, fits: MeasuredFits | None) -> dict[str, float]:
    """A message's fits by the names of their elements, such as "oil[3]". Raises Refused."""
    values, conditions = {}, line_file.product.fit_conditions
    for name, given in (fits or {}).items():
        if name in conditions and not isinstance(given, list):
            values[name] = given
            continue
        elements = [each.name for each in conditions.values() if name in (each.fit, each.name)]
        if not elements:
            hint = suggestion(name[:100], list(line_file.fits))
            raise Refused(f"the line has no fit {name!r:.60}{hint}", "unknown_fit")
        if not isinstance(given, list) or len(given) != len(elements):
            is_row = element_name(name, 0) in conditions
            wanted = f"a list of {len(elements)} numbers" if is_row else "one number"
            raise Refused(f"the fit {name} must be {wanted}", "bad_value")
        values.update(zip(elements, given, strict=True))
    return values


def is_good(line_file: LineFile, measured: Mapping[str, float]) -> bool:
    """Whether all the measured values are within their limits."""
    conditions = line_file.product.fit_conditions
    return all(conditions[n].holds(value) for n, value in measured.items() if n in conditions)

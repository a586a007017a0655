"""How well each fit is held, and how its measured values compare with the predicted ones."""

import math
from collections.abc import Mapping

from pydantic import Field

from binmate.line.line import Line
from binmate.line.views import MeasuredFit
from binmate.web.views.common import View

CAPABLE_CPK = 1.33  # Plants commonly ask for at least this much.


class Comparison(MeasuredFit):
    """One place of a fit, with its latest assemblies as pairs of predicted and measured value."""

    name: str
    pairs: list[tuple[float, float]]


class FitStanding(View):
    """One fit of the line file. A row of fits is represented by its worst place."""

    name: str
    cpk: float | None
    lowest_at: str = Field(description='The place with that Cpk, such as "oil[3]".')
    is_cpk_low: bool = Field(description=f"Whether the Cpk is below {CAPABLE_CPK}.")
    measured: Comparison | None = Field(description="The place that is furthest off, if any.")


def fit_standings(line: Line, measured: Mapping[str, MeasuredFit]) -> list[FitStanding]:
    """Every fit, with the lowest Cpk first. `measured` comes with the worst place first."""
    standings = [_standing(line, name, measured) for name in line.line_file.fits]
    return sorted(standings, key=lambda each: math.inf if each.cpk is None else each.cpk)


def _standing(line: Line, fit: str, measured: Mapping[str, MeasuredFit]) -> FitStanding:
    places = [each for each in line.line_file.product.fit_conditions.values() if each.fit == fit]
    cpks = [(line.results.cpk(each.name, each.limits), each.name) for each in places]
    cpk, lowest_at = min(((c, name) for c, name in cpks if c is not None), default=(None, fit))
    is_low = cpk is not None and cpk < CAPABLE_CPK
    compared: Comparison | None = None
    if worst := next((name for name, each in measured.items() if each["fit"] == fit), None):
        compared = {**measured[worst], "name": worst, "pairs": line.offsets.pairs(worst)}
    return FitStanding(name=fit, cpk=cpk, lowest_at=lowest_at, is_cpk_low=is_low, measured=compared)

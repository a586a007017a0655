"""How well each fit is held, and how its measured values compare with the predicted ones."""

import math
from collections.abc import Mapping

from pydantic import Field

from binmate.line.quality.quality import ProductQuality, Quality
from binmate.line.quality.report import MeasuredFit, QualityReport
from binmate.web.views.common import View

CAPABLE_CPK = 1.33  # Plants commonly ask for at least this much.


class Comparison(MeasuredFit):
    """One place of a fit, with its latest assemblies as pairs of predicted and measured value."""

    name: str
    pairs: list[tuple[float, float]]


class FitStanding(View):
    """One fit of one variant. A row of fits is represented by its worst place."""

    name: str
    variant: str | None
    cpk: float | None
    lowest_at: str = Field(description='The place with that Cpk, such as "oil[3]".')
    is_cpk_low: bool = Field(description=f"Whether the Cpk is below {CAPABLE_CPK}.")
    measured: Comparison | None = Field(description="The place that is furthest off, if any.")


def fit_standings(quality: Quality, report: QualityReport) -> list[FitStanding]:
    """Every fit of every variant, with the lowest Cpk first."""
    standings = [
        _standing(own, fit, (report["variants"][variant] if variant else report)["measured"])
        for variant, own in quality.products.items()
        for fit in own.product.fits
    ]
    return sorted(standings, key=lambda each: math.inf if each.cpk is None else each.cpk)


def _standing(own: ProductQuality, fit: str, measured: Mapping[str, MeasuredFit]) -> FitStanding:
    """`measured` comes with the worst place first."""
    cpk, lowest_at = own.lowest_cpk(fit)
    compared: Comparison | None = None
    if worst := next((name for name, each in measured.items() if each["fit"] == fit), None):
        compared = {**measured[worst], "name": worst, "pairs": own.offsets.pairs(worst)}
    return FitStanding(
        name=fit,
        variant=own.product.variant,
        cpk=cpk,
        lowest_at=lowest_at,
        is_cpk_low=cpk is not None and cpk < CAPABLE_CPK,
        measured=compared,
    )

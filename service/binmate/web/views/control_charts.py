"""The control chart and the capability of each incoming size and each fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydantic import Field

from binmate.history.queries import Criteria, History, Period
from binmate.history.series import Charted, Extract, Kind, Series
from binmate.product.condition import ROUNDING
from binmate.product.linefile import LineFile
from binmate.product.positions import size_name
from binmate.solve.probability.control import (
    ControlChart,
    RunRule,
    capability,
    control_chart,
    overall_sigma,
)
from binmate.spreadsheet import Cell
from binmate.web.views.shapes import View
from binmate.web.views.trace import FromHistory

MOST_POINTS = 300  # A chart has the latest so many. Its limits and its figures go by all.


class Specification(NamedTuple):
    """What the line file asks of a characteristic today."""

    limits: tuple[float, float]
    unit: str


class CapabilityView(View):
    """How capable the process behind one size or fit is. What cannot be worked out is null."""

    kind: Kind = Field(description="An incoming size, or a fit as predicted or as measured.")
    name: str
    variant: str | None
    unit: str
    lower: float | None
    upper: float | None
    count: int
    outside: int = Field(description="How many values lie outside the limits.")
    mean: float | None = None
    sigma_within: float | None = None
    sigma_overall: float | None = None
    cp: float | None = None
    cpk: float | None = None
    pp: float | None = None
    ppk: float | None = None
    points: int = Field(0, description="How many whole subgroups the values make.")
    signals: int = Field(0, description="How many of those points break a run rule.")


class CapabilityReport(FromHistory):
    """Each size and fit that has a value in the selection, in the order of the line file."""

    standings: list[CapabilityView]

    def rows(self) -> Iterator[list[Cell]]:
        """The report as a table."""
        yield list(CapabilityView.model_fields)
        yield from (list(each.model_dump().values()) for each in self.standings)


class ChartPoint(View):
    """One subgroup. Its time and its id are those of its last part or assembly."""

    number: int = Field(description="It counts from 1 at the start of the selection.")
    at: float | None
    id: str
    mean: float
    range: float | None
    signals: list[RunRule]


class ChartView(FromHistory):
    """The latest points of a control chart. It has none until there are two."""

    standing: CapabilityView
    mean_limits: list[float] = Field([], description="The lower, the centre and the upper line.")
    range_limits: list[float] = Field([], description="The same for the ranges.")
    points: list[ChartPoint] = Field([], description="Oldest first.")


def specifications(line_file: LineFile) -> dict[Charted, Specification]:
    """Every characteristic that a line can chart."""
    found = {}
    for name in line_file.gauged:
        spec = line_file.components[name]
        for size, feature in spec.measured.items():
            if not feature.marks:
                asked = Specification(feature.limits, spec.unit_of(size, line_file.unit))
                found[Charted("size", size_name(name, size))] = asked
    for variant, product in line_file.products.items():
        for name, condition in product.fit_conditions.items():
            unit = product.fits[condition.fit or ""].unit
            asked = Specification(condition.limits, line_file.unit if unit is None else unit)
            found[Charted("predicted", name, variant)] = asked
            found[Charted("measured", name, variant)] = asked
    return found


@dataclass(frozen=True)
class Charting:
    """A period or a lot, in subgroups. The first `baseline` of them set the control limits."""

    period: Period
    lot: Criteria
    specifications: dict[Charted, Specification]
    subgroup: int
    baseline: int | None

    def report(self, history: History) -> CapabilityReport:
        """The standing of every characteristic. Raises TooManyValues."""
        found = Extract(history, self.period, self.lot).series()
        standings = [self._study(key, found[key])[0] for key in self.specifications if key in found]
        return CapabilityReport(standings=standings, gaps=history.gaps(self.period, self.lot.tag))

    def chart(self, history: History, key: Charted) -> ChartView:
        """One characteristic's chart. Raises TooManyValues."""
        selection = Extract(history, self.period, self.lot)
        series = selection.series(key).get(key, Series())
        standing, chart = self._study(key, series)
        gaps = history.gaps(self.period, self.lot.tag)
        if chart is None:
            return ChartView(standing=standing, gaps=gaps)
        shown, signals = range(len(chart.means))[-MOST_POINTS:], chart.signals()
        events = [series.events[(index + 1) * self.subgroup - 1] for index in shown]
        sources = selection.sources(key.kind, events)
        points = [
            ChartPoint(
                number=index + 1,
                at=sources[event][0],
                id=sources[event][1],
                mean=chart.means[index],
                range=_finite(chart.ranges[index]),
                signals=[rule for rule, hits in signals.items() if hits[index]],
            )
            for index, event in zip(shown, events, strict=True)
        ]
        limits = {"mean_limits": chart.mean_limits, "range_limits": chart.range_limits}
        return ChartView(standing=standing, points=points, gaps=gaps, **limits)

    def _study(self, key: Charted, series: Series) -> tuple[CapabilityView, ControlChart | None]:
        values, (limits, unit) = np.array(series.values), self.specifications[key]
        is_outside = (values < limits[0] - ROUNDING) | (values > limits[1] + ROUNDING)
        known = key._asdict() | {"unit": unit, "count": len(values), "outside": is_outside.sum()}
        known |= {"lower": _finite(limits[0]), "upper": _finite(limits[1])}
        known["mean"] = values.mean() if len(values) else None
        chart = control_chart(values, self.subgroup, self.baseline)
        # The capability is that of all the values, whichever of them set the control limits.
        if chart and (whole := control_chart(values, self.subgroup, None)):
            known |= capability(values, whole.sigma_within, limits)._asdict()
            known |= {"sigma_within": whole.sigma_within, "sigma_overall": overall_sigma(values)}
            is_signal = np.any(list(chart.signals().values()), axis=0)
            known |= {"points": len(chart.means), "signals": is_signal.sum()}
        return CapabilityView(**known), chart


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None

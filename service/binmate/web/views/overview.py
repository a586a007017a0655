"""How a line is doing, for its engineer."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from binmate.arrays import Floats
from binmate.line import views
from binmate.line.line import Line
from binmate.line.protocol.answers import DatedRefusal, Instruction, NoticeBody
from binmate.line.quality.findings import MeasuredFit, QualityReport
from binmate.line.quality.quality import ProductQuality, Quality
from binmate.line.saved.state import Mode
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.product.positions import size_name
from binmate.product.settings import PlannerSettings
from binmate.runtime.health import LineWarning
from binmate.runtime.runner import Runner
from binmate.web.views.shapes import BinSizes, Status, View, adaptive_bin_sizes

COLUMNS = 40  # A histogram has this many columns between the part's limits,
MARGIN = 4  # and this many beyond each limit.
NOTICE_SECONDS = 3600.0  # A notice about a gauge is shown for this long.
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


class Histogram(View):
    """How the latest readings of one size are spread."""

    lower: float
    upper: float
    counts: list[int] = Field(description="Equal steps. The ends also hold all that lies beyond.")


class PlannerView(View):
    """How the planner is set, and how it has run since the daemon started."""

    runs: int
    failures: int
    mean_seconds: float | None
    last_plan_at: float | None
    settings: PlannerSettings
    worth: dict[str, list[float]] = Field(description="Always empty, and kept for old clients.")


class LineState(View):
    """The part of the overview that is copied from the line itself."""

    mode: Mode
    stock: views.Stock
    reorder: dict[str, list[int]] = Field(description="The graded bins that have run low.")
    bin_sizes: dict[str, list[BinSizes | None]] = Field(description="Of each adaptive rack.")
    quality: QualityReport
    fits: list[FitStanding] = Field(description="The fit with the lowest Cpk comes first.")
    stations: dict[str, Instruction]
    plan: views.PlanView
    refusals: list[DatedRefusal] = Field(description="The latest, newest first.")
    notices: list[NoticeBody] = Field(description="What was passed over in the last hour.")


class Overview(LineState):
    """Everything that the overview and the planner page show."""

    status: Status | None = None
    warnings: list[LineWarning]
    histograms: dict[str, Histogram] = Field(description="By size. A row of sizes shares one.")
    planner: PlannerView


@dataclass(frozen=True)
class _Copy:
    state: LineState
    line_file: LineFile
    readings: dict[str, Floats]


def overview(runner: Runner) -> Overview:
    """Copies from the line's thread, and works out the rest without holding that thread up."""
    copy, counters = runner.ask(_copy), runner.counters
    histograms: dict[str, Histogram] = {}
    for name, readings in copy.readings.items():
        histograms |= _histograms(name, copy.line_file.components[name], readings)
    timed = sum(counters.planner_seconds.counts)
    planner = PlannerView(
        runs=counters.planner_runs,
        failures=counters.planner_failures,
        mean_seconds=counters.planner_seconds.total / timed if timed else None,
        last_plan_at=counters.last_plan_at or None,
        settings=copy.line_file.planner.model_dump(),
        worth={},
    )
    return Overview(
        **dict(copy.state), warnings=runner.warnings, histograms=histograms, planner=planner
    )


def _copy(line: Line) -> _Copy:
    racks, complaints, quality = line.racks, line.complaints, views.quality(line)
    state = LineState(
        mode=line.mode,
        stock=views.stock(line),
        reorder={name: [index + 1 for index in racks[name].low_grades()] for name in racks},
        bin_sizes=adaptive_bin_sizes(line),
        quality=quality,
        fits=fit_standings(line.quality, quality),
        stations={name: line.instruction(name) for name in line.stations.all},
        plan=views.plan(line),
        refusals=[{**body, "at": at} for at, body in reversed(complaints.refusals)],
        notices=[body for at, body in complaints.notices if line.clock.now - at < NOTICE_SECONDS],
    )
    readings = {name: racks[name].window.measured() for name in line.line_file.gauged}
    return _Copy(state, line.line_file, readings)


def _histograms(component: str, spec: Component, readings: Floats) -> dict[str, Histogram]:
    """One histogram for each measured feature. Marks have none."""
    histograms, features, first = {}, list(spec.measured.values()), 0
    for name, count in spec.outline.features.items():
        end = first + (count or 1)
        if not features[first].marks:
            sizes = readings[:, first:end].ravel()
            sizes = sizes[~np.isnan(sizes)]
            histograms[size_name(component, name)] = _histogram(sizes, *features[first].limits)
        first = end
    return histograms


def _histogram(sizes: Floats, lower: float, upper: float) -> Histogram:
    step = (upper - lower) / COLUMNS
    columns = np.floor((sizes - lower) / step)
    columns[sizes == upper] = COLUMNS - 1  # A size on the limit is still within it.
    columns = np.clip(columns + MARGIN, 0, COLUMNS + 2 * MARGIN - 1)
    counts = np.bincount(columns.astype(int), minlength=COLUMNS + 2 * MARGIN)
    return Histogram(
        lower=lower - MARGIN * step, upper=upper + MARGIN * step, counts=counts.tolist()
    )

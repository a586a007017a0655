"""How a line is doing, for its engineer."""

import numpy as np
from pydantic import Field

from binmate.arrays import Floats
from binmate.line import views
from binmate.line.advice import grades_to_reorder
from binmate.line.line import Line
from binmate.line.messages import Json
from binmate.line.stored.state import Mode
from binmate.product.feature import Feature
from binmate.product.linefile import size_name
from binmate.runtime.runner import Runner
from binmate.web.views.floor import Refusal, dated
from binmate.web.views.state import Instruction, Plan, Status, Stock, View

COLUMNS, MARGIN = 40, 4  # of a histogram: between the part's limits, and beyond each


class Advice(View):
    kind: str
    component: str | None
    text: str


class Process(View):
    count: int
    mean: float
    sigma: float
    cpk: float | None
    has_drifted: bool
    shift: float = Field(description="What to add to the process to end its drift.")


class Quality(View):
    first_pass: float | None = Field(description="Of recent inspected assemblies.")
    promised_first_pass: float | None
    fails_too_often: bool
    cpk: dict[str, float | None] = Field(description="By fit.")
    processes: dict[str, Process] = Field(description="By size: hub, or spindle.d1.")
    advice: list[Advice]


class Histogram(View):
    lower: float
    upper: float
    counts: list[int] = Field(description="Equal steps. The ends also hold all that lies beyond.")


class Planner(View):
    runs: int = Field(description="Since the daemon started.")
    failures: int
    mean_seconds: float | None
    last_plan_at: float | None
    settings: dict[str, str | float]
    worth: dict[str, list[float]] = Field(description="Of a part of each bin, in good assemblies.")


class Overview(View):
    status: Status | None = None
    mode: Mode
    stock: Stock
    reorder: dict[str, list[int]] = Field(description="The graded bins that have run low.")
    quality: Quality
    histograms: dict[str, Histogram] = Field(description="Of the latest readings, by size.")
    stations: dict[str, Instruction]
    plan: Plan
    planner: Planner
    refusals: list[Refusal]


def overview(runner: Runner) -> Overview:
    fields = runner.ask(_copied)
    line_file, readings, counters = fields.pop("line_file"), fields.pop("readings"), runner.counters
    histograms = {}
    for name in line_file.gauged:
        measured = line_file.components[name].measured
        for (feature, spec), sizes in zip(measured.items(), readings[name].T, strict=True):
            histograms[size_name(name, feature)] = _histogram(spec, sizes)
    timed = sum(counters.planner_seconds.counts)
    planner = Planner(
        runs=counters.planner_runs,
        failures=counters.planner_failures,
        mean_seconds=counters.planner_seconds.total / timed if timed else None,
        last_plan_at=counters.last_plan_at or None,
        settings=line_file.planner.model_dump(),
        worth=fields.pop("worth"),
    )
    return Overview(**fields, histograms=histograms, planner=planner)


def _copied(line: Line) -> Json:
    racks = line.racks.items()
    return {
        "line_file": line.line_file,
        "readings": {name: rack.window.readings() for name, rack in racks},
        "worth": {},
        "mode": line.mode,
        "stock": views.stock(line),
        "reorder": {name: [index + 1 for index in grades_to_reorder(r)] for name, r in racks},
        "quality": views.quality(line),
        "stations": {name: line.instruction(name) for name in line.stations.all},
        "plan": views.plan(line),
        "refusals": [dated(*each) for each in reversed(line.complaints.refusals)],
    }


def _histogram(feature: Feature, sizes: Floats) -> Histogram:
    lower, upper = feature.limits
    step = (upper - lower) / COLUMNS
    columns = np.floor((sizes - lower) / step)
    columns[sizes == upper] = COLUMNS - 1  # limits are inclusive
    columns = np.clip(columns + MARGIN, 0, COLUMNS + 2 * MARGIN - 1)
    counts = np.bincount(columns.astype(int), minlength=COLUMNS + 2 * MARGIN)
    return Histogram(
        lower=lower - MARGIN * step, upper=upper + MARGIN * step, counts=counts.tolist()
    )

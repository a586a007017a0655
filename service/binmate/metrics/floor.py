"""Samples of what happens on the floor. They are taken on the line's thread."""

from collections.abc import Iterator
from typing import get_args

from binmate.line.advice import grades_to_reorder
from binmate.line.answers import WaitCause
from binmate.line.instruction import Wait
from binmate.line.line import Line
from binmate.line.stock.rack import Book, Rack
from binmate.line.views import fit_cpks, yield_limit
from binmate.metrics.families import Sample

SURPLUS_CAUSES: tuple[Book, ...] = ("no_room", "set_aside")
FATES: tuple[Book, ...] = ("used", "out_of_tolerance", *SURPLUS_CAUSES)
STATION_STATES = ("mate", "set_aside", "regauge", *get_args(WaitCause))


class Floor:
    """Waits and refusals start again whenever a line is loaded, so earlier ones are kept here."""

    def __init__(self) -> None:
        self._line: Line | None = None
        self._refused = 0
        self._waited: dict[tuple[str, str], float] = {}

    def samples(self, line: Line) -> list[Sample]:
        if self._line and self._line is not line:
            self._refused += self._line.complaints.refused
            self._waited = self._waits(self._line)
        self._line = line
        samples = [Sample("refused_messages_total", {}, self._refused + line.complaints.refused)]
        samples += [
            Sample("station_wait_seconds_total", {"station": station, "cause": cause}, seconds)
            for (station, cause), seconds in self._waits(line).items()
        ]
        for name, rack in line.racks.items():
            supply = {"component": name, "supply": rack.spec.supply}
            samples += [
                Sample("parts_per_assembly", supply, line.line_file.parts_per_assembly(name)),
                *_books(rack),
                *_bins(rack),
                *_processes(rack, line.line_file.unit),
            ]
        return [*samples, *_assemblies(line), *_stations(line), *_plan(line)]

    def _waits(self, line: Line) -> dict[tuple[str, str], float]:
        return {
            (name, cause): self._waited.get((name, cause), 0.0) + seconds
            for name, station in line.stations.all.items()
            for cause, seconds in station.waited.items()
        }


def _books(rack: Rack) -> Iterator[Sample]:
    component = {"component": rack.name}
    yield Sample("parts_received_total", component, rack.ever("received"))
    yield Sample("parts_adjusted", component, rack.books["adjusted"])
    for fate in FATES:
        yield Sample("parts_total", component | {"fate": fate}, rack.ever(fate))
    for cause in SURPLUS_CAUSES:
        yield Sample("surplus_parts_total", component | {"cause": cause}, rack.ever(cause))


def _bins(rack: Rack) -> Iterator[Sample]:
    low = grades_to_reorder(rack)
    for index, count in enumerate(rack.counts):
        place = {"component": rack.name, "bin": str(index + 1)}
        yield Sample("bin_stock_parts", place, count)
        yield Sample("bin_capacity_parts", place, rack.spec.bin_capacity)
        if rack.spec.supply == "graded":
            grade = place | {"grade": rack.spec.bin_labels[index]}
            yield Sample("grade_needs_reorder", grade, index in low)


def _processes(rack: Rack, unit: str) -> Iterator[Sample]:
    if rack.spec.supply == "graded":
        return
    for feature, standing in rack.window.standings().items():
        size = {"component": rack.name} | ({"feature": feature} if feature else {})
        yield Sample("process_drifted", size, bool(standing and standing.has_drifted))
        if standing:
            yield Sample("process_drift_sigmas", size, standing.drift)
            yield Sample("process_cpk", size, standing.cpk)
            yield Sample("process_mean", size | {"unit": unit}, standing.mean)
            yield Sample("process_sigma", size | {"unit": unit}, standing.sigma)
            yield Sample("process_shift", size | {"unit": unit}, standing.shift)


def _assemblies(line: Line) -> Iterator[Sample]:
    quality = line.results
    yield Sample("assemblies_built_total", {}, quality.built)
    yield Sample("assemblies_inspected_total", {"result": "passed"}, quality.counts["passed"])
    yield Sample("assemblies_inspected_total", {"result": "failed"}, quality.counts["failed"])
    yield Sample(
        "assemblies_uninspected", {}, quality.counts["done"]
    )  # a late inspection lowers it
    yield Sample("assemblies_expected_good_total", {}, quality.promised)
    yield Sample("assemblies_fail_too_often", {}, quality.fails_too_often)
    yield Sample("first_pass_yield_ratio", {}, quality.recent_passed)
    yield Sample("expected_yield_ratio", {}, quality.recent_promised)
    for name, cpk in fit_cpks(line).items():
        yield Sample("fit_cpk", {"fit": name}, cpk)


def _stations(line: Line) -> Iterator[Sample]:
    for name, station in line.stations.all.items():
        now = station.told.cause if isinstance(station.told, Wait) else station.told.action
        for state in STATION_STATES:
            yield Sample("station_state", {"station": name, "state": state}, state == now)


def _plan(line: Line) -> Iterator[Sample]:
    plan, settings = line.dispatcher.plan, line.line_file.planner
    # After a run, the planner rests for as long as it worked.
    interval = settings.every_seconds + 2 * settings.time_budget_seconds
    yield Sample("planner_interval_seconds", {}, interval)
    yield Sample("plan_behind", {}, line.replanning.is_behind)
    yield Sample("planner_gap_ratio", {}, plan.gap if plan else None)
    yield Sample("yield_limit_ratio", {}, yield_limit(line))

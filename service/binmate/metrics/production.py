"""Samples of a line's assemblies, stations and plan. They are taken on the line's thread."""

from collections.abc import Iterator
from typing import get_args

from binmate.line.line import Line
from binmate.line.protocol.answers import Action, Source, WaitCause
from binmate.line.protocol.instruction import Wait
from binmate.line.views import fit_cpks, yield_limit
from binmate.metrics.families import Sample
from binmate.metrics.racks import rack_samples
from binmate.runtime.health import Incidents

STATION_STATES = (*get_args(Action), *get_args(WaitCause))


class ProductionSampler:
    """Takes the samples that only the daemon which runs a line can give.

    A line that is loaded again counts its stations' waits from zero. The sampler keeps the earlier
    waits, so that their counter never falls.
    """

    def __init__(self, incidents: Incidents) -> None:
        self._incidents = incidents
        self._line: Line | None = None
        self._earlier_waits: dict[tuple[str, str], float] = {}

    def samples(self, line: Line) -> list[Sample]:
        """Everything about the line's production, as it is now."""
        if self._line and self._line is not line:
            self._earlier_waits = self._waits(self._line)
        self._line = line
        waits = [
            Sample("station_wait_seconds_total", {"station": station, "cause": cause}, seconds)
            for (station, cause), seconds in self._waits(line).items()
        ]
        return [
            *rack_samples(line),
            *_assemblies(line),
            *_fits(line),
            *_stations(line),
            *waits,
            *_incidents(line, self._incidents),
            *_plan(line),
        ]

    def _waits(self, line: Line) -> dict[tuple[str, str], float]:
        return {
            (name, cause): self._earlier_waits.get((name, cause), 0.0) + seconds
            for name, station in line.stations.all.items()
            for cause, seconds in station.waited.items()
        }


def _assemblies(line: Line) -> Iterator[Sample]:
    results = line.results
    yield Sample("assemblies_built_total", {}, results.built)
    yield Sample("assemblies_inspected_total", {"result": "passed"}, results.counts["passed"])
    yield Sample("assemblies_inspected_total", {"result": "failed"}, results.counts["failed"])
    yield Sample("assemblies_uninspected", {}, results.counts["done"])
    yield Sample("assemblies_expected_good_total", {}, results.promised)
    yield Sample("assemblies_fail_too_often", {}, results.fails_too_often)
    yield Sample("first_pass_yield_ratio", {}, results.recent_passed)
    yield Sample("expected_yield_ratio", {}, results.recent_promised)
    for source in get_args(Source):
        yield Sample("assemblies_chosen_total", {"source": source}, results.sources[source])


def _fits(line: Line) -> Iterator[Sample]:
    """One series for each fit. A row of fits is represented by its worst place."""
    for fit, cpk in fit_cpks(line).items():
        yield Sample("fit_cpk", {"fit": fit}, cpk)
    line_file, offsets = line.line_file, line.offsets
    worst_places: dict[str, str] = {}
    for place in offsets.worst_first():
        worst_places.setdefault(line_file.product.fit_conditions[place].fit or "", place)
    for fit, place in worst_places.items():
        with_unit = {"fit": fit, "unit": line_file.fits[fit].unit or ""}
        yield Sample("fit_offset", with_unit, offsets.found[place].offset)
        yield Sample("fit_correction", with_unit, offsets.shifts.get(place, 0.0))
        yield Sample("fit_offset_found", {"fit": fit}, offsets.found[place].is_off)
        yield Sample("fit_offset_beyond_limit", {"fit": fit}, offsets.is_beyond(place))


def _stations(line: Line) -> Iterator[Sample]:
    for name, station in line.stations.all.items():
        now = station.told.cause if isinstance(station.told, Wait) else station.told.action
        for state in STATION_STATES:
            yield Sample("station_state", {"station": name, "state": state}, state == now)


def _incidents(line: Line, incidents: Incidents) -> Iterator[Sample]:
    yield Sample("refused_messages_total", {}, incidents.refused)
    yield Sample("assemblies_dismantled_total", {}, incidents.dismantled)
    for name in line.stations.all:
        yield Sample("wrong_picks_total", {"station": name}, incidents.wrong_picks[name])
    for name in line.line_file.gauged:
        component = {"component": name}
        yield Sample("repeated_readings_total", component, incidents.repeats[name])
        yield Sample("regauged_parts_total", component, incidents.regauged_parts[name])
        yield Sample("reading_gaps_total", component, incidents.gauge_gaps[name])
        yield Sample("gateway_disconnects_total", component, incidents.gauge_disconnects[name])
        last = line.intake.benches[name].refusal
        yield Sample("readings_stopped", component, bool(last and last["code"] == "far_from_size"))


def _plan(line: Line) -> Iterator[Sample]:
    plan, settings = line.dispatcher.plan, line.line_file.planner
    # After a run, the planner rests for as long as it worked.
    interval = settings.every_seconds + 2 * settings.time_budget_seconds
    yield Sample("planner_interval_seconds", {}, interval)
    yield Sample("plan_behind", {}, line.replanning.is_behind)
    yield Sample("planner_gap_ratio", {}, plan.gap if plan else None)
    yield Sample("yield_limit_ratio", {}, yield_limit(line))

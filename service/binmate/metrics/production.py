"""Samples of a line's assemblies, stations and plan. They are taken on the line's thread."""

from collections.abc import Iterator
from typing import get_args

from binmate.line.line import Line
from binmate.line.protocol.answers import Action, WaitCause
from binmate.line.protocol.instruction import Wait
from binmate.line.views import yield_limit
from binmate.metrics.books import rack_samples
from binmate.metrics.families import Sample
from binmate.metrics.quality import quality_samples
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
            *quality_samples(line.quality, line.line_file.unit),
            *_stations(line),
            *_orders(line),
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


def _stations(line: Line) -> Iterator[Sample]:
    for name, station in line.stations.all.items():
        now = station.told.cause if isinstance(station.told, Wait) else station.told.action
        for state in STATION_STATES:
            yield Sample("station_state", {"station": name, "state": state}, state == now)


def _orders(line: Line) -> Iterator[Sample]:
    orders = line.orders.listed()
    for name in line.line_file.variants:
        left = [each["quantity"] - each["built"] for each in orders if each["variant"] == name]
        yield Sample("open_orders", {"variant": name}, len(left))
        yield Sample("ordered_assemblies", {"variant": name}, sum(left))


def _incidents(line: Line, incidents: Incidents) -> Iterator[Sample]:
    yield Sample("refused_messages_total", {}, incidents.refused)
    yield Sample("assemblies_dismantled_total", {}, incidents.dismantled)
    for name in line.stations.all:
        yield Sample("wrong_picks_total", {"station": name}, incidents.wrong_picks[name])
    for name in line.line_file.gauged:
        component = {"component": name}
        yield Sample("repeated_readings_total", component, incidents.repeats[name])
        yield Sample("held_readings_total", component, incidents.held_readings[name])
        yield Sample("regauged_parts_total", component, incidents.regauged_parts[name])
        yield Sample("reading_gaps_total", component, incidents.gauge_gaps[name])
        yield Sample("gateway_disconnects_total", component, incidents.gauge_disconnects[name])
        last = line.intake.benches[name].refusal
        yield Sample("readings_stopped", component, bool(last and last["code"] == "far_from_size"))


def _plan(line: Line) -> Iterator[Sample]:
    plan, settings = line.dispatcher.plans.latest, line.line_file.planner
    # After a run, the planner rests for as long as it worked.
    interval = settings.every_seconds + 2 * settings.time_budget_seconds
    yield Sample("planner_interval_seconds", {}, interval)
    yield Sample("plan_behind", {}, line.dispatcher.plans.is_behind)
    yield Sample("planner_gap_ratio", {}, plan.gap if plan else None)
    yield Sample("yield_limit_ratio", {}, yield_limit(line))

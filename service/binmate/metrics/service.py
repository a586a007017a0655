"""Samples of how a daemon serves a line. They need nothing from the line's thread."""

from collections.abc import Iterator
from itertools import accumulate
from typing import get_args

from binmate.metrics.families import Sample
from binmate.runtime.health import Durations, HealthCode, State, WarningCode
from binmate.runtime.runner import Runner


def service_samples(runner: Runner) -> Iterator[Sample]:
    """The line's health in this daemon, and the daemon's counters for it."""
    health, counters = runner.health, runner.counters
    for state in get_args(State):
        yield Sample("line_state", {"state": state}, state == health.state)
    for code in filter(None, get_args(HealthCode)):
        yield Sample("line_fault", {"code": code}, code == health.code)
    warnings = {warning.code for warning in runner.warnings}
    for code in get_args(WarningCode):
        yield Sample("line_warning", {"code": code}, code in warnings)
    yield Sample("connected", {"server": "broker"}, health.broker)
    yield Sample("connected", {"server": "store"}, health.store)
    yield Sample("broker_disconnects_total", {}, counters.broker_losses)
    yield Sample("broker_sessions_lost_total", {}, counters.sessions_lost)
    yield Sample("store_faults_total", {}, counters.store_faults)
    yield Sample("internal_errors_total", {}, counters.internal_errors)
    yield Sample("planner_runs_total", {}, counters.planner_runs)
    yield Sample("planner_failures_total", {}, counters.planner_failures)
    yield Sample("last_plan_timestamp_seconds", {}, counters.last_plan_at)
    yield Sample("history_backlog_events", {}, runner.copier.backlog)
    yield Sample("history_last_gap_timestamp_seconds", {}, runner.copier.gap_found_at)
    for name in runner.line_file.gauged:
        heard = counters.last_reading_at.get(name, 0.0)
        yield Sample("last_reading_timestamp_seconds", {"component": name}, heard)
    yield from _histogram("answer_latency_seconds", counters.answer_seconds)
    yield from _histogram("planner_duration_seconds", counters.planner_seconds)


def _histogram(name: str, histogram: Durations) -> Iterator[Sample]:
    counts = list(accumulate(histogram.counts))
    for bound, count in zip([*map(str, histogram.bounds), "+Inf"], counts, strict=True):
        yield Sample(f"{name}_bucket", {"le": bound}, count)
    yield Sample(f"{name}_count", {}, counts[-1])
    yield Sample(f"{name}_sum", {}, histogram.total)

"""How a line is doing, for the health routes, the displays and the metrics."""

import logging
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from binmate.disk import Disk
from binmate.endpoint import ServerError
from binmate.line.journal import Changes
from binmate.line.saved.events import Event
from binmate.mqtt.connection import BrokerSilent
from binmate.mqtt.round_trip import BrokerDenies, BrokerKeepsNothing

log = logging.getLogger(__name__)

State = Literal["online", "standby", "halted", "offline"]
HealthCode = Literal[
    "",  # The line is online.
    "starting",
    "stopping",
    "standby",
    "broker_unreachable",
    "broker_silent",
    "broker_denies",
    "broker_keeps_nothing",
    "disk_full",
    "store_unreachable",
    "books_lost",
    "line_file_unusable",
    "format_unknown",
    "internal_error",
]
WarningCode = Literal["session_lost", "disk_low", "store_unsafe", "history_behind"]

LOG_LEVELS = {"offline": logging.WARNING, "halted": logging.ERROR}
SERVER_FAULTS = ("broker_unreachable", "broker_silent", "store_unreachable")
SESSION_LOST_SECONDS = 3600.0  # for how long that warning is shown
ANSWER_BOUNDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5)
PLANNER_BOUNDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0)


@dataclass
class Incidents:
    """Totals since the daemon started. They outlast a reload. Use them on the line's thread."""

    refused: int = 0
    dismantled: int = 0
    wrong_picks: Counter[str] = field(default_factory=Counter)  # by station
    # The rest are by component.
    repeats: Counter[str] = field(default_factory=Counter)
    held_readings: Counter[str] = field(default_factory=Counter)
    regauged_parts: Counter[str] = field(default_factory=Counter)
    gauge_gaps: Counter[str] = field(default_factory=Counter)
    gauge_disconnects: Counter[str] = field(default_factory=Counter)

    def count(self, changes: Changes) -> None:
        """Add the incidents of one commit."""
        for event in changes.events + changes.counted:
            if event["event"] != "placed":  # Most events are placements, so they skip the checks.
                self._count_event(event)
        for kind, component, body in changes.announcements:
            if kind == "placement" and isinstance(body, dict) and body.get("repeat"):
                self.repeats[component] += 1

    def _count_event(self, event: Event) -> None:
        if event["event"] == "refused":
            self.refused += 1
            if event["code"] == "readings_lost":
                self.gauge_gaps[event.get("component", "")] += 1
            elif event["code"] == "already_read":
                self.repeats[event.get("component", "")] += 1
        elif event["event"] == "notice":
            if event["code"] == "parts_missed":
                self.gauge_gaps[event["component"] or ""] += 1
            elif event["code"] == "gauge_offline":
                self.gauge_disconnects[event["component"] or ""] += 1
        elif event["event"] == "turned_away":
            self.held_readings[event["component"]] += 1
        elif event["event"] == "wrong_pick":
            self.wrong_picks[event["station"]] += 1
        elif event["event"] == "dismantled":
            self.dismantled += 1
        elif event["event"] == "confirmed" and event["action"] == "regauge":
            for pick in event["picks"] if event["result"] != "declined" else []:
                self.regauged_parts[pick["component"]] += pick["quantity"]


@dataclass(frozen=True)
class Health:
    """A line's state and its cause. An offline line comes back by itself; a halted one does not."""

    state: State
    reason: str = ""
    code: HealthCode = ""
    broker: bool = False  # The broker passes the line's messages on.
    store: bool = False  # The store answers.
    serving: bool = False  # The displays work, as they do while only the broker is lost.


def broker_code(fault: ServerError) -> HealthCode:
    """The code for the way in which the broker has failed."""
    match fault:
        case BrokerDenies():
            return "broker_denies"
        case BrokerKeepsNothing():
            return "broker_keeps_nothing"
        case BrokerSilent():
            return "broker_silent"
    return "broker_unreachable"


@dataclass(frozen=True)
class LineWarning:
    """Something that a person should look into, although it does not stop the line."""

    code: WarningCode
    text: str
    since: float  # in epoch seconds
    arguments: Mapping[str, str | int] = field(default_factory=dict)  # for a translation


class Durations:
    """Counts durations in buckets, as Prometheus does."""

    def __init__(self, bounds: tuple[float, ...]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)  # These are not cumulative. The last has no bound.
        self.total = 0.0

    def observe(self, value: float) -> None:
        """Count one duration."""
        self.counts[bisect_left(self.bounds, value)] += 1
        self.total += value


@dataclass
class Counters:
    """Totals since the daemon started. Only the line's thread writes them.

    Points in time are epoch seconds.
    """

    answer_seconds: Durations = field(default_factory=lambda: Durations(ANSWER_BOUNDS))
    planner_seconds: Durations = field(default_factory=lambda: Durations(PLANNER_BOUNDS))
    planner_runs: int = 0
    planner_failures: int = 0
    store_faults: int = 0
    broker_losses: int = 0
    sessions_lost: int = 0
    internal_errors: int = 0
    last_plan_at: float = 0.0
    last_reading_at: dict[str, float] = field(default_factory=dict)
    incidents: Incidents = field(default_factory=Incidents)


class HealthReport:
    """What the line's thread shows to the other threads.

    `disk` is that of the embedded servers. `history_trouble` says why the history takes no events.
    """

    def __init__(self, disk: Disk | None, history_trouble: Callable[[], str]) -> None:
        self.health = Health("offline", "starting", "starting")
        self.counters = Counters()
        self.version = 0  # It grows whenever anything that a display shows may have changed.
        self.warnings: dict[WarningCode, LineWarning] = {}  # It is replaced, never changed.
        self._disk, self._history_trouble = disk, history_trouble

    def set_health(self, health: Health) -> None:
        """Log a change. Where the disk is why a server fails, the disk is given as the reason."""
        if health.code in SERVER_FAULTS and self._disk and (fault := self._disk.fault()):
            health = replace(health, reason=fault, code="disk_full")
        before, self.health = self.health, health
        self.version += health != before
        changed = (health.state, health.reason) != (before.state, before.reason)
        if changed and health.code != "stopping":
            text = ": ".join(filter(None, [health.state, health.reason]))
            log.log(LOG_LEVELS.get(health.state, logging.INFO), "%s", text)

    def warn(self, code: WarningCode, text: str, **arguments: str | int) -> None:
        """Show a warning, or bring its text up to date. It is logged when it first appears."""
        if not (earlier := self.warnings.get(code)):
            log.warning("%s", text)
        warning = LineWarning(code, text, earlier.since if earlier else time.time(), arguments)
        if warning != earlier:
            self.warnings = self.warnings | {code: warning}
            self.version += 1

    def clear_warning(self, code: WarningCode) -> None:
        """Stop showing a warning, if it is shown."""
        if code in self.warnings:
            self.warnings = {key: each for key, each in self.warnings.items() if key != code}
            self.version += 1

    def note_lost_session(self) -> None:
        """The broker has forgotten the line's subscriptions, and whatever it had queued."""
        self.counters.sessions_lost += 1
        self.clear_warning("session_lost")
        self.warn(
            "session_lost",
            "The broker had lost this line's session, so any readings sent while the line was "
            "away were dropped. Gauge again each part that got no placement, and check that the "
            "broker keeps sessions.",
        )

    def review_warnings(self) -> None:
        """Look at the disk and the history, and drop a warning that has had its time."""
        lost = self.warnings.get("session_lost")
        if lost and time.time() - lost.since > SESSION_LOST_SECONDS:
            self.clear_warning("session_lost")
        if cause := self._history_trouble():
            text = "New events wait in the store, and the line stops if that fills"
            self.warn("history_behind", f"{text}: {cause}.", cause=cause)
        else:
            self.clear_warning("history_behind")
        if self._disk and (free := self._disk.free_if_low()) is not None:
            path, free_mb = str(self._disk.path), free // 10**6
            text = f"The disk that holds {path} has only {free_mb} MB free."
            self.warn("disk_low", f"{text} The line stops if it fills.", path=path, free_mb=free_mb)
        else:
            self.clear_warning("disk_low")

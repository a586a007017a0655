"""How a line is doing, for the health routes, the displays and the metrics."""

import logging
from bisect import bisect_left
from dataclasses import dataclass, field
from typing import Literal

log = logging.getLogger(__name__)

State = Literal["online", "standby", "halted", "offline"]

LEVELS = {"offline": logging.WARNING, "halted": logging.ERROR}
ANSWER_BOUNDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5)
PLANNER_BOUNDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0)


@dataclass(frozen=True)
class Health:
    """An offline line comes back by itself. A halted one needs a person."""

    state: State
    reason: str = ""
    broker: bool = False
    store: bool = False
    serving: bool = False  # the displays work, as they do while only the broker is lost


class Histogram:
    def __init__(self, bounds: tuple[float, ...]) -> None:
        self.bounds = bounds
        self.counts = [0] * (len(bounds) + 1)  # for each bucket alone; the last has no bound
        self.total = 0.0

    def observe(self, value: float) -> None:
        self.counts[bisect_left(self.bounds, value)] += 1
        self.total += value


@dataclass
class Counters:
    """Since the daemon started. Only the line's thread writes them. Times are epoch seconds."""

    answer_seconds: Histogram = field(default_factory=lambda: Histogram(ANSWER_BOUNDS))
    planner_seconds: Histogram = field(default_factory=lambda: Histogram(PLANNER_BOUNDS))
    planner_runs: int = 0
    planner_failures: int = 0
    store_faults: int = 0
    broker_losses: int = 0
    internal_errors: int = 0
    last_plan_at: float = 0.0
    last_reading_at: dict[str, float] = field(default_factory=dict)


class Vitals:
    """What the line's thread shows to the others."""

    def __init__(self) -> None:
        self.health = Health("offline", "starting")
        self.counters = Counters()
        self.version = 0

    def report(self, health: Health, *, quietly: bool = False) -> None:
        before, self.health = self.health, health
        self.version += health != before
        if (health.state, health.reason) != (before.state, before.reason) and not quietly:
            text = ": ".join(filter(None, [health.state, health.reason]))
            log.log(LEVELS.get(health.state, logging.INFO), "%s", text)

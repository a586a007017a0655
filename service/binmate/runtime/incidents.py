"""Counts of mistakes and mishaps, taken from a line's committed changes, for the metrics."""

from collections import Counter
from dataclasses import dataclass, field

from binmate.line.journal import Changes
from binmate.line.saved.events import Event


@dataclass
class Incidents:
    """Totals since the daemon started. They outlast a reload. Use them on the line's thread."""

    refused: int = 0
    dismantled: int = 0
    wrong_picks: Counter[str] = field(default_factory=Counter)  # by station
    # The rest are by component.
    repeats: Counter[str] = field(default_factory=Counter)
    regauged_parts: Counter[str] = field(default_factory=Counter)
    gauge_gaps: Counter[str] = field(default_factory=Counter)
    gauge_disconnects: Counter[str] = field(default_factory=Counter)

    def count(self, changes: Changes) -> None:
        """Add the incidents of one commit."""
        for event in changes.events:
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
        elif event["event"] == "wrong_pick":
            self.wrong_picks[event["station"]] += 1
        elif event["event"] == "dismantled":
            self.dismantled += 1
        elif event["event"] == "confirmed" and event["action"] == "regauge":
            for pick in event["picks"] if event["result"] != "declined" else []:
                self.regauged_parts[pick["component"]] += pick["quantity"]

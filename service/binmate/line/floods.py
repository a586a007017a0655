"""Keeps a faulty device from filling the history with refusals and notices."""

from collections import Counter

from binmate.line.journal import Changes
from binmate.line.saved.events import Event
from binmate.line.saved.state import FLOOD, State

KEPT_IN_AN_HOUR = 50  # of each code; the rest are only counted
COUNT_SECONDS = 60.0  # between two events that give a count


class Floods:
    """Counts that no event has given yet are part of the state, so a crash loses none."""

    def __init__(self, saved: State) -> None:
        self._counts = Counter(FLOOD.read(saved) or {})  # by the kind of event and its code
        self._kept: Counter[str] = Counter()
        self._hour = self._count_at = 0.0

    def thin(self, changes: Changes, seconds: float) -> None:
        """Move the events beyond the limit to `changes.counted`. `seconds` is the line's clock."""
        if not self._counts:
            self._count_at = seconds + COUNT_SECONDS
        if seconds // 3600 != self._hour:
            self._hour, self._kept = seconds // 3600, Counter()
        events, changes.events = changes.events, []
        for event in events:
            if key := _key(event):
                self._kept[key] += 1
                if self._kept[key] > KEPT_IN_AN_HOUR:
                    self._counts[key] += 1
                    changes.counted.append(event)
                    continue
            changes.events.append(event)
        if self._counts and seconds >= self._count_at:
            for key, count in self._counts.items():
                kind, _, code = key.partition(":")
                changes.events.append(
                    {"event": "counted", "of": kind, "code": code, "count": count}
                )
            self._counts.clear()
            FLOOD.write(changes.state, value=None)
        elif changes.counted:
            FLOOD.write(changes.state, value=dict(self._counts))


def _key(event: Event) -> str | None:
    if event["event"] == "refused" or event["event"] == "notice":
        return f"{event['event']}:{event['code']}"
    if event["event"] == "command" and not event["response"]["ok"]:
        return f"command:{event['response']['code']}"
    return None

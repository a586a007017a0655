"""Keeps the search for the next assembly from holding up placements.

That search runs on the line's thread, and usually takes a few milliseconds. On a hard product
where nothing fits it can take a tenth of a second, and every new part would start it again.
"""

import math
import time

from binmate.line.line import Line

SLOW_SECONDS = 0.02  # of processor time
LONGEST_DELAY_SECONDS = 1.0


class SearchPacing:
    """After a slow search, the next waits for a pause in the messages that is as long as it took.

    If the messages do not pause, it runs after a second anyway.
    """

    def __init__(self) -> None:
        self.due_at = math.inf  # when `dispatch` should be called again, on the monotonic clock
        self._slow_search_seconds = self._last_message = self._latest_start = 0.0

    def note_message(self) -> None:
        """A message has just been answered."""
        self._last_message = time.monotonic()

    def dispatch(self, line: Line, *, at_once: bool = False) -> None:
        """Let the line instruct an idle station, unless that should wait."""
        self.due_at = min(self._last_message + self._slow_search_seconds, self._latest_start)
        if time.monotonic() < self.due_at and not at_once:
            return
        started = time.thread_time()
        self.due_at = 0.0 if line.dispatch() else math.inf  # Other stations may still be idle.
        if (seconds := time.thread_time() - started) > SLOW_SECONDS:
            self._slow_search_seconds = seconds
            self._latest_start = time.monotonic() + LONGEST_DELAY_SECONDS

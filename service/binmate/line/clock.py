"""The line's clock: real seconds that never go back, through reloads, restarts and weekends."""

from binmate.line.saved.state import CLOCK, State, StateChanges

SAVED_WITHIN_SECONDS = 1.0


class Clock:
    """It is told how much time has passed. The time of day only bridges the time when it is off.

    So setting a clock does not age the parts of a running line. The time of day is the store's,
    so a standby whose own clock is wrong does not age them either.
    """

    def __init__(self, saved: State, now: float) -> None:
        self._saved = CLOCK.read(saved) or {"seconds": 0.0, "at": now}
        self.seconds = self._saved["seconds"] + max(0.0, now - self._saved["at"])
        self.now = now  # epoch seconds
        self._is_stored = CLOCK.read(saved) is not None

    def advance(self, seconds: float, now: float | None) -> None:
        """Let time pass. Without `now`, the time of day moves on by as much."""
        self.seconds += seconds
        self.now = self.now + seconds if now is None else now

    def save(self, state: StateChanges, is_busy: bool) -> None:
        """Store it now and then while the line is busy, and whenever the time of day is set."""
        passed = self.seconds - self._saved["seconds"]
        was_set = abs(self.now - self._saved["at"] - passed) > SAVED_WITHIN_SECONDS
        if was_set or (is_busy and (passed > SAVED_WITHIN_SECONDS or not self._is_stored)):
            self._saved, self._is_stored = {"seconds": self.seconds, "at": self.now}, True
            CLOCK.write(state, value=self._saved)

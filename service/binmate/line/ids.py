"""The ids that a line makes, for instructions and for parts that came without one."""

from binmate.line.saved.state import IDS, State, StateChanges

REMEMBERED_SERIES = 20


class Ids:
    """An id holds a series and a running number.

    The series is a new random word whenever a daemon takes the line. So ids never repeat, even
    if the store is put back to an earlier state, where the numbers are lower.
    """

    def __init__(self, series: str, saved: State) -> None:
        ids = IDS.read(saved) or {"instructions": 0, "parts": 0, "series": {}}
        self._series, self._instructions, self._parts = series, ids["instructions"], ids["parts"]
        self._last_of_series = dict(ids["series"])
        self._is_saved = True

    def for_instruction(self) -> str:
        """The next instruction's id."""
        self._instructions += 1
        self._last_of_series[self._series] = self._instructions
        if len(self._last_of_series) > REMEMBERED_SERIES:
            del self._last_of_series[next(iter(self._last_of_series))]
        self._is_saved = False
        return f"i-{self._series}-{self._instructions}"

    def for_part(self) -> str:
        """An id for a part that has none."""
        self._parts += 1
        self._is_saved = False
        return f"p-{self._series}-{self._parts}"

    def was_issued(self, instruction: str) -> bool:
        """Whether these books gave out that id, as far as they remember."""
        start, _, number = instruction.rpartition("-")
        if not (start.startswith("i-") and number.isascii() and number.isdigit()):
            return False
        return number[0] != "0" and int(number) <= self._last_of_series.get(start[2:], 0)

    def save(self, state: StateChanges) -> None:
        """Store the counts, if they have changed."""
        if not self._is_saved:
            self._is_saved = True
            series = dict(self._last_of_series)
            IDS.write(
                state,
                value={"instructions": self._instructions, "parts": self._parts, "series": series},
            )

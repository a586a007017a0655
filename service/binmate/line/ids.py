"""The ids that a line makes, for instructions and for parts that came without one."""

from binmate.line.journal import Journal
from binmate.line.saved.state import IDS, SavedIds, State

REMEMBERED_SERIES = 20


class Ids:
    """An id holds a series and a running number.

    The series is a new random word whenever a daemon takes the line. So ids never repeat, even
    if the store is put back to an earlier state, where the numbers are lower.
    """

    def __init__(self, series: str, journal: Journal, saved: State) -> None:
        ids = IDS.read(saved) or {"instructions": 0, "parts": 0, "series": {}}
        self._series, self._instructions, self._parts = series, ids["instructions"], ids["parts"]
        self._last_of_series = dict(ids["series"])
        self._journal = journal

    def for_instruction(self) -> str:
        """The next instruction's id."""
        self._instructions += 1
        self._last_of_series[self._series] = self._instructions
        if len(self._last_of_series) > REMEMBERED_SERIES:
            del self._last_of_series[next(iter(self._last_of_series))]
        self._journal.save(IDS, value=self._saved)
        return f"i-{self._series}-{self._instructions}"

    def for_part(self) -> str:
        """An id for a part that has none."""
        self._parts += 1
        self._journal.save(IDS, value=self._saved)
        return f"p-{self._series}-{self._parts}"

    def was_issued(self, instruction: str) -> bool:
        """Whether these books gave out that id, as far as they remember."""
        start, _, number = instruction.rpartition("-")
        if not (start.startswith("i-") and number.isascii() and number.isdigit()):
            return False
        return number[0] != "0" and int(number) <= self._last_of_series.get(start[2:], 0)

    def _saved(self) -> SavedIds:
        series = dict(self._last_of_series)
        return {"instructions": self._instructions, "parts": self._parts, "series": series}

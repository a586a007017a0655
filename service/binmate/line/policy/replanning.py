"""When the planner's longer search is due."""

from collections.abc import Mapping

from binmate.line.stock.rack import Rack
from binmate.product.settings import PlannerSettings


class Replanning:
    """Goes by how many parts have come or gone since the last request, and by the time."""

    def __init__(self, settings: PlannerSettings, racks: Mapping[str, Rack]) -> None:
        self._settings, self._racks = settings, racks
        self._asked: list[int] | None = None  # the books when a plan was last asked for
        self._planned: list[int] | None = None  # the books that the last plan was made for
        self._asked_at = 0.0
        self._stock = 0

    @property
    def is_behind(self) -> bool:
        """Whether the stock has changed since the planner last saw it."""
        return self._planned != self._books()

    def is_due(self, clock: float, is_urgent: bool) -> bool:
        """Whether to ask now. If so, it is taken as asked. Urgent means after any change."""
        books, settings = self._books(), self._settings
        if self._asked is not None:
            moved = sum(abs(now - then) for now, then in zip(books, self._asked, strict=True))
            enough = 1 if is_urgent else settings.every_parts
            if settings.method != "harmony":  # Only the planner runs these, so it must keep up.
                enough = min(enough, max(16, 2 * self._stock))
            is_time = clock - self._asked_at >= settings.every_seconds
            if moved < enough and not (is_time and books != self._planned):
                return False
        self._asked, self._asked_at = books, clock
        self._stock = sum(sum(rack.counts) for rack in self._racks.values())
        return True

    def planned(self) -> None:
        """Note that the last request has been answered."""
        self._planned = self._asked

    def _books(self) -> list[int]:
        return [count for rack in self._racks.values() for count in rack.books.values()]

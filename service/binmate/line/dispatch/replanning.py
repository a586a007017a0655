"""When a line needs a new plan, and what the planner is told of it."""

from collections.abc import Mapping

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.line.stock.rack import Rack
from binmate.planning.plan import PlanRequest
from binmate.product.linefile import PlannerSettings

PLANNED_PICKS = 128  # of a component's known parts, the foremost


class Replanning:
    def __init__(self, settings: PlannerSettings, racks: Mapping[str, Rack]) -> None:
        self._settings, self._racks = settings, racks
        self._asked: list[int] | None = None  # the books when a plan was last asked for
        self._planned: list[int] | None = None  # and when the current plan was
        self._asked_at = 0.0
        self._stock = 0

    @property
    def is_behind(self) -> bool:
        """Whether the stock has changed since the current plan."""
        return self._planned != self._books()

    def request(self, clock: float) -> PlanRequest | None:
        books = self._books()
        if self._asked is not None:
            moved = sum(abs(now - then) for now, then in zip(books, self._asked, strict=True))
            enough = self._settings.every_parts
            if not any(rack.lanes for rack in self._racks.values()):
                enough = min(enough, max(16, 2 * self._stock))  # a small stock is outrun sooner
            is_time = clock - self._asked_at >= self._settings.every_seconds
            if moved < enough and not (is_time and books != self._planned):
                return None
        racks = self._racks.items()
        self._asked, self._asked_at = books, clock
        self._stock = sum(sum(rack.counts) for _, rack in racks)
        return PlanRequest(
            {name: rack.window.readings() for name, rack in racks},
            max(rack.books["received"] for _, rack in racks if rack.spec.supply == "gauged"),
            {name: np.array(rack.counts, dtype=float) - rack.promised for name, rack in racks},
            {name: _known_picks(rack) for name, rack in racks if rack.lanes},
        )

    def planned(self) -> None:
        self._planned = self._asked

    def _books(self) -> list[int]:
        return [count for rack in self._racks.values() for count in rack.books.values()]


def _known_picks(rack: Rack) -> tuple[Ints, Floats]:
    quantity = rack.spec.quantity
    starts = sorted(
        (start, index)
        for index, lane in enumerate(rack.lanes)
        for start in range(rack.promised[index], lane.count - quantity + 1, quantity)
    )[:PLANNED_PICKS]
    sizes = [
        [p.sizes for p in rack.lanes[i].parts[start : start + quantity]] for start, i in starts
    ]
    means = np.reshape(sizes, (len(starts), quantity, len(rack.spec.measured))).mean(axis=1)
    return np.array([index for _, index in starts], dtype=np.intp), means

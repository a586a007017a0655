"""The plan that the stations build from, and when the planner should make the next one."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from binmate.arrays import Bools, Ints
from binmate.line.policy.shelf import Shelf
from binmate.line.stock.rack import Rack
from binmate.product.product import Product
from binmate.product.settings import PlannerSettings
from binmate.solve.planning.offers import StockOnOffer
from binmate.solve.planning.plan import Plan, no_plan

State = tuple[list[int], Sequence[str | None]]  # the books, and the variants that are coming


class Plans:
    """Keeps the latest plan. Its assemblies count for as long as their parts are in stock."""

    def __init__(
        self,
        settings: PlannerSettings,
        products: Mapping[str | None, Product],
        racks: Mapping[str, Rack],
        coming: Callable[[], Sequence[str | None]],
    ) -> None:
        self._settings, self._products, self._racks = settings, products, racks
        self._coming = coming
        self.latest = no_plan(settings.method)
        self._unbuilt = list(self.latest.assemblies)
        self._asked: State | None = None  # when a plan was last asked for
        self._planned: State | None = None  # what the latest plan was made for
        self._asked_at = 0.0
        self._stock = 0

    @property
    def is_behind(self) -> bool:
        """Whether the stock or the orders have changed since the planner last saw them."""
        return self._planned != (self._books(), self._coming())

    def is_due(self, clock: float, is_urgent: bool) -> bool:
        """Whether to ask now. If so, it is taken as asked. Urgent means after any change."""
        books, settings = self._books(), self._settings
        if self._asked is not None:
            moved = sum(abs(now - then) for now, then in zip(books, self._asked[0], strict=True))
            enough = 1 if is_urgent else settings.every_parts
            if self.latest.is_binding or None not in self._products:  # These plans must keep up.
                enough = min(enough, max(16, self._stock))
            is_time = is_urgent or clock - self._asked_at >= settings.every_seconds
            if moved < enough and not (is_time and self.is_behind):
                return False
        self._asked, self._asked_at = (books, self._coming()), clock
        self._stock = sum(sum(rack.counts) for rack in self._racks.values())
        return True

    def adopt(self, plan: Plan) -> None:
        """Take the answer to the last request."""
        self.latest, self._unbuilt, self._planned = plan, list(plan.assemblies), self._asked

    def note_built(self, variant: str | None, keys: tuple[int, ...]) -> None:
        """An assembly has been instructed. It has had its turn, in the plan or not."""
        own = [each for each in self._unbuilt if each.variant == variant]
        if own and not self.latest.is_binding:
            self._unbuilt.remove(next((each for each in own if each.keys == keys), own[0]))

    def rows(self, variant: str | None, stock: StockOnOffer) -> Ints:
        """The planned assemblies of a variant that can be picked now."""
        keys = [each.keys for each in self._unbuilt if each.variant == variant]
        rows = np.array(keys, np.intp).reshape(-1, len(self._products[variant].positions))
        if len(rows) and len(rows := stock.rows_of(rows)):
            rows = rows[stock.can_be_picked(rows)]
        return rows

    def kept(
        self, shelves: Sequence[Shelf], goes_first: Callable[[str | None], bool]
    ) -> dict[str, Bools]:
        """For each offer, whether the plan uses it up for the variants that go first."""
        picks = Counter(
            (position.component, key)
            for each in self._unbuilt
            if goes_first(each.variant)
            for position, key in zip(self._products[each.variant].positions, each.keys, strict=True)
        )
        return {
            shelf.name: np.array([picks[shelf.name, o.key] >= o.picks for o in shelf.listed])
            for shelf in shelves
        }

    def _books(self) -> list[int]:
        return [count for rack in self._racks.values() for count in rack.books.values()]

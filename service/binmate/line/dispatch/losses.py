"""What the line has lately lost by building too soon, and by waiting too long."""

import math
from collections.abc import Sequence

from binmate.line import tuning
from binmate.line.dispatch.shelves import Shelf


class Losses:
    """Running means in good assemblies for each set. They start from zero after a restart."""

    def __init__(self, gauged: Sequence[Shelf], sets_received: float) -> None:
        self._gauged, self._sets = gauged, sets_received
        self._surplus_ever = self._count_surplus()
        self._poor_fits = self._surplus = 0.0

    @property
    def hurry(self) -> float:
        """How much of the usual cost of holding stock counts, from 0 to 1."""
        bearable = tuning.BEARABLE_LOSS + self._surplus
        return bearable / max(bearable, self._poor_fits)

    def update(self, sets_received: float) -> None:
        """Take in the latest surplus, and let older losses fade."""
        kept = math.exp(min(0, self._sets - sets_received) / tuning.LOSS_SETS)
        ever = self._count_surplus()
        latest = (ever - self._surplus_ever) / tuning.LOSS_SETS  # An undo makes this negative.
        self._surplus = max(0.0, kept * self._surplus + latest)
        self._poor_fits *= kept
        self._sets, self._surplus_ever = sets_received, ever

    def note_assembly(self, forgone: float) -> None:
        """Note how much likelier an assembly would have been to pass with perfect mates."""
        self._poor_fits += forgone / tuning.LOSS_SETS

    def _count_surplus(self) -> float:
        lost = [
            (shelf.rack.ever("no_room") + shelf.rack.ever("set_aside")) / shelf.per_assembly
            for shelf in self._gauged
        ]
        return sum(lost) / max(1, len(lost))

"""What the line has lately lost by building too soon, and by waiting too long."""

import math
from collections.abc import Sequence

from binmate.line.policy import tuning
from binmate.line.policy.shelf import Shelf
from binmate.line.stock.rack import Book


class Losses:
    """Running means in good assemblies for each set. They start from zero after a restart."""

    def __init__(self, gauged: Sequence[Shelf], sets_received: float) -> None:
        self._gauged, self._sets = gauged, sets_received
        self._no_room_ever, self._set_aside_ever = self._count("no_room"), self._count("set_aside")
        self._poor_fits = self._surplus = 0.0
        self.turned_away = 0.0  # the surplus that would have found room, had no station waited
        self._held_back = 0.0  # the sets that the last wait left in the rack, less those blamed

    @property
    def hurry(self) -> float:
        """How much of the usual cost of holding stock counts, from 0 to 1."""
        bearable = tuning.BEARABLE_LOSS + self._surplus
        return bearable / max(bearable, self._poor_fits)

    def update(self, sets_received: float) -> None:
        """Take in the latest surplus, and let older losses fade."""
        kept = math.exp(min(0, self._sets - sets_received) / tuning.LOSS_SETS)
        no_room = self._count("no_room") - self._no_room_ever  # An undo makes these negative.
        set_aside = self._count("set_aside") - self._set_aside_ever
        blamed = min(max(0.0, no_room), self._held_back)
        self._surplus = max(0.0, kept * self._surplus + (no_room + set_aside) / tuning.LOSS_SETS)
        self.turned_away = kept * self.turned_away + blamed / tuning.LOSS_SETS
        self._poor_fits *= kept
        self._held_back -= blamed
        self._no_room_ever += no_room
        self._set_aside_ever += set_aside
        self._sets = sets_received

    def note_wait(self, sets: float) -> None:
        """Note that a station waits for mates, with so many sets in stock.

        Building could have made no more room than that, so a stoppage is not blamed on waiting.
        """
        self._held_back = sets

    def note_assembly(self, forgone: float) -> None:
        """Note how much likelier an assembly would have been to pass with perfect mates."""
        self._poor_fits += forgone / tuning.LOSS_SETS

    def _count(self, book: Book) -> float:
        lost = [shelf.rack.ever(book) / shelf.per_assembly for shelf in self._gauged]
        return sum(lost) / max(1, len(lost))

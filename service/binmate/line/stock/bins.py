"""One bin of a rack: a tray of loose parts, or a lane or slot whose parts are known."""

from collections import deque
from typing import NamedTuple

from binmate.line.messages import Json
from binmate.product.component import Sizes

REMEMBERED = 64  # readings per tray


class Part(NamedTuple):
    id: str
    sizes: Sizes
    arrived: float  # by the line's clock


class Tray:
    """Loose parts. Nobody knows which were taken, only how likely each is to be there still.

    The likelihoods sharpen pass probabilities. They are not stored: after a restart a tray's
    parts count as typical of their bin.
    """

    def __init__(self, count: int = 0) -> None:
        self.count = count
        self.readings: deque[Sizes] = deque(maxlen=REMEMBERED)
        self.likelihoods: deque[float] = deque(maxlen=REMEMBERED)

    def put(self, part: Part) -> None:
        self.count += 1
        self.readings.append(part.sizes)
        self.likelihoods.append(1.0)

    def take(self, quantity: int) -> list[Part]:
        stays = 1 - quantity / self.count
        self.count -= quantity
        self.likelihoods = deque((stays * each for each in self.likelihoods), REMEMBERED)
        return []

    def saved(self) -> Json:
        return {"count": self.count}


class Lane:
    """Known parts, oldest first. A slot is a lane for one."""

    def __init__(self, parts: list[Part]) -> None:
        self.parts = parts

    @property
    def count(self) -> int:
        return len(self.parts)

    def put(self, part: Part) -> None:
        self.parts.append(part)

    def take(self, quantity: int) -> list[Part]:
        taken, self.parts = self.parts[:quantity], self.parts[quantity:]
        return taken

    def saved(self) -> Json:
        parts = [{"id": p.id, "sizes": list(p.sizes), "arrived": p.arrived} for p in self.parts]
        return {"count": self.count, "parts": parts}

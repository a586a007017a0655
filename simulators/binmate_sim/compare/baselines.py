"""What a plant can do with no service: mate at random, or from a chart on the wall."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random

from binmate.product.linefile import LineFile
from binmate.trial.crew import Crew
from binmate.trial.habits import Habits
from binmate.trial.payloads import Json
from binmate.trial.score import Score
from binmate.trial.supply import TruePart
from binmate_sim.compare.charts import Row, WallChart

Needs = list[tuple[str, int, int]]  # A component, a bin index, and how many parts to take from it.


class PlainGuide(ABC):
    """Guides a crew by looking at its bins, and keeps no books."""

    def __init__(self, line_file: LineFile, seed: int, habits: Habits) -> None:
        self._line_file = line_file
        self._crew = Crew(line_file, self, seed, replace(habits, measure=None))
        self._racks = self._crew.floor.racks

    @abstractmethod
    def choose(self) -> Row | None:
        """The bins to mate next, all of which must hold enough parts."""

    def run(self, sets: int, progress: Callable[[int], None]) -> Score:
        """Play so many sets from an empty rack."""
        for done in range(1, sets + 1):
            self._crew.receive_set()
            self._crew.work()
            progress(done)
        return self._crew.floor.tally.score()

    def place(self, parts: Sequence[TruePart]) -> list[Json]:
        """Send each part to the bin for its size, if that has room."""
        placements: list[Json] = []
        counts = {name: [len(b) for b in rack.bins] for name, rack in self._racks.items()}
        for part in parts:
            held = counts[part.component]
            if (index := self.bin_for(part, held)) is None:
                placements.append({"status": "out_of_tolerance"})
            elif held[index] >= self._line_file.components[part.component].bin_capacity:
                placements.append({"status": "no_room"})
            else:
                held[index] += 1
                placements.append({"status": "stored", "bin": index + 1})
        return placements

    def bin_for(self, part: TruePart, counts: Sequence[int]) -> int | None:
        """The index of a part's bin, or None if it is out of tolerance."""
        return self._line_file.components[part.component].size_bin(part.reading)

    def command(self, name: str, arguments: Json) -> Json:
        """With no books, there is nothing to refuse."""
        return {"ok": True}

    def instruction(self, station: str) -> Json:
        """The next assembly, if one can be built."""
        if (row := self.choose()) is None:
            return {}
        picks = []
        for position, index in zip(self._line_file.product.positions, row, strict=True):
            rack = self._racks[position.component]
            front = rack.bins[index][0]
            pick: Json = {"component": rack.name, "position": position.name, "bin": index + 1}
            picks.append(pick | {"quantity": rack.component.quantity, "part": front and front.id})
        return {"id": "", "action": "mate", "pass_probability": 0.0, "picks": picks}

    def confirm(self, station: str, confirmation: Json) -> None:  # noqa: B027
        """With no books, there is nothing to record."""

    def _needs(self, row: Row) -> Needs:
        names = (position.component for position in self._line_file.product.positions)
        counts = Counter(zip(names, row, strict=True))
        components = self._line_file.components
        return [(name, i, n * components[name].quantity) for (name, i), n in counts.items()]

    def _has(self, needs: Needs) -> bool:
        return all(len(self._racks[name].bins[index]) >= count for name, index, count in needs)


class RandomMating(PlainGuide):
    """Takes any parts that are in tolerance, and any grade."""

    def __init__(self, line_file: LineFile, seed: int, habits: Habits) -> None:
        super().__init__(line_file, seed, habits)
        self._rng = Random(f"grades {seed}")

    def choose(self) -> Row | None:
        """A bin at random for each position."""
        racks = (self._racks[position.component] for position in self._line_file.product.positions)
        row = tuple(self._rng.randrange(len(rack.bins)) for rack in racks)
        return row if self._has(self._needs(row)) else None


class FixedChart(PlainGuide):
    """Follows a chart that was drawn up once."""

    def __init__(self, line_file: LineFile, seed: int, habits: Habits, chart: WallChart) -> None:
        super().__init__(line_file, seed, habits)
        self._chart, self._built = chart, [0] * len(chart.rows)
        self._row_needs = [self._needs(row) for row in chart.rows]

    def choose(self) -> Row | None:
        """Of the rows that can be built, the one that is furthest behind its share."""
        possible = [index for index, needs in enumerate(self._row_needs) if self._has(needs)]
        if not possible:
            return None
        best = min(possible, key=lambda index: (self._built[index] + 1) / self._chart.shares[index])
        self._built[best] += 1
        return self._chart.rows[best]

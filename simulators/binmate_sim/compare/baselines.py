"""What a plant can do with no service: mate at random, or from a chart on the wall."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from random import Random

from binmate import limits
from binmate.line.messages import Json
from binmate.product.feature import Feature
from binmate.product.linefile import LineFile
from binmate.trial.floor import Floor
from binmate.trial.parts import Part, Parts
from binmate.trial.run import BUILDS_PER_CYCLE
from binmate.trial.score import Score
from binmate_sim.compare.nominal import Chart

Row = tuple[int, ...]  # a bin index for each position


class Baseline(ABC):
    """Sorts and builds on the same floor as the real line does."""

    def __init__(self, line_file: LineFile, seed: int) -> None:
        self._line_file, self._floor = line_file, Floor(line_file, seed)
        self._racks = [self._floor.racks[position.component] for position in line_file.positions]

    @abstractmethod
    def choose(self) -> Row | None:
        """The bins to mate next, all of which hold enough parts."""

    def run(self, sets: int, parts: Parts, progress: Callable[[int], None]) -> Score:
        for done in range(1, sets + 1):
            for delivery in self._floor.deliveries():
                self._floor.receive(delivery, {"ok": True})
            for part in parts.next_set():
                self._floor.put(part, self._placement(part))
            for _ in range(BUILDS_PER_CYCLE):
                if (row := self.choose()) is None:
                    break
                self._floor.carry_out(self._instruction(row))
            progress(done)
        return self._floor.score()

    def _placement(self, part: Part) -> Json:
        rack = self._floor.racks[part.component]
        index = rack.component.size_bin(part.reading)
        if index is None:
            return {"status": "out_of_tolerance"}
        if len(rack.bins[index]) >= rack.component.bin_capacity:
            return {"status": "no_room"}
        return {"status": "stored", "bin": index + 1}

    def _instruction(self, row: Row) -> Json:
        picks = [
            {"component": rack.name, "bin": index + 1, "quantity": rack.component.quantity}
            for rack, index in zip(self._racks, row, strict=True)
        ]
        return {"id": None, "action": "mate", "pass_probability": 0.0, "picks": picks}

    def _needs(self, row: Row) -> list[tuple[Sequence[object], int]]:
        """Each bin of a row, with how many parts one assembly takes from it."""
        needs = Counter(zip(self._racks, row, strict=True))
        return [(rack.bins[i], n * rack.component.quantity) for (rack, i), n in needs.items()]


class RandomMating(Baseline):
    """Gauged parts in tolerance go unsorted into one box each. Any grade is taken."""

    def __init__(self, line_file: LineFile, seed: int) -> None:
        box = {"bins": 1, "edges": None, "labels": None, "capacity": limits.CAPACITY}
        unsorted = {
            name: box | {"features": _unbinned(line_file.components[name].features) or None}
            for name in line_file.gauged
        }
        super().__init__(_loose(line_file, unsorted), seed)
        self._rng = Random(f"grades {seed}")

    def choose(self) -> Row | None:
        row = tuple(self._rng.randrange(len(rack.bins)) for rack in self._racks)
        return row if all(len(parts) >= need for parts, need in self._needs(row)) else None


class FixedChart(Baseline):
    """Of the rows that can be built, it takes the one that is furthest behind its share."""

    def __init__(self, line_file: LineFile, seed: int, chart: Chart) -> None:
        super().__init__(_loose(line_file, {}), seed)
        self._chart, self._built = chart, [0] * len(chart.rows)
        self._row_needs = [self._needs(row) for row in chart.rows]

    def choose(self) -> Row | None:
        possible = [
            index
            for index, needs in enumerate(self._row_needs)
            if all(len(parts) >= need for parts, need in needs)
        ]
        if not possible:
            return None
        best = min(possible, key=lambda index: (self._built[index] + 1) / self._chart.shares[index])
        self._built[best] += 1
        return self._chart.rows[best]


def _unbinned(features: dict[str, Feature]) -> Json:
    return {name: feature.changed(bins=None, edges=None) for name, feature in features.items()}


def _loose(line_file: LineFile, changes: dict[str, Json]) -> LineFile:
    """Without a service nobody knows which part is at the front of a lane."""
    components = {
        name: spec.changed(storage="loose", max_age_seconds=None, **changes.get(name, {}))
        for name, spec in line_file.components.items()
    }
    return line_file.changed(components=components)

"""Stage I: which process makes each component."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from binmate.product.linefile import LineFile


@dataclass(frozen=True)
class Making:
    """How one component is made."""

    component: str
    number: int  # The process's place in the line file, from 1.
    process: str
    tolerance: float | None
    part_cost: float
    parts: int  # How many of them one assembly takes.


@dataclass(frozen=True)
class ProcessChoice:
    """A process for each component that lists any."""

    makings: tuple[Making, ...]

    @property
    def code(self) -> str:
        """The process numbers in a row, as the paper writes them: 3213."""
        numbers = [str(making.number) for making in self.makings]
        return ("-" if any(len(number) > 1 for number in numbers) else "").join(numbers)

    @property
    def set_cost(self) -> float:
        """The cost of the parts of one assembly."""
        return sum(making.part_cost * making.parts for making in self.makings)

    def spent(self, line_file: LineFile, built: float) -> float:
        """The cost of 1000 sets. Graded parts are bought only for the assemblies built."""
        return sum(
            m.part_cost * m.parts * (1000 if m.component in line_file.gauged else built)
            for m in self.makings
        )


def options(line_file: LineFile) -> list[list[Making]]:
    """For each component with processes, each of them at its widest tolerance."""
    return [
        [_making(line_file, name, index) for index in range(len(spec.processes))]
        for name, spec in line_file.components.items()
        if spec.processes
    ]


def choice_count(line_file: LineFile) -> int:
    """The number of ways to choose the processes."""
    return math.prod(map(len, options(line_file)))


def every_choice(line_file: LineFile) -> Iterator[ProcessChoice]:
    """Each way to choose the processes."""
    return map(ProcessChoice, product(*options(line_file)))


def univariate_search(
    line_file: LineFile,
    costs: Callable[[Sequence[ProcessChoice]], Sequence[float]],
    start: ProcessChoice | None = None,
) -> list[ProcessChoice]:
    """Change one component's process at a time and keep the cheapest, until none helps.

    Returns the start and each improvement on it, so the last is the best.
    """
    every = options(line_file)
    steps = [start or ProcessChoice(tuple(makings[0] for makings in every))]
    best = costs(steps)[0]
    while True:
        before = len(steps)
        for place, makings in enumerate(every):
            kept = steps[-1].makings
            tried = [
                ProcessChoice((*kept[:place], making, *kept[place + 1 :])) for making in makings
            ]
            cost, choice = min(zip(costs(tried), tried, strict=True), key=lambda pair: pair[0])
            if cost < best:
                best = cost
                steps.append(choice)
        if len(steps) == before:
            return steps


def cheapest_steps(line_file: LineFile) -> list[ProcessChoice]:
    """The paper's search, on the cost of one set of parts."""
    return univariate_search(line_file, lambda choices: [choice.set_cost for choice in choices])


def baseline_choice(line_file: LineFile) -> ProcessChoice | None:
    """The earlier design. A component with a single process needs no baseline of its own."""
    makings = []
    for name, spec in line_file.components.items():
        if spec.baseline:
            index = [process.name for process in spec.processes].index(spec.baseline.process)
            makings.append(_making(line_file, name, index, spec.baseline.tolerance))
        elif len(spec.processes) > 1:
            return None
        elif spec.processes:
            makings.append(_making(line_file, name, 0))
    stated = any(spec.baseline for spec in line_file.components.values())
    return ProcessChoice(tuple(makings)) if stated else None


def written_choice(line_file: LineFile) -> ProcessChoice | None:
    """The cheapest processes that hold the line file's own tolerances, if each has one."""
    makings = []
    for name, spec in line_file.components.items():
        tolerance = written_tolerance(line_file, name)
        able = [
            _making(line_file, name, index, tolerance if process.widest else None)
            for index, process in enumerate(spec.processes)
            if process.widest is None or process.holds(tolerance)
        ]
        if able:
            makings.append(min(able, key=lambda making: making.part_cost))
        elif spec.processes:
            return None
    return ProcessChoice(tuple(makings))


def written_tolerance(line_file: LineFile, name: str) -> float:
    """A process's tolerance is that of the component's first feature."""
    lower, upper = next(iter(line_file.components[name].measured.values())).limits
    return round((upper - lower) / 2, 11)


def _making(line_file: LineFile, name: str, index: int, tolerance: float | None = None) -> Making:
    process = line_file.components[name].processes[index]
    tolerance = tolerance or process.widest
    parts = line_file.product.parts_per_assembly(name)
    return Making(name, index + 1, process.name, tolerance, process.cost(tolerance), parts)

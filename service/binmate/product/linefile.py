"""The line file as a whole."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from binmate import limits
from binmate.arrays import Bools, Floats
from binmate.product.component import Component
from binmate.product.fit import Fit, formula_problem
from binmate.product.formula import Formula
from binmate.product.gauge import gauge_faults
from binmate.product.table import Fault, Name, Positive, Table

Method = Literal["harmony", "paper", "exact"]


class PlannerSettings(Table):
    method: Method = "harmony"
    seed: Annotated[int, Field(ge=0)] = 0
    time_budget_seconds: Annotated[float, Field(gt=0, le=600)] = 1.0
    every_seconds: Positive = 5.0
    every_parts: Annotated[int, Field(ge=1)] = 160
    min_pass_probability: Annotated[float, Field(ge=0, le=1)] = 0.0
    quiet_seconds: Positive = 60.0


class Retention(Table):
    ids: Annotated[int, Field(ge=100)] = 200_000
    events: Annotated[int, Field(ge=100)] = 500_000


@dataclass(frozen=True)
class Position:
    """A place in the assembly, filled from one component's stock."""

    name: str
    component: str
    sizes: tuple[str, ...]  # what formulas call each of its features


def size_name(position: str, feature: str) -> str:
    return f"{position}.{feature}" if feature else position


class LineFile(Table):
    line: Name
    unit: Annotated[str, Field(min_length=1, max_length=16)] = "mm"
    stations: list[Name] = Field(default=["main"], min_length=1, max_length=limits.STATIONS)
    components: Annotated[dict[Name, Component], Field(min_length=1, max_length=limits.COMPONENTS)]
    fits: Annotated[dict[Name, Fit], Field(min_length=1, max_length=limits.FITS)]
    planner: PlannerSettings = PlannerSettings()
    retention: Retention = Retention()

    @cached_property
    def positions(self) -> list[Position]:
        return [
            Position(place, name, tuple(size_name(place, f) for f in component.measured))
            for name, component in self.components.items()
            for place in component.positions or [name]
        ]

    @cached_property
    def gauged(self) -> list[str]:
        return [name for name, spec in self.components.items() if spec.supply == "gauged"]

    @cached_property
    def size_names(self) -> list[str]:
        return [size for position in self.positions for size in position.sizes]

    @cached_property
    def formulas(self) -> dict[str, Formula]:
        return {name: Formula(fit.formula, self.size_names) for name, fit in self.fits.items()}

    def parts_per_assembly(self, name: str) -> int:
        component = self.components[name]
        return component.quantity * len(component.positions or [name])

    def fit_values(self, sizes: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """Each fit's value, for sizes under the names that formulas use. Arrays broadcast."""
        return {name: formula(sizes) for name, formula in self.formulas.items()}

    def passes(self, sizes: Mapping[str, ArrayLike]) -> Bools:
        held = [self.fits[name].holds(value) for name, value in self.fit_values(sizes).items()]
        return reduce(np.logical_and, held)

    def faults(self) -> list[Fault]:
        faults = [("stations", f"names {name!r} twice") for name in _repeated(self.stations)]
        places = [position.name for position in self.positions]
        faults += [("components", f"two positions are named {n!r}") for n in _repeated(places)]
        if len(places) > limits.POSITIONS:
            faults.append(("components", f"fill more than {limits.POSITIONS} positions"))
        if not self.gauged:
            faults.append(("components", "at least one must be gauged"))
        for name, fit in self.fits.items():
            if problem := formula_problem(fit.formula, self.size_names):
                faults.append((f"fits.{name}.formula", problem))
        gauges = {n: (c.gauge, list(c.features)) for n, c in self.components.items() if c.gauge}
        return faults + gauge_faults(gauges, self.unit)

    def rack_faults(self) -> list[Fault]:
        """What a running line needs beyond what matching a batch does."""
        faults = []
        for name, spec in self.components.items():
            key = f"components.{name}"
            if not any(feature.is_binned for feature in spec.measured.values()):
                faults.append((f"{key}.bins", "is missing: give bins or edges"))
            if spec.capacity is None and spec.storage != "slots":
                faults.append((f"{key}.capacity", "is missing: how many parts does a bin hold?"))
            elif spec.bin_count * spec.bin_capacity < self.parts_per_assembly(name):
                faults.append((f"{key}.capacity", "the rack cannot hold one assembly's parts"))
        if self.planner.method == "paper" and (
            len({spec.bin_count for spec in self.components.values()}) > 1
            or any(spec.knows_parts for spec in self.components.values())
        ):
            faults.append(("planner.method", "paper needs loose bins, as many for each component"))
        return faults


def _repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]

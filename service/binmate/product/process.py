"""The ways to make a component, and what they cost. Only the design study reads them."""

from collections import Counter
from typing import Annotated

from pydantic import Field

from binmate import limits
from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Number, Positive, Table

Cost = Annotated[Number, Field(ge=0)]
ProcessName = Annotated[str, Field(min_length=1, max_length=limits.NAME_LENGTH)]


class Process(Table):
    """A part made to plus or minus t costs `fixed_cost + tolerance_cost / t`.

    Without `widest` it is only a price, and the part keeps the limits of the line file.
    """

    name: ProcessName
    fixed_cost: Cost
    tolerance_cost: Cost = 0.0
    tightest: Positive | None = None
    widest: Positive | None = None

    def cost(self, tolerance: float | None) -> float:
        return self.fixed_cost + (self.tolerance_cost / tolerance if tolerance else 0.0)

    def holds(self, tolerance: float) -> bool:
        return self.widest is not None and (self.tightest or 0) <= tolerance <= self.widest

    def faults(self) -> list[Fault]:
        if self.widest is None and (self.tolerance_cost or self.tightest):
            return [("widest", "is missing: to what tolerance is the part made?")]
        if self.widest is not None and not self.holds(self.widest):
            return [("tightest", f"must not be above widest, {self.widest:g}")]
        return []


class Baseline(Table):
    """How the earlier design made the part. The tolerance defaults to the process's widest."""

    process: ProcessName
    tolerance: Positive | None = None


def process_faults(processes: list[Process], baseline: Baseline | None) -> list[Fault]:
    names = Counter(process.name for process in processes)
    faults = [("processes", f"names {name!r} twice") for name in names if names[name] > 1]
    if baseline is None:
        return faults
    process = next((each for each in processes if each.name == baseline.process), None)
    if process is None:
        hint = suggestion(baseline.process, names)
        faults.append(("baseline.process", f"{baseline.process!r} is not among processes{hint}"))
    elif baseline.tolerance is not None and not process.holds(baseline.tolerance):
        span = (
            "has no tolerance"
            if process.widest is None
            else f"holds {process.tightest or 0:g} to {process.widest:g}"
        )
        faults.append(("baseline.tolerance", f"process {process.name!r} {span}"))
    return faults

"""The ways to make a component, and what they cost. Only the design study reads them."""

from typing import Annotated

from pydantic import Field

from binmate.product.spelling import suggestion
from binmate.product.table import Fault, Label, Number, Positive, Table, repeated

Cost = Annotated[Number, Field(ge=0)]


class Process(Table):
    """A part made to plus or minus t costs `fixed_cost + tolerance_cost / t`.

    Without `widest` it is only a price, and the part keeps the limits of the line file.
    """

    name: Label = Field(description="What the study's report calls the process.")
    fixed_cost: Cost = Field(description="The cost of a part, whatever its tolerance.")
    tolerance_cost: Cost = Field(
        default=0.0, description="This, divided by the tolerance, is added to the cost."
    )
    tightest: Positive | None = Field(default=None, description="The least tolerance it can hold.")
    widest: Positive | None = Field(
        default=None, description="The tolerance at which the study runs the process."
    )

    def cost(self, tolerance: float | None) -> float:
        """The cost of one part that is made to plus or minus this tolerance."""
        return self.fixed_cost + (self.tolerance_cost / tolerance if tolerance else 0.0)

    def holds(self, tolerance: float) -> bool:
        """Whether the process can make a part to this tolerance."""
        return self.widest is not None and (self.tightest or 0) <= tolerance <= self.widest

    def faults(self) -> list[Fault]:
        if self.widest is None and (self.tolerance_cost or self.tightest):
            return [("widest", "is missing: to what tolerance is the part made?")]
        if self.widest is not None and not self.holds(self.widest):
            return [("tightest", f"must not be above widest, {self.widest:g}")]
        return []


class Baseline(Table):
    """How the earlier design made the part. The tolerance defaults to the process's widest."""

    process: Label = Field(description="The name of one of the component's processes.")
    tolerance: Positive | None = Field(default=None, description="What the part was made to.")


def process_faults(processes: list[Process], baseline: Baseline | None) -> list[Fault]:
    """What is wrong between a component's processes and its baseline."""
    names = [process.name for process in processes]
    faults = [("processes", f"names {name!r} twice") for name in repeated(names)]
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

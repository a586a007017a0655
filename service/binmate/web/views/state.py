"""The shapes that HTTP shares with the MQTT topics."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from binmate.line.answers import Status as PlacementStatus
from binmate.line.answers import WaitCause
from binmate.runtime.health import State


class View(BaseModel):
    """A field that a topic gains is passed on, though not yet described."""

    model_config = ConfigDict(extra="allow")


class Fault(View):
    error: str


class Status(View):
    line: str
    state: State
    reason: str = Field(description="Why it is not online.")
    revision: str = Field(description="Changes with the line's layout.")


class Placement(View):
    id: str
    status: PlacementStatus | Literal["gone"]
    bin: int | None


class Pick(View):
    component: str
    position: str
    bin: int
    quantity: int
    part: str | None = Field(description="The first part to take; null for a loose bin.")
    parts: list[str]


class Predicted(View):
    value: float
    sigma: float


class Withdrawn(View):
    id: str
    reason: str


class Instruction(View):
    id: str | None = Field(description="Null for a wait.")
    action: Literal["mate", "set_aside", "regauge", "wait"]
    reason: str
    cause: WaitCause | None = Field(None, description="Of a wait.")
    picks: list[Pick] = []
    pass_probability: float | None = None
    fits: dict[str, Predicted] = {}
    withdrawn: Withdrawn | None = Field(None, description="The instruction that this replaces.")


class Books(View):
    bins: list[int]
    received: int
    used: int
    out_of_tolerance: int
    no_room: int
    set_aside: int
    adjusted: int


class Assemblies(View):
    done: int = Field(description="Built, and not inspected so far.")
    passed: int
    failed: int


class Stock(View):
    components: dict[str, Books]
    assemblies: Assemblies


class Combination(View):
    bins: dict[str, int] = Field(description="By position.")
    quantity: int
    pass_probability: float


class Plan(View):
    method: str
    combinations: list[Combination]
    expected_good: float | None = None
    gap: float | None = Field(None, description="Its shortfall from the best for this stock.")
    yield_limit: float | None = Field(None, description="The best first-pass yield of these bins.")

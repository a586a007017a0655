"""The bodies of changes, for the API's description. The MQTT path's code is what checks them."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from binmate import limits
from binmate.line.messages import Result

Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH)]
Count = Annotated[int, Field(ge=1)]


class Reading(BaseModel):
    """Gauge a part, and learn its bin. A list of readings is answered by a list."""

    id: Id | None = Field(
        None, description="Without one, a repeat counts twice.", examples=["H-17"]
    )
    value: float | str | None = Field(
        None, description='A number, or text: "55,312", "55.312 mm", Digimatic.', examples=[55.312]
    )
    values: dict[str, float | str] | None = Field(
        None, description="By feature, in place of value."
    )
    unit: str | None = None
    time: str | float | None = Field(None, description="The gauge's own stamp, kept as it is.")


class Confirmation(BaseModel):
    """Confirm an instruction. The answer is the station's current one."""

    instruction: Id = Field(examples=["i-3f9a-41"])
    result: Result = Field(examples=["passed"])


class Command(BaseModel):
    id: Id = Field(description="Your own, new for each command.", examples=["c-1"])


class RackCommand(Command):
    component: str = Field(examples=["hub"])


class Receive(RackCommand):
    """Book in a delivery of graded parts."""

    component: str = Field(examples=["shell"])
    bin: Count = Field(examples=[3])
    quantity: Count = Field(examples=[20])


class Recount(RackCommand):
    """Set a bin's count. A lane or slot can only be counted as 0."""

    bin: Count = Field(examples=[6])
    count: int = Field(ge=0, examples=[4])


class Remove(RackCommand):
    """Take out a part by its id, or some parts of a bin."""

    part: Id | None = Field(None, examples=["H-17"])
    bin: Count | None = Field(None, description="Where no part is named.")
    quantity: Count = 1


class Remeasure(RackCommand):
    """Place a part again, by new sizes."""

    part: Id | None = Field(None, examples=["H-17"])
    bin: Count | None = Field(None, description="Where a loose part with no id came from.")
    value: float | None = Field(None, examples=[55.298])
    values: dict[str, float] | None = Field(None, description="By feature, in place of value.")


class Empty(RackCommand):
    """Take every part out of a bin, such as a lane whose order is in doubt."""

    bin: Count = Field(examples=[6])


class Drain(Command):
    """Build what the stock allows, without waiting for more parts."""

    empty: bool = Field(False, description="Then set aside the gauged parts that are left.")


class Inspect(Command):
    """Record the result of an assembly that was confirmed as done."""

    instruction: Id = Field(examples=["i-3f9a-41"])
    result: Literal["passed", "failed"] = Field(examples=["failed"])


class Reload(Command):
    """Read the line file again."""

    resort: str | None = Field(None, description="The token of a re-sort list that was followed.")


COMMANDS: list[type[Command]] = [Receive, Recount, Remove, Remeasure, Empty, Drain, Inspect, Reload]

"""What a line can be told, from whatever source. The commands are in commands.py."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from binmate.line.protocol.commands import Command, InvalidCommand
from binmate.line.protocol.fields import Body, MeasuredFits, OptionalText, OwnId, Positive, Text
from binmate.product.component import Sizes

Json = dict[str, Any]
Result = Literal["done", "passed", "failed", "declined"]


@dataclass(slots=True)
class Reading:
    """A gauge has measured a part. Whoever builds one has checked it against the line file."""

    component: str
    id: str | None  # None if the gauge sent none; the line then gives it one
    sizes: Sizes  # finite, and in the line file's units
    time: str | float | None = None  # the gauge's own stamp, kept as it came
    tags: Mapping[str, str] = field(default_factory=dict)  # such as the part's lot
    is_copy: bool = False  # the broker says that it has delivered this message before


@dataclass(slots=True)
class Notice:
    """Something in a gauge's messages was passed over or is doubtful. Nothing was refused."""

    code: str
    text: str
    component: str | None = None


class Confirmation(Body):
    """Confirm an instruction. The answer is the station's current instruction."""

    station: SkipJsonSchema[str]  # from the topic or the route
    instruction: Text = Field(examples=["i-3f9a21-41"])
    result: Result | None = Field(
        None, description="Without one, the measured fits decide.", examples=["passed"]
    )
    fits: MeasuredFits | None = Field(None, description="As measured; a list for a row.")
    serial: OptionalText = Field(None, description="The assembly's own serial number.")
    operator: OptionalText = Field(None, description="Who built it, such as a badge number.")

    @model_validator(mode="after")
    def _has_outcome(self) -> Self:
        if self.result is None and not self.fits:
            raise ValueError("the result must be done, passed, failed or declined, or give fits")
        return self


class PickReport(Body):
    """Report the bin that a sensor saw or the part that was scanned. The answer is a verdict."""

    station: SkipJsonSchema[str]  # from the topic or the route
    id: OwnId = Field(description="Your own, new for each report.", examples=["k-1"])
    instruction: Text = Field(examples=["i-3f9a21-41"])
    component: Text | None = Field(None, description="Needed with a bin.", examples=["hub"])
    bin: Positive | None = Field(None, examples=[6])
    part: Text | None = None
    position: Text | None = Field(None, description="Where the part is meant to go, if known.")
    in_order: bool = Field(False, description="It is meant for its component's next open position.")

    @model_validator(mode="after")
    def _says_what(self) -> Self:
        if self.part is None and (self.bin is None or self.component is None):
            raise ValueError("give the part that was scanned, or a component and a bin")
        return self


class BenchNote(Body):
    """Tell the line what is on a station's bench. A note sets a state, so a repeat is harmless."""

    station: SkipJsonSchema[str]  # from the route
    instruction: Text | None = Field(
        None, description="Needed with all but put_back.", examples=["i-3f9a21-41"]
    )
    tick: Text | None = Field(None, description="A position that is picked.", examples=["hub"])
    untick: Text | None = None
    left: list[Text] | None = Field(None, description="The positions where a part is left.")
    serial: OptionalText = Field(None, description="For the confirmation. An empty one clears it.")
    put_back: Text | None = Field(None, description="The id of a wrong pick or a list of parts.")


Message = Reading | Notice | Confirmation | PickReport | BenchNote | Command | InvalidCommand

"""The commands. Each model checks its payload, over MQTT or HTTP, and describes it in OpenAPI."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from binmate import limits
from binmate.line.protocol.fields import (
    Body,
    Count,
    MeasuredFits,
    Note,
    OptionalText,
    OwnId,
    Positive,
    Size,
    Tags,
    Text,
    parse_body,
    without_nulls,
)
from binmate.line.protocol.refusals import Refused
from binmate.product.spelling import suggestion

# Where keys are optional, a misspelt one would change the outcome unseen, so it is refused.
NO_OTHER_KEYS = ConfigDict(extra="forbid")

COMMANDS: dict[str, type["Command"]] = {}  # Each model that has a name enters itself here.


class Command(Body):
    """What every command takes."""

    model_config = ConfigDict(extra="allow")
    name: ClassVar[str]

    id: OwnId = Field(description="Your own, new for each command.", examples=["c-1"])
    note: Note | None = Field(None, description="Why, for the record.")
    operator: OptionalText = Field(None, description="Who, for the record.")

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: object) -> None:
        if "name" in vars(cls):
            COMMANDS[cls.name] = cls

    @property
    def arguments(self) -> dict[str, object]:
        """All that was given but the id."""
        return self.model_dump(exclude={"id"}, exclude_unset=True)


class RackCommand(Command):
    """A command that changes one component's stock."""

    component: Text = Field(examples=["hub"])


class InstructionCommand(Command):
    """A command about one instruction."""

    instruction: Text = Field(examples=["i-3f9a21-41"])


class Receive(RackCommand):
    """Book in a delivery of graded parts."""

    name = "receive"
    component: Text = Field(examples=["shell"])
    bin: Positive = Field(examples=[3])
    quantity: Positive = Field(examples=[20])
    tags: Tags = Field({}, description="Such as its lot.", examples=[{"lot": "L-17"}])


class Recount(RackCommand):
    """Set a bin's count. A lane or slot can only be counted as 0."""

    name = "recount"
    bin: Positive = Field(examples=[6])
    count: Count = Field(examples=[4])


class Remove(RackCommand):
    """Take a part out of the books by its id, or some parts of a bin."""

    model_config = NO_OTHER_KEYS
    name = "remove"
    part: Text | None = Field(None, examples=["H-17"])
    bin: Positive | None = Field(None, description="Where no part is named.")
    quantity: Positive = 1


class Remeasure(RackCommand):
    """Place a part again, by new sizes."""

    model_config = NO_OTHER_KEYS
    name = "remeasure"
    part: Text | None = Field(None, examples=["H-17"])
    bin: Positive | None = Field(None, description="Where a loose part with no id came from.")
    value: Size | None = Field(None, examples=[55.298])
    values: dict[str, Size] | None = Field(None, description="By feature, in place of value.")


class Empty(RackCommand):
    """Take every part out of a bin, such as a lane whose order is in doubt."""

    name = "empty"
    bin: Positive = Field(examples=[6])


class PartLeft(RackCommand):
    """A pick should have emptied this bin, and did not. Gauged parts go back to the gauge."""

    name = "part_left"
    bin: Positive = Field(examples=[6])


class TakeBack(RackCommand):
    """Undo a reading, as if the part had not been gauged. Its id can then be used again."""

    name = "take_back"
    part: Text = Field(examples=["H-17"])


class BookNew(RackCommand):
    """Book the gauge's last repeated or already-read id as another part."""

    name = "book_new"
    part: Text = Field(examples=["H-17"])


class SamePart(RackCommand):
    """Say that the gauge's last repeated or already-read id is the known part, and get its bin."""

    name = "same_part"
    part: Text = Field(examples=["H-17"])


class Hold(RackCommand):
    """Put a lot on hold. No part that has or may have it is built until its release."""

    name = "hold"
    hold: Text = Field(description="Your name for this hold.", examples=["Q-1"])
    component: Text = Field(examples=["cell"])
    tag: Text = Field(examples=["lot"])
    value: Text = Field(description="Upper and lower case are alike.", examples=["A"])


class Release(Command):
    """End a hold."""

    name = "release"
    hold: Text = Field(examples=["Q-1"])


class Inspect(InstructionCommand):
    """Record the result, the measured fits or the serial of an assembly that is confirmed."""

    name = "inspect"
    result: Literal["passed", "failed"] | None = Field(
        None, description="Without one, the measured fits decide.", examples=["failed"]
    )
    fits: MeasuredFits | None = Field(None, description="As measured; a list for a row.")
    serial: OptionalText = Field(None, description="The assembly's own serial number.")

    @model_validator(mode="after")
    def _has_outcome(self) -> Self:
        if self.result is None and not self.fits and not self.serial:
            raise ValueError(
                "result is missing: give passed or failed, the measured fits or a serial"
            )
        return self


class Correct(InstructionCommand):
    """Change the result of an assembly that was recorded wrongly."""

    name = "correct"
    result: Literal["done", "passed", "failed"] = Field(examples=["passed"])


class Dismantle(InstructionCommand):
    """Record that an assembly was taken apart. Its parts can be gauged again under their ids."""

    name = "dismantle"


class NotBuilt(InstructionCommand):
    """Undo a station's last confirmation, which was a mistake. Its parts go back in the rack."""

    name = "not_built"


class Drop(InstructionCommand):
    """Report a dropped or damaged part of an open instruction, and get a replacement."""

    model_config = NO_OTHER_KEYS
    name = "drop"
    position: Text = Field(examples=["hub"])
    part: Text | None = Field(None, description="Which one, where the pick has several.")


class BinEmpty(InstructionCommand):
    """Report that the bin of an open pick is empty, and get other parts in its place."""

    model_config = NO_OTHER_KEYS
    name = "bin_empty"
    position: Text = Field(examples=["hub"])
    taken: Count = Field(0, description="How many parts the bin did give for this instruction.")
    missing: Count | None = Field(None, description="No more than so many are written off.")


class OrderCommand(Command):
    """A command about one work order."""

    order: Text = Field(description="The order's number.", examples=["WO-17"])


class Order(OrderCommand):
    """Ask for good assemblies of one variant, after those of the open orders."""

    name = "order"
    variant: Text = Field(examples=["hot"])
    quantity: Positive = Field(examples=[20])


class CancelOrder(OrderCommand):
    """Build no more of an order. Its open instructions are withdrawn."""

    name = "cancel_order"


class MoveOrder(OrderCommand):
    """Change an open order's place in the sequence."""

    name = "move_order"
    position: Positive = Field(
        description="1 is the front. Any beyond the end is the end.", examples=[2]
    )


class BuildNow(Command):
    """End a wait: build the best assembly that the stock allows."""

    model_config = NO_OTHER_KEYS
    name = "build_now"
    station: Text | None = Field(None, description="The default is the one that has waited most.")


class Drain(Command):
    """Build what the stock allows, without waiting for more parts."""

    model_config = NO_OTHER_KEYS
    name = "drain"
    empty: bool = Field(False, description="Then set aside the gauged parts that are left.")


class StopDrain(Command):
    """End a drain. Parts that have not been set aside yet stay in the rack."""

    name = "stop_drain"


class Reload(Command):
    """Read the line file again."""

    model_config = NO_OTHER_KEYS
    name = "reload"
    resort: Text | None = Field(None, description="The token of a re-sort list that was followed.")


@dataclass(frozen=True)
class InvalidCommand:
    """A command that has an id but cannot be obeyed. Its sender still gets a response."""

    name: str
    id: str
    arguments: dict[str, object]
    refusal: Refused


def parse_command(name: str, id: str, given: Mapping[str, object]) -> Command | InvalidCommand:
    """The command with this name, id and arguments."""
    arguments = without_nulls({**given, "id": None})
    if len(repr(arguments)) > limits.ARGUMENTS_LENGTH:  # too long to keep in the record
        reason = f"the arguments are longer than {limits.ARGUMENTS_LENGTH} characters"
        return InvalidCommand(name, id, {}, Refused(reason))
    try:
        if name not in COMMANDS:
            hint = suggestion(name, list(COMMANDS))
            raise Refused(f"there is no command {name!r}{hint}", "unknown_command")
        return parse_body(COMMANDS[name], arguments | {"id": id})
    except Refused as refusal:
        return InvalidCommand(name, id, arguments, refusal.with_traceback(None))

"""What a line answers and announces, in the shape of the JSON payloads. Bins count from 1."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict  # pydantic cannot describe typing's own before 3.12

from binmate.line.protocol.reasons import Argument, Reason
from binmate.line.protocol.refusals import RefusalCode

Status = Literal["stored", "out_of_tolerance", "no_room", "held"]
Whereabouts = Status | Literal["gone", "master"]
Action = Literal["mate", "set_aside", "regauge"]
WaitCause = Literal["starved", "blocked", "gathering"]
Source = Literal["plan", "quick", "exact"]


class Placement(TypedDict):
    """Where a part goes. `gone` answers a repeated reading of a part that has left the rack."""

    id: str
    status: Whereabouts
    bin: int | None
    ok: NotRequired[bool]  # whether a master passed; it is never booked
    repeat: NotRequired[bool]  # nothing was booked, and it may have been another part


class Measured(Placement):
    """A placement, with the reading that it answered."""

    sizes: Sequence[float]
    tags: Mapping[str, str]
    at: float  # by the line's own clock, which serves to tell two readings of one id apart
    is_taken_back: bool


class Outcome(TypedDict, total=False):
    """What a command adds to its response."""

    count: int  # what the bin holds after a delivery
    adjusted: int  # the change in stock
    parts: list[str]  # the known parts that were taken out
    status: Whereabouts  # of a part that was placed, with its bin
    bin: int | None
    tags: dict[str, str]  # of a part that was remeasured
    bins: list[int]  # those in which a lot that was put on hold is, or may be
    instruction: str | None  # the one that names the replacement for a dropped part


class Response(Outcome):
    """The answer to a command."""

    id: str
    ok: bool
    error: NotRequired[str]
    code: NotRequired[RefusalCode]


class Explained(TypedDict):
    """A reason in English. The first release stored no code or arguments with it."""

    reason: str
    code: NotRequired[str]
    arguments: NotRequired[dict[str, Argument]]


class Withdrawal(Explained):
    """An instruction that must not be carried out after all."""

    id: str


class PickBody(TypedDict):
    """What to take from one bin."""

    component: str
    position: str
    bin: int
    quantity: int
    parts: list[str]  # their ids, where they are known
    part: str | None  # the first of them
    empties: NotRequired[bool]  # the pick should leave the bin empty


class Predicted(TypedDict):
    """A fit's expected value, and how uncertain that is."""

    value: float
    sigma: float
    shift: NotRequired[float]  # the correction from measured fits that the value includes


class WorkBody(Explained):
    """An instruction that has parts to take. Only an assembly has the optional fields."""

    action: Action
    picks: list[PickBody]
    pass_probability: NotRequired[float]
    fit_probability: NotRequired[float]  # the same, if every pick is right
    fits: NotRequired[dict[str, Predicted]]
    source: NotRequired[Source]
    order: NotRequired[str]
    variant: NotRequired[str]


class OrderBody(TypedDict):
    """An open order, and how far it has got."""

    order: str
    variant: str
    quantity: int
    built: int  # confirmed as done or passed
    building: int  # in open instructions


class WorkInstruction(WorkBody):
    """Work as its station gets it."""

    id: str
    withdrawn: NotRequired[Withdrawal]
    replaces: NotRequired[str]  # the instruction whose other parts are already in hand


class WaitInstruction(Explained):
    """A wait as its station gets it."""

    id: None
    action: Literal["wait"]
    cause: WaitCause
    progress: NotRequired[float]  # from 0 to 1
    withdrawn: NotRequired[Withdrawal]


Instruction = WorkInstruction | WaitInstruction


class Verdict(TypedDict):
    """Whether a reported pick is right. A wrong one has a reason that says what to do."""

    id: str
    ok: bool
    instruction: str
    position: NotRequired[str]
    reason: NotRequired[str]
    code: NotRequired[str]
    arguments: NotRequired[dict[str, Argument]]


class PutBack(TypedDict):
    """Parts that the operator may have in hand, and that the books count as in their bins.

    With the cause `left`, they are the picks whose bins must be cleared instead.
    """

    id: str  # of the instruction that they were picked for
    cause: Literal["withdrawn", "declined", "not_built", "spare", "left"]
    picks: list[PickBody]
    to_gauge: NotRequired[list[PickBody]]  # those whose bins have been given to other parts
    why: NotRequired[Explained]


class BenchState(TypedDict):
    """What lies on a station's bench."""

    serial: str | None  # of the assembly that is being built
    in_hand: dict[str, int]  # by position, how many parts the operator has ticked off
    left: list[str]  # the positions whose bins should have been left empty, and were not
    found_empty: list[str]  # the positions whose bins another station has found empty
    wrong: list[Verdict]  # wrong picks that are not yet put right
    put_back: list[PutBack]
    stalled: str | None  # the open instruction, while it waits for a delivery


class Refusal(TypedDict):
    """A message that could not be used. For one that came by HTTP, `topic` is the route."""

    topic: str
    reason: str
    code: RefusalCode
    component: NotRequired[str]
    id: NotRequired[str]


class DatedRefusal(Refusal):
    """A message that could not be used, and when it came."""

    at: float


class NoticeBody(TypedDict):
    """Something that was passed over in a gauge's messages."""

    code: str
    text: str
    component: str | None


Answer = Placement | Response | Verdict | BenchState


class Announcement(NamedTuple):
    """Something to publish once the changes behind it have been committed."""

    kind: Literal[
        "placement", "response", "instruction", "verdict", "light", "refused", "notice", "assembly"
    ]
    name: str  # the component, command or station; empty if there is only one such topic
    body: object

    @property
    def is_retained(self) -> bool:
        """Whether it is a standing state, which a client that connects later must get too."""
        return self.kind in ("instruction", "light")


def explained(reason: Reason) -> Explained:
    """A reason as payloads carry it."""
    if not reason.code:
        return {"reason": reason.text}
    return {"reason": reason.text, "code": reason.code, "arguments": reason.arguments}

"""The events: every change to a line, in order. Like records, they are never migrated."""

from collections.abc import Mapping, Sequence
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from binmate.line.protocol.answers import NoticeBody, Refusal, Status, Verdict, WaitCause, WorkBody
from binmate.line.saved.records import Closed, CommandRecord, InstructionRecord, OrderStatus
from binmate.line.saved.state import Ending, SavedRecall


class Placed(TypedDict):
    """A reading was booked, or its part was turned away because its lot is on hold."""

    event: Literal["placed", "turned_away"]
    component: str
    part: str
    sizes: Sequence[float]
    status: Status
    bin: int | None
    gauge_time: NotRequired[str | float]
    tags: NotRequired[Mapping[str, str]]


class Instructed(WorkBody):
    """A station was given work."""

    event: Literal["instructed"]
    station: str
    instruction: str


class Ended(Closed):
    """An instruction was confirmed, or was withdrawn or replaced."""

    event: Literal["confirmed", "withdrawn"]
    instruction: str


class Inspected(TypedDict):
    """A built assembly got its result, its serial or its measured fits, or was corrected."""

    event: Literal["inspected", "corrected", "dismantled"]
    instruction: str
    result: Ending
    was: NotRequired[Ending]
    serial: NotRequired[str]
    measured: NotRequired[dict[str, float]]
    record: NotRequired[InstructionRecord]  # as it is now; formats 1 and 2 did not have it


class WrongPick(Verdict):
    """A sensor or a scan showed a wrong pick."""

    event: Literal["wrong_pick"]
    station: str


class Commanded(CommandRecord):
    """A command was answered. Its arguments hold the operator and the note."""

    event: Literal["command"]
    command: str


class RefusedEvent(Refusal):
    """A message could not be used."""

    event: Literal["refused"]


class Noticed(NoticeBody):
    """Something in a gauge's messages was passed over."""

    event: Literal["notice"]


class MasterRead(TypedDict):
    """A master was read. One that stops its gauge says what it calls back."""

    event: Literal["master"]
    component: str
    master: str
    sizes: Sequence[float]
    ok: bool
    recall: NotRequired[SavedRecall]


class OrderChanged(TypedDict):
    """An order was opened or closed."""

    event: Literal["order"]
    order: str
    variant: str
    quantity: int
    built: int
    status: OrderStatus


class Counted(TypedDict):
    """So many more refusals or notices came with this code, and have no events of their own."""

    event: Literal["counted"]
    of: str  # "refused", "notice", or "command" for commands that were refused
    code: str
    count: int


class Waited(TypedDict):
    """A station has waited for so long, up to now."""

    event: Literal["waited"]
    station: str
    cause: WaitCause
    seconds: float


class ChangedKey(TypedDict):
    """A key of the line file, such as "fits.gap.tolerance", with its old and its new value."""

    key: str
    was: object
    now: object


class LoadedBy(TypedDict, total=False):
    """How a line file came to be loaded. The daemon adds this to the event."""

    loaded_by: Literal["start", "signal", "command"]
    operator: str | None
    note: str | None
    host: str


class LineFileChanged(LoadedBy):
    """The line has loaded a file that differs from its last one."""

    event: Literal["line_file_changed"]
    revision: str
    changes: list[ChangedKey]  # It is empty for the first file that is on record.
    settings: dict[str, object]


class Resorted(TypedDict):
    """The rack was re-sorted for a changed line file."""

    event: Literal["resorted"]
    steps: list[str]


class LineChanged(TypedDict):
    """The line as a whole changed."""

    event: Literal["drained", "fits_changed", "fails_too_often", "restored"]


Event = (
    Placed
    | Instructed
    | Ended
    | Inspected
    | WrongPick
    | Commanded
    | RefusedEvent
    | Noticed
    | MasterRead
    | OrderChanged
    | Counted
    | Waited
    | LineFileChanged
    | Resorted
    | LineChanged
)

"""The records, which catch repeats and trace parts. The store drops them as they grow old.

There can be very many, so they are never migrated. A key that the first release did not write
is optional here. Bins count from 1.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

from binmate.line.protocol.answers import Response, Status, Verdict, WorkBody
from binmate.line.saved.state import Ending, SavedOrder
from binmate.line.saved.stored import Stored, StoredValues

ANY_VALUE = "*"  # Among a tag's possible values, it says that a part may have any value.

OrderStatus = Literal["open", "finished", "cancelled"]
Fate = Status | Literal["used", "set_aside", "removed", "sent_to_gauge", "dismantled", "taken_back"]


class StampedReading(TypedDict):
    """What it takes to recognise a resend of a reading for certain."""

    time: str | float
    sizes: Sequence[float]


class ReadingRecord(TypedDict):
    """The last reading that was booked under an id, and its placement."""

    sizes: Sequence[float]
    status: Status
    bin: int | None
    clock: NotRequired[float]  # the line's, when the reading was last heard
    number: NotRequired[int]  # it was the rack's n-th part
    room: NotRequired[int]  # for a part that found none: the places left in the whole rack
    time: NotRequired[str | float]  # the gauge's own stamp
    earlier: NotRequired[list[StampedReading]]  # the latest that were booked before it
    tags: NotRequired[Mapping[str, str]]


class FateRecord(TypedDict):
    """What became of a part after its placement, where that is known."""

    fate: Fate
    sizes: NotRequired[Sequence[float]]
    bin: NotRequired[int | None]
    number: NotRequired[int]
    instruction: NotRequired[str]


class TakenPart(TypedDict):
    """A known part that an instruction took."""

    component: str
    id: str
    sizes: Sequence[float]
    tags: NotRequired[Mapping[str, str]]


class Correction(TypedDict):
    """A change to an assembly's record, with who made it and why."""

    what: Literal["inspected", "corrected", "dismantled"]
    was: Ending  # the result before it
    operator: str | None
    note: str | None
    at: float  # epoch seconds


class Closed(WorkBody):
    """An instruction that is no longer open. For a withdrawn one, the reason is why."""

    station: str
    result: Ending
    at: NotRequired[float]  # when it was closed, in epoch seconds
    revision: NotRequired[str]  # of the line file that was in force then
    replaces: NotRequired[str]  # the instruction before it, of which a part was dropped
    serial: NotRequired[str]
    operator: NotRequired[str]
    measured: NotRequired[dict[str, float]]  # by fit, or by element of a row of fits
    taken: NotRequired[list[TakenPart]]
    tags: NotRequired[dict[str, list[str]]]  # such as "cell.lot": the values that it holds
    possible_tags: NotRequired[dict[str, list[str]]]  # those that it may hold, from mixed trays
    numbers: NotRequired[dict[str, list[int]]]  # by position: a loose pick's first and last
    confirmations: NotRequired[list[int]]  # a checksum of each, by which a copy is known
    dismantled: NotRequired[bool]
    corrections: NotRequired[list[Correction]]


class InstructionRecord(Closed):
    """A closed instruction, with its id."""

    id: str


class OrderRecord(SavedOrder):
    """An order that has been closed. Its number cannot be used again."""

    status: OrderStatus


class CommandRecord(TypedDict):
    """A command that has been answered."""

    arguments: dict[str, object]
    response: Response


READING = Stored[ReadingRecord]("reading")  # by component and part id
FATE = Stored[FateRecord]("fate")  # by component and part id
INSTRUCTION = Stored[InstructionRecord]("instruction")  # by id
SERIAL = Stored[str]("serial")  # by an assembly's serial: the id of its latest instruction
VERDICT = Stored[Verdict]("verdict")  # by instruction and report id
ORDER = Stored[OrderRecord]("order")  # by its number
COMMAND = Stored[CommandRecord]("command")  # by name and id


def with_sizes(record: InstructionRecord) -> dict[str, object]:
    """A record as the `assembly` topic and the HTTP API give it."""
    sizes: dict[str, dict[str, Sequence[float]]] = {}
    for part in record.get("taken", []):
        sizes.setdefault(part["component"], {})[part["id"]] = part["sizes"]
    return {**record, "sizes": sizes}


class PartHistory(NamedTuple):
    """The latest that the records say of a part."""

    id: str
    fate: Fate
    sizes: tuple[float, ...]
    bin: int | None  # where it was last put
    number: int
    tags: Mapping[str, str]
    instruction: str | None  # the one that took it


def part_history(records: StoredValues, component: str, part: str) -> PartHistory | None:
    """A part's reading and its fate, taken together. None if neither is on record."""
    reading, fate = READING.read(records, component, part), FATE.read(records, component, part)
    if reading is None:
        if fate is None:
            return None
        reading = {"sizes": (), "status": "stored", "bin": None}
    later: FateRecord = fate or {"fate": reading["status"]}
    return PartHistory(
        part,
        later["fate"],
        tuple(later.get("sizes", reading["sizes"])),
        later.get("bin", reading["bin"]),
        later.get("number", reading.get("number", 0)),
        reading.get("tags", {}),
        later.get("instruction"),
    )

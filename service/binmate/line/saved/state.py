"""The state fields: all that a line needs in order to carry on.

Once a format is released, a change to a shape here needs a new format number and a step in
migration.py. A field that is absent means that there is none yet. Bins count from 1.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from binmate.line.protocol.answers import (
    Action,
    DatedRefusal,
    Measured,
    PickBody,
    PutBack,
    Verdict,
    Withdrawal,
    WorkBody,
)
from binmate.line.saved.stored import Stored

FORMAT = 3
READINGS_PER_PAGE = 25

State = Mapping[str, object]
StateChanges = dict[str, object]  # None deletes the field

Mode = Literal["running", "quiet", "draining", "emptying"]
CLEARING: tuple[Mode, ...] = ("draining", "emptying")  # the modes that use up the rack
Ending = Literal["done", "passed", "failed", "declined", "withdrawn", "replaced"]


class SavedLineFile(TypedDict):
    """The line file that the line last ran with."""

    revision: str
    settings: dict[str, object]


class SavedClock(TypedDict):
    """The line's clock, and the time of day at which it showed that."""

    seconds: float
    at: float  # epoch seconds


class SavedIds(TypedDict):
    """How many ids the line has made."""

    instructions: int
    parts: int
    series: dict[str, int]  # the last instruction number of each recent series


class SavedBooks(TypedDict):
    """One component's books, and how many times a part has been put in its rack."""

    received: int
    used: int
    out_of_tolerance: int
    no_room: int
    set_aside: int
    adjusted: int
    placed: NotRequired[int]
    undone: NotRequired[dict[str, int]]  # by book: the entries that were taken out of it again


class SavedContents(TypedDict):
    """What may be in a tray. Without `contents`, it is any size that belongs there."""

    contents: NotRequired[list[list[float]]]  # each feature's mean, sigma, lowest and highest
    tags: NotRequired[Mapping[str, str]]  # those that all its parts share
    seen_tags: NotRequired[Mapping[str, Sequence[str]]]  # the possible values of the others


class SavedArrival(TypedDict):
    """One of the latest parts that were put in a tray."""

    id: str
    sizes: Sequence[float]
    tags: Mapping[str, str]
    found: int  # how many parts the tray held before it


class SavedTray(SavedContents):
    """A bin of loose parts. An empty one has no field."""

    count: int
    since: NotRequired[int]  # the number of the first part put in since it was last empty
    latest: NotRequired[list[SavedArrival]]
    before: NotRequired[SavedContents]  # what it held before those


class SavedPart(TypedDict):
    """A part in a lane or slot. The number in its key gives its place in the lane."""

    id: str
    bin: int
    sizes: list[float]
    arrived: float  # by the line's clock
    tags: NotRequired[dict[str, str]]


class SavedAbsence(TypedDict):
    """Loose parts that left unused, and so may come back. They are among these numbers."""

    bin: int | None  # None for any bin
    first: int
    last: int
    expected: int  # how many are known to be out, and have not come back
    to_gauge: NotRequired[bool]  # the operator was told to gauge them again


class SavedReadings(TypedDict):
    """One page of a gauge's recent readings. A few pages are used in turn."""

    page: int
    readings: list[Sequence[float | None]]  # None for a place that a short row lacks


class OpenInstruction(WorkBody):
    """An instruction that has not been confirmed."""

    id: str
    replaces: NotRequired[str]


class LastRecorded(TypedDict):
    """The assembly that a station last confirmed, so that its operator can check and correct it."""

    id: str
    action: Action
    result: Ending
    serial: str | None
    measured: dict[str, float]
    dismantled: bool
    variant: NotRequired[str | None]


class Stall(TypedDict):
    """An assembly that waits for a delivery. Its open instruction has only what is not missing."""

    component: str
    bin: int
    picks: list[PickBody]  # all that it was given


class SavedWorkbench(TypedDict, total=False):
    """What lies on a station's bench."""

    serial: str
    in_hand: dict[str, int]
    left: list[str]
    found_empty: list[str]
    stall: Stall
    wrong: list[Verdict]
    put_back: list[PutBack]


class Trace(TypedDict, total=False):
    """What a rack needs in order to take back a pick that has left its books."""

    parts: dict[str, SavedPart]  # by number
    since: int  # as its tray had it
    emptied: SavedContents  # what its tray held, if the pick was the last of that
    lots: SavedContents  # or else only the tags that it held


class SavedOrder(TypedDict):
    """An open work order. The lowest place comes first."""

    variant: str
    quantity: int
    built: int
    place: int


class SavedStation(TypedDict):
    """A station."""

    open: OpenInstruction | None
    withdrawn: Withdrawal | None
    verified: dict[str, list[str]]  # by position, the parts that were scanned; "" for the bin
    last: LastRecorded | None
    bench: NotRequired[SavedWorkbench]
    traces: NotRequired[list[Trace]]  # of each pick of the last assembly


class SavedQuestion(TypedDict):
    """A reading with a known id, which was not booked and may be of another part."""

    id: str
    sizes: Sequence[float]
    time: str | float | None
    tags: Mapping[str, str]


class SavedGaugeBench(TypedDict, total=False):
    """What last happened at a gauge."""

    placements: list[Measured]
    refusal: DatedRefusal
    question: SavedQuestion


class SavedHold(TypedDict):
    """A lot that is on hold, with who put it there and why."""

    component: str
    tag: str
    value: str
    at: float  # epoch seconds
    operator: str | None
    note: str | None


class SavedResults(TypedDict):
    """How the assemblies have turned out."""

    done: int
    passed: int
    failed: int
    promised: float
    recent_promised: float | None
    recent_passed: float | None  # of the inspections that have no field of their own
    gauge_cost: NotRequired[float]
    evidence: float
    fits: dict[str, list[float]]  # the count, mean and variance of the predicted values
    sources: NotRequired[dict[str, int]]


class SavedInspection(TypedDict):
    """One of the latest results. A few fields are used in turn."""

    number: int
    id: str
    chance: float  # as promised
    result: Literal["done", "passed", "failed"]
    built: int  # how many assemblies the line had built by then


class SavedMeasurement(TypedDict):
    """One of the latest assemblies whose fits were measured. A few fields are used in turn."""

    number: int
    fits: dict[str, list[float]]  # the uncorrected prediction, its sigma, and the measured value
    built: NotRequired[int]  # how many assemblies the line had built by then


class SavedBelief(TypedDict):
    """What has been learnt of one gauge's error."""

    assumed: float
    learnt: float | None
    weights: list[float]  # the probabilities of 1/16 to 8 times the assumed error


SavedSlip = tuple[int | None, int | None, float]  # the bin that is short, the one over, the chance


class SavedMasterReading(TypedDict):
    """One of the latest readings of a master."""

    misses: dict[str, float]  # by size: the reading less the master's size
    error: float  # the worst of them
    ok: bool
    at: float  # epoch seconds
    clock: float  # the line's
    time: str | float | None  # the gauge's own stamp
    received: int  # how many parts the gauge had read


class SavedGoodMaster(TypedDict):
    """When a master last passed."""

    at: float  # epoch seconds
    placed: int  # the number of the last part that had been put in the rack


class SavedRecall(TypedDict):
    """What a failed master called back. Times are in epoch seconds."""

    at: float
    since: float | None  # the last good master, if there was one
    bins: list[int]  # these go back to the gauge
    count: int  # of the assemblies that hold, or may hold, a part that was read since
    assemblies: list[str]  # the ids of the latest of them


class SavedMaster(TypedDict):
    """How a gauge stands with its master."""

    readings: list[SavedMasterReading]
    good: SavedGoodMaster | None
    filled: list[int]  # the bins that have been given a part since then
    recalled: list[int]  # the bins that have yet to go back to the gauge
    recall: SavedRecall | None


class SavedFeature(TypedDict):
    """What one stored size means."""

    name: str
    limits: list[float]
    edges: list[float]
    unit: NotRequired[str]  # where it is not the line's
    marks: NotRequired[list[str]]
    sizes: NotRequired[list[float]]  # from a catalogue


class SavedRack(TypedDict):
    """What one component's bins mean."""

    unit: str
    storage: str
    supply: str
    bins: int
    features: list[SavedFeature]
    adaptive: NotRequired[bool]
    tags: NotRequired[list[str]]  # those that a rule compares


class SavedLayout(TypedDict):
    """What the stored stock means, to be held against a changed line file."""

    components: dict[str, SavedRack]
    assembly: list[list[str | int]]  # each position's name, component and quantity
    fits: dict[str, list[str]]  # each one's formula and limits; charts and rules too


LINE_FILE = Stored[SavedLineFile]("line_file")
FLOOD = Stored[dict[str, int]]("flood")  # by kind and code: what no event has counted yet
CLOCK = Stored[SavedClock]("clock")
MODE = Stored[Mode]("mode")
IDS = Stored[SavedIds]("ids")
LAYOUT = Stored[SavedLayout]("layout")
RESULTS = Stored[SavedResults]("assemblies")  # of the line, and by variant
INSPECTION = Stored[SavedInspection]("inspection")  # by any variant, and a small number
ORDER = Stored[SavedOrder]("order")  # by its number
STATION = Stored[SavedStation]("station")  # by station
GAUGE_BENCH = Stored[SavedGaugeBench]("gauge_bench")  # by component
HOLD = Stored[SavedHold]("hold")  # by its name
BOOKS = Stored[SavedBooks]("books")  # by component
DELIVERED_TAGS = Stored[list[str]]("delivered_tags")  # by graded component: the tags' names
ABSENCES = Stored[list[SavedAbsence]]("absences")  # by component
TRAY = Stored[SavedTray]("bin")  # by component and bin
PART = Stored[SavedPart]("part")  # by component and number
READINGS = Stored[SavedReadings]("sizes")  # by component and a small number
MEASUREMENTS = Stored[SavedMeasurement]("measured")  # by any variant, and a small number
BELIEF = Stored[SavedBelief]("error")  # by size, or by "fit" and a fit's name
SLIP_COUNT = Stored[list[float]]("slip_count")  # the slips of late, and the puts and picks
SLIPS = Stored[list[SavedSlip]]("slips")  # by component
MASTER = Stored[SavedMaster]("master")  # by component
UNCHECKED = Stored[str]("unchecked")  # by component and number: an assembly since its good master
GAUGE_MEMORY = Stored[object]("gauge")  # by a key that the gauge's reader chooses

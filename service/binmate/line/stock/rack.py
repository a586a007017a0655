"""What every rack has: one component's bins, and its books. Each change keeps them balanced.

A rack knows nothing of fits. Each kind of storage is one subclass, in trays.py and lanes.py.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import ClassVar, Literal, cast, get_args

from binmate.line.journal import Journal
from binmate.line.protocol.answers import Status
from binmate.line.protocol.instruction import Pick
from binmate.line.protocol.refusals import Refused
from binmate.line.quality.standings import RecentReadings
from binmate.line.saved import state
from binmate.line.saved.records import ANY_VALUE, FATE, Fate, FateRecord, PartHistory, part_history
from binmate.line.saved.state import SavedAbsence, SavedBooks, State, Trace
from binmate.line.stock.bins import Contents, Lane, LotInBin, Part, TaggedLot, Tray
from binmate.product.component import Component

Book = Literal["received", "used", "out_of_tolerance", "no_room", "set_aside", "adjusted"]
Exit = Literal["used", "set_aside", "adjusted"]  # the books under which parts leave a bin
BOOKS: tuple[Book, ...] = get_args(Book)
NEVER_STORED: tuple[Status, ...] = ("out_of_tolerance", "no_room", "held")

# How like a resend a reading is: it has another size, the same size, or comes soon as well.
Likeness = Literal["other", "same", "soon"]
Spot = tuple[Status, int | None]  # what becomes of a part, and its bin if it is stored
# Where any part can go in any bin, this rule chooses. None, or a full bin, means no room.
ChooseBin = Callable[["Rack", Part], int | None]


class Rack(ABC):
    """Bins count from 0. A method that raises Refused has changed nothing."""

    knows_parts: ClassVar[bool]  # whether the very part that a pick takes is known
    bins: Sequence[Tray | Lane]

    def __init__(
        self, name: str, spec: Component, journal: Journal, saved: State, choose_bin: ChooseBin
    ) -> None:
        self.name, self.spec, self.choose_bin, self._journal = name, spec, choose_bin, journal
        self.is_pooled = spec.is_pooled
        books = state.BOOKS.read(saved, name)
        counts = cast("Mapping[str, int]", books or {})
        self.books: dict[str, int] = {book: counts.get(book, 0) for book in BOOKS}
        self.placed = counts.get("placed", 0)  # the number of the last part that was put in
        self._undone = Counter(books.get("undone") if books else None)
        self.window = RecentReadings(name, spec, journal, saved)
        self.on_stored: Callable[[int], None] = lambda index: None  # is told each new part's bin
        self.promised = [0] * spec.bin_count  # parts in open instructions
        self.promised_ever = 0  # since the line was loaded
        self.arrivals_before_picks = 0  # for each of those, the parts stored while it waited
        self.version = 0  # rises whenever what is on offer may have changed
        self._lots_on_hold: set[TaggedLot] = set()
        self._to_check: set[int] = set()  # No other bin has a part that is on hold.
        self._load(saved)

    @property
    def counts(self) -> list[int]:
        """How many parts each bin holds."""
        return [each.count for each in self.bins]

    @abstractmethod
    def free(self, index: int, own: int = 0) -> int:
        """How many of a bin's parts a station may be sent for. Nothing else decides that.

        `own` is how many of the bin's promised parts are promised to that very station.
        """

    def room(self, index: int) -> int:
        """How many more parts a bin takes."""
        return max(0, self.spec.bin_capacity - self.bins[index].count)

    def ever(self, book: Book) -> int:
        """A count that includes the entries that were undone, so that it never falls."""
        return self.books[book] + self._undone[book]

    def index_of(self, number: int) -> int:
        """The index of the bin that people know by this number."""
        if not 1 <= number <= len(self.bins):
            reason = f"bin must be a whole number from 1 to {len(self.bins)}, not {number}"
            raise Refused(reason, "unknown_bin")
        return number - 1

    def bin_name(self, index: int) -> str:
        """A bin as messages name it: by its label, and by the number that commands give it."""
        label, number = self.spec.bin_labels[index], str(index + 1)
        if label == number:
            return f"{self.name} bin {number}"
        shown = f"grade {label}" if self.spec.supply == "graded" else repr(label)
        return f"{self.name} {shown} (bin {number})"

    # Parts come in.

    def with_tags(self, part: Part, tags: Mapping[str, str]) -> Part:
        """The part with these tags, which may lack some that the line file has gained since."""
        return part._replace(tags=tags, possible_tags=self._unknown_tags(tags))

    def spot_for(self, part: Part) -> Spot:
        """What would become of this part."""
        if self._lots_on_hold and self.is_on_hold(part):
            return "held", None
        index = self.spec.size_bin(part.sizes)
        if index is None:
            return "out_of_tolerance", None
        if self.is_pooled:
            index = self.choose_bin(self, part)
        return ("no_room", None) if index is None or not self.room(index) else ("stored", index)

    def place(self, part: Part, book: Literal["received", "adjusted"]) -> Spot:
        """Enter a part in the books, and give it a bin or another fate, unless it is on hold."""
        if part.number != self.placed + 1:
            part = part._replace(number=self.placed + 1)
        status, index = self.spot_for(part)
        if status == "held":
            return status, None
        self._enter(book, 1)
        if index is None:
            self._enter(cast("Book", status), 1)
        else:
            self.placed += 1
            self.arrivals_before_picks += sum(self.promised)
            self._put(index, part)
            self.on_stored(index)
        return status, index

    def receive(self, index: int, quantity: int, tags: Mapping[str, str]) -> None:
        """Book in a delivery of graded parts."""
        raise Refused(f"{self.name} is gauged, so its parts come in by readings", "not_graded")

    def low_grades(self) -> list[int]:
        """The bins to reorder. Only graded parts are ordered by the bin."""
        return []

    # Parts are picked.

    def pick(self, position: str, index: int, quantity: int, behind: int = 0) -> Pick:
        """A pick from a bin, after the same instruction has taken `behind` parts from it."""
        parts = self.bins[index].parts[behind : behind + quantity]
        empties = self.bins[index].count == behind + quantity and not self.promised[index]
        return Pick(self.name, position, index, quantity, [part.id for part in parts], empties)

    def promise(self, index: int, quantity: int) -> None:
        """Keep parts for an instruction. A negative quantity lets them go."""
        self.promised[index] += quantity
        self.promised_ever += max(0, quantity)
        self.version += 1

    @abstractmethod
    def picked(self, index: int, quantity: int) -> list[Contents]:
        """What a pick from this bin finds: each known part, or else the bin as a whole."""

    def take(self, index: int, quantity: int, book: Exit, *, to_gauge: bool = False) -> list[Part]:
        """Take parts from the front of a bin. Returns those that are known.

        With `to_gauge`, the operator has been told to gauge them again.
        """
        if quantity > (count := self.bins[index].count):
            raise Refused(f"{self.bin_name(index)} holds {count}, not {quantity}", "too_few")
        self._enter(book, -quantity if book == "adjusted" else quantity)
        return self._take(index, quantity, book, to_gauge) if quantity else []

    @abstractmethod
    def trace(self, index: int, quantity: int) -> Trace:
        """What `put_back` will need to know of a pick that is about to be taken."""

    def put_back(self, index: int, quantity: int, trace: Trace) -> bool:
        """Undo a pick that was booked as used. Returns whether its bin can take it back.

        If the bin has gone to other parts since, the pick's parts must be gauged again.
        """
        for _ in range(quantity):
            self._undo("used")
        if not (is_back := self._put_back(index, quantity, trace)):
            self._enter("adjusted", -quantity)
        self._to_check.add(index)
        return is_back

    def record_fates(self, parts: list[Part], fate: Fate, instruction: str | None = None) -> None:
        """Record what became of known parts that have just left."""
        for part in parts:
            if self.find(part.id) is None:  # or else the id belongs to a newer part by now
                record = FateRecord(fate=fate, sizes=part.sizes)
                if instruction:
                    record["instruction"] = instruction
                FATE.write(self._journal.changes.records, self.name, part.id, value=record)

    # The books are corrected.

    def recount(self, index: int, count: int) -> list[Part]:
        """Set a bin's count. Returns the known parts that this takes out."""
        held = self.bins[index].count
        if count > max(held, self.spec.bin_capacity):
            reason = f"{self.bin_name(index)} holds at most {self.spec.bin_capacity}"
            raise Refused(reason, "no_room")
        if count in (0, held):
            return self.take(index, held - count, "adjusted")
        self._change_count(index, count - held)
        self._to_check.add(index)
        return []

    @abstractmethod
    def pull(self, id: str | None, index: int) -> list[Part]:
        """Take one particular part out of this bin. Returns it if it is known."""

    @abstractmethod
    def write_off(self, index: int, quantity: int, behind: int) -> None:
        """Take parts that are missing out of the books. The first `behind` parts were there."""

    def pull_rejected(self, status: Literal["out_of_tolerance", "no_room"]) -> None:
        """Like `pull`, for a part that was never stored. It no longer counts as rejected."""
        self._undo(status)
        self._enter("adjusted", -1)

    def take_back(self) -> None:
        """Turn the last pull into a reading that never was."""
        self._undo("received")
        self._enter("adjusted", 1)

    def remeasure(self, index: int, part: Part) -> Spot:
        """Give a part of this bin its new sizes, and a new bin if it needs one."""
        self.pull(part.id or None, index)
        return self.place(part, "adjusted")

    def require_gauged(self) -> None:  # noqa: B027  (most racks have nothing to object to)
        """Raises Refused if this rack's parts are not measured one by one."""

    # Lots are looked for, and put on hold.

    @property
    def tag_names(self) -> list[str]:
        """The tags that its parts carry."""
        return self.spec.tags

    def bins_of(self, lot: TaggedLot) -> list[LotInBin]:
        """The bins in which a lot is, or may be."""
        found = []
        for index, each in enumerate(self.bins):
            groups = self.picked(index, each.count)
            if places := [at for at, group in enumerate(groups) if lot.may_be_among(group)]:
                size = each.count // len(groups)
                found.append(
                    LotInBin(
                        bin=index,
                        quantity=size * len(places),
                        is_certain=all(lot.is_all_of(groups[at]) for at in places),
                        parts=[part.id for part in each.parts if lot.may_be_among(part)],
                        in_front=size * sum(at == before for before, at in enumerate(places)),
                        reach=size * (places[-1] + 1),
                    )
                )
        return found

    def keep_back(self, lots: set[TaggedLot]) -> None:
        """Offer and take in no part that has or may have one of these lots."""
        self._lots_on_hold, self._to_check = lots, set(range(len(self.bins) if lots else 0))
        self.version += 1

    def is_on_hold(self, parts: Part | Contents) -> bool:
        """Whether any of these parts has or may have a lot that is on hold."""
        return any(lot.may_be_among(parts) for lot in self._lots_on_hold)

    def parts_on_hold(self) -> int:
        """How many of its parts are on hold, or can only be reached through such a part."""
        return sum(self.bins[index].count - self._usable(index) for index in list(self._to_check))

    def _usable(self, index: int) -> int:
        """How many of a bin's parts can be reached before one that is on hold."""
        count = self.bins[index].count
        if index in self._to_check:
            for place, parts in enumerate(self.picked(index, count)):
                if self.is_on_hold(parts):
                    return place
            self._to_check.discard(index)
        return count

    # Parts are looked for, and come back.

    def history(self, id: str) -> PartHistory | None:
        """The latest that is known of a part. The rack may know it for longer than records last."""
        recorded, found = part_history(self._journal, self.name, id), self.find(id)
        # If the last part with this id was turned away, the one in the rack is an earlier one.
        if found and not (recorded and recorded.fate in NEVER_STORED):
            index, held = found
            return PartHistory(id, "stored", held.sizes, index + 1, held.number, held.tags, None)
        return recorded

    def find(self, id: str) -> tuple[int, Part] | None:
        """The bin and the newest part with this id, in a rack that knows its parts."""
        return None

    @abstractmethod
    def bin_of(self, history: PartHistory) -> int | None:
        """The bin that holds this part, or that may still hold it. None if it has left."""

    @abstractmethod
    def bins_with(self, id: str) -> list[int]:
        """The bins that hold a part with this id, or may still hold it."""

    def numbers_in(self, index: int) -> list[int] | None:
        """The first and last number of the parts that a pick may find, if it does not name them."""
        return None

    def expect_back(self, absence: SavedAbsence) -> None:  # noqa: B027
        """Note that parts which are known only by their numbers have left a bin unused."""

    def may_be_out(self, history: PartHistory) -> bool:
        """Whether a part that the books may still hold could have left its bin unused."""
        return False

    @abstractmethod
    def claim_return(self, history: PartHistory, likeness: Likeness) -> bool:
        """Whether a new reading of this part means that it has come back after leaving unused.

        If so, the rack no longer expects it.
        """

    @abstractmethod
    def _load(self, saved: State) -> None: ...

    @abstractmethod
    def _put(self, index: int, part: Part) -> None: ...

    @abstractmethod
    def _take(self, index: int, quantity: int, book: Exit, to_gauge: bool) -> list[Part]: ...

    @abstractmethod
    def _put_back(self, index: int, quantity: int, trace: Trace) -> bool: ...

    @abstractmethod
    def _change_count(self, index: int, change: int) -> None: ...

    def _unknown_tags(self, known: Iterable[str] = ()) -> dict[str, list[str]]:
        """A part may have any value of a tag that it should carry, but that nobody has given."""
        return {tag: [ANY_VALUE] for tag in self.spec.tags if tag not in known}

    def _enter(self, book: Book, change: int) -> None:
        self.books[book] += change
        self._journal.save(state.BOOKS, self.name, value=self._saved_books)

    def _undo(self, book: Book) -> None:
        self._enter(book, -1)
        self._undone[book] += 1

    def _saved_books(self) -> SavedBooks:
        return cast("SavedBooks", dict(**self.books, placed=self.placed, undone=dict(self._undone)))


def may_return(history: PartHistory, likeness: Likeness) -> bool:
    """Whether a part that is known to have left can be back.

    A reading that looks like a resend counts only for a part that was sent to the gauge.
    """
    if history.fate in ("used", "out_of_tolerance", "no_room"):
        return False
    return likeness != "soon" or history.fate in ("dismantled", "sent_to_gauge", "held")

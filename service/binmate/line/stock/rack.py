"""What every rack has: one component's bins, and its books. Each change keeps them balanced.

The kinds of rack are in trays.py and lanes.py.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, cast, get_args

from binmate.line.protocol.answers import Status
from binmate.line.protocol.instruction import Pick
from binmate.line.protocol.refusals import Refused
from binmate.line.quality.recent_readings import RecentReadings
from binmate.line.saved import state
from binmate.line.saved.records import PartHistory
from binmate.line.saved.state import SavedBooks, State, StateChanges
from binmate.line.stock.adaptive import AdaptiveBins
from binmate.line.stock.bins import Lane, Part, Tray
from binmate.line.stock.newcomers import Newcomers
from binmate.product.component import Sizes
from binmate.product.linefile import LineFile

Book = Literal["received", "used", "out_of_tolerance", "no_room", "set_aside", "adjusted"]
Exit = Literal["used", "set_aside", "adjusted"]  # the books under which parts leave a bin
BOOKS: tuple[Book, ...] = get_args(Book)


class Rack(ABC):
    """Bins count from 0. A method that raises Refused has changed nothing."""

    bins: Sequence[Tray | Lane]
    trays: Sequence[Tray] = ()  # the bins, if they hold loose parts
    lanes: Sequence[Lane] = ()  # the bins, if their parts are known

    def __init__(self, line_file: LineFile, name: str, saved: State) -> None:
        self.line_file, self.name, self.spec = line_file, name, line_file.components[name]
        books = cast("Mapping[str, int]", state.BOOKS.read(saved, name) or {})
        self.books = {book: books.get(book, 0) for book in BOOKS}
        self.placed = books.get("placed", 0)  # the number of the last part that was put in
        self.taken_back = Counter(state.TAKEN_BACK.read(saved, name))
        self.window = RecentReadings(name, self.spec, saved)
        self.promised = [0] * self.spec.bin_count  # parts in open instructions
        self.newcomers = Newcomers(line_file.product.parts_per_assembly(name))
        self.changed_bins = set(range(self.spec.bin_count))  # the dispatcher clears this
        self.unsaved: StateChanges = {}
        self._are_books_saved = True
        self._adaptive = AdaptiveBins(line_file, name) if self.spec.is_adaptive else None

    @property
    def counts(self) -> list[int]:
        """How many parts each bin holds."""
        return [each.count for each in self.bins]

    def is_full(self, index: int) -> bool:
        """Whether a bin has no room for another part."""
        return self.bins[index].count >= self.spec.bin_capacity

    def index_of(self, number: int) -> int:
        """The index of the bin that people know by this number."""
        if not 1 <= number <= len(self.bins):
            reason = f"bin must be a whole number from 1 to {len(self.bins)}, not {number}"
            raise Refused(reason, "unknown_bin")
        return number - 1

    def bin_name(self, index: int) -> str:
        """A bin as messages name it."""
        return f"{self.name} bin {index + 1}"

    def ever(self, book: Book) -> int:
        """A count that includes the readings that were taken back, so that it never falls."""
        undone = (n for status, n in self.taken_back.items() if book in ("received", status))
        return self.books[book] + sum(undone)

    def accept(
        self, id: str, sizes: Sizes, clock: float, tags: Mapping[str, str]
    ) -> tuple[Status, int | None]:
        """Take in a part from the gauge. Returns its status, and its bin if it is stored."""
        self.window.add(sizes)
        return self.place(Part(id, sizes, clock, tags, self.placed + 1), "received")

    def place(self, part: Part, book: Literal["received", "adjusted"]) -> tuple[Status, int | None]:
        """Enter a part in the books, and give it a bin or another fate."""
        self._enter(book, 1)
        size_bin = self.spec.size_bin(part.sizes)
        if size_bin is None:
            self.books["out_of_tolerance"] += 1
            return "out_of_tolerance", None
        index = self._bin_for(part, size_bin)
        if index is None or self.is_full(index):
            self.books["no_room"] += 1
            return "no_room", None
        self.placed += 1
        self.newcomers.note_arrival(sum(self.promised))
        self._put(index, part if part.number == self.placed else part._replace(number=self.placed))
        return "stored", index

    def take(self, index: int, quantity: int, book: Exit) -> list[Part]:
        """Take parts from the front of a bin. Returns those that are known."""
        if quantity > (count := self.bins[index].count):
            raise Refused(f"{self.bin_name(index)} holds {count}, not {quantity}", "too_few")
        self._enter(book, -quantity if book == "adjusted" else quantity)
        return self._take(index, quantity, book) if quantity else []

    def take_back(self, status: Status) -> None:
        """Undo a reading in the books. A stored part must have been pulled from its bin first."""
        self._enter("received", -1)
        if status == "stored":
            self._enter("adjusted", 1)
        else:
            self._enter(status, -1)
        self.taken_back[status] += 1
        state.TAKEN_BACK.write(self.unsaved, self.name, value=dict(self.taken_back))

    def receive(self, index: int, quantity: int) -> None:
        """Book in a delivery of graded parts."""
        raise Refused(f"{self.name} is gauged, so its parts come in by readings", "not_graded")

    def require_gauged(self) -> None:  # noqa: B027  (most racks have nothing to object to)
        """Raises Refused if this rack's parts are not measured one by one."""

    def recount(self, index: int, count: int) -> list[Part]:
        """Set a bin's count. Returns the known parts that this takes out."""
        held = self.bins[index].count
        if count > max(held, self.spec.bin_capacity):
            reason = f"{self.bin_name(index)} holds at most {self.spec.bin_capacity}"
            raise Refused(reason, "no_room")
        if count in (0, held):
            return self.take(index, held - count, "adjusted")
        self._change_count(index, count - held)
        return []

    def promise(self, index: int, quantity: int) -> None:
        """Hold parts for an instruction. A negative quantity lets them go."""
        self.promised[index] += quantity
        self.newcomers.note_promise(max(0, quantity))
        self.changed_bins.add(index)

    def pick(self, position: str, index: int, quantity: int, behind: int = 0) -> Pick:
        """A pick from a bin, after the same instruction has taken `behind` parts from it."""
        parts = self.lanes[index].parts[behind : behind + quantity] if self.lanes else []
        empties = self.bins[index].count == behind + quantity and not self.promised[index]
        return Pick(self.name, position, index, quantity, [part.id for part in parts], empties)

    def save(self, changes: StateChanges) -> None:
        """Add the state fields that have changed since the last call."""
        if not self._are_books_saved:
            self._are_books_saved = True
            books = cast("SavedBooks", {**self.books, "placed": self.placed})
            state.BOOKS.write(changes, self.name, value=books)
            self.window.save(changes)
        if self.unsaved:
            changes.update(self.unsaved)
            self.unsaved.clear()

    def find(self, id: str) -> tuple[int, Part] | None:
        """The bin and the newest part with this id, in a rack that knows its parts."""
        return None

    def bins_with(self, id: str) -> list[int]:
        """The bins that are known to hold a part with this id."""
        return []

    def may_be_out(self, history: PartHistory) -> bool:
        """Whether a part that the books may still hold could have left its bin unused."""
        return False

    @abstractmethod
    def free(self, index: int) -> int:
        """How many of a bin's parts a station may be sent for."""

    @abstractmethod
    def bin_of(self, history: PartHistory) -> int | None:
        """The bin that holds this part, or that may still hold it. None if it has left."""

    @abstractmethod
    def pull(self, id: str | None, index: int) -> list[Part]:
        """Take one particular part out of this bin, as a correction. Returns it if it is known."""

    @abstractmethod
    def claim_return(self, history: PartHistory, is_same_size: bool) -> bool:
        """Whether a new reading of this part means that it has come back after leaving unused.

        If so, the rack no longer expects it.
        """

    @abstractmethod
    def _put(self, index: int, part: Part) -> None: ...

    @abstractmethod
    def _take(self, index: int, quantity: int, book: Exit) -> list[Part]: ...

    @abstractmethod
    def _change_count(self, index: int, change: int) -> None: ...

    def _bin_for(self, part: Part, size_bin: int) -> int | None:
        if self._adaptive:
            return self._adaptive.bin_for(part, self.bins, self.promised)
        return size_bin

    def _enter(self, book: Book, change: int) -> None:
        self.books[book] += change
        self._are_books_saved = False

"""Racks of loose parts: gauged ones, and graded ones that are bought by size."""

import math

from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import PartHistory
from binmate.line.saved.state import ABSENCES, TRAY, SavedAbsence, SavedTray, State, StateChanges
from binmate.line.stock.bins import Contents, Part, Tray
from binmate.line.stock.rack import Exit, Rack
from binmate.product.linefile import LineFile

REMEMBERED_ABSENCES = 64


class TrayRack(Rack):
    """Gauged parts lie loose in trays, and the operator takes any of a tray's parts.

    The books cannot tell which parts have gone. But parts are numbered as they arrive, so the
    books can tell which of them may have been in a tray at a given moment.
    """

    def __init__(self, line_file: LineFile, name: str, saved: State) -> None:
        super().__init__(line_file, name, saved)
        self.bins = self.trays = [
            self._load(index, TRAY.read(saved, name, str(index + 1)) or {"count": 0})
            for index in range(self.spec.bin_count)
        ]
        self._absences = [each.copy() for each in ABSENCES.read(saved, name) or []]
        self._unsaved_bins: set[int] = set()

    def free(self, index: int) -> int:
        """The parts of a tray that no other instruction counts on."""
        return self.trays[index].count - self.promised[index]

    def bin_of(self, history: PartHistory) -> int | None:
        """The tray that the part was put in, unless that has been empty since."""
        if history.fate != "stored" or history.bin is None:
            return None
        index: int | None = history.bin - 1
        if not history.number:  # the first release kept bin numbers through a change of limits
            is_comparable = len(history.sizes) == len(self.spec.measured)
            index = self.spec.size_bin(history.sizes) if is_comparable else None
        if index is None or index >= len(self.trays):
            return None
        tray = self.trays[index]
        return index if tray.count and history.number >= tray.since else None

    def pull(self, id: str | None, index: int) -> list[Part]:
        """Take out one part, which the operator has in hand."""
        if not self.trays[index].count:
            raise Refused(f"{self.bin_name(index)} holds 0, not 1", "too_few")
        self._enter("adjusted", -1)
        self.trays[index].take(1)
        self._touch(index)
        return []

    def claim_return(self, history: PartHistory, is_same_size: bool) -> bool:
        """A loose part can come back if it may have been among parts that left unused.

        The same size again could also be a late resend, so that counts only while parts are
        known to be out.
        """
        if history.fate != "stored":
            return history.fate not in ("used", "out_of_tolerance", "no_room")
        for absence in self._absences_around(history):
            if absence["expected"] or not is_same_size:
                absence["expected"] = max(0, absence["expected"] - 1)
                ABSENCES.write(self.unsaved, self.name, value=self._absences)
                return True
        return False

    def may_be_out(self, history: PartHistory) -> bool:
        """Whether some parts left its tray unused while it may have been there."""
        return history.fate == "stored" and bool(self._absences_around(history))

    def numbers_in(self, index: int) -> list[int]:
        """The first and last number of the parts that a tray may hold."""
        return [self.trays[index].since, self.placed]

    def expect_back(self, index: int, numbers: list[int], expected: int) -> None:
        """Note that parts from among these numbers have left a tray unused."""
        first, last = numbers
        absence = SavedAbsence(bin=index + 1, first=first, last=last, expected=expected)
        self._absences = [*self._absences, absence][-REMEMBERED_ABSENCES:]
        ABSENCES.write(self.unsaved, self.name, value=self._absences)

    def save(self, changes: StateChanges) -> None:
        """Add the state fields that have changed since the last call."""
        super().save(changes)
        while self._unsaved_bins:
            index = self._unsaved_bins.pop()
            TRAY.write(changes, self.name, str(index + 1), value=_saved(self.trays[index]))

    def _absences_around(self, history: PartHistory) -> list[SavedAbsence]:
        """Those that this part may have been among, newest first."""
        return [
            absence
            for absence in reversed(self._absences)
            if absence["bin"] in (None, history.bin)
            and absence["first"] <= history.number <= absence["last"]
        ]

    def _put(self, index: int, part: Part) -> None:
        if not self.trays[index].count:
            self.trays[index].idle_since = self.books["used"]
        self.trays[index].put(part)
        self._touch(index)

    def _take(self, index: int, quantity: int, book: Exit) -> list[Part]:
        if book == "used":
            self.trays[index].idle_since = self.books["used"]
        else:
            is_all = quantity == self.trays[index].count
            self.expect_back(index, self.numbers_in(index), quantity if is_all else 0)
        self.trays[index].take(quantity)
        self._touch(index)
        return []

    def _change_count(self, index: int, change: int) -> None:
        if change < 0:
            self.take(index, -change, "adjusted")
        else:
            self._enter("adjusted", change)
            self._add_unknown(index, change)

    def _add_unknown(self, index: int, quantity: int) -> None:
        tray = self.trays[index]
        if not tray.count:
            tray.since, tray.idle_since = self.placed + 1, self.books["used"]
        tray.add(quantity, self._unknown_contents(index))
        self._touch(index)

    def _unknown_contents(self, index: int) -> Contents | None:
        return Contents.even_over(self.spec.bin_ranges[index])

    def _touch(self, index: int) -> None:
        self._unsaved_bins.add(index)
        self.changed_bins.add(index)

    def _load(self, index: int, saved: SavedTray) -> Tray:
        tray, tags = Tray(), saved.get("tags", {})
        tray.count, tray.since = saved["count"], saved.get("since", 0)
        tray.idle_since = self.books["used"]  # It is not saved, so a restart gives it more time.
        tray.seen_tags = {tag: [value] for tag, value in tags.items()} | saved.get("seen_tags", {})
        if "contents" in saved:
            mean, sigma, low, high = zip(*saved["contents"], strict=True)
            tray.contents = Contents(mean, tuple(each**2 for each in sigma), low, high, tags)
        elif tray.count:
            tray.contents = self._unknown_contents(index)
        return tray


class GradedRack(TrayRack):
    """Parts come sorted into grades by their maker. They have no ids and no readings."""

    def receive(self, index: int, quantity: int) -> None:
        """Book in a delivery, if the bin has room for all of it."""
        room = max(0, self.spec.bin_capacity - self.trays[index].count)
        if quantity > room:
            raise Refused(f"{self.bin_name(index)} has room for {room}, not {quantity}", "no_room")
        self._enter("received", quantity)
        self._add_unknown(index, quantity)

    def low_grades(self) -> list[int]:
        """The bins to reorder. Unless the line file sets a level, it is a quarter of a bin."""
        level = self.spec.reorder_at
        if level is None:
            level = max(self.spec.bin_capacity // 4, self.spec.quantity - 1)
        return [index for index, count in enumerate(self.counts) if count <= level]

    def require_gauged(self) -> None:
        """Raises Refused, as graded parts are not measured."""
        raise Refused(f"{self.name} is graded, not measured: recount its bins", "not_gauged")

    def expect_back(self, index: int, numbers: list[int], expected: int) -> None:
        """A graded part comes back by a recount, so there is nothing to note."""

    def _unknown_contents(self, index: int) -> None:
        return None


def _saved(tray: Tray) -> SavedTray | None:
    if not tray.count:
        return None
    saved: SavedTray = {"count": tray.count}
    if contents := tray.contents:
        saved["since"] = tray.since
        saved["contents"] = [
            [round(mean, 9), round(math.sqrt(variance), 9), low, high]
            for mean, variance, low, high in zip(*contents[:4], strict=True)
        ]
        if tray.seen_tags:
            saved["tags"] = dict(contents.tags)
            mixed = tray.seen_tags.keys() - contents.tags.keys()
            saved["seen_tags"] = {tag: tray.seen_tags[tag] for tag in mixed}
    return saved

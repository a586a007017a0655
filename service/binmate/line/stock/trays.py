"""Racks of loose parts: gauged ones, and graded ones that are bought by size."""

import math
from collections.abc import Iterable, Mapping
from functools import partial

from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import ANY_VALUE, PartHistory
from binmate.line.saved.state import (
    ABSENCES,
    DELIVERED_TAGS,
    TRAY,
    SavedAbsence,
    SavedArrival,
    SavedContents,
    SavedTray,
    State,
    Trace,
)
from binmate.line.stock.bins import Contents, Part, Tray
from binmate.line.stock.rack import Exit, Likeness, Rack, may_return

REMEMBERED_ABSENCES = 64


class TrayRack(Rack):
    """Gauged parts lie loose in trays, and the operator takes any of a tray's parts.

    The books cannot tell which parts have gone. But parts are numbered as they arrive, so the
    books can tell which of them may have been in a tray at a given moment.
    """

    knows_parts = False
    bins: list[Tray]
    _absences: list[SavedAbsence]

    def free(self, index: int, own: int = 0) -> int:
        """The parts of a tray that no other instruction counts on."""
        return max(0, self._usable(index) - self.promised[index] + own)

    def room(self, index: int) -> int:
        """A tray that is on hold takes nothing, since a good part would be lost among the rest."""
        count = self.bins[index].count
        if index in self._to_check and self._usable(index) < count:
            return 0
        return max(0, self.spec.bin_capacity - count)

    def picked(self, index: int, quantity: int) -> list[Contents]:
        """Any of the tray's parts."""
        return [contents] if (contents := self.bins[index].contents) else []

    def trace(self, index: int, quantity: int) -> Trace:
        """A tray forgets its contents once it is empty, and its lots may be others by then."""
        tray, trace = self.bins[index], Trace(since=self.bins[index].since)
        if found := tray.contents:
            if tray.count == quantity:
                trace["emptied"] = _saved_contents(found)
            elif found.tags or found.possible_tags:
                trace["lots"] = {"tags": found.tags, "seen_tags": found.possible_tags}
        return trace

    def pull(self, id: str | None, index: int) -> list[Part]:
        """Take out one part, which the operator has in hand."""
        if not self.bins[index].count:
            raise Refused(f"{self.bin_name(index)} holds 0, not 1", "too_few")
        self._enter("adjusted", -1)
        self.bins[index].pull(id)
        self._touch(index)
        return []

    def write_off(self, index: int, quantity: int, behind: int) -> None:
        """A tray has no order, so any of its parts may be the missing ones."""
        self.take(index, quantity, "adjusted")

    def bin_of(self, history: PartHistory) -> int | None:
        """The tray that the part was put in, unless that has been empty since."""
        if history.fate != "stored" or history.bin is None:
            return None
        index: int | None = history.bin - 1
        if not history.number:  # the first release kept bin numbers through a change of limits
            is_comparable = len(history.sizes) == len(self.spec.measured)
            index = self.spec.size_bin(history.sizes) if is_comparable else None
        if index is None or index >= len(self.bins):
            return None
        tray = self.bins[index]
        return index if tray.count and history.number >= tray.since else None

    def bins_with(self, id: str) -> list[int]:
        """The tray of the last part that had this id."""
        index = self.bin_of(history) if (history := self.history(id)) else None
        return [] if index is None else [index]

    def numbers_in(self, index: int) -> list[int] | None:
        """The first and last number of the parts that a tray may hold."""
        return [self.bins[index].since, self.placed]

    def expect_back(self, absence: SavedAbsence) -> None:
        """Only the latest absences are remembered."""
        self._absences = [*self._absences, absence][-REMEMBERED_ABSENCES:]
        self._journal.save(ABSENCES, self.name, value=self._absences.copy)

    def may_be_out(self, history: PartHistory) -> bool:
        """Whether some parts left its tray unused while it may have been there."""
        return history.fate == "stored" and bool(self._absences_around(history))

    def claim_return(self, history: PartHistory, likeness: Likeness) -> bool:
        """A loose part can come back if it may have been among parts that left unused.

        The same size again could also be a late resend, so that counts only while parts are
        known to be out.
        """
        if history.fate != "stored":
            return may_return(history, likeness)
        for absence in self._absences_around(history):
            is_awaited = absence["expected"] and (likeness == "same" or absence.get("to_gauge"))
            if is_awaited or likeness == "other":
                absence["expected"] = max(0, absence["expected"] - 1)
                self._journal.save(ABSENCES, self.name, value=self._absences.copy)
                return True
        return False

    def _absences_around(self, history: PartHistory) -> list[SavedAbsence]:
        """Those that this part may have been among, newest first."""
        return [
            absence
            for absence in reversed(self._absences)
            if absence["bin"] in (None, history.bin)
            and absence["first"] <= history.number <= absence["last"]
        ]

    def _put(self, index: int, part: Part) -> None:
        self._open(index, part.number).put(part)

    def _take(self, index: int, quantity: int, book: Exit, to_gauge: bool) -> list[Part]:
        tray = self.bins[index]
        if book == "used":
            tray.idle_since = self.books["used"]
        else:
            expected = quantity if quantity == tray.count else 0
            self.expect_back(
                SavedAbsence(
                    bin=index + 1,
                    first=tray.since,
                    last=self.placed,
                    expected=expected,
                    to_gauge=to_gauge,
                )
            )
        tray.take(quantity)
        self._touch(index)
        return []

    def _put_back(self, index: int, quantity: int, trace: Trace) -> bool:
        tray, since = self.bins[index], trace["since"]
        if "emptied" in trace and not (self.is_pooled and tray.count):
            contents = self._contents(index, trace["emptied"])
        elif tray.contents and tray.since == since and "emptied" not in trace:
            lots = self._contents(index, trace.get("lots", {}))
            contents = tray.contents._replace(tags=lots.tags, possible_tags=lots.possible_tags)
        elif self.is_pooled:
            out = SavedAbsence(bin=index + 1, first=since, last=self.placed, expected=quantity)
            self.expect_back({**out, "to_gauge": True})
            return False
        else:
            contents = self._strays(index)
        self._open(index, since).add(quantity, contents)
        tray.since = min(tray.since, since)
        return True

    def _change_count(self, index: int, change: int) -> None:
        if change < 0:
            self.take(index, -change, "adjusted")
        else:
            self._enter("adjusted", change)
            self._open(index, self.placed + 1).add(change, self._strays(index))

    def _strays(self, index: int) -> Contents:
        """Parts that were found in a tray. Nobody knows where they came from."""
        contents = Contents.even_over(self.spec.bin_ranges[index])
        return contents._replace(possible_tags=self._unknown_tags())

    def _open(self, index: int, number: int) -> Tray:
        """The tray that is about to get parts, from this number on."""
        tray = self.bins[index]
        if not tray.count:
            tray.since, tray.idle_since = number, self.books["used"]
        self._touch(index)
        return tray

    def _touch(self, index: int) -> None:
        self.version += 1
        self._journal.save(TRAY, self.name, str(index + 1), value=partial(_saved, self.bins[index]))

    def _load(self, saved: State) -> None:
        self._absences = [each.copy() for each in ABSENCES.read(saved, self.name) or []]
        self.bins = [Tray() for _ in range(self.spec.bin_count)]
        for index, tray in enumerate(self.bins):
            tray.idle_since = self.books["used"]  # It is not saved, so a restart gives more time.
            if was := TRAY.read(saved, self.name, str(index + 1)):
                tray.count, tray.since = was["count"], was.get("since", 0)
                before = was.get("before")
                arrivals = [(self._part(each), each["found"]) for each in was.get("latest", [])]
                tray.replay(self._contents(index, before) if before else None, arrivals)
                tray.contents = self._contents(index, was)

    def _contents(self, index: int, saved: SavedContents) -> Contents:
        contents, tags = Contents.even_over(self.spec.bin_ranges[index]), saved.get("tags", {})
        if "contents" in saved:
            mean, sigma, low, high = zip(*saved["contents"], strict=True)
            contents = Contents(mean, tuple(each**2 for each in sigma), low, high)
        possible = {**self._unknown_tags(tags), **saved.get("seen_tags", {})}
        return contents._replace(tags=tags, possible_tags=possible)

    def _part(self, saved: SavedArrival) -> Part:
        return self.with_tags(Part(saved["id"], tuple(saved["sizes"]), 0.0), saved["tags"])


class GradedRack(TrayRack):
    """Parts come sorted into grades by their maker. They have no ids and no readings."""

    @property
    def tag_names(self) -> list[str]:
        """The tags that its deliveries have carried."""
        return sorted(self._tag_names)

    def receive(self, index: int, quantity: int, tags: Mapping[str, str]) -> None:
        """Book in a delivery, if the bin has room for all of it.

        Nobody counts a grade, so picks from the next bin leave its books a little off. A delivery
        that is only that much too large shows that they were, and the bin then counts as full.
        """
        contents = Contents.even_over(self.spec.bin_ranges[index])._replace(tags=tags)
        if self.is_on_hold(contents):
            raise Refused(f"this lot of {self.name} is on hold: keep it out of the rack", "on_hold")
        if self.is_on_hold(contents := self._with_unknown_tags(contents)):
            tag = min(lot.tag for lot in self._lots_on_hold if lot.tag not in tags)
            raise Refused(f"some {self.name} is on hold, so give this delivery's {tag}", "on_hold")
        if self._usable(index) < self.bins[index].count:
            raise Refused(f"{self.bin_name(index)} is on hold: have it cleared first", "on_hold")
        room, capacity = self.room(index), self.spec.bin_capacity
        unsure = min(capacity // 5, self.books["used"] // 20, self.bins[index].count)
        if quantity > room + unsure:
            raise Refused(f"{self.bin_name(index)} has room for {room}, not {quantity}", "no_room")
        if quantity > room:
            self.take(index, quantity - room, "adjusted")
        if not self._tag_names.issuperset(tags):
            self._tag_names.update(tags)
            self._journal.save(DELIVERED_TAGS, self.name, value=partial(sorted, self._tag_names))
        self._enter("received", quantity)
        tray = self._open(index, 0)
        tray.contents = tray.contents and self._with_unknown_tags(tray.contents)
        tray.add(quantity, contents)

    def picked(self, index: int, quantity: int) -> list[Contents]:
        """Any of the tray's parts."""
        return list(map(self._with_unknown_tags, super().picked(index, quantity)))

    def low_grades(self) -> list[int]:
        """The bins to reorder. Unless the line file sets a level, it is a quarter of a bin."""
        level = self.spec.reorder_at
        if level is None:
            level = max(self.spec.bin_capacity // 4, self.spec.quantity - 1)
        return [index for index, count in enumerate(self.counts) if count <= level]

    def require_gauged(self) -> None:
        """Raises Refused, as graded parts are not measured."""
        raise Refused(f"{self.name} is graded, not measured: recount its bins", "not_gauged")

    def numbers_in(self, index: int) -> None:
        """Graded parts are not numbered."""

    def expect_back(self, absence: SavedAbsence) -> None:
        """A graded part comes back by a recount, so there is nothing to note."""

    def _with_unknown_tags(self, contents: Contents) -> Contents:
        """Parts that were delivered without a lot may have any, once lots matter in this rack."""
        return contents._replace(
            possible_tags={**self._unknown_tags(contents.tags), **contents.possible_tags}
        )

    def _unknown_tags(self, known: Iterable[str] = ()) -> dict[str, list[str]]:
        names = self._tag_names.union(lot.tag for lot in self._lots_on_hold)
        return {tag: [ANY_VALUE] for tag in names.difference(known)}

    def _load(self, saved: State) -> None:
        self._tag_names = set(DELIVERED_TAGS.read(saved, self.name) or [])
        super()._load(saved)


def _saved(tray: Tray) -> SavedTray | None:
    if tray.contents is None:
        return None
    saved: SavedTray = {"count": tray.count, "since": tray.since, **_saved_contents(tray.contents)}
    if tray.latest:
        saved["latest"] = [
            {"id": part.id, "sizes": part.sizes, "found": found, "tags": part.tags}
            for part, found, _ in tray.latest
        ]
        if before := tray.latest[0].before:
            saved["before"] = _saved_contents(before)
    return saved


def _saved_contents(contents: Contents) -> SavedContents:
    saved: SavedContents = {
        "contents": [
            [round(mean, 9), round(math.sqrt(variance), 9), low, high]
            for mean, variance, low, high in zip(*contents[:4], strict=True)
        ]
    }
    if contents.tags or contents.possible_tags:
        saved["tags"], saved["seen_tags"] = contents.tags, contents.possible_tags
    return saved

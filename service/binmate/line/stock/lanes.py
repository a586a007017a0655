"""Racks that know each part: first-in, first-out lanes, and slots for one part each."""

from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import PartHistory
from binmate.line.saved.state import PART, SavedPart, State, Trace
from binmate.line.stock.bins import Contents, Lane, Part
from binmate.line.stock.rack import Exit, Likeness, Rack, Spot, may_return


class LaneRack(Rack):
    """Parts queue in lanes, and only the front of a lane can be picked. Slots hold one each."""

    knows_parts = True
    bins: list[Lane]

    def free(self, index: int, own: int = 0) -> int:
        """A lane with an open pick offers nothing, as nobody can tell who will reach it first."""
        return 0 if self.promised[index] > own else self._usable(index)

    def picked(self, index: int, quantity: int) -> list[Contents]:
        """The parts at the front."""
        return [Contents.of_part(part) for part in self.bins[index].parts[:quantity]]

    def trace(self, index: int, quantity: int) -> Trace:
        """The parts at the front, with all that is known of them."""
        parts = self.bins[index].parts[:quantity]
        return {"parts": {str(part.number): _saved(index, part) for part in parts}}

    def remeasure(self, index: int, part: Part) -> Spot:
        """A part keeps its place, unless its new sizes do not belong in its lane."""
        place, was = self._place_of(part.id or None, index)
        size_bin = self.spec.size_bin(part.sizes)
        if size_bin is None or not (self.is_pooled or size_bin == index):
            return super().remeasure(index, part)
        part = self.bins[index].parts[place] = was._replace(sizes=part.sizes)
        self._by_id[part.id][self._by_id[part.id].index((index, was))] = index, part
        self._save(index, part)
        return "stored", index

    def find(self, id: str) -> tuple[int, Part] | None:
        """The bin and the newest part with this id."""
        held = self._by_id.get(id)
        return held[-1] if held else None

    def bins_with(self, id: str) -> list[int]:
        """The lanes that hold a part with this id."""
        return [index for index, _ in self._by_id.get(id, [])]

    def bin_of(self, history: PartHistory) -> int | None:
        """The lane that holds the part."""
        found = self.find(history.id)
        return found[0] if found else None

    def pull(self, id: str | None, index: int) -> list[Part]:
        """Take a part from anywhere in its lane."""
        place, part = self._place_of(id, index)
        del self.bins[index].parts[place]
        self._enter("adjusted", -1)
        self._forget(index, part)
        return [part]

    def write_off(self, index: int, quantity: int, behind: int) -> None:
        """Each of the parts is recorded as removed."""
        for part in self.bins[index].parts[behind : behind + quantity]:
            self.record_fates(self.pull(part.id, index), "removed")

    def claim_return(self, history: PartHistory, likeness: Likeness) -> bool:
        """A known part cannot come back while it is still here."""
        return history.id not in self._by_id and may_return(history, likeness)

    def _place_of(self, id: str | None, index: int) -> tuple[int, Part]:
        if id is None:
            raise Refused("part is missing")
        return max(each for each in enumerate(self.bins[index].parts) if each[1].id == id)

    def _load(self, saved: State) -> None:
        self.bins = [Lane() for _ in range(self.spec.bin_count)]
        # With `repeat_seconds`, an id can come round again while its last bearer is still here.
        self._by_id: dict[str, list[tuple[int, Part]]] = {}
        for index, part in saved_parts(saved, self.name):
            self._add(index, self.with_tags(part, part.tags))

    def _put(self, index: int, part: Part) -> None:
        self._add(index, part)
        self._save(index, part)

    def _save(self, index: int, part: Part) -> None:
        self.version += 1
        saved = _saved(index, part)
        PART.write(self._journal.changes.state, self.name, str(part.number), value=saved)

    def _take(self, index: int, quantity: int, book: Exit, to_gauge: bool) -> list[Part]:
        parts = self.bins[index].parts
        taken, parts[:quantity] = parts[:quantity], []
        for part in taken:
            self._forget(index, part)
        return taken

    def _put_back(self, index: int, quantity: int, trace: Trace) -> bool:
        parts = [_part(int(number), part) for number, part in trace["parts"].items()]
        # A lane keeps the order of arrival, and another station may have put back older parts.
        held = self.bins[index].parts
        if held and (self.room(index) < quantity or held[0].number < parts[-1].number):
            self.record_fates(parts, "sent_to_gauge")
            return False
        self.record_fates(parts, "stored")
        for part in parts:
            self._put(index, self.with_tags(part, part.tags))
            self._by_id[part.id].sort(key=lambda held: held[1].number)
        self.bins[index].parts.sort(key=lambda part: part.number)
        return True

    def _change_count(self, index: int, change: int) -> None:
        raise Refused(
            f"a count does not say which parts {self.bin_name(index)} holds: "
            "remove a part by its id, or empty the bin and gauge its parts again",
            "parts_unknown",
        )

    def _add(self, index: int, part: Part) -> None:
        self.bins[index].parts.append(part)
        self._by_id.setdefault(part.id, []).append((index, part))

    def _forget(self, index: int, part: Part) -> None:
        self._by_id[part.id].remove((index, part))
        if not self._by_id[part.id]:
            del self._by_id[part.id]
        self.version += 1
        PART.write(self._journal.changes.state, self.name, str(part.number), value=None)


def saved_parts(saved: State, component: str) -> list[tuple[int, Part]]:
    """A component's stored parts, oldest first, each with the index of its bin."""
    numbered = sorted((int(number), part) for number, part in PART.under(saved, component))
    return [(part["bin"] - 1, _part(number, part)) for number, part in numbered]


def _part(number: int, saved: SavedPart) -> Part:
    return Part(saved["id"], tuple(saved["sizes"]), saved["arrived"], saved.get("tags", {}), number)


def _saved(index: int, part: Part) -> SavedPart:
    saved: SavedPart = {
        "id": part.id,
        "bin": index + 1,
        "sizes": list(part.sizes),
        "arrived": round(part.arrived, 3),
    }
    if part.tags:
        saved["tags"] = dict(part.tags)
    return saved

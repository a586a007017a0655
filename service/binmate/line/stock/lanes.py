"""Racks that know each part: first-in, first-out lanes, and slots for one part each."""

from binmate.line.protocol.refusals import Refused
from binmate.line.saved.records import PartHistory
from binmate.line.saved.state import PART, SavedPart, State
from binmate.line.stock.bins import Lane, Part
from binmate.line.stock.rack import Exit, Rack
from binmate.product.linefile import LineFile


class LaneRack(Rack):
    """Parts queue in lanes, and only the front of a lane can be picked."""

    def __init__(self, line_file: LineFile, name: str, saved: State) -> None:
        super().__init__(line_file, name, saved)
        self.bins = self.lanes = [Lane() for _ in range(self.spec.bin_count)]
        # With `repeat_seconds`, an id can come round again while its last bearer is still here.
        self._by_id: dict[str, list[tuple[int, Part]]] = {}
        for index, part in saved_parts(saved, name):
            self._hold(index, part)

    def find(self, id: str) -> tuple[int, Part] | None:
        """The bin and the newest part with this id."""
        held = self._by_id.get(id)
        return held[-1] if held else None

    def bins_with(self, id: str) -> list[int]:
        """The lanes that hold a part with this id."""
        return [index for index, _ in self._by_id.get(id, [])]

    def free(self, index: int) -> int:
        """A lane with an open pick offers nothing, as nobody can tell who will reach it first."""
        return 0 if self.promised[index] else len(self.lanes[index].parts)

    def bin_of(self, history: PartHistory) -> int | None:
        """The lane that holds the part."""
        found = self.find(history.id)
        return found[0] if found else None

    def pull(self, id: str | None, index: int) -> list[Part]:
        """Take a part from anywhere in its lane."""
        if id is None:
            raise Refused("part is missing")
        parts = self.lanes[index].parts
        part = next(each for each in reversed(parts) if each.id == id)
        parts.remove(part)
        self._enter("adjusted", -1)
        self._forget(index, part)
        return [part]

    def claim_return(self, history: PartHistory, is_same_size: bool) -> bool:
        """A known part can come back unless it is still here, was used, or was never stored."""
        is_final = history.fate in ("used", "out_of_tolerance", "no_room")
        return not is_final and history.id not in self._by_id

    def _put(self, index: int, part: Part) -> None:
        self._hold(index, part)
        self.changed_bins.add(index)
        saved: SavedPart = {
            "id": part.id,
            "bin": index + 1,
            "sizes": list(part.sizes),
            "arrived": round(part.arrived, 3),
        }
        if part.tags:
            saved["tags"] = dict(part.tags)
        PART.write(self.unsaved, self.name, str(part.number), value=saved)

    def _take(self, index: int, quantity: int, book: Exit) -> list[Part]:
        parts = self.lanes[index].parts
        taken, parts[:quantity] = parts[:quantity], []
        for part in taken:
            self._forget(index, part)
        return taken

    def _change_count(self, index: int, change: int) -> None:
        raise Refused(
            f"a count does not say which parts {self.bin_name(index)} holds: "
            "remove a part by its id, or empty the bin and gauge its parts again",
            "parts_unknown",
        )

    def _hold(self, index: int, part: Part) -> None:
        self.lanes[index].parts.append(part)
        self._by_id.setdefault(part.id, []).append((index, part))

    def _forget(self, index: int, part: Part) -> None:
        self._by_id[part.id].remove((index, part))
        if not self._by_id[part.id]:
            del self._by_id[part.id]
        self.changed_bins.add(index)
        PART.write(self.unsaved, self.name, str(part.number), value=None)


class SlotRack(LaneRack):
    """Each part has a slot to itself, whatever its size."""

    def _bin_for(self, part: Part, size_bin: int) -> int | None:
        return next((index for index, slot in enumerate(self.lanes) if not slot.parts), None)


def saved_parts(saved: State, component: str) -> list[tuple[int, Part]]:
    """A component's stored parts, oldest first, each with the index of its bin."""
    numbered = sorted((int(number), part) for number, part in PART.under(saved, component))
    return [
        (
            part["bin"] - 1,
            Part(part["id"], tuple(part["sizes"]), part["arrived"], part.get("tags", {}), number),
        )
        for number, part in numbered
    ]

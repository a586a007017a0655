"""One component's bins and books. Every change here keeps the books balanced."""

from collections.abc import Mapping
from typing import Literal

from binmate.line.messages import Json
from binmate.line.quality.recent_readings import RecentReadings
from binmate.line.stock.bins import Lane, Part, Tray
from binmate.product.component import Component

Status = Literal["stored", "out_of_tolerance", "no_room"]
BOOKS = ("received", "used", "out_of_tolerance", "no_room", "set_aside", "adjusted")


def bin_field(component: str, index: int) -> str:
    return f"bin:{component}:{index + 1}"


def saved_parts(saved_bin: Json) -> list[Part]:
    return [Part(p["id"], tuple(p["sizes"]), p["arrived"]) for p in saved_bin.get("parts", [])]


class Rack:
    def __init__(self, name: str, spec: Component, saved: Mapping[str, Json]) -> None:
        self.name, self.spec = name, spec
        stored = [saved.get(bin_field(name, index), {}) for index in range(spec.bin_count)]
        self.bins: list[Tray | Lane] = [
            Lane(saved_parts(each)) if spec.knows_parts else Tray(each.get("count", 0))
            for each in stored
        ]
        self.lanes = [each for each in self.bins if isinstance(each, Lane)]
        self.books: dict[str, int] = dict.fromkeys(BOOKS, 0) | saved.get(f"books:{name}", {})
        self.window = RecentReadings(spec, saved.get(f"sizes:{name}", {}))
        self.promised = [0] * spec.bin_count  # parts in open instructions
        self.places = {p.id: index for index, lane in enumerate(self.lanes) for p in lane.parts}
        self.corrected: set[str] = set()  # ids of the parts that a correction has just taken
        self.stirred = set(range(spec.bin_count))  # bins whose offers are out of date
        self._unsaved_bins: set[int] = set()
        self._saved_books = dict(self.books)

    @property
    def counts(self) -> list[int]:
        return [each.count for each in self.bins]

    def free(self, index: int) -> int:
        """Parts that a station may be sent for. A lane with an open pick offers none."""
        if self.lanes and self.promised[index]:
            return 0
        return self.bins[index].count - self.promised[index]

    def is_full(self, index: int) -> bool:
        return self.bins[index].count >= self.spec.bin_capacity

    def accept(self, part: Part) -> tuple[Status, int | None]:
        """Take in a part from the gauge."""
        self.books["received"] += 1
        self.window.add(part.sizes)
        return self.place(part)

    def place(self, part: Part) -> tuple[Status, int | None]:
        """Give a part that the books already count its bin, or another fate."""
        index = self.spec.size_bin(part.sizes)
        if index is None:
            self.books["out_of_tolerance"] += 1
            return "out_of_tolerance", None
        if self.spec.storage == "slots":
            index = next((i for i, slot in enumerate(self.lanes) if not slot.parts), 0)
        if self.is_full(index):
            self.books["no_room"] += 1
            return "no_room", None
        self.bins[index].put(part)
        if self.lanes:
            self.places[part.id] = index
        self._touch(index)
        return "stored", index

    def add(self, index: int, quantity: int, book: Literal["received", "adjusted"]) -> None:
        """Put loose parts of unknown size in a tray."""
        tray = self.bins[index]
        assert isinstance(tray, Tray)
        tray.count += quantity
        self.books[book] += quantity
        self._touch(index)

    def take(
        self, index: int, quantity: int, book: Literal["used", "set_aside", "adjusted"]
    ) -> list[Part]:
        """Take parts from the front of a bin. Returns those that are known."""
        parts = self.bins[index].take(quantity)
        for part in parts:
            del self.places[part.id]
        if book == "adjusted":
            self.corrected.update(part.id for part in parts)
        self.books[book] += -quantity if book == "adjusted" else quantity
        self._touch(index)
        return parts

    def find(self, part_id: str) -> Part:
        return next(p for p in self.lanes[self.places[part_id]].parts if p.id == part_id)

    def pull(self, part_id: str) -> None:
        """Take a known part from anywhere in its lane, as a correction."""
        part, index = self.find(part_id), self.places.pop(part_id)
        self.lanes[index].parts.remove(part)
        self.books["adjusted"] -= 1
        self.corrected.add(part_id)
        self._touch(index)

    def promise(self, index: int, quantity: int) -> None:
        """Hold parts for an instruction. A negative quantity lets them go."""
        self.promised[index] += quantity
        self.stirred.add(index)

    def unsaved(self) -> dict[str, Json]:
        """The state fields that have changed since the last call."""
        fields = {bin_field(self.name, i): self.bins[i].saved() for i in self._unsaved_bins}
        self._unsaved_bins.clear()
        if self.books != self._saved_books:
            self._saved_books = fields[f"books:{self.name}"] = dict(self.books)
        if window := self.window.unsaved():
            fields[f"sizes:{self.name}"] = window
        return fields

    def _touch(self, index: int) -> None:
        self._unsaved_bins.add(index)
        self.stirred.add(index)

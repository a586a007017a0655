"""Commands that change the stock: deliveries of graded parts, and corrections."""

from collections.abc import Mapping
from dataclasses import dataclass

from binmate.line.arguments import Arguments
from binmate.line.journal import Journal
from binmate.line.messages import Json, Refused
from binmate.line.records import fate_key, reading_key
from binmate.line.stock.bins import Part
from binmate.line.stock.rack import Rack


@dataclass
class StockCommands:
    """Each checks everything before it changes anything, and returns its response's fields."""

    racks: Mapping[str, Rack]
    journal: Journal
    clock: float

    def receive(self, arguments: Arguments) -> Json:
        rack = arguments.rack(self.racks)
        if rack.spec.supply != "graded":
            raise Refused(f"{rack.name} is gauged, so its parts come in by readings")
        index, quantity = arguments.bin(rack), arguments.whole("quantity", least=1)
        room = max(0, rack.spec.bin_capacity - rack.bins[index].count)
        if quantity > room:
            raise Refused(f"{_bin_name(rack, index)} has room for {room}, not {quantity}")
        rack.add(index, quantity, "received")
        return {"count": rack.bins[index].count}

    def recount(self, arguments: Arguments) -> Json:
        rack = arguments.rack(self.racks)
        index, count = arguments.bin(rack), arguments.whole("count", least=0)
        change = count - rack.bins[index].count
        if change > 0 and count > rack.spec.bin_capacity:
            raise Refused(f"{_bin_name(rack, index)} holds at most {rack.spec.bin_capacity}")
        if rack.lanes and count and change:
            raise Refused(
                f"a count does not say which parts {_bin_name(rack, index)} holds: "
                "remove a part by its id, or empty the bin and measure its parts again"
            )
        if change > 0:
            rack.add(index, change, "adjusted")
        return self._take_out(rack, index, -change) if change < 0 else {"adjusted": change}

    def empty(self, arguments: Arguments) -> Json:
        rack = arguments.rack(self.racks)
        index = arguments.bin(rack)
        count = rack.bins[index].count
        return self._take_out(rack, index, count) if count else {"adjusted": 0, "parts": []}

    def remove(self, arguments: Arguments) -> Json:
        rack = arguments.rack(self.racks)
        arguments.only("component", "part", "bin", "quantity")
        if "part" not in arguments and "bin" not in arguments:
            raise Refused("give a part or a bin")
        if "part" not in arguments:
            index = arguments.bin(rack)
            quantity = arguments.whole("quantity", least=1) if "quantity" in arguments else 1
            return self._take_out(rack, index, quantity)
        part = arguments.text("part")
        place = self._whereabouts(rack, part)
        if place is None:
            raise Refused(f"{rack.name} {part!r} is not in the rack")
        self._pull(rack, part, place)
        self.journal.record(fate_key(rack.name, part), {"fate": "removed"})
        return {"adjusted": -1, "parts": [part]}

    def remeasure(self, arguments: Arguments) -> Json:
        """Place a part by its new sizes. One that had left the rack unused comes back in."""
        rack = arguments.rack(self.racks)
        if rack.spec.supply == "graded":
            raise Refused(f"{rack.name} is graded, not measured: recount its bins")
        arguments.only("component", "part", "bin", "value", "values")
        sizes = arguments.sizes(rack.spec)
        part = arguments.text("part") if rack.lanes or "part" in arguments else ""
        place = self._whereabouts(rack, part) if part else arguments.bin(rack)
        if place is not None:
            self._pull(rack, part, place)
        rack.books["adjusted"] += 1
        status, index = rack.place(Part(part, sizes, self.clock))
        placed = {"bin": None if index is None else index + 1}
        if part:
            fate = {"fate": status, "sizes": list(sizes)} | placed
            self.journal.record(fate_key(rack.name, part), fate)
        return {"status": status} | placed

    def _whereabouts(self, rack: Rack, part: str) -> int | None:
        """The bin that a part was last put in, or None if it has left the rack unused."""
        if part in rack.places:
            return rack.places[part]
        fate = self.journal.recall(fate_key(rack.name, part))
        last = fate or self.journal.recall(reading_key(rack.name, part))
        if last is None:
            raise Refused(f"no {rack.name} {part!r} is on record")
        if last.get("fate") == "used":
            raise Refused(f"{rack.name} {part!r} was used in {last['instruction']}")
        # By its sizes, not its old bin number, which a change of bin limits may have outdated.
        in_tray = (
            not rack.lanes and last.get("bin") and len(last["sizes"]) == len(rack.spec.measured)
        )
        return rack.spec.size_bin(tuple(last["sizes"])) if in_tray else None

    def _pull(self, rack: Rack, part: str, index: int) -> None:
        if rack.lanes:
            rack.pull(part)
        else:
            self._take_out(rack, index, 1)

    def _take_out(self, rack: Rack, index: int, quantity: int) -> Json:
        if quantity > rack.bins[index].count:
            raise Refused(
                f"{_bin_name(rack, index)} holds {rack.bins[index].count}, not {quantity}"
            )
        parts = [part.id for part in rack.take(index, quantity, "adjusted")]
        for part in parts:
            self.journal.record(fate_key(rack.name, part), {"fate": "removed"})
        return {"adjusted": -quantity, "parts": parts}


def _bin_name(rack: Rack, index: int) -> str:
    return f"{rack.name} bin {index + 1}"

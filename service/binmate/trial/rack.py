"""One component's physical bins. It shares no code with the line that it is held against."""

from collections import Counter, deque
from random import Random

from binmate.line.messages import Json
from binmate.product.component import Component, Sizes
from binmate.trial.parts import Part

COUNTERS = ("received", "used", "out_of_tolerance", "no_room", "set_aside", "adjusted")


class Violation(Exception):
    """The line asked for something impossible, or its books differ from the rack."""


class Rack:
    """In a bin, None is a part that was not gauged here: a graded one, or one taken over."""

    def __init__(self, name: str, component: Component, rng: Random) -> None:
        self.name, self.component, self._rng = name, component, rng
        self.bins: list[deque[Part | None]] = [deque() for _ in range(component.bin_count)]
        self.books: Counter[str] = Counter()
        self._opening: Counter[str] = Counter()  # what the line had booked beyond our own work
        self._out_of_order: dict[str, Part] = {}
        self._limits = [feature.limits for feature in component.measured.values()]

    def put(self, part: Part, placement: Json) -> None:
        status = placement["status"]
        within = all(lo <= x <= hi for x, (lo, hi) in zip(part.reading, self._limits, strict=True))
        if within == (status == "out_of_tolerance"):
            read = ", ".join(map(str, part.reading))
            raise Violation(f"{self.name} {part.id} read {read} and was called {status}")
        if status == "stored":
            self._with_room(placement["bin"], 1).append(part)
        else:
            self.books[status] += 1
        self.books["received"] += 1

    def receive(self, number: int, quantity: int) -> None:
        self._with_room(number, quantity).extend([None] * quantity)
        self.books["received"] += quantity

    def take(self, pick: Json, fate: str) -> list[Sizes | None]:
        """The true sizes of the parts that the operator's hand finds; None where unknown."""
        number, quantity = pick["bin"], pick["quantity"]
        parts = self._bin(number)
        if len(parts) < quantity:
            raise Violation(f"{self.name} bin {number} holds {len(parts)}, not {quantity}")
        if self.component.knows_parts:
            if parts[0] is None:
                parts[0] = self._out_of_order.pop(pick["part"], None)
            elif parts[0].id != pick["part"]:
                front = parts[0].id
                raise Violation(f"{self.name} bin {number} offers {front}, not {pick['part']}")
        self.books[fate] += quantity
        return [self._take_one(number) for _ in range(quantity)]

    def differences(self, said: Json) -> list[str]:
        """Where this component's entry in a published stock is wrong."""
        true: Json = {key: self._opening[key] + self.books[key] for key in COUNTERS}
        true["bins"] = [len(parts) for parts in self.bins]
        return [
            f"{self.name} {key}: the books say {said.get(key)}, the floor {value}"
            for key, value in true.items()
            if said.get(key) != value
        ]

    def take_over(self, said: Json) -> None:
        """Believe the published counts. In lanes, believe the order that picks will name."""
        if len(said["bins"]) != len(self.bins):
            raise Violation(f"{self.name} has {len(said['bins'])} bins, not {len(self.bins)}")
        self._opening = Counter({key: said[key] - self.books[key] for key in COUNTERS})
        for parts, count in zip(self.bins, said["bins"], strict=True):
            if self.component.knows_parts:
                self._out_of_order |= {part.id: part for part in parts if part}
                parts.clear()
            while len(parts) > count:
                parts.pop()
            parts.extend([None] * (count - len(parts)))

    def _bin(self, number: int) -> deque[Part | None]:
        if not isinstance(number, int) or not 1 <= number <= len(self.bins):
            raise Violation(f"{self.name} has no bin {number}")
        return self.bins[number - 1]

    def _with_room(self, number: int, quantity: int) -> deque[Part | None]:
        parts = self._bin(number)
        if len(parts) + quantity > self.component.bin_capacity:
            raise Violation(f"{self.name} bin {number} is too full to take {quantity} more")
        return parts

    def _take_one(self, number: int) -> Sizes | None:
        parts = self.bins[number - 1]
        if self.component.supply == "graded":
            parts.pop()
            return tuple(self._rng.uniform(*r) for r in self.component.bin_ranges[number - 1])
        if not self.component.knows_parts:
            parts.rotate(self._rng.randrange(len(parts)))
        part = parts.popleft()
        return part.sizes if part else None

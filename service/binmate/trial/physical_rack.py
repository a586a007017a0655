"""One component's physical bins.

This file shares no code with the line's own racks, so that it can be a check on them.
"""

from collections import Counter, deque
from random import Random

from binmate.product.component import Component, Sizes
from binmate.trial.habits import Habits
from binmate.trial.payloads import Json
from binmate.trial.supply import TruePart

COUNTERS = ("received", "used", "out_of_tolerance", "no_room", "set_aside", "adjusted")


class Violation(Exception):
    """The line asked for something impossible, or its books differ from the rack."""


class PhysicalRack:
    """The parts that really lie in each bin, and the floor's own count of what became of them.

    In a bin, None stands for a part that the floor has not gauged: a graded one, or one that was
    there before the floor took over. Bins are numbered from 1, as in the line's messages.

    The line cannot know of a slip. So where the operator slips, it is no violation that a bin
    overflows or that a lane offers another part than the line names.
    """

    def __init__(self, name: str, component: Component, rng: Random, habits: Habits) -> None:
        self.name, self.component, self._rng, self._habits = name, component, rng, habits
        self.bins: list[deque[TruePart | None]] = [deque() for _ in range(component.bin_count)]
        self.books: Counter[str] = Counter()
        self._opening: Counter[str] = Counter()  # What the line has booked beyond our own work.
        self._out_of_order: dict[str, TruePart] = {}
        self._features = list(component.measured.values())
        self._limits = [feature.limits for feature in self._features]

    def put(self, part: TruePart, placement: Json) -> None:
        """Do with a gauged part as its placement says."""
        status = placement["status"]
        if status == "held":  # It goes into quarantine, and is in nobody's books.
            return
        if status == "gone":
            raise Violation(f"{self.name} {part.id} is a new part, but was taken for a repeat")
        within = all(lo <= x <= hi for x, (lo, hi) in zip(part.reading, self._limits, strict=True))
        if within == (status == "out_of_tolerance"):
            read = ", ".join(map(str, part.reading))
            raise Violation(f"{self.name} {part.id} read {read} and was called {status}")
        if status == "stored":
            self._with_room(self._misplaced(placement["bin"]), 1).append(part)
        else:
            self.books[status] += 1
        self.books["received"] += 1

    def receive(self, number: int, quantity: int) -> None:
        """Put a delivery of graded parts into their bin."""
        self._with_room(number, quantity).extend([None] * quantity)
        self.books["received"] += quantity

    def take(self, pick: Json, fate: str) -> list[TruePart | None]:
        """The parts that the operator's hand finds. `fate` is the counter that they go under."""
        number, quantity = pick["bin"], pick["quantity"]
        parts = self.bin(number)
        if len(parts) < quantity:
            raise Violation(f"{self.name} bin {number} holds {len(parts)}, not {quantity}")
        self.books[fate] += quantity
        if not self.component.knows_parts:
            return [self._take_any(number) for _ in range(quantity)]
        if parts[0] is None:
            parts[0] = self._out_of_order.pop(pick["part"], None)
        elif parts[0].id != pick["part"] and not self._habits.errs:
            raise Violation(f"{self.name} bin {number} offers {parts[0].id}, not {pick['part']}")
        return [parts.popleft() for _ in range(quantity)]

    def slipped(self, pick: Json, spoken_for: Counter[tuple[str, int]]) -> Json:
        """The pick as the operator makes it, which now and then is from a neighbouring bin."""
        if self._rng.random() >= self._habits.slip:
            return pick
        beside = [
            number
            for number in self._beside(pick["bin"])
            if len(self.bin(number)) - spoken_for[self.name, number] >= pick["quantity"]
        ]
        return pick | {"bin": self._rng.choice(beside)} if beside else pick

    def clear(self, number: int) -> list[TruePart]:
        """Take every part out of a bin, and give those that the floor can gauge again."""
        parts = self.bin(number)
        known = [part for part in parts if part]
        self.books["adjusted"] -= len(parts)
        parts.clear()
        return known

    def bin(self, number: int) -> deque[TruePart | None]:
        """The parts in a bin. In a lane, the one at the front comes first."""
        if not isinstance(number, int) or not 1 <= number <= len(self.bins):
            raise Violation(f"{self.name} has no bin {number}")
        return self.bins[number - 1]

    def differences(self, said: Json) -> list[str]:
        """Where this component's entry in a published stock is wrong."""
        true: Json = {key: self._opening[key] + self.books[key] for key in COUNTERS}
        true["bins"] = [len(parts) for parts in self.bins]
        if self._habits.errs:
            del true["bins"], true["adjusted"]
        return [
            f"{self.name} {key}: the books say {said.get(key)}, the floor {value}"
            for key, value in true.items()
            if said.get(key) != value
        ]

    def take_over(self, said: Json) -> None:
        """Believe the published counts. In lanes, believe the order that later picks name."""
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

    def _beside(self, number: int) -> list[int]:
        return [each for each in (number - 1, number + 1) if 1 <= each <= len(self.bins)]

    def _misplaced(self, number: int) -> int:
        """The bin that a part lands in, which now and then is a neighbour of the right one."""
        if self._habits.misplace and self._rng.random() < self._habits.misplace:
            return self._rng.choice(self._beside(number) or [number])
        return number

    def _with_room(self, number: int, quantity: int) -> deque[TruePart | None]:
        parts = self.bin(number)
        if len(parts) + quantity > self.component.bin_capacity and not self._habits.errs:
            raise Violation(f"{self.name} bin {number} is too full to take {quantity} more")
        return parts

    def _take_any(self, number: int) -> TruePart | None:
        parts = self.bin(number)
        if self.component.supply == "graded":
            parts.pop()
            sizes = self._graded_sizes(number)
            return TruePart(self.name, "", sizes, sizes)
        parts.rotate(self._rng.randrange(len(parts)))
        return parts.popleft()

    def _graded_sizes(self, number: int) -> Sizes:
        """Sizes that are spread evenly over a grade."""
        ranges = self.component.bin_ranges[number - 1]
        return tuple(
            self._rng.choice([mark for mark in feature.listed_sizes if low <= mark <= high])
            if feature.marks
            else self._rng.uniform(low, high)
            for feature, (low, high) in zip(self._features, ranges, strict=True)
        )

"""The shop floor: it does as the line says, keeps its own books, and measures what it built."""

from collections import Counter
from collections.abc import Sequence
from random import Random
from statistics import fmean

from binmate.line.messages import Json, Result
from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.trial.parts import Part
from binmate.trial.rack import Rack, Violation
from binmate.trial.score import Score, Spread

RESULTS = ("done", "passed", "failed")


class Floor:
    """Every method raises Violation when it is asked for what a real floor could not do."""

    def __init__(self, line_file: LineFile, seed: int) -> None:
        self.line_file = line_file
        rng = Random(seed)
        self.racks = {name: Rack(name, spec, rng) for name, spec in line_file.components.items()}
        self._graded = [rack for rack in self.racks.values() if rack.component.supply == "graded"]
        self._whole = [
            (position.component, line_file.components[position.component].quantity)
            for position in line_file.positions
        ]
        self._results: Counter[str] = Counter()
        self._opening: Counter[str] = Counter()
        self._promised = 0.0
        self._spreads = {name: Spread() for name in line_file.fits}

    def put(self, part: Part, placement: Json) -> None:
        self.racks[part.component].put(part, placement)

    def deliveries(self) -> list[Json]:
        """The arguments of a `receive` command for each graded bin that runs low."""
        return [
            delivery
            for rack in self._graded
            for delivery in top_ups(rack.name, rack.component, [len(b) for b in rack.bins])
        ]

    def receive(self, delivery: Json, response: Json) -> None:
        if not response["ok"]:
            raise Violation(f"a delivery of {delivery['component']} got: {response['error']}")
        self.racks[delivery["component"]].receive(delivery["bin"], delivery["quantity"])

    def carry_out(self, instruction: Json) -> Result:
        """Take the parts, and return the result to confirm."""
        picks = instruction["picks"]
        if instruction["action"] == "set_aside":
            for pick in picks:
                self.racks[pick["component"]].take(pick, "set_aside")
            return "done"
        if [(pick["component"], pick["quantity"]) for pick in picks] != self._whole:
            raise Violation(f"instruction {instruction['id']} is not one whole assembly")
        sizes: dict[str, float] = {}
        for position, pick in zip(self.line_file.positions, picks, strict=True):
            taken = self.racks[position.component].take(pick, "used")
            if None not in taken:
                means = map(fmean, zip(*filter(None, taken), strict=True))
                sizes.update(zip(position.sizes, means, strict=True))
        result: Result = "done"
        if len(sizes) == len(self.line_file.size_names):
            result = self._inspect(sizes)
            self._promised += instruction["pass_probability"]
        self._results[result] += 1
        return result

    def differences(self, stock: Json) -> list[str]:
        """Where a published stock differs from the floor. Empty if the books are right."""
        found = [
            difference
            for name, rack in self.racks.items()
            for difference in rack.differences(stock["components"].get(name, {}))
        ]
        for result in RESULTS:
            said, true = stock["assemblies"][result], self._opening[result] + self._results[result]
            if said != true:
                found.append(f"assemblies {result}: the books say {said}, the floor {true}")
        return found

    def take_over(self, stock: Json) -> None:
        """Start from a published stock. The score still counts only this floor's own work."""
        if stock["components"].keys() != self.racks.keys():
            raise Violation(f"the line's components are {', '.join(stock['components'])}")
        for name, rack in self.racks.items():
            rack.take_over(stock["components"][name])
        self._opening = Counter({r: stock["assemblies"][r] - self._results[r] for r in RESULTS})

    def score(self) -> Score:
        surplus = self._sets("no_room", "set_aside")
        left = surplus + self._sets("used", "out_of_tolerance") or 1.0
        inspected = self._results["passed"] + self._results["failed"] or 1
        first_pass = self._results["passed"] / inspected
        fits = self.line_file.fits
        return Score(
            sets=int(self._sets("received")),
            assemblies=self._results.total(),
            failed=self._results["failed"],
            uninspected=self._results["done"],
            good_per_1000=1000 * first_pass * self._results.total() / left,
            surplus_per_1000=1000 * surplus / left,
            first_pass=first_pass,
            promised_first_pass=self._promised / inspected,
            cpk={name: spread.cpk(*fits[name].limits) for name, spread in self._spreads.items()},
        )

    def _inspect(self, sizes: dict[str, float]) -> Result:
        good = True
        for name, value in self.line_file.fit_values(sizes).items():
            self._spreads[name].add(float(value))
            good &= bool(self.line_file.fits[name].holds(value))
        return "passed" if good else "failed"

    def _sets(self, *counters: str) -> float:
        """How many sets' worth of gauged parts these counters hold."""
        return fmean(
            sum(self.racks[name].books[counter] for counter in counters)
            / self.line_file.parts_per_assembly(name)
            for name in self.line_file.gauged
        )


def top_ups(name: str, component: Component, counts: Sequence[int]) -> list[Json]:
    """Deliveries that fill each grade that is under half full, or short for one assembly."""
    capacity = component.bin_capacity
    need = component.quantity * len(component.positions or [name])
    return [
        {"component": name, "bin": number, "quantity": capacity - count}
        for number, count in enumerate(counts, 1)
        if count < min(capacity, max(capacity / 2, need))
    ]

"""The shop floor: the physical racks, and the bench at which assemblies are built and measured."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from random import Random

from binmate.product.component import Component
from binmate.product.linefile import LineFile
from binmate.product.product import Product
from binmate.trial.habits import IDEAL, Habits
from binmate.trial.payloads import Json
from binmate.trial.physical_rack import PhysicalRack, Violation
from binmate.trial.score import Tally
from binmate.trial.supply import TruePart

RESULTS = ("done", "passed", "failed")
Picked = dict[str, list[TruePart | None]]  # The parts that were taken, by position.


class Floor:
    """Does as placements and instructions say, and keeps books of its own.

    Every method raises Violation when it is asked for what a real floor could not do.
    """

    def __init__(self, line_file: LineFile, seed: int, habits: Habits = IDEAL) -> None:
        self.line_file, self._habits = line_file, habits
        self._rng = Random(seed)
        self.racks = {
            name: PhysicalRack(name, component, self._rng, habits)
            for name, component in line_file.components.items()
        }
        self.tally = Tally(line_file, self.racks, habits.parts_per_set(line_file))
        self.wanted: dict[str, tuple[str, int]] = {}  # By order: its variant, and how many more.
        self._graded = [rack for rack in self.racks.values() if rack.component.supply == "graded"]
        self.results: Counter[str] = Counter()  # What the line's counts of assemblies must be.
        # Parts have gone into these bins since the last look for parts that were left over.
        self._just_filled: set[tuple[str, int | None]] = set()

    def put(self, part: TruePart, placement: Json) -> None:
        """Do with a gauged part as its placement says."""
        self.racks[part.component].put(part, placement)
        self._just_filled.add((part.component, placement.get("bin")))

    def deliveries(self) -> list[Json]:
        """The arguments of a `receive` command for each grade that is running low."""
        return [
            delivery
            for rack in self._graded
            for delivery in top_ups(rack.name, rack.component, [len(b) for b in rack.bins])
        ]

    def short_pick(self, instruction: Json) -> Json | None:
        """The first pick whose bin does not hold as many parts as the instruction takes from it."""
        picks: list[Json] = instruction["picks"]
        wanted = _wanted(picks)
        for pick in picks:
            name, number = pick["component"], pick["bin"]
            if len(self.racks[name].bin(number)) < wanted[name, number]:
                return pick
        return None

    def leftovers(self, instruction: Json) -> list[Json]:
        """The picks that should have emptied their bins, and are seen not to have.

        A part that has only just been put there surprises nobody.
        """
        filled, self._just_filled = self._just_filled, set()
        return [
            pick
            for pick in instruction["picks"]
            if self._habits.notice
            and pick.get("empties")
            and pick["component"] in self.line_file.gauged
            and (pick["component"], pick["bin"]) not in filled
            and self.racks[pick["component"]].bin(pick["bin"])
            and self._rng.random() < self._habits.notice
        ]

    def set_aside(self, instruction: Json) -> list[TruePart]:
        """Take out the parts that a `set_aside` instruction names, and give the gauged ones."""
        taken = [self.racks[p["component"]].take(p, "set_aside") for p in instruction["picks"]]
        return [part for parts in taken for part in parts if part and part.id]

    def mate(self, instruction: Json) -> Json:
        """Build an assembly, perhaps inspect it, and give what its confirmation says of it."""
        product = self._product_of(instruction)
        self._check_whole(instruction, product)
        picked = self._pick(instruction["picks"])
        if any(None in parts for parts in picked.values()):
            self.results["done"] += 1
            self.tally.count_assembly(instruction, "done", {})
            self._count_for_order(instruction)
            return {"result": "done"}
        parts = {position: list(filter(None, taken)) for position, taken in picked.items()}
        sizes = _sizes(product, parts)
        values = {each.name: float(each(sizes)) for each in product.conditions}
        keeps_tags = _keeps_tag_rules(product, parts)
        if not keeps_tags and not self._habits.errs:
            raise Violation(f"instruction {instruction['id']} breaks a rule on the parts' tags")
        fits = all(each.holds(values[each.name]) for each in product.conditions)
        result = "passed" if fits and keeps_tags else "failed"
        self.tally.count_assembly(instruction, result, values)
        if self._habits.inspect < 1 and self._rng.random() >= self._habits.inspect:
            result = "done"
        self.results[result] += 1
        if result != "failed":
            self._count_for_order(instruction)
        if self._habits.measure is None or result == "done":
            return {"result": result}
        return {"result": result, "fits": self._measured(product, values, self._habits.measure)}

    def differences(self, stock: Json) -> list[str]:
        """Where a published stock differs from the floor. It is empty if the books are right."""
        found = [
            difference
            for name, rack in self.racks.items()
            for difference in rack.differences(stock["components"].get(name, {}))
        ]
        for result in RESULTS:
            said = stock["assemblies"][result]
            if said != (true := self.results[result]):
                found.append(f"assemblies {result}: the books say {said}, the floor {true}")
        return found

    def take_over(self, stock: Json) -> None:
        """Start from a published stock. The score still counts only this floor's own work."""
        if stock["components"].keys() != self.racks.keys():
            raise Violation(f"the line's components are {', '.join(stock['components'])}")
        for name, rack in self.racks.items():
            rack.take_over(stock["components"][name])
        self.results = Counter({result: stock["assemblies"][result] for result in RESULTS})

    def _product_of(self, instruction: Json) -> Product:
        """The product of an assembly. It must be what its order, if that is ours, still wants."""
        variant, order = instruction.get("variant"), instruction.get("order", "")
        if variant not in self.line_file.products:
            raise Violation(f"instruction {instruction['id']} is for the variant {variant}")
        ordered, left = self.wanted.get(order, (variant, 1))
        if ordered != variant or left < 1:
            raise Violation(f"instruction {instruction['id']} is not wanted by the order {order}")
        return self.line_file.products[variant]

    def _count_for_order(self, instruction: Json) -> None:
        if (order := instruction.get("order")) in self.wanted:
            variant, left = self.wanted[order]
            self.wanted[order] = variant, left - 1

    def _check_whole(self, instruction: Json, product: Product) -> None:
        """An assembly has one pick for each position, but for empty optional ones.

        They come in order, except that a replacement follows the parts in front of it in its lane.
        """
        picks = [(p["position"], p["component"], p["quantity"]) for p in instruction["picks"]]
        filled = {position for position, _, _ in picks}
        whole = [
            (position.name, position.component, self.racks[position.component].component.quantity)
            for position in product.positions
            if position.name in filled or not position.optional
        ]
        if picks != whole and not (instruction.get("replaces") and sorted(picks) == sorted(whole)):
            raise Violation(f"instruction {instruction['id']} is not one whole assembly")

    def _pick(self, picks: Sequence[Json]) -> Picked:
        picked: Picked = {}
        for done, pick in enumerate(picks, 1):
            rack = self.racks[pick["component"]]
            made = rack.slipped(pick, _wanted(picks[done:])) if self._habits.slip else pick
            picked[pick["position"]] = rack.take(made, "used")
        return picked

    def _measured(self, product: Product, values: dict[str, float], error: float) -> Json:
        """Each fit as the bench's gauge reads it: a number, or a list for a row."""
        rows = defaultdict(list)
        for name, condition in product.fit_conditions.items():
            rows[str(condition.fit)].append(round(self._rng.gauss(values[name], error), 9))
        return {
            fit: row[0] if fit in values else row
            for fit, row in rows.items()
            if all(map(math.isfinite, row))
        }


def _sizes(product: Product, parts: dict[str, list[TruePart]]) -> dict[str, float]:
    """The sizes that formulas see: the mean of a position's parts, or 0 if it is empty."""
    sizes = dict.fromkeys(product.size_names, 0.0)
    for position in product.positions:
        if taken := parts.get(position.name):
            columns = zip(*(part.sizes for part in taken), strict=True)
            means = (sum(column) / len(taken) for column in columns)
            sizes.update(zip(position.sizes, means, strict=True))
    return sizes


def _keeps_tag_rules(product: Product, parts: dict[str, list[TruePart]]) -> bool:
    built = [part for taken in parts.values() for part in taken]
    return all(product.accepts(part.component, part.tags) for part in built) and all(
        len({p.tags[tag] for name, tag in rule for p in built if p.component == name}) <= 1
        for rule in product.same_tags
    )


def _wanted(picks: Sequence[Json]) -> Counter[tuple[str, int]]:
    """How many parts these picks take, by component and bin."""
    wanted: Counter[tuple[str, int]] = Counter()
    for pick in picks:
        wanted[pick["component"], pick["bin"]] += pick["quantity"]
    return wanted


def top_ups(name: str, component: Component, counts: Sequence[int]) -> list[Json]:
    """Deliveries that fill each grade that is under half full, or too low for one assembly."""
    capacity = component.bin_capacity
    least = min(capacity, max(capacity / 2, component.quantity * component.position_count))
    return [
        {"component": name, "bin": number, "quantity": capacity - count}
        for number, count in enumerate(counts, 1)
        if count < least
    ]

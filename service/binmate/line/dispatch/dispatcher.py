"""When to build, when to wait, and when to give a part up."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal

from binmate.line.dispatch.blockage import Blockage, set_aside
from binmate.line.dispatch.shelves import Shelves
from binmate.line.instruction import Pick, Wait, Work
from binmate.line.stock.rack import Rack
from binmate.planning.choice import Choice
from binmate.planning.plan import Plan
from binmate.probability.sizes import learn_sizes
from binmate.product.linefile import LineFile

Mode = Literal["running", "quiet", "draining", "emptying"]

NEARLY_SURE = 0.995
FIRST_READINGS = 30  # until then prices are guesses, and no reason to hold back a sure fit
# The least pass probability to build at, as shares of the yield that the line can reach:
FLOOR = 0.3
KNOWN_FLOOR = 0.5
BUILD_OUT_FLOOR = 0.75  # nothing presses, and the parts may find better mates tomorrow


class Dispatcher:
    def __init__(self, line_file: LineFile, racks: Mapping[str, Rack]) -> None:
        self._line_file, self._racks = line_file, racks
        self._has_lead = any(rack.spec.leads for rack in racks.values())
        self.plan: Plan | None = None
        sizes = {name: learn_sizes(r.spec, r.window.readings()) for name, r in racks.items()}
        self.shelves = Shelves(line_file, racks, sizes, None)

    def adopt(self, plan: Plan) -> None:
        self.plan = plan
        self.shelves = Shelves(self._line_file, self._racks, plan.sizes, plan.prices)

    def decide(self, clock: float, mode: Mode, declined: Sequence[int] = ()) -> Work | Wait:
        """`declined` is the bins of an assembly to offer again only if there is no other."""
        self.shelves.refresh()
        blockage = Blockage(self._line_file, self._racks, self.shelves)
        if overdue := self.overdue(clock):
            rack, index = overdue
            age = f"{rack.spec.max_age_seconds:g} s"
            return set_aside(rack, index, f"this {rack.name} has waited more than {age}")
        if mode in ("quiet", "draining") and blockage.is_pressed():
            mode = "running"  # which builds at worse odds, rather than set aside
        choice = None if (shortage := blockage.shortage()) else self._choose(mode, declined)
        if choice and (reason := self._why_now(choice, mode, blockage)):
            return self._mate(choice, reason)
        if choice:
            return blockage.gathering()
        if mode == "emptying" and (leftover := blockage.leftover()):
            return leftover
        if self._line_file.planner.method == "paper" and not shortage and not blockage.is_pressed():
            return Wait("gathering", "no combination of the plan is in stock")
        return shortage or blockage.way_out(self._floor("running"))

    def overdue(self, clock: float) -> tuple[Rack, int] | None:
        """A lane or slot whose first part is past its maximum age."""
        for rack in self._racks.values():
            if rack.spec.max_age_seconds is not None:
                for index, lane in enumerate(rack.lanes):
                    if (
                        rack.free(index)
                        and clock - lane.parts[0].arrived > rack.spec.max_age_seconds
                    ):
                        return rack, index
        return None

    def chance_of(self, work: Work) -> float:
        """An open assembly's pass probability, by today's fits."""
        depths: Counter[tuple[str, int]] = Counter()
        offers = []
        for pick in work.picks:
            offers.append(
                self.shelves.offer(pick.component, pick.bin, depths[pick.component, pick.bin])
            )
            depths[pick.component, pick.bin] += 1
        return self.shelves.chooser.judge(offers)

    @property
    def _limit(self) -> float:
        return self.plan.prices.limit if self.plan else 1.0

    def _floor(self, mode: Mode) -> float:
        share = FLOOR if self.shelves.is_priced else KNOWN_FLOOR
        if mode in ("quiet", "draining"):
            share = BUILD_OUT_FLOOR
        return max(self._line_file.planner.min_pass_probability, share * self._limit)

    def _choose(self, mode: Mode, declined: Sequence[int]) -> Choice | None:
        chooser, floor = self.shelves.chooser, self._floor(mode)
        candidates = self.plan.candidates if self.plan else None
        choice = None if candidates is None else chooser.among(candidates, floor, declined)
        if self._line_file.planner.method == "paper" and mode == "running":
            return choice
        if choice and (choice.is_sure or self._limit < 1 - 1e-6):
            return choice
        # Parts are known, or the stock has outrun the plan, or a sure fit is to be expected.
        if self._limit >= 1 - 1e-6 and (sure := chooser.anywhere(1.0, declined)):
            return sure
        return choice or chooser.anywhere(floor, declined)

    def _why_now(self, choice: Choice, mode: Mode, blockage: Blockage) -> str | None:
        """The reason to build this at once, unless it is better to wait for more parts."""
        chance, shelves = choice.pass_probability, self.shelves
        good = "a sure fit" if choice.is_sure else "the best use of the stock"
        if self._line_file.planner.method == "paper":
            return "in the plan"
        if choice.is_sure and all(len(r.window) < FIRST_READINGS for r in self._racks.values()):
            return good
        if not shelves.is_priced:
            if chance >= NEARLY_SURE:
                return good
        elif chance >= choice.worth or (
            self.plan and chance >= max(NEARLY_SURE, shelves.price_of(choice.offers) - 1e-6)
        ):
            return good
        if self._has_lead:
            return "the best mates for the lead part"
        if mode != "running":
            return "building out: the gauges are quiet" if mode == "quiet" else "draining the rack"
        return "the best there is, and the rack needs room" if blockage.is_pressed() else None

    def _mate(self, choice: Choice, reason: str) -> Work:
        picks, taken = [], Counter[tuple[str, int]]()
        for position, offer in zip(self._line_file.positions, choice.offers, strict=True):
            rack = self._racks[position.component]
            first, quantity = taken[rack.name, offer.bin], rack.spec.quantity
            taken[rack.name, offer.bin] += quantity
            parts = rack.lanes[offer.bin].parts[first : first + quantity] if rack.lanes else []
            picks.append(Pick(rack.name, position.name, offer.bin, quantity, [p.id for p in parts]))
        fits = {
            name: {"value": round(value, 9), "sigma": round(sigma, 9)}
            for name, (value, sigma) in choice.fits.items()
        }
        return Work("mate", reason, picks, round(choice.pass_probability, 4), fits)

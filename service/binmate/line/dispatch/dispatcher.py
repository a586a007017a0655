"""When to build, when to wait, and when to give a part up."""

from collections import Counter
from collections.abc import Mapping, Sequence

from binmate.line.answers import Predicted
from binmate.line.dispatch.blockage import Blockage, set_aside
from binmate.line.dispatch.reasons import WaitReason, WorkReason
from binmate.line.dispatch.shelves import Shelves
from binmate.line.instruction import Wait, Work
from binmate.line.reasons import Reason
from binmate.line.stock.rack import Rack
from binmate.line.stored.state import Mode
from binmate.planning.choice import Choice
from binmate.planning.plan import Plan
from binmate.probability.sizes import learn_sizes
from binmate.product.linefile import LineFile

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
        self.shifts: dict[str, float] = {}  # corrections to the predicted fits, by condition
        sizes = {name: learn_sizes(r.spec, r.window.readings()) for name, r in racks.items()}
        self.shelves = Shelves(line_file, racks, sizes, None)

    def adopt(self, plan: Plan) -> None:
        self.plan = plan
        self.shelves = Shelves(self._line_file, self._racks, plan.sizes, plan.prices)

    def decide(
        self, clock: float, mode: Mode, declined: Sequence[int] = (), now: bool = False
    ) -> Work | Wait:
        """`declined` is the bins of an assembly to offer again only if there is no other."""
        self.shelves.refresh()
        blockage = Blockage(self._line_file, self._racks, self.shelves)
        if overdue := self.overdue(clock):
            rack, index = overdue
            limit = rack.spec.max_age_seconds or 0
            return set_aside(rack, index, WorkReason.TOO_OLD(component=rack.name, seconds=limit))
        if mode in ("quiet", "draining") and blockage.is_pressed():
            mode = "running"  # which builds at worse odds, rather than set aside
        choice = None if (shortage := blockage.shortage()) else self._choose(mode, declined)
        if choice and (reason := self._why_now(choice, mode, blockage)):
            return self._mate(choice, reason)
        if choice and now:
            return self._mate(choice, WorkReason.BEST_USE())
        if choice:
            return blockage.gathering()
        if mode == "emptying" and (leftover := blockage.leftover()):
            return leftover
        if self._line_file.planner.method == "paper" and not shortage and not blockage.is_pressed():
            return Wait("gathering", WaitReason.NOT_IN_PLAN())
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

    def _why_now(self, choice: Choice, mode: Mode, blockage: Blockage) -> Reason | None:
        """The reason to build this at once, unless it is better to wait for more parts."""
        chance, shelves = choice.pass_probability, self.shelves
        good = WorkReason.SURE_FIT() if choice.is_sure else WorkReason.BEST_USE()
        if self._line_file.planner.method == "paper":
            return WorkReason.IN_PLAN()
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
            return WorkReason.LEAD_PART()
        if mode != "running":
            return WorkReason.GAUGES_QUIET() if mode == "quiet" else WorkReason.DRAINING()
        return WorkReason.NEEDS_ROOM() if blockage.is_pressed() else None

    def _mate(self, choice: Choice, reason: Reason) -> Work:
        picks, taken = [], Counter[tuple[str, int]]()
        for position, offer in zip(self._line_file.positions, choice.offers, strict=True):
            rack = self._racks[position.component]
            first, quantity = taken[rack.name, offer.bin], rack.spec.quantity
            taken[rack.name, offer.bin] += quantity
            picks.append(rack.pick(position.name, offer.bin, quantity, first))
        fits = {
            name: Predicted(value=round(value, 9), sigma=round(sigma, 9))
            for name, (value, sigma) in choice.fits.items()
        }
        return Work("mate", reason, picks, round(choice.pass_probability, 4), fits)

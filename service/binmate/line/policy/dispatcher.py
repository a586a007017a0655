"""When to build, when to wait, and when to give a part up."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from binmate.line.policy import tuning, way_out
from binmate.line.policy.account import Account
from binmate.line.policy.chooser import Chooser
from binmate.line.policy.replanning import Replanning
from binmate.line.protocol.answers import Predicted, Source
from binmate.line.protocol.instruction import Pick, Wait, Work
from binmate.line.protocol.reasons import Reason, WaitReason, WorkReason
from binmate.line.saved.state import CLEARING, Mode
from binmate.line.stock.rack import Rack
from binmate.product.linefile import LineFile
from binmate.solve.planning.candidates import LEAST_CHANCE, Candidates, StockOnOffer
from binmate.solve.planning.plan import Plan, PlanRequest


class Dispatcher:
    """Decides what an idle station does next. docs/planning.md explains how."""

    def __init__(self, line_file: LineFile, racks: Mapping[str, Rack]) -> None:
        self._line_file, self._racks = line_file, racks
        self._account, self._chooser = Account(line_file, racks), Chooser(line_file)
        self.replanning = Replanning(line_file.planner, racks)
        self.shifts: dict[str, float] = {}  # corrections to the predicted fits, by condition
        self._last_pause: float | None = None  # the sets received when the gauges last fell quiet
        self._is_break = False
        self._has_given_up = False  # The last search found nothing, and was not complete.
        self._is_last_hope = False  # The planner was asked then, while the rack overflowed...
        self._has_searched_in_vain = False  # ...and its longer search found nothing either.

    @property
    def plan(self) -> Plan | None:
        """The latest plan, from which the stations build."""
        return self._chooser.plan

    def plan_request(self, clock: float) -> PlanRequest | None:
        """The stock for the planner's longer search, if that is due."""
        if not self.replanning.is_due(clock, is_urgent=self._has_given_up):
            return None
        self._update()
        self._is_last_hope = self._has_given_up and self._account.overflow > 0
        stock = self._account.stock()
        readings = {name: rack.window.readings() for name, rack in self._racks.items()}
        return PlanRequest(stock.offers, stock.aim, readings, self._account.sets_received())

    def adopt(self, plan: Plan) -> None:
        """Take the answer to the last request."""
        self._chooser.adopt(plan)
        self.replanning.planned()
        self._has_searched_in_vain = self._is_last_hope and not len(plan.keys)

    def decide(
        self, clock: float, mode: Mode, declined: Sequence[int] = (), now: bool = False
    ) -> Work | Wait:
        """What a station should do next. With `now`, it does not wait for better mates.

        `declined` holds the bins of an assembly that is offered again only if there is no other.
        """
        self._update()
        self._has_given_up = False
        told = self._too_old(clock) or self._build_or_wait(mode, list(declined), now)
        if isinstance(told, Work):
            self._is_last_hope = self._has_searched_in_vain = False
            for shelf in self._account.gauged:
                shelf.note_work()
        return told

    def overdue(self, clock: float) -> tuple[Rack, int] | None:
        """A lane or slot whose first part is past its maximum age."""
        for rack in self._racks.values():
            if (limit := rack.spec.max_age_seconds) is not None:
                for index, lane in enumerate(rack.bins):
                    if rack.free(index) and clock - lane.parts[0].arrived > limit:
                        return rack, index
        return None

    def work_of(self, picks: Sequence[Pick], reason: Reason) -> Work:
        """The instruction for these very picks, with their chance by today's fits."""
        self._update()
        own = {name: [p for p in picks if p.component == name] for name in self._racks}
        options = {pick.position: at for each in own.values() for at, pick in enumerate(each)}
        offers = {name: shelf.for_picks(own[name]) for name, shelf in self._account.shelves.items()}
        row = np.array([[options.get(each.name, -1) for each in self._line_file.product.positions]])
        judged = replace(self._account.stock(), offers=offers).judge(row)
        return self._work(judged, list(picks), reason, None)

    def chance_of(self, work: Work) -> float:
        """An open assembly's pass probability, by today's fits."""
        return self.work_of(work.picks, work.reason).pass_probability or 0.0

    def _update(self) -> None:
        conditions = self._line_file.product.conditions
        self._account.shifts = np.array([self.shifts.get(each.name, 0.0) for each in conditions])
        self._account.update()

    def _too_old(self, clock: float) -> Work | None:
        if not (overdue := self.overdue(clock)):
            return None
        rack, index = overdue
        reason = WorkReason.TOO_OLD(component=rack.name, seconds=rack.spec.max_age_seconds or 0)
        return way_out.set_aside(rack, index, reason)

    def _build_or_wait(self, mode: Mode, declined: list[int], now: bool) -> Work | Wait:
        account, is_clearing = self._account, mode in CLEARING
        if wait := way_out.shortage(account):
            return (mode == "emptying" and way_out.leftover(account)) or wait
        overflow = account.overflow
        if not (now or is_clearing or overflow) and 0 < account.sets <= account.working_stock:
            reason = WaitReason.WORKING_STOCK(count=account.working_stock)
            return Wait("gathering", reason, round(account.sets / (account.working_stock + 1), 2))
        stock = account.stock()
        if self._line_file.planner.method == "paper" and not (now or is_clearing):
            if charted := self._chooser.charted(stock):
                return self._mate(stock, charted.best(), WorkReason.IN_PLAN(), "plan")
            if overflow <= tuning.PAPER_PRESSED and mode == "running":
                return Wait("gathering", WaitReason.NOT_IN_PLAN())
        if candidates := self._chooser.candidates(stock, declined):
            return self._build_if_worthwhile(stock, candidates, mode, now)
        return (mode == "emptying" and way_out.leftover(account)) or self._way_out(stock)

    def _build_if_worthwhile(
        self, stock: StockOnOffer, candidates: Candidates, mode: Mode, now: bool
    ) -> Work | Wait:
        """Build, unless better mates would gain more than waiting for them costs."""
        account, overflow = self._account, self._account.overflow
        gains = candidates.if_centred - candidates.chances
        if not account.working_stock:
            gains -= tuning.RELIEF * (candidates.scores - candidates.chances)
        gains[candidates.chances == 1] = 0
        best = int(candidates.scores.argmax())
        usual = account.holding_cost(candidates.rows[best])
        cost, reason = usual + tuning.OVERFLOW * overflow, WorkReason.NEEDS_ROOM()
        is_clearing = mode in CLEARING
        if mode == "quiet" and self._pause_is_break():
            cost, reason = cost + tuning.BREAK, WorkReason.GAUGES_QUIET()
        elif is_clearing:
            cost = cost + tuning.DRAIN if mode == "draining" else np.inf
            reason = WorkReason.DRAINING()
        if gains[best] > cost and not now:
            if wait := way_out.missing_grade(account, stock, candidates.chances[best] + cost):
                return wait
            if gaining := [shelf for shelf in account.gauged if shelf.can_gain()]:
                scarcest = min(gaining, key=lambda shelf: shelf.sets).rack.name
                progress = round(float(cost / gains[best]), 1)
                wait = Wait("gathering", WaitReason.MORE_CHOICE(component=scarcest), progress)
                return self._wait_for_mates(wait)
        must_build = now or is_clearing
        if not must_build and (work := way_out.room_for_better_mates(account, gains[best])):
            return work
        ready = candidates.where(gains <= max(cost, gains[best]))
        chosen, source = self._chooser.first_of_plan(stock, ready)
        account.losses.note_assembly(float(chosen.if_centred[0] - chosen.chances[0]))
        if chosen.chances[0] == 1:
            reason = WorkReason.SURE_FIT()
        elif not usual < gains[best] <= cost:
            reason = WorkReason.BEST_USE()
        return self._mate(stock, chosen, reason, source)

    def _way_out(self, stock: StockOnOffer) -> Work | Wait:
        """Every component is on offer, but no assembly is likely enough to pass."""
        account, is_proven = self._account, self._chooser.was_exact
        least = max(self._line_file.planner.min_pass_probability - 1e-9, LEAST_CHANCE)
        if wait := way_out.missing_grade(account, stock, least):
            return wait
        if not is_proven and not self._has_searched_in_vain:
            self._has_given_up = True
            return Wait("blocked", WaitReason.SEARCHING())
        if work := way_out.hopeless_lead(account, stock):
            return work
        is_picking = any(any(rack.promised) for rack in self._racks.values())
        gaining = [shelf for shelf in account.gauged if shelf.can_gain()]
        is_stuck = bool(account.gauged) and not gaining and not is_picking
        if given_up := way_out.part_to_give_up(account, stock, is_stuck):
            rack, index = given_up
            why = WorkReason.FITS_NOTHING if is_proven else WorkReason.RACK_FULL
            return way_out.set_aside(rack, index, why(component=rack.name))
        if is_picking:
            return Wait("blocked", WaitReason.OTHER_STATION())
        if not gaining:
            return Wait("blocked", WaitReason.WANTS_GRADES())
        scarcest = min(gaining, key=lambda shelf: shelf.sets).rack.name
        return self._wait_for_mates(Wait("blocked", WaitReason.WANTS_PART(component=scarcest)))

    def _wait_for_mates(self, wait: Wait) -> Work | Wait:
        """Wait, once there is room for the parts that the station waits for."""
        if work := way_out.room_for_arrivals(self._account):
            return work
        self._account.losses.note_wait(self._account.sets)
        return wait

    def _pause_is_break(self) -> bool:
        """A line whose gauges fall quiet after nearly every set is slow, and has not stopped."""
        received, last = self._account.sets_received(), self._last_pause
        if received != last:
            self._is_break = last is None or received - last >= tuning.STEADY_SETS
            self._last_pause = received
        return self._is_break

    def _mate(
        self, stock: StockOnOffer, chosen: Candidates, reason: Reason, source: Source
    ) -> Work:
        picks, taken = [], Counter[tuple[str, int]]()
        bins = stock.bins_of(chosen.rows)[0].tolist()
        for position, index in zip(self._line_file.product.positions, bins, strict=True):
            if index >= 0:
                rack = self._racks[position.component]
                quantity = rack.spec.quantity
                picks.append(rack.pick(position.name, index, quantity, taken[rack.name, index]))
                taken[rack.name, index] += quantity
        return self._work(chosen, picks, reason, source)

    def _work(
        self, chosen: Candidates, picks: list[Pick], reason: Reason, source: Source | None
    ) -> Work:
        predicted = zip(chosen.values[0].tolist(), chosen.sigmas[0].tolist(), strict=True)
        fits = {
            condition.name: Predicted(value=round(value, 9), sigma=round(sigma, 9))
            for condition, (value, sigma) in zip(
                self._line_file.product.conditions, predicted, strict=True
            )
            if not condition.is_rule and np.isfinite(value)
        }
        return Work("mate", reason, picks, round(float(chosen.chances[0]), 4), fits, source)

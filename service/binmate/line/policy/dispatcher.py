"""What an idle station does next: it builds, sets a part aside or waits, whichever gains most.

Waiting gains nothing. Building gains the chance of passing, less what the parts are worth.
Setting aside gains only if a part is worth less than nothing. docs/planning.md explains it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np

from binmate.arrays import Floats
from binmate.line.orders import Demand, Orders
from binmate.line.policy import lacking
from binmate.line.policy.chooser import Choice, Chooser, Hurry
from binmate.line.policy.parameters import PARAMETERS
from binmate.line.policy.plans import Plans
from binmate.line.policy.regauging import Regauging
from binmate.line.policy.shelf import Shelf
from binmate.line.policy.value import StockValue
from binmate.line.protocol.instruction import Wait, Work
from binmate.line.protocol.reasons import Reason, WaitReason, WorkReason
from binmate.line.quality.quality import Quality
from binmate.line.saved.state import CLEARING, Mode
from binmate.line.stock.rack import Rack
from binmate.product.product import Product
from binmate.product.settings import PlannerSettings
from binmate.solve.planning.offers import LEAST_CHANCE, StockOnOffer
from binmate.solve.planning.plan import Plan, PlanRequest, Wanted

STEADY_SETS = 10  # A pause is a break only after so many sets. Otherwise the line is just slow.
WORKING_STOCK, WORKING_SHARE = 22, 0.6  # With aim = "centre": sets, or this share of the rack.


class Surplus(NamedTuple):
    """The part that is worth least, and what it gains to set it aside."""

    gain: float
    rack: Rack
    bin: int


class Dispatcher:
    """Decides what an idle station does next."""

    def __init__(
        self,
        products: Mapping[str | None, Product],
        settings: PlannerSettings,
        racks: Mapping[str, Rack],
        orders: Orders,
        quality: Quality,
    ) -> None:
        parameters = PARAMETERS
        self._settings, self._racks, self._orders = settings, racks, orders
        self._quality, self._parameters = quality, parameters
        value = self._value = StockValue(products, racks, quality.errors.sigmas, parameters)
        self.plans = Plans(settings, products, racks, self._coming)
        self._choosers = {
            variant: Chooser(product, settings, value, self.plans, quality, parameters)
            for variant, product in products.items()
        }
        self.regauging = Regauging(quality, parameters, is_allowed=settings.regauge)
        self._last_pause: float | None = None  # the sets received when the gauges last fell quiet
        self._is_break = False
        self._has_given_up = False  # The last search found nothing, and was not complete.
        self._is_last_hope = False  # The planner was asked then, while the line could not wait...
        self._has_searched_in_vain = False  # ...and its longer search found nothing either.
        self._order_waits: dict[str, Reason] = {}  # These hold until the next instruction.

    def plan_request(self, clock: float) -> PlanRequest | None:
        """The stock for the planner, if a plan is due."""
        if not self.plans.is_due(clock, is_urgent=self._has_given_up):
            return None
        value, coming = self._value, self._update()
        can_wait = [shelf.can_gain() and not shelf.turned_away for shelf in value.gauged]
        self._is_last_hope = self._has_given_up and not (can_wait and all(can_wait))
        stocks = {variant: self._choosers[variant].stock({}) for variant in dict.fromkeys(coming)}
        return PlanRequest(
            coming,
            {v: Wanted(each.offers, each.aim, value.tightness(v)) for v, each in stocks.items()},
            {name: shelf.offers.options.counts for name, shelf in value.shelves.items()},
            {name: rack.window.readings() for name, rack in self._racks.items()},
            value.sets_received,
        )

    def adopt(self, plan: Plan) -> None:
        """Take the answer to the last request."""
        self.plans.adopt(plan)
        self._has_searched_in_vain = self._is_last_hope and not plan.assemblies

    def decide(
        self, clock: float, mode: Mode, declined: Sequence[int] = (), now: bool = False
    ) -> Work | Wait:
        """What a station should do next. With `now`, it does not wait for better mates.

        `declined` holds the bins of an assembly that is offered again only if there is no other.
        """
        self._update()
        self._has_given_up = False
        told = self._too_old(clock) or self._for_orders(mode, list(declined), now)
        if isinstance(told, Work):
            self._is_last_hope = self._has_searched_in_vain = False
            self._order_waits.clear()
            self._value.note_work()
        return told

    def overdue(self, clock: float) -> tuple[Rack, int] | None:
        """A lane or slot whose first part is past its maximum age."""
        for rack in self._racks.values():
            if (limit := rack.spec.max_age_seconds) is not None:
                for index, lane in enumerate(rack.bins):
                    if rack.free(index) and clock - lane.parts[0].arrived > limit:
                        return rack, index
        return None

    def work_of(self, work: Work, reason: Reason) -> Work:
        """An open assembly, with the chance that its picks have by today's fits."""
        self._update()
        if work.variant not in self._choosers:
            return replace(work, pass_probability=0.0)
        return self._choosers[work.variant].work_of(work.picks, reason)

    def _coming(self) -> list[str | None]:
        """The variant of each of the next assemblies."""
        variants = (repeat(each.variant, each.quantity) for each in self._orders.coming())
        return list(islice(chain.from_iterable(variants), self._parameters.large_rack))

    def _update(self) -> list[str | None]:
        coming = self._coming()
        self._value.update(coming, self._quality.errors.sigmas)
        return coming

    def _too_old(self, clock: float) -> Work | None:
        if not (overdue := self.overdue(clock)):
            return None
        rack, index = overdue
        reason = WorkReason.TOO_OLD(component=rack.name, seconds=rack.spec.max_age_seconds or 0)
        return _set_aside(rack, index, reason)

    def _for_orders(self, mode: Mode, declined: list[int], now: bool) -> Work | Wait:
        """The first order that is worth building now, or else what the very first one needs."""
        by_variant: dict[str | None, Work | Wait] = {}
        for demand in self._orders.buildable():
            if demand.variant not in by_variant:
                told = by_variant[demand.variant] = self._for_order(demand, mode, declined, now)
                if isinstance(told, Work) and told.action == "mate":
                    return told
        leftover = self._leftover() if mode == "emptying" else None
        return leftover or next(iter(by_variant.values()), None) or self._orders.wait()

    def _for_order(self, demand: Demand, mode: Mode, declined: list[int], now: bool) -> Work | Wait:
        chooser, is_forced = self._choosers[demand.variant], now or mode in CLEARING
        wait = lacking.shortage(chooser.product, chooser.shelves)
        if wait := wait or (None if is_forced else self._gathering(chooser.gauged)):
            return wait
        claims = chooser.claims()
        stock = chooser.stock(claims)
        choice = chooser.best(stock, self._hurry(mode, now), declined)
        if told := self._what_lacks(chooser, stock, choice):
            return told

        gaining = sorted((s for s in chooser.gauged if s.can_gain()), key=lambda s: s.sets)
        is_picking = any(any(shelf.rack.promised) for shelf in chooser.shelves)
        # Where nothing fits and a rack turns parts away, waiting loses a part just the same.
        shut = [] if choice else [shelf for shelf in chooser.gauged if shelf.turned_away]
        can_wait = bool(gaining or (is_picking and not choice)) and not shut
        waiting = 0.0 if can_wait else -math.inf
        surplus = None if choice and is_forced else self._surplus(shut or chooser.gauged, claims)
        if choice and choice.gain >= max(waiting, surplus.gain if surplus else -math.inf):
            return chooser.instruct(stock, choice)
        if surplus and surplus.gain > waiting:
            why = WorkReason.FITS_NOTHING if chooser.was_exact else WorkReason.RACK_FULL
            why = WorkReason.PASSED_OVER if choice else why
            return _set_aside(surplus.rack, surplus.bin, why(component=surplus.rack.name))
        if choice:
            return self._for_better_mates(choice, gaining[0])
        if is_picking:
            return Wait("blocked", WaitReason.OTHER_STATION())
        return Wait("blocked", self._nothing_fits(demand, stock, gaining))

    def _gathering(self, gauged: Sequence[Shelf]) -> Wait | None:
        """The wait for the working stock. Lead parts give no choice, so they need none."""
        if self._settings.aim != "centre" or all(shelf.spec.leads for shelf in gauged):
            return None
        # Beyond a part for each bin, lanes hide their parts and adaptive trays mix them.
        narrow = [
            s for s in gauged if (s.rack.knows_parts or s.rack.is_pooled) and not s.spec.leads
        ]
        in_view = (shelf.spec.bin_count / shelf.spec.position_count for shelf in narrow)
        usual = int(min(WORKING_STOCK, WORKING_SHARE * self._value.rack_sets, *in_view))
        count, sets = self._settings.working_stock or max(1, usual), min(s.sets for s in gauged)
        if sets > count or any(shelf.overflow().max(initial=0) > 0.5 for shelf in gauged):
            return None
        reason = WaitReason.WORKING_STOCK(count=count)
        return Wait("gathering", reason, round(sets / (count + 1), 2))

    def _hurry(self, mode: Mode, now: bool) -> Hurry | None:
        if now:
            return Hurry(1.0, WorkReason.BEST_USE())
        if mode in CLEARING:
            cost = self._parameters.draining if mode == "draining" else 1.0
            return Hurry(cost, WorkReason.DRAINING())
        if mode == "quiet" and self._pause_is_break():
            return Hurry(self._parameters.margin, WorkReason.GAUGES_QUIET())
        return None

    def _pause_is_break(self) -> bool:
        """A line whose gauges fall quiet after nearly every set is slow, and has not stopped."""
        received, last = self._value.sets_received, self._last_pause
        if received != last:
            self._is_break = last is None or received - last >= STEADY_SETS
            self._last_pause = received
        return self._is_break

    def _what_lacks(
        self, chooser: Chooser, stock: StockOnOffer, choice: Choice | None
    ) -> Work | Wait | None:
        """What to do if it is not for want of gauged mates that no good assembly was found."""
        if choice:
            if choice.gain >= 0:
                return None
            # A delivery is worth waiting for if it gains more than the wait costs.
            chance, if_centred = choice.assembly.chances[0], choice.assembly.if_centred[0]
            to_beat = max(chance + self._parameters.idling, if_centred + choice.gain)
            return lacking.missing_grade(stock, chooser.shelves, to_beat)
        least = max(self._settings.min_pass_probability - 1e-9, LEAST_CHANCE)
        if wait := lacking.missing_grade(stock, chooser.shelves, least):
            return wait
        if not (chooser.was_exact or self._has_searched_in_vain):
            self._has_given_up = True
            return Wait("blocked", WaitReason.SEARCHING())
        if lead := lacking.hopeless_lead(stock, chooser.shelves):
            return _set_aside(lead.rack, 0, WorkReason.FITS_NOTHING(component=lead.name))
        return None

    def _surplus(self, shelves: Sequence[Shelf], claims: Mapping[str, Floats]) -> Surplus | None:
        least = []
        for shelf in shelves:
            worths = self._value.worths(shelf) + claims.get(shelf.name, 0)
            if len(fronts := np.flatnonzero(shelf.offers.options.behind < 0)):
                index = fronts[worths[fronts].argmin()]
                gain = -float(worths[index]) - self._parameters.handling
                least.append(Surplus(gain, shelf.rack, int(shelf.offers.bins[index])))
        return max(least, key=lambda each: each.gain, default=None)

    def _leftover(self) -> Work | None:
        """The next gauged bin to clear, once no open assembly can still be declined."""
        racks = [shelf.rack for shelf in self._value.gauged]
        if not any(any(rack.promised) for rack in racks):
            for rack in racks:
                for index in filter(rack.free, range(len(rack.bins))):
                    return _set_aside(rack, index, WorkReason.EMPTYING(), rack.free(index))
        return None

    def _for_better_mates(self, choice: Choice, scarcest: Shelf) -> Wait:
        if choice.wait:
            return Wait("gathering", choice.wait)
        progress = round(0.9 / (1 - choice.gain / self._parameters.holding), 1)
        return Wait("gathering", WaitReason.MORE_CHOICE(component=scarcest.name), progress)

    def _nothing_fits(self, demand: Demand, stock: StockOnOffer, gaining: list[Shelf]) -> Reason:
        """What to wait for. An order says which sizes would do."""
        if not gaining:
            return WaitReason.WANTS_GRADES()
        if demand.order is None:
            return WaitReason.WANTS_PART(component=gaining[0].name)
        for shelf in [] if demand.order in self._order_waits else gaining:
            if sizes := lacking.wanted_sizes(stock, shelf):
                reason = WaitReason.WANTS_SIZES(
                    order=demand.order, component=shelf.name, sizes=sizes
                )
                return self._order_waits.setdefault(demand.order, reason)
        several = WaitReason.WANTS_SEVERAL(order=demand.order, components=[s.name for s in gaining])
        return self._order_waits.get(demand.order, several)


def _set_aside(rack: Rack, index: int, reason: Reason, quantity: int = 1) -> Work:
    """The instruction to take parts from the front of a bin, to surplus."""
    return Work("set_aside", reason, [rack.pick(rack.name, index, quantity)])

"""The best assembly of one variant, what building it gains, and what is promised for it."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.line.policy.parameters import Parameters
from binmate.line.policy.plans import Plans
from binmate.line.policy.value import StockValue
from binmate.line.protocol.answers import Predicted, Source
from binmate.line.protocol.instruction import Pick, Work
from binmate.line.protocol.reasons import Reason, WaitReason, WorkReason
from binmate.line.quality.quality import Quality
from binmate.product.product import Product
from binmate.product.settings import PlannerSettings
from binmate.solve.planning.effects import effects_of
from binmate.solve.planning.offers import Prospects, StockOnOffer
from binmate.solve.search import Aim

SHORTLIST = 16  # So many assemblies are looked at when the best one is too unlikely.


class Hurry(NamedTuple):
    """What more it costs to wait just now, and the reason to give for what that builds."""

    cost: float
    reason: Reason


class Choice(NamedTuple):
    """The assembly to build, if any is."""

    assembly: Prospects
    gain: float  # beside waiting
    source: Source
    reason: Reason
    wait: Reason | None = None  # what to say of a wait, if it is not for better mates


class Chooser:
    """Chooses for one variant, from the stock as its value was last updated."""

    def __init__(
        self,
        product: Product,
        settings: PlannerSettings,
        value: StockValue,
        plans: Plans,
        quality: Quality,
        parameters: Parameters,
    ) -> None:
        self.product, self._settings, self._parameters = product, settings, parameters
        self._value, self._plans, self._quality = value, plans, quality
        self._search, self._rng = effects_of(product).search, np.random.default_rng(settings.seed)
        self.shelves = [value.shelves[name] for name in product.components]
        self.gauged = [shelf for shelf in self.shelves if shelf.is_gauged]
        # A lone part fits no better for waiting, and in trays with fixed edges it fits worse.
        # With aim = "centre", the working stock is as large as the stock may get.
        positions = sum(product.components[shelf.name].position_count for shelf in self.gauged)
        is_blurred = any(shelf.is_blurred for shelf in self.gauged)
        self._waits_for_margin = positions > 1 and not is_blurred and settings.aim != "centre"
        self.was_exact = True  # whether the last search left nothing untried

    def stock(self, claims: Mapping[str, Floats]) -> StockOnOffer:
        """What is on offer. A part costs the plan's claim on it, less its discount."""
        offers = {}
        for shelf in self.shelves:
            costs = claims.get(shelf.name, 0) - self._value.discounts[shelf.name]
            suits, counts = shelf.suits(self.product), shelf.offers.options.counts
            offers[shelf.name] = shelf.offers.with_options(costs=costs, counts=counts * suits)
        conditions, shifts = self.product.conditions, self._quality.shifts(self.product.variant)
        is_centred = self._settings.aim == "centre"
        aim = Aim(
            np.array([shifts.get(each.name, 0.0) for each in conditions]),
            np.zeros(len(conditions)),
            self._parameters.centre_margin if is_centred else self._parameters.margin,
        )
        return StockOnOffer(self._search, offers, aim)

    def claims(self) -> dict[str, Floats]:
        """What each offer costs because the plan has given it to a tighter variant."""
        if self.product.variant is None:
            return {}
        tightness, own = self._value.tightness, self._value.tightness(self.product.variant)
        kept = self._plans.kept(self.shelves, lambda other: tightness(other) > own)
        return {name: np.where(each, self._parameters.planning, 0) for name, each in kept.items()}

    def best(self, stock: StockOnOffer, hurry: Hurry | None, declined: list[int]) -> Choice | None:
        """The best of the search's assemblies and the plan's, if any is likely enough to pass.

        `declined` holds the bins of an assembly that is chosen again only if there is no other.
        """
        planned = self._plans.rows(self.product.variant, stock)
        found = stock.find(2 if declined else 1, seed=int(self._rng.integers(2**31)))
        self.was_exact = found.is_exact
        rows = np.concatenate([planned, found.rows])
        judged = stock.judge(rows) if len(planned) else stock.prospects(rows, found)
        is_likely = self._are_likely(stock, judged)
        if len(found.rows) and not is_likely.any():  # Cheap parts may hide likelier ones.
            free = {n: o.with_options(costs=np.zeros(len(o.bins))) for n, o in stock.offers.items()}
            likeliest = stock.with_offers(free).find(SHORTLIST).rows
            judged = stock.judge(np.concatenate([planned, likeliest]))
            is_likely = self._are_likely(stock, judged)
        if not is_likely.any():
            return None
        if declined:
            bins = stock.bins_of(judged.rows).tolist()
            is_other = is_likely & [[b for b in each if b >= 0] != declined for each in bins]
            is_likely = is_other if is_other.any() else is_likely

        is_planned = np.arange(len(judged)) < len(planned)
        losses = judged.if_centred - judged.chances
        usual = self._gains(stock, judged) - losses
        ranks = judged.scores + self._parameters.planning * is_planned
        wait = None
        if self._plans.latest.is_binding:
            usual = np.where(is_planned, 1, usual - self._parameters.draining)
            ranks, wait = ranks + is_planned, WaitReason.NOT_IN_PLAN()
        # When no more parts are coming, there is nothing to keep a part for.
        gains = np.maximum(usual, -losses) + hurry.cost if hurry else usual
        is_ready = is_likely & (gains >= 0)
        merits = np.where(is_ready, ranks, -np.inf) if is_ready.any() else gains
        best = int(np.where(is_likely, merits, -np.inf).argmax())

        reason = WorkReason.IN_PLAN() if is_planned[best] else WorkReason.BEST_USE()
        if hurry and usual[best] < 0:
            reason = hurry.reason
        elif losses[best] > self._parameters.holding:
            reason = WorkReason.NEEDS_ROOM()
        source: Source = "plan" if is_planned[best] else "exact" if found.is_exact else "quick"
        return Choice(judged.where(slice(best, best + 1)), float(gains[best]), source, reason, wait)

    def instruct(self, stock: StockOnOffer, choice: Choice) -> Work:
        """The instruction to build this assembly."""
        rows = choice.assembly.rows
        self._plans.note_built(self.product.variant, tuple(stock.keys_of(rows)[0].tolist()))
        work = self._work(stock, choice.assembly, self._picks(stock, rows[0]), choice.reason)
        reason = WorkReason.SURE_FIT() if work.pass_probability == 1 else work.reason
        return replace(work, reason=reason, source=choice.source)

    def work_of(self, picks: Sequence[Pick], reason: Reason) -> Work:
        """The instruction for these very picks, with their chance by today's fits."""
        own = {s.name: [pick for pick in picks if pick.component == s.name] for s in self.shelves}
        offers = {s.name: s.for_picks(own[s.name], self.product) for s in self.shelves}
        options = {pick.position: at for each in own.values() for at, pick in enumerate(each)}
        positions = self.product.positions
        rows = np.array([[options.get(each.name, -1) for each in positions]])
        is_whole = all(each.name in options or each.optional for each in positions)
        stock = self.stock({}).with_offers(offers)
        if not (is_whole and (rows >= 0).sum() == len(picks) and stock.can_be_picked(rows)[0]):
            return Work("mate", reason, list(picks), 0.0, variant=self.product.variant)
        return self._work(stock, stock.judge(rows), list(picks), reason)

    def _are_likely(self, stock: StockOnOffer, judged: Prospects) -> Bools:
        """Whether each may be built. One that only a slip could fail is always likely enough."""
        least = self._settings.min_pass_probability
        is_likely = stock.are_likely(judged, least)
        for index, chance in enumerate(stock.promises(judged).tolist() if least else ()):
            if is_likely[index] and chance < 1:
                picks = self._picks(stock, judged.rows[index])
                is_likely[index] = self._with_slips(chance, picks) >= least
        return is_likely

    def _gains(self, stock: StockOnOffer, judged: Prospects) -> Floats:
        """What building each assembly now gains beside waiting, apart from its risk of failing.

        No parts are worth more than the good assembly that they make, however scarce they are.
        """
        structure, parameters = self._search.structure, self._parameters
        discounts = stock.of_picks(judged.rows, self._value.discounts).sum(axis=1)
        gains: Floats = np.maximum(discounts, 0)
        if self._waits_for_margin:
            values = np.nan_to_num(judged.values)
            margins = np.stack([(values - structure.lower).T, (structure.upper - values).T])
            off_centre = structure.wishes.losses(margins).sum(axis=0)
            gains -= parameters.margin * self._value.settled * off_centre
        return gains + parameters.idling

    def _picks(self, stock: StockOnOffer, row: Ints) -> list[Pick]:
        picks, taken = [], Counter[tuple[str, int]]()
        for position, option in zip(self.product.positions, row.tolist(), strict=True):
            if option >= 0:
                rack = self._value.shelves[position.component].rack
                index, quantity = int(stock.offers[rack.name].bins[option]), rack.spec.quantity
                picks.append(rack.pick(position.name, index, quantity, taken[rack.name, index]))
                taken[rack.name, index] += quantity
        return picks

    def _with_slips(self, chance: float, picks: Sequence[Pick]) -> float:
        """The chance of passing, given that a pick may find another part than the books say."""
        return chance * (1 - self._quality.doubts.risk(picks, self.product.variant))

    def _work(self, stock: StockOnOffer, one: Prospects, picks: list[Pick], reason: Reason) -> Work:
        predicted = zip(one.values[0].tolist(), one.sigmas[0].tolist(), strict=True)
        fits = {
            condition.name: Predicted(value=round(value, 9), sigma=round(sigma, 9))
            for condition, (value, sigma) in zip(self.product.conditions, predicted, strict=True)
            if not condition.is_rule and math.isfinite(value)
        }
        chance = float(stock.promises(one)[0])
        promised = self._with_slips(chance, picks)
        return Work(
            "mate",
            reason,
            picks,
            1.0 if promised == 1 else min(round(promised, 4), 0.9999),
            fits,
            variant=self.product.variant,
            fit_probability=round(chance, 4),
        )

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
from binmate.line.protocol.reasons import Reason, WorkReason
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
        positions = sum(product.components[shelf.name].position_count for shelf in self.gauged)
        self._stock_gives_margin = positions > 1 and not any(s.is_blurred for s in self.gauged)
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
        return self._plans.claims(
            self.shelves, lambda other: self._parameters.reserving * (tightness(other) - own)
        )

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
        if self._plans.latest.is_chart:
            usual = np.where(is_planned, 1, usual - self._parameters.draining)
            ranks += is_planned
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
        return Choice(judged.where(slice(best, best + 1)), float(gains[best]), source, reason)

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
        """What building each assembly now gains beside waiting, apart from its risk of failing."""
        structure, parameters = self._search.structure, self._parameters
        gains: Floats = stock.of_picks(judged.rows, self._value.discounts).sum(axis=1)
        if self._settings.aim == "centre":  # The working stock is as large as the stock may get.
            gains = np.maximum(gains, 0)
        elif self._stock_gives_margin:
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

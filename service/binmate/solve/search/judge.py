"""The one place that judges whether an assembly passes.

A search needs a quick estimate of the chance, for many assemblies. A promise of a sure fit needs
the worst case. A figure that is printed needs the share of many drawn sizes that pass.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from binmate.arrays import Bools, Floats, Ints
from binmate.product.condition import ROUNDING
from binmate.product.product import Product
from binmate.solve.probability.sampling import midpoints, named
from binmate.solve.search.choices import OptionTable
from binmate.solve.search.question import Aim
from binmate.solve.search.structure import Form

DRAWS = 16  # of the sizes, for a formula whose slopes say too little, such as a spread
MOST_CORNERS = 64  # at which such a formula is tried for its worst case


@dataclass(frozen=True)
class Estimate:
    """Arrays shaped (conditions, assemblies). Margins and tails have one for each limit."""

    values: Floats
    sigmas: Floats
    margins: Floats  # how far the value is inside each limit
    tails: Floats  # the chance of lying beyond each limit

    @property
    def chances(self) -> Floats:
        """The chance that each condition holds."""
        chances: Floats = np.maximum(1 - self.tails[0] - self.tails[1], 0)
        return chances


def drawn_chances(product: Product, draws: Sequence[Floats]) -> Floats:
    """The share of the draws that pass. Each position's are (assemblies, draws, features)."""
    chances: Floats = product.passes(named(product, draws)).mean(axis=-1)
    return chances


class Judge:
    """Judges from the means, sigmas and reaches of one stock's options."""

    def __init__(self, stock: OptionTable, aim: Aim, *, hairline: bool) -> None:
        self._stock, self._structure, self._aim = stock, stock.structure, aim
        self._hairlines = stock.structure.hairlines[:, None] * hairline
        self._is_uncertain = bool(stock.reaches.any())
        self._drawn = [
            form
            for form in stock.structure.forms
            if self._is_uncertain and not form.is_monotonic and len(self._doubts(form))
        ]
        self.uses_slopes_only = self._is_uncertain and not (self._drawn or aim.must_be_sure)
        # The work of judging one assembly, in sizes read.
        self.work = max(stock.structure.work, len(stock.firsts))
        self.work += sum(DRAWS * form.work for form in self._drawn)

    def chances(self, picks: Ints, estimate: Estimate) -> Floats:
        """The chance that each assembly meets all its conditions and `same` rules."""
        if self._correlations is None:
            chances: Floats = estimate.chances.prod(axis=0)
        else:
            chances = _joint_chances(estimate.tails, self._correlations)
        if self._stock.tags:
            chances *= self._stock.have_same_tags(picks)
        return chances

    def means(self, form: Form, picks: Ints) -> Floats:
        """The expected sizes that a form reads, shaped (sizes, conditions, assemblies)."""
        means: Floats = self._stock.means.take(self._cells(form, picks))
        return means

    def values(self, picks: Ints) -> Floats:
        """Each condition's value at the expected sizes."""
        values = np.empty((len(self._structure.lower), picks.shape[1]))
        for form in self._structure.forms:
            values[form.conditions] = form.formula.of(self.means(form, picks))
        values += self._aim.shifts[:, None]
        return values

    def is_inside(self, picks: Ints) -> Bools:
        """Whether every condition holds at the expected sizes."""
        is_inside: Bools = self._margins(self.values(picks)).min(axis=(0, 1)) >= -ROUNDING
        return is_inside

    def worst_margins(self, picks: Ints) -> Floats:
        """How far each value stays inside each limit, wherever in their reach the parts lie."""
        if not self._is_uncertain:
            return self._margins(self.values(picks))
        lowest, highest = np.empty((2, len(self._structure.lower), picks.shape[1]))
        for form in self._structure.forms:
            lowest[form.conditions], highest[form.conditions] = self._extremes(form, picks)
        shifts = self._aim.shifts[:, None]
        return self._margins(lowest + shifts, highest + shifts)

    def _extremes(self, form: Form, picks: Ints) -> tuple[Floats, Floats]:
        """The least and the greatest value, which are NaN if any is undefined."""
        cells, value_of = self._cells(form, picks), form.formula.of
        means = self._stock.means.take(cells)
        if not len(doubts := self._doubts(form)):
            return (values := value_of(means)), values
        reaches = self._stock.reaches.take(cells)
        if form.trend is not None:
            reaches *= form.trend[..., None]
            return value_of(means - reaches), value_of(means + reaches)
        if form.formula.spread_of:
            return value_of(means), (means + reaches).max(axis=0) - (means - reaches).min(axis=0)
        lowest = highest = middle = value_of(means)
        for corner in _corners(len(doubts)):
            sizes = means.copy()
            sizes[doubts] += corner[:, None, None] * reaches[doubts]
            values = value_of(sizes)
            lowest, highest = np.minimum(lowest, values), np.maximum(highest, values)
        if 2 ** len(doubts) > MOST_CORNERS and not form.formula.is_rule:
            # The corners were only a sample, so the slopes must bound the rest.
            reach = np.einsum("sc,scn->cn", np.abs(form.slopes[0]), reaches)
            lowest, highest = (
                np.minimum(lowest, middle - reach),
                np.maximum(highest, middle + reach),
            )
        return lowest, highest

    def estimate(self, picks: Ints) -> Estimate:
        """Each condition's value for picks shaped (positions, assemblies), and its chances."""
        if self._aim.must_be_sure or not self._is_uncertain:
            return self._without_doubt(picks)
        stock = self._stock
        values = np.empty((len(self._structure.lower), picks.shape[1]))
        sigmas, reaches, evens = np.zeros((3, 2, *values.shape))
        rules = []
        for form in self._structure.forms:
            cells, own = self._cells(form, picks), form.conditions
            values[own] = form.formula.of(means := stock.means.take(cells))
            size_sigmas, size_reaches = stock.sigmas.take(cells), stock.reaches.take(cells)
            reaches[:, own] = np.einsum("lsc,scn->lcn", np.abs(form.slopes), size_reaches)
            if form not in self._drawn:
                sigmas[:, own] = np.sqrt(np.einsum("lsc,scn->lcn", form.slopes**2, size_sigmas**2))
                # Several even spreads add up to a rounder one, as their kurtosis says.
                squares = np.einsum("lsc,scn->lcn", form.slopes**4, self._evens.take(cells) ** 2)
                evens[:, own] = np.sqrt(squares)
                continue
            # The slopes still bound the worst case, but the mean and sigma come from draws.
            draws = form.formula.of(_draws(means, size_sigmas, size_reaches))
            lowest = np.minimum(values[own] - reaches[0, own], draws.min(axis=0))
            highest = np.maximum(values[own] + reaches[1, own], draws.max(axis=0))
            values[own], sigmas[:, own] = draws.mean(axis=0), draws.std(axis=0)
            reaches[:, own] = values[own] - lowest, highest - values[own]
            evens[:, own] = _even_variances(sigmas[:, own], reaches[:, own])
            if form.formula.is_rule:
                rules.append((own, 1 - form.formula.holds(draws).mean(axis=0)))
        values += self._aim.shifts[:, None]
        margins = self._margins(values)
        tails = _tails(margins, sigmas, evens, reaches, self._hairlines)
        for own, failing in rules:
            tails[0, own], tails[1, own] = failing, 0
        return Estimate(values, (sigmas[0] + sigmas[1]) / 2, margins, tails)

    def _without_doubt(self, picks: Ints) -> Estimate:
        """The estimate where each condition either holds or does not."""
        values = self.values(picks)
        margins = self.worst_margins(picks) if self._is_uncertain else self._margins(values)
        tails = (margins < -ROUNDING).astype(np.float64)
        if self._hairlines.any():
            by_a_hair = (margins < self._hairlines) & (margins > ROUNDING)
            tails[by_a_hair] = 1 if self._aim.must_be_sure else 0.5
        return Estimate(values, np.zeros(values.shape), margins, tails)

    def _cells(self, form: Form, picks: Ints) -> Ints:
        """Where the sizes that a form reads lie in the stock's tables."""
        cells = picks.take(form.positions, axis=0)
        if self._structure.most_features > 1:
            cells += self._stock.size * form.features[..., None]
        return cells

    def _margins(self, lowest: Floats, highest: Floats | None = None) -> Floats:
        structure, margins = self._structure, np.empty((2, *lowest.shape))
        highest = lowest if highest is None else highest
        if (is_undefined := np.isnan(lowest + highest)).any():
            lowest, highest = np.where(
                is_undefined, structure.undefined[:, None], [lowest, highest]
            )
        np.subtract(lowest, structure.lower[:, None], out=margins[0])
        np.subtract(structure.upper[:, None], highest, out=margins[1])
        return margins

    def _doubts(self, form: Form) -> Ints:
        """Those of the form's sizes in which any option is uncertain."""
        widest = self._widest[form.features, self._structure.component_of[form.positions]]
        return np.flatnonzero(widest.any(axis=1))

    @cached_property
    def _evens(self) -> Floats:
        return _even_variances(self._stock.sigmas, self._stock.reaches)

    @cached_property
    def _widest(self) -> Floats:
        return np.maximum.reduceat(self._stock.reaches, self._stock.starts - 1, axis=1)

    @cached_property
    def _correlations(self) -> Floats | None:
        """How the conditions move together through uncertain sizes that they share, if any."""
        structure, stock = self._structure, self._stock
        if not self._is_uncertain or not structure.shares_sizes:
            return None
        totals = np.add.reduceat(stock.sigmas, stock.starts - 1, axis=1)
        means = totals / np.maximum(np.add.reduceat(stock.sigmas > 0, stock.starts - 1, axis=1), 1)
        typical = means[structure.feature_of, structure.component_of[structure.position_of]]
        effects = np.zeros((len(structure.lower), len(typical)))
        for form in structure.forms:
            if form.is_monotonic:
                effects[form.conditions, form.sizes] = form.slopes[0] * typical[form.sizes]
        effects /= np.maximum(np.linalg.norm(effects, axis=1, keepdims=True), 1e-300)
        correlations: Floats = effects @ effects.T
        np.fill_diagonal(correlations, 0)
        return correlations if correlations.any() else None


def _even_variances(sigmas: Floats, reaches: Floats) -> Floats:
    """How much of each variance is that of an even spread. The rest is taken to be normal.

    A size whose reach is only 1.73 sigmas is all even, as in a bought grade.
    """
    variances: Floats = sigmas**2 * np.minimum(3 * sigmas**2 / np.maximum(reaches**2, 1e-200), 1)
    return variances


def _tails(
    margins: Floats, sigmas: Floats, evens: Floats, reaches: Floats, hairlines: Floats
) -> Floats:
    """The chance of crossing each limit, for the sum of an even spread and a normal one."""
    tails: Floats = (margins < -ROUNDING).astype(np.float64)
    doubtful = (np.abs(margins) < reaches - ROUNDING).ravel().nonzero()[0]
    if len(doubtful):
        sigma = np.maximum(sigmas.take(doubtful), 1e-15)
        share = np.clip(evens.take(doubtful) / sigma**2, 1e-4, 1 - 1e-12)
        margin, half, normal = (
            margins.take(doubtful) / sigma,
            np.sqrt(3 * share),
            np.sqrt(1 - share),
        )
        z = np.stack([np.abs(margin) - half, np.abs(margin) + half]) / normal
        # This is the normal tail, averaged over the even spread.
        near, far = np.exp(-0.5 * z**2) / math.sqrt(math.tau) - z * ndtr(-z)
        beyond = (near - far) * normal / (2 * half)
        tails.put(doubtful, np.where(margin < 0, 1 - beyond, beyond))
    by_a_hair: Bools = (margins < hairlines) & (margins > ROUNDING) & (reaches == 0)
    tails[by_a_hair] = 0.5
    return tails


def _joint_chances(tails: Floats, correlations: Floats) -> Floats:
    """Failures that tend to come with an assembly's likeliest one are not counted twice."""
    side, worst = np.divmod(np.concatenate(tails).argmax(axis=0), tails.shape[1])
    together = correlations[:, worst] * (1 - 2 * side)
    below = tails[0] * (1 - np.maximum(together, 0) ** 2)
    above = tails[1] * (1 - np.minimum(together, 0) ** 2)
    chances: Floats = np.maximum(1 - below - above, 0).prod(axis=0)
    return chances


def _draws(means: Floats, sigmas: Floats, reaches: Floats) -> Floats:
    """Likely true sizes, shaped (sizes, DRAWS, conditions, assemblies)."""
    even, normal = _unit_draws(len(means))[..., None, None]
    units = np.where((reaches < 2 * sigmas)[:, None], even, normal)
    draws: Floats = means[:, None] + sigmas[:, None] * units
    return draws


@cache
def _unit_draws(sizes: int) -> Floats:
    """Even and normal draws with a standard deviation of 1, shaped (2, sizes, DRAWS)."""
    shares = np.random.default_rng(0).permuted(np.tile(midpoints(DRAWS), (sizes, 1)), axis=1)
    return np.stack([(shares - 0.5) * math.sqrt(12), ndtri(shares)])


@cache
def _corners(sizes: int) -> Floats:
    """Points of a cube from -1 to 1, shaped (points, sizes). They are a sample if it has many."""
    for levels in ((-1.0, 0.0, 1.0), (-1.0, 1.0)):
        if len(levels) ** sizes <= MOST_CORNERS:
            return np.array(list(itertools.product(levels, repeat=sizes)))
    return np.random.default_rng(0).choice([-1.0, 1.0], (MOST_CORNERS, sizes))

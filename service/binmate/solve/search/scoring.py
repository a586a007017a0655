"""What assemblies are worth, and one search's record of the best that it has seen.

A score is the chance of passing, less the parts' costs and the distance from the aim.
"""

import math
from collections.abc import Mapping

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.product.condition import ROUNDING
from binmate.solve.search.choices import OptionTable
from binmate.solve.search.judge import Estimate, Judge
from binmate.solve.search.question import Aim, Assessment, Options
from binmate.solve.search.structure import UNDEFINED, Structure

LEAST_CHANCE = 1e-6  # an assembly that is less likely than this does not fit
FILLING = 0.001  # what filling an optional position costs, beyond any gain in centring
TIE_BREAK = 1e-5  # the weight of a hint that should decide only between equal scores
MISS = -1e6  # below the score of any assembly that fits
WORK = 40_000  # sizes read by a search of effort 1, which takes a few milliseconds
PATIENCE = 30  # how many times longer a search goes on while it has found nothing
STEP = 4000  # the least work that a step is counted as, since each has its overhead


class Scorer:
    """Judges assemblies from one stock with one aim. Keep it to assess many assemblies."""

    def __init__(
        self, structure: Structure, options: Mapping[str, Options], aim: Aim, *, hairline: bool
    ) -> None:
        self.structure, self.aim, self.stock = structure, aim, OptionTable(structure, options)
        self.judge = Judge(self.stock, aim, hairline=hairline)
        self.wishes, self.work = aim.wishes or structure.wishes, self.judge.work
        # Leaving a position empty earns what filling it costs, so that the other costs can stay.
        self._base_cost = 0.0
        if optional := np.count_nonzero(structure.is_optional):
            filling = FILLING + aim.centring
            self.stock.costs[self.stock.starts - 1] = -filling
            self._base_cost = optional * filling

    def assess(self, rows: Ints) -> Assessment:
        """Judge assemblies shaped (..., positions). Counts and lane order are not checked."""
        picks = (rows.reshape(-1, rows.shape[-1]) + self.stock.firsts).T
        estimate = self.judge.estimate(picks)
        chances, scores = self.scores(picks, estimate)
        shape, each = rows.shape[:-1], (*rows.shape[:-1], len(estimate.values))
        return Assessment(
            chances.reshape(shape),
            scores.reshape(shape),
            estimate.values.T.reshape(each),
            estimate.sigmas.T.reshape(each),
        )

    def is_sure(self, rows: Ints) -> Bools:
        """Whether assemblies shaped (count, positions) pass even in the worst case."""
        picks = (rows + self.stock.firsts).T
        least: Floats = self.judge.worst_margins(picks).min(axis=(0, 1))
        return (least >= -ROUNDING) & self.stock.have_same_tags(picks)

    def scores(self, picks: Ints, estimate: Estimate) -> tuple[Floats, Floats]:
        """Each assembly's chance and score."""
        chances = self.judge.chances(picks, estimate)
        return chances, chances - self.costs(picks) - self.off_target(estimate).sum(axis=0)

    def leanings(self) -> Floats:
        """What each option adds, at a typical position, to the fits of which more is always better.

        A minimum hides the worth of all parts but one, so an option is tried at all its positions.
        """
        structure, stock, leanings = self.structure, self.stock, np.zeros(self.stock.size)
        slopes = self.wishes.straight / self.wishes.scales
        slopes = np.where(np.isfinite(structure.lower[:, None]), -slopes, slopes)
        if not slopes.any():
            return leanings
        middles = [
            stock.means[:, span].sum(axis=1) / max(1, span.stop - span.start)
            for span in stock.spans.values()
        ]
        typical = np.array(middles)[
            structure.component_of[structure.position_of], structure.feature_of
        ]
        step = max(1, WORK * 8 // len(typical))
        for name, span in stock.spans.items():
            own = np.isin(structure.position_of, structure.places[name])
            for first in range(span.start, span.stop, step):
                options = slice(first, min(first + step, span.stop))
                sizes = typical[:, None].repeat(options.stop - first, axis=1)
                sizes[own] = stock.means[structure.feature_of[own], options]
                changes = structure.values(sizes) - structure.values(typical[:, None])
                leanings[options] = np.nansum(slopes * changes, axis=0) / len(
                    structure.places[name]
                )
        return leanings

    def costs(self, picks: Ints) -> Floats:
        """What each assembly's parts cost."""
        costs: Floats = self.stock.costs.take(picks).sum(axis=0) + self._base_cost
        return costs

    def merits(self, picks: Ints) -> Floats:
        """The score of an assembly that fits. The others rank below, by how far they miss.

        A spread depends on two elements of its row alone, so most changes would leave it as it is.
        The row's standard deviation shows which of those changes lead the right way.
        """
        structure, estimate = self.structure, self.judge.estimate(picks)
        chances, scores = self.scores(picks, estimate)
        scales = structure.scales[:, None]
        misses = np.maximum(-estimate.margins.min(axis=0), 0) / scales + (1 - estimate.chances)
        for form in structure.forms:
            if (row := form.spread_row) is not None:
                with np.errstate(all="ignore"):
                    elements = row.value(self.judge.means(form, picks))
                    scatter = np.fmin(elements.std(axis=0) / scales[form.conditions], UNDEFINED)
                is_missed = misses[form.conditions] > 0
                misses[form.conditions] = is_missed * (1 + len(elements) * scatter)
                scores -= TIE_BREAK * scatter.sum(axis=0)
        return np.where(chances > LEAST_CHANCE, scores, MISS - misses.sum(axis=0))

    def off_target(self, estimate: Estimate) -> Floats:
        """What each condition costs for lying away from its target."""
        losses = self.wishes.losses(estimate.margins, self.aim.targets, estimate.sigmas)
        return self.aim.centring * losses


class Progress:
    """Work is counted in sizes read rather than in seconds, so a search always ends the same."""

    def __init__(self, scorer: Scorer, count: int, effort: float) -> None:
        self.scorer, self.count = scorer, count
        self.allowance = WORK * effort
        self.picks = np.empty((len(scorer.stock.firsts), 0), dtype=np.intp)  # best first
        self.scores: Floats = np.empty(0)
        self.was_cut_short = False
        self._spent = 0.0

    @property
    def has_found(self) -> bool:
        """Whether any assembly that fits has been seen."""
        return len(self.scores) > 0

    @property
    def score_to_beat(self) -> float:
        """The score that an assembly must exceed to be kept."""
        return float(self.scores[-1]) + 1e-9 if len(self.scores) == self.count else -math.inf

    def spend(self, work: float) -> None:
        """Count some work as done."""
        self._spent += work

    def renew(self) -> None:
        """Give the next method half an allowance at least, whatever the last one has used."""
        self._spent, self.was_cut_short = min(self._spent, self.allowance / 2), False

    def must_stop(self, *, has_found: bool = False) -> bool:
        """Whether the work allowed is used up. Ask only when there is more to try."""
        is_spent = self._spent >= self.allowance * (1 if has_found or self.has_found else PATIENCE)
        self.was_cut_short |= is_spent
        return is_spent

    def merits(self, picks: Ints) -> Floats:
        """Judge these assemblies, and count the work."""
        self.spend(STEP + picks.shape[1] * self.scorer.work)
        return self.scorer.merits(picks)

    def keep(self, picks: Ints, merits: Floats) -> None:
        """Remember the best of these assemblies that fit. The stock must be able to supply them."""
        worthy = np.flatnonzero(merits > max(self.score_to_beat, MISS))
        if not len(worthy):
            return
        picks = np.concatenate([self.picks, picks[:, worthy]], axis=1)
        scores = np.concatenate([self.scores, merits[worthy]])
        best: dict[bytes, int] = {}
        for index in np.argsort(-scores, kind="stable"):
            best.setdefault(picks[:, index].tobytes(), index)
            if len(best) == self.count:
                break
        self.picks, self.scores = picks[:, list(best.values())], scores[list(best.values())]

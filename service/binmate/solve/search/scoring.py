"""What an assembly is worth: its chance, less its parts' costs and its distance from the aim."""

from collections.abc import Mapping

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.solve.search.estimate import Estimate, Estimator
from binmate.solve.search.options import Aim, Assessment, Options
from binmate.solve.search.stock import Stock
from binmate.solve.search.structure import UNDEFINED, Structure

LEAST_CHANCE = 1e-6  # an assembly that is less likely than this does not fit
FILLING = 0.001  # what filling an optional position costs, beyond any gain in centring
TIE_BREAK = 1e-5  # the weight of a hint that should decide only between equal scores
MISS = -1e6  # below the score of any assembly that fits


class Scorer:
    """Judges assemblies from one stock with one aim. Keep it to assess many assemblies."""

    def __init__(
        self, structure: Structure, options: Mapping[str, Options], aim: Aim, *, hairline: bool
    ) -> None:
        self.structure, self.aim, self.stock = structure, aim, Stock(structure, options)
        self.estimator = Estimator(self.stock, aim, hairline=hairline)
        self.work = self.estimator.work
        # Leaving a position empty earns what filling it costs, so that the other costs can stay.
        self._base_cost = 0.0
        if optional := np.count_nonzero(structure.is_optional):
            filling = FILLING + aim.centring
            self.stock.costs[self.stock.starts - 1] = -filling
            self._base_cost = optional * filling

    def assess(self, rows: Ints) -> Assessment:
        """Judge assemblies shaped (..., positions). Counts and lane order are not checked."""
        picks = (rows.reshape(-1, rows.shape[-1]) + self.stock.firsts).T
        estimate = self.estimator.estimate(picks)
        chances, scores = self.scores(picks, estimate)
        shape, each = rows.shape[:-1], (*rows.shape[:-1], len(estimate.values))
        return Assessment(
            chances.reshape(shape),
            scores.reshape(shape),
            estimate.values.T.reshape(each),
            estimate.sigmas.T.reshape(each),
        )

    def scores(self, picks: Ints, estimate: Estimate) -> tuple[Floats, Floats]:
        """Each assembly's chance and score."""
        chances = self.estimator.chances(picks, estimate)
        return chances, chances - self.costs(picks) - self.off_target(estimate).sum(axis=0)

    def costs(self, picks: Ints) -> Floats:
        """What each assembly's parts cost."""
        costs: Floats = self.stock.costs.take(picks).sum(axis=0) + self._base_cost
        return costs

    def merits(self, picks: Ints) -> Floats:
        """The score of an assembly that fits. The others rank below, by how far they miss.

        A spread depends on two elements of its row alone, so most changes would leave it as it is.
        The row's standard deviation shows which of those changes lead the right way.
        """
        structure, estimate = self.structure, self.estimator.estimate(picks)
        chances, scores = self.scores(picks, estimate)
        scales = structure.scales[:, None]
        misses = np.maximum(-estimate.margins.min(axis=0), 0) / scales + (1 - estimate.chances)
        for form in structure.forms:
            if (row := form.spread_row) is not None:
                with np.errstate(all="ignore"):
                    elements = row.value(self.estimator.means(form, picks))
                    scatter = np.fmin(elements.std(axis=0) / scales[form.conditions], UNDEFINED)
                is_missed = misses[form.conditions] > 0
                misses[form.conditions] = is_missed * (1 + len(elements) * scatter)
                scores -= TIE_BREAK * scatter.sum(axis=0)
        return np.where(chances > LEAST_CHANCE, scores, MISS - misses.sum(axis=0))

    def off_target(self, estimate: Estimate) -> Floats:
        """What each condition costs for lying away from its target."""
        structure, (above, below) = self.structure, estimate.margins
        scales = structure.scales[:, None]
        offsets: Floats = above / scales - (1 + self.aim.targets[:, None])
        if len(one_sided := structure.one_sided):
            inside = np.maximum(np.minimum(above[one_sided], below[one_sided]), 0)
            offsets[one_sided] = 1 / (1 + inside / scales[one_sided])
        offsets *= offsets
        offsets += (estimate.sigmas / scales) ** 2
        offsets *= self.aim.centring * structure.weights[:, None]
        return offsets

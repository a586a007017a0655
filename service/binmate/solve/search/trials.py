"""A formula may be any arithmetic, so its habits are learnt by trying it on random sizes.

Throughout, `sizes` is shaped (sizes of the formula, conditions) and numbers the assembly's sizes.
"""

import numpy as np

from binmate.arrays import Bools, Floats, Ints
from binmate.product.condition import Condition

MOST_READS = 1 << 22  # about how many sizes are read while the slopes are measured
FEWEST_TRIALS, MOST_TRIALS = 32, 1024
NEAREST = 8  # the trials closest to a limit, which give the slopes at that limit
STEP = 0.01  # of a size's tolerance: the step over which a slope is measured


class Trials:
    """Random assemblies, with each size spread evenly between its lowest and its highest."""

    def __init__(self, lowest: Floats, highest: Floats, conditions: list[Condition]) -> None:
        self._lowest, self._spans = lowest[:, None], (highest - lowest)[:, None]
        reads = sum(len(condition.sizes) ** 2 for condition in conditions) + 16 * len(lowest)
        self.count = int(np.clip(MOST_READS // reads, FEWEST_TRIALS, MOST_TRIALS))
        shares = np.random.default_rng(0).random((len(lowest), self.count))
        self._sizes = self._lowest + shares * self._spans

    def values(self, formula: Condition, sizes: Ints) -> Floats:
        """The formula's value in each trial, shaped (conditions, trials)."""
        return formula.of(self._sizes[sizes])

    def slopes(self, formula: Condition, sizes: Ints, limits: Floats) -> tuple[Floats, bool]:
        """Typical slopes at the lower and upper limits, and whether the formula is monotonic.

        One that is not has the same slopes at both limits, and they are all positive.
        """
        tried = self._sizes[sizes]
        values, slopes = formula.of(tried), np.empty(tried.shape)
        for size, span in enumerate(self._spans[sizes]):
            step = STEP * np.where(span > 0, span, 1)
            tried[size] += step
            slopes[size] = (formula.of(tried) - values) / step
            tried[size] = self._sizes[sizes[size]]
        is_defined = np.isfinite(slopes).all(axis=0)
        slopes[:, ~is_defined] = 0
        rises, falls = (((sign * slopes > 0) == is_defined).all(axis=-1) for sign in (1, -1))
        if not (rises != falls).all() or not self._rises_throughout(formula, sizes, rises):
            return np.stack([np.abs(slopes).mean(axis=-1)] * 2), False
        distances = np.where(is_defined, np.abs(np.nan_to_num(limits)[..., None] - values), np.inf)
        nearest = distances.argsort(axis=-1)[
            :, None, :, : min(NEAREST, is_defined.sum(axis=1).min())
        ]
        return np.median(np.take_along_axis(slopes[None], nearest, axis=-1), axis=-1), True

    def _rises_throughout(self, formula: Condition, sizes: Ints, rises: Bools) -> bool:
        """Random sizes seldom come near the extremes, so go from one extreme to the other too."""
        along = np.linspace(0, 1, 2 * FEWEST_TRIALS)
        shares = np.where(rises[..., None], along, 1 - along)
        values = formula.of(self._lowest[sizes] + shares * self._spans[sizes])
        return not (np.diff(values, axis=-1) < 0).any()

    def agree(self, formula: Condition, sizes: Ints, others: Ints) -> bool:
        """Whether the formula has the same values if it reads these other sizes instead."""
        one, other = (formula.of(self._sizes[each, :FEWEST_TRIALS]) for each in (sizes, others))
        return bool(np.isfinite(one).any()) and np.allclose(
            one, other, 1e-10, 1e-10, equal_nan=True
        )

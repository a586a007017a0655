"""A figure measured once for each seed, and how far chance moves it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean, stdev

from scipy.special import stdtrit

TRIFLE = 0.002  # A lead of this share decides nothing, however steady it is between seeds.
WIDE_LEAD = 0.01


@dataclass(frozen=True)
class OverSeeds:
    """A figure's mean over the seeds."""

    mean: float
    noise: float | None  # Half of the mean's 95% confidence interval, or None from one seed.
    by_seed: tuple[float, ...]

    def beats(self, other: "OverSeeds") -> bool:
        """Whether this is the higher beyond noise. One seed gave both the same parts."""
        lead = measured(a - b for a, b in zip(self.by_seed, other.by_seed, strict=True))
        return lead.mean > (lead.noise or 0)

    def is_ahead_of(self, other: "OverSeeds") -> bool:
        """Whether to act on the lead. Few seeds prove little, but a wide lead is the better bet."""
        needed = TRIFLE if self.beats(other) else WIDE_LEAD
        return self.mean - other.mean > needed * abs(self.mean)


def measured(by_seed: Iterable[float]) -> OverSeeds:
    """The mean and the noise of one value for each seed."""
    values = tuple(map(float, by_seed))
    count = len(values)
    if count == 1:
        return OverSeeds(values[0], None, values)
    student = float(stdtrit(count - 1, 0.975))
    return OverSeeds(fmean(values), student * stdev(values) / math.sqrt(count), values)

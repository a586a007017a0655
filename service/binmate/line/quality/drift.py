"""Where a process stands against the line file, from its latest readings."""

from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats
from binmate.product.feature import Feature
from binmate.solve.probability.capability import cpk

SHORT, LONG = 30, 200  # windows of readings: one soon sees a jump, the other a small shift
STANDARD_ERRORS = 4.0  # a mean that is further off than this is not off by chance
WORTH_SAYING = 0.3  # a smaller drift than this, in sigmas, is not reported
FEWEST = 10  # readings


@dataclass(frozen=True)
class Standing:
    """One process, as its latest readings show it."""

    count: int
    mean: float
    sigma: float
    cpk: float | None
    drift: float  # how far the mean is above the line file's, in the line file's sigmas
    shift: float  # what to add to the process to end the drift; 0 unless it has drifted

    @property
    def has_drifted(self) -> bool:
        """Whether the mean is further from the line file's than chance explains."""
        return self.shift != 0


def standing(feature: Feature, readings: Floats) -> Standing | None:
    """None until there are enough readings to tell, and for marks, which have no process."""
    if feature.marks:
        return None
    lower, upper = feature.limits
    span = upper - lower
    readings = readings[(readings > lower - span) & (readings < upper + span)]  # drop wild ones
    if len(readings) < FEWEST:
        return None
    # The moving range gives the spread from part to part, which a drift does not inflate.
    spread = max(float(np.abs(np.diff(readings)).mean()) / 1.128, feature.process_sigma / 4)
    if len(readings) < SHORT:  # too few to trust a spread below the line file's
        spread = max(spread, feature.process_sigma)
    recent = readings[-LONG:]
    mean, sigma, shift = float(recent.mean()), float(recent.std(ddof=1)), 0.0
    for window in (recent, readings[-SHORT:]):
        off = float(window.mean()) - feature.process_mean
        noticeable = spread * STANDARD_ERRORS / np.sqrt(len(window))
        # The short window overrules the long one only where the two really differ.
        is_news = not shift or abs(off + shift) > noticeable
        if is_news:
            is_off = abs(off) > max(noticeable, WORTH_SAYING * spread)
            shift = -off if is_off else 0.0
    capability = cpk(mean, sigma, feature.limits) if sigma > 1e-9 * span else None
    drift = (-shift or mean - feature.process_mean) / feature.process_sigma
    return Standing(len(recent), mean, sigma, capability, drift, shift)

"""Finds when a series of values last changed its level, and where it has stood since."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from binmate.arrays import Floats

# Evidence is a log likelihood ratio. A step of one sigma gathers a half with each value.
TO_BEGIN = 11.0  # Noise gives this much at about one value in 10,000.
TO_STAY = 6.0  # A level that is off stays so until the evidence has fallen by the difference.
WILD = 3.5  # sigmas. A value that lies further from the latest median counts as that median.
NEIGHBOURS = 9  # That median is of so many values, so a jump needs five to show in full.


class Level(NamedTuple):
    """Where a series stands."""

    since: int  # the values since the last change
    mean: float  # of those values
    is_off: bool  # chance does not explain its distance from zero


def latest_level(values: Floats, sigma: float) -> Level:
    """The level of values that scatter by `sigma`, and that should lie about zero.

    This is a CUSUM for a step of unknown size. It finds the likeliest change, drops the values
    before it, and looks again, until one level explains what is left.
    """
    scores = _tamed(values / sigma)
    while True:
        count = len(scores)
        sums, before = np.cumsum(scores), np.arange(1, count)
        head = sums[:-1] ** 2 / (2 * before)
        tail = (sums[-1] - sums[:-1]) ** 2 / (2 * (count - before))
        whole = float(sums[-1]) ** 2 / (2 * count)
        # These say how well one level, a move to a new one, or a return to zero explains them.
        unchanged = max(whole - TO_STAY, 0)
        moved = np.maximum(head - TO_BEGIN, 0) + tail - TO_STAY
        changed = np.maximum(moved, head - TO_BEGIN)
        if changed.max(initial=0) <= unchanged:
            is_off = unchanged > 0 and head.max(initial=whole) > TO_BEGIN
            return Level(count, float(sums[-1]) / count * sigma, bool(is_off))
        scores = scores[int(changed.argmax()) + 1 :]


def _tamed(scores: Floats) -> Floats:
    """One wrong pick or one mistyped size is no change of level."""
    if np.abs(scores).max() <= WILD:
        return scores
    lead = np.full(NEIGHBOURS - 1, np.median(scores[:NEIGHBOURS]))
    windows = np.sort(sliding_window_view(np.concatenate([lead, scores]), NEIGHBOURS))
    medians = windows[:, NEIGHBOURS // 2]
    return np.where(np.abs(scores - medians) > WILD, medians, scores)

"""One search's account of the work that it has done and the best assemblies that it has seen."""

import math

import numpy as np

from binmate.arrays import Floats, Ints
from binmate.solve.search.scoring import MISS, Scorer

WORK = 40_000  # sizes read by a search of effort 1, which takes a few milliseconds
PATIENCE = 30  # how many times longer a search goes on while it has found nothing
STEP = 4000  # the least work that a step is counted as, since each has its overhead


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

"""How far a study goes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from binmate import limits


class StudyError(ValueError):
    """The study cannot be run or saved. The text says why."""


@dataclass(frozen=True)
class Settings:
    """What a study tries.

    `tolerances` are those of the first fit that has one, and the other fits keep in proportion.
    """

    bins: Sequence[int] = tuple(range(3, 10))
    tolerances: Sequence[float] = ()  # By default, half to four times the line file's.
    seeds: int = 3
    first_seed: int = 0
    batch_sets: int = 1000
    trial_sets: int = 600
    currency: str = "$"

    def __post_init__(self) -> None:
        rules = [
            (
                self.bins and all(1 <= count <= limits.BINS for count in self.bins),
                f"give one or more numbers of bins, from 1 to {limits.BINS}",
            ),
            (all(0 < t < math.inf for t in self.tolerances), "tolerances must be above 0"),
            (1 <= self.seeds <= 100, "give 1 to 100 seeds"),
            (self.first_seed >= 0, "a seed cannot be negative"),
            (100 <= self.batch_sets <= 100_000, "a batch takes 100 to 100000 sets"),
            (100 <= self.trial_sets <= 100_000, "a trial takes 100 to 100000 sets"),
        ]
        if broken := [text for kept, text in rules if not kept]:
            raise StudyError("; ".join(broken))
        object.__setattr__(self, "bins", tuple(sorted(set(self.bins))))
        object.__setattr__(self, "tolerances", tuple(sorted(set(self.tolerances))))

    @property
    def every_seed(self) -> range:
        """The seeds that each figure is a mean of."""
        return range(self.first_seed, self.first_seed + self.seeds)

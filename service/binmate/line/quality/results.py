"""How assemblies turn out, against what was promised."""

import math
from dataclasses import dataclass, field

from binmate.line.messages import Json
from binmate.product.fit import Fit

MEMORY = 200  # assemblies that the running means span
ALARM = 9.0  # three failures of sure fits reach it
SLIPS = 0.002  # failures that no promise covers, such as a slip of the hand


@dataclass
class Quality:
    done: int = 0  # built, and not inspected so far
    passed: int = 0
    failed: int = 0
    promised: float = 0.0  # the sum of all built assemblies' pass probabilities
    recent_promised: float | None = None
    recent_passed: float | None = None
    evidence: float = 0.0  # that assemblies fail more often than promised
    fits: dict[str, list[float]] = field(default_factory=dict)  # count, mean and variance

    @property
    def built(self) -> int:
        return self.done + self.passed + self.failed

    @property
    def fails_too_often(self) -> bool:
        return self.evidence > ALARM

    def build(self, chance: float, fits: dict[str, Json]) -> None:
        self.done += 1
        self.promised += chance
        self.recent_promised = _running(self.recent_promised, chance, self.built)
        for name, predicted in fits.items():
            count, mean, variance = self.fits.get(name, [0, 0.0, 0.0])
            new_mean = _running(mean, predicted["value"], count + 1)
            square = (predicted["value"] - mean) * (predicted["value"] - new_mean)
            variance = _running(variance, square + predicted["sigma"] ** 2, count + 1)
            self.fits[name] = [count + 1, new_mean, variance]

    def inspect(self, chance: float, passed: bool) -> None:
        """A risk-adjusted CUSUM: the log-likelihood of a much worse line against the promise."""
        self.done -= 1
        self.passed += passed
        self.failed += not passed
        self.recent_passed = _running(self.recent_passed, passed, self.passed + self.failed)
        promised = (1 - SLIPS) * chance
        worse = 0.95 * promised / (2 - promised)  # twice the odds of failing, and then some
        ratio = worse / promised if passed else (1 - worse) / (1 - promised)
        self.evidence = min(max(0.0, self.evidence + math.log(ratio)), ALARM + 3)

    def cpk(self, name: str, fit: Fit) -> float | None:
        """From the predicted values of recent assemblies, their uncertainty included."""
        count, mean, variance = self.fits.get(name, [0, 0.0, 0.0])
        if count < 5 or variance <= 0:
            return None
        return min(mean - fit.limits[0], fit.limits[1] - mean) / (3 * math.sqrt(variance))


def _running(mean: float | None, value: float, count: float) -> float:
    return float(value) if mean is None else mean + (value - mean) / min(count, MEMORY)

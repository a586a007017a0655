"""How large each gauge's error is, and how often people slip, as the line has learnt so far.

An error that the line file does not give has a belief: a probability for each of some multiples of
the assumed error. Every master, second reading, measured fit and result multiplies the belief by
its likelihood, which is Bayes' rule. The estimate is the root of the variance to expect.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from binmate.arrays import Floats
from binmate.line.journal import Journal
from binmate.line.protocol.answers import Predicted
from binmate.line.quality.sensitivity import Gauged, Sensitivity, gauged_features, half_width
from binmate.line.saved.state import BELIEF, SLIP_COUNT, SavedBelief, State
from binmate.product.component import Component, Sizes
from binmate.product.feature import USUAL_GAUGE_ERROR

LOG_MULTIPLES = np.log(2) * np.arange(-24, 19) / 6  # from a sixteenth to eight times
SPREAD = 0.7  # Two gauges in three are within a factor of 2 of the commonest error.
# On average over this prior, a gauge has the assumed variance.
PRIOR = np.exp(-0.5 * (LOG_MULTIPLES / SPREAD + SPREAD) ** 2)
PRIOR /= PRIOR.sum()
RENEWAL = 1e-5  # The chance, at each piece of evidence, that the gauge has changed.
LEARNT = 0.2  # An error counts as learnt once it, or its belief, has moved by this share.
NOTICEABLE = 0.03  # An estimate follows its belief in steps of at least this share.
SAVED_EVERY = 50  # pieces of evidence, and whenever the estimate changes
UNDONE = 100  # So many of the latest failures can be taken back, until a restart.
WILD = 0.02  # The share of measurements that are of another part, or are mistyped.
OTHER_CAUSES = 0.0005  # The chance that an assembly fails for a cause that is not modelled.
SAMPLING = 0.005  # A promise may be this far from its normal approximation by chance alone.

USUAL_SLIP_RATE = 0.002  # One part in 500 is put in the next bin, or is taken from it.
SLIP_MEMORY = 30_000  # The rate is that of about so many puts and picks.

ErrorSource = Literal["assumed", "learnt", "given"]


class GaugeError(NamedTuple):
    """The standard deviation of one gauge's error, and where the figure comes from."""

    sigma: float
    source: ErrorSource


class Belief:
    """What is known of one error. `variances` are those that it may have."""

    def __init__(self, name: str, assumed: float, journal: Journal, saved: State) -> None:
        self._name, self._assumed, self._journal = name, assumed, journal
        self.variances: Floats = (assumed * np.exp(LOG_MULTIPLES)) ** 2
        self._weights, self._unsaved = PRIOR, 0
        self.error = GaugeError(assumed, "assumed")
        if (was := BELIEF.read(saved, name)) and was["assumed"] == assumed:
            self._weights = np.array(was["weights"])
            self.error = GaugeError(was["learnt"], "learnt") if was["learnt"] else self.error

    def update(self, likelihoods: Floats) -> None:
        """Take in how likely a piece of evidence is under each of `variances`."""
        weights = self._weights * likelihoods
        self._weights = (1 - RENEWAL) * weights / weights.sum() + RENEWAL * PRIOR
        sigma = self.mean_of(self.variances) ** 0.5
        was = self.error
        moved = max(np.abs(self._weights - PRIOR).sum() / 2, abs(sigma / self._assumed - 1))
        if moved < LEARNT / (2 if was.source == "learnt" else 1):
            self.error = GaugeError(self._assumed, "assumed")
        elif was.source == "assumed" or abs(sigma / was.sigma - 1) > NOTICEABLE:
            self.error = GaugeError(float(f"{sigma:.3g}"), "learnt")
        self._unsaved += 1
        if self.error != was or self._unsaved >= SAVED_EVERY:
            self.save()

    def mean_of(self, values: Floats) -> float:
        """What to expect of a figure that has these values under each of `variances`."""
        return float(self._weights @ values)

    def save(self) -> None:
        """Have it stored with the next commit."""
        self._unsaved = 0
        self._journal.save(BELIEF, self._name, value=self._saved)

    def _saved(self) -> SavedBelief:
        learnt = self.error.sigma if self.error.source == "learnt" else None
        return {"assumed": self._assumed, "learnt": learnt, "weights": self._weights.tolist()}


class Errors:
    """The present estimates. `sigmas` becomes a new dict whenever one of its figures changes."""

    def __init__(self, components: Mapping[str, Component], journal: Journal, saved: State) -> None:
        self._components, self._journal = components, journal
        self.features = gauged_features(components)
        self._beliefs = {
            gauge: Belief(gauge.name, feature.assumed_gauge_sigma, journal, saved)
            for gauge, feature in self.features.items()
            if not feature.is_gauge_sigma_given
        }
        self._saved_benches = {BELIEF.key("fit", n): b for n, b in BELIEF.under(saved, "fit")}
        self._benches: dict[str, Belief] = {}  # the errors of the gauges that measure the fits
        self._slips, self._handlings = SLIP_COUNT.read(saved) or (0.0, 0.0)
        self._failures: deque[tuple[str, list[tuple[Belief, Floats]]]] = deque(maxlen=UNDONE)
        self.gauges: dict[Gauged, GaugeError] = {}
        self.sigmas: dict[str, Sizes] = {}  # by component, in the order of its `measured`
        self._publish()

    @property
    def slip_rate(self) -> float:
        """The share of puts and picks that go to the next bin. The usual rate counts as a slip."""
        return (1 + max(self._slips, 0)) / (1 / USUAL_SLIP_RATE + self._handlings)

    def count_slips(self, slips: float, handlings: int = 0) -> None:
        """Add to the number of slips that are thought to have happened, and of puts and picks."""
        kept = 1 - handlings / SLIP_MEMORY
        self._slips = kept * self._slips + slips
        self._handlings = kept * self._handlings + handlings
        self._journal.save(SLIP_COUNT, value=self._saved_count)

    def misread(self, component: str, differences: Mapping[str, float], readings: int) -> None:
        """Learn from how far a master reads from its size, or one reading from another.

        `readings` is how many of them carry the gauge's error: 1 for a master, and 2 for a part.
        """
        for name, difference in differences.items():
            gauge = Gauged(component, name.partition("[")[0])
            if belief := self._beliefs.get(gauge):
                wild = self.features[gauge].process_sigma
                belief.update(_density(difference, readings * belief.variances, wild))
                belief.save()
        self._publish()

    def inspected(
        self,
        instruction: str,
        sensitivity: Sensitivity,
        fits: Mapping[str, Predicted],
        chance: float,
        risk: float,
        *,
        has_passed: bool,
    ) -> None:
        """Learn from a result. `chance` was that of right picks, and `risk` that of wrong ones."""
        if not self._beliefs or not fits or fits.keys() != sensitivity.rows.keys():
            return
        values, variances = self._predicted(sensitivity, fits)
        # The normal approximation says how the chance depends on an error. The promise knows
        # the shape of each bin's sizes, so it sets the scale.
        normal = float(sensitivity.chances(values, variances))
        scale = (1 - chance + SAMPLING) / (1 - normal + SAMPLING)
        misfits = {}
        for belief, changes in self._changes(sensitivity):
            chances = sensitivity.chances(*sensitivity.with_errors(values, variances, changes))
            misfits[belief] = np.minimum(scale * (1 - chances), 1)
        # Any of the gauges may be worse than is thought. If each took the whole blame for a
        # failure, one or two would make them all look bad.
        surprises = {b: max(b.mean_of(m) - scale * (1 - normal), 0) for b, m in misfits.items()}
        in_all, evidence = sum(surprises.values()), []
        for belief, own in misfits.items():
            fits_hold = (1 - own) * max(1 - in_all + surprises[belief], OTHER_CAUSES)
            passes = np.clip(fits_hold * (1 - risk), OTHER_CAUSES, 1 - OTHER_CAUSES)
            evidence.append((belief, passes if has_passed else 1 - passes))
        for belief, likelihoods in evidence:
            belief.update(likelihoods)
        if not has_passed:
            self._failures.append((instruction, evidence))
        self._publish()

    def acquit(self, instruction: str) -> None:
        """A failure was recorded by mistake. If it is recent, what it taught is taken back."""
        for failed, evidence in self._failures:
            while failed == instruction and evidence:
                belief, likelihoods = evidence.pop()
                belief.update(1 / likelihoods)
                belief.save()
        self._publish()

    def measured(
        self, sensitivity: Sensitivity, fits: Mapping[str, Predicted], misses: Mapping[str, float]
    ) -> None:
        """Learn from how far measured fits lie from their predictions, less any steady offset."""
        if not self._beliefs or not misses or fits.keys() != sensitivity.rows.keys():
            return
        conditions = [sensitivity.product.fit_conditions[name] for name in misses]
        rows = [sensitivity.rows[name] for name in misses]
        missed, wild = np.array(list(misses.values())), np.array(list(map(half_width, conditions)))
        benches = [self._bench(str(c.fit), w) for c, w in zip(conditions, wild, strict=True)]
        own = np.array([bench.error.sigma**2 for bench in benches])
        variances = self._predicted(sensitivity, fits)[1][rows] + own
        gains = sensitivity.gains[rows].T
        suspects = [(belief, each @ gains) for belief, each in self._changes(sensitivity)]
        for bench in dict.fromkeys(benches):
            is_its = np.array([each is bench for each in benches])
            suspects.append((bench, is_its * (bench.variances[:, None] - own)))
        for belief, changes in suspects:
            logs = np.log(_density(missed, variances + changes, wild + 1e-9)).sum(axis=1)
            # One wrong part makes all its fits miss, so no assembly counts for more than odds
            # of 1 to WILD.
            belief.update(np.exp(logs - logs.max()) + WILD)
        self._publish()

    def chance(
        self, sensitivity: Sensitivity, fits: Mapping[str, Predicted], offsets: Mapping[str, float]
    ) -> float:
        """The pass probability of an assembly whose fits lie so far off their predictions."""
        if fits.keys() != sensitivity.rows.keys():
            return 1.0
        values, variances = self._predicted(sensitivity, fits)
        moved = values + [offsets.get(name, 0.0) for name in sensitivity.rows]
        return float(sensitivity.chances(moved, variances))

    def cost(self, sensitivity: Sensitivity, fits: Mapping[str, Predicted]) -> float:
        """By how much the gauges' errors lower the pass probability of an assembly."""
        if not fits or fits.keys() != sensitivity.rows.keys():
            return 0.0
        values, variances = self._predicted(sensitivity, fits)
        changes = np.outer([-1, 0], self._variances(sensitivity.gauges))
        exact, real = sensitivity.chances(*sensitivity.with_errors(values, variances, changes))
        return float(exact - real)

    def shares(self, sensitivity: Sensitivity) -> dict[Gauged, float]:
        """Each gauge's share of that cost, by how much of the fits' tolerances it takes up."""
        widths = np.array([half_width(c) or 1 for c in sensitivity.product.fit_conditions.values()])
        taken = widths**-2.0 @ sensitivity.gains * self._variances(sensitivity.gauges)
        return dict(zip(sensitivity.gauges, (taken / (taken.sum() or 1)).tolist(), strict=True))

    def _predicted(
        self, sensitivity: Sensitivity, fits: Mapping[str, Predicted]
    ) -> tuple[Floats, Floats]:
        """The fits' values and variances. These are never less than the gauges now explain."""
        values, sigmas = np.array(
            [(fits[n]["value"], fits[n]["sigma"]) for n in sensitivity.rows]
        ).T
        least = sensitivity.gains @ self._variances(sensitivity.gauges)
        return values, np.maximum(sigmas**2, least)

    def _changes(self, sensitivity: Sensitivity) -> list[tuple[Belief, Floats]]:
        """For each belief, what its errors would add to the variances, by error and gauge."""
        gauges, is_used = sensitivity.gauges, sensitivity.gains.any(axis=0)
        return [
            (belief, np.outer(belief.variances - belief.error.sigma**2, own))
            for gauge, own in zip(gauges, np.diag(is_used), strict=True)
            if (belief := self._beliefs.get(gauge)) and own.any()
        ]

    def _variances(self, gauges: Sequence[Gauged]) -> Floats:
        return np.array([self.gauges[gauge].sigma ** 2 for gauge in gauges])

    def _bench(self, fit: str, width: float) -> Belief:
        """A fit is measured with an error too, which must not be blamed on the parts' gauges."""
        if fit not in self._benches:
            assumed = USUAL_GAUGE_ERROR * float(width or 1e-9) / 3
            self._benches[fit] = Belief(f"fit:{fit}", assumed, self._journal, self._saved_benches)
        return self._benches[fit]

    def _saved_count(self) -> list[float]:
        return [self._slips, self._handlings]

    def _publish(self) -> None:
        gauges = {
            gauge: belief.error
            if (belief := self._beliefs.get(gauge))
            else GaugeError(feature.gauge_sigma, "given")
            for gauge, feature in self.features.items()
        }
        if gauges != self.gauges or not self.sigmas:
            self.gauges = gauges
            self.sigmas = {
                component: tuple(
                    0.0 if each.marks else gauges[Gauged(component, name.partition("[")[0])].sigma
                    for name, each in spec.measured.items()
                )
                for component, spec in self._components.items()
            }


def _density(misses: Floats | float, variances: Floats, wild: Floats | float) -> Floats:
    """The likelihood of a miss: normal, but for a few wild ones of about the size `wild`."""
    variances = np.maximum(variances, 1e-30)
    normal = np.exp(-0.5 * misses**2 / variances) / np.sqrt(2 * np.pi * variances)
    density: Floats = (1 - WILD) * normal + WILD * wild / (np.pi * (wild**2 + misses**2))
    return density

"""What a line file promises before any part is measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from binmate.arrays import Floats
from binmate.planning.chart import Chart, best_chart, can_list, share_in_tolerance
from binmate.probability.chances import named, scatter_of
from binmate.probability.sampling import orders
from binmate.probability.sizes import learn_sizes
from binmate.product.fit import Fit
from binmate.product.linefile import LineFile

RANDOM_ASSEMBLIES = 2**16
RANDOM_SIZES = 2**22  # A product with many sizes is given fewer random assemblies.
FAR = 0.2  # sigmas of random mating, from a fit's middle or its one limit


@dataclass(frozen=True)
class Outlook:
    """Shares of the sets that are made. Each is worked out when it is first asked for.

    A running line can do better than `limit`, since it knows which sizes went into each bin.
    What it will really give is found by a trial.
    """

    line_file: LineFile

    @cached_property
    def in_tolerance(self) -> float:
        """The sets that the parts in tolerance can make, which no policy can exceed."""
        specs = self.line_file.components.values()
        return min(map(share_in_tolerance, specs))

    @cached_property
    def at_random(self) -> float:
        """The good assemblies when parts in tolerance are put together as they come."""
        return self.in_tolerance * float(self.line_file.passes(random_sizes(self.line_file)).mean())

    @cached_property
    def chart(self) -> Chart:
        """The best fixed chart of the bins."""
        return best_chart(self.line_file)

    @property
    def limit(self) -> float:
        """The good assemblies by the best fixed chart."""
        return self.chart.good

    @property
    def built(self) -> float:
        """The assemblies by that chart, whether good or not."""
        return self.chart.built

    @property
    def is_rough(self) -> bool:
        """Whether the bins are too many, or not of a kind, for the best chart to be known."""
        return not can_list(self.line_file)

    @property
    def is_true_limit(self) -> bool:
        """The opposite of `is_rough`."""
        return not self.is_rough


def outlook(line_file: LineFile) -> Outlook:
    """What to expect of this line file."""
    return Outlook(line_file)


def random_sizes(line_file: LineFile, seed: int = 0) -> dict[str, Floats]:
    """The true sizes of many assemblies that are mated at random, by the formulas' names."""
    count = min(RANDOM_ASSEMBLIES, RANDOM_SIZES // len(line_file.size_names))
    rng = np.random.default_rng(seed)
    draws = {name: learn_sizes(spec).process_draws for name, spec in line_file.components.items()}
    return named(line_file, [rng.choice(draws[p.component], count) for p in line_file.positions])


def nominal_fits(line_file: LineFile, as_made: bool = False) -> dict[str, Floats]:
    """Each fit's values for nominal parts: one, or many where any grade may be taken."""
    columns = []
    ranks = orders(len(line_file.positions), 1024)
    for position, order in zip(line_file.positions, ranks, strict=True):
        spec = line_file.components[position.component]
        features = spec.measured.values()
        sizes = np.array([[f.process_mean if as_made else f.nominal_size for f in features]])
        if spec.supply == "graded":
            sizes = np.mean(spec.bin_ranges, axis=2)
        columns.append(sizes[order % len(sizes)])
    values = line_file.fit_values(named(line_file, columns))
    return {name: np.unique(each[np.isfinite(each)]) for name, each in values.items()}


def nominal_faults(line_file: LineFile) -> list[str]:
    """Fits that nominal and average parts both miss by far, which points to a misprint."""
    as_made = nominal_fits(line_file, as_made=True)
    at_random = line_file.fit_values(random_sizes(line_file))
    faults = []
    for name, values in nominal_fits(line_file).items():
        fit, scatter = line_file.fits[name], scatter_of(at_random[name])
        if not _misses(fit, values, scatter) or not _misses(fit, as_made[name], scatter):
            continue
        if len(values):
            nearest = values[0] if values[0] > fit.limits[1] else values[-1]
            cause = f"nominal parts give {nearest:.6g}, and it must be {fit.describe()}"
        else:
            cause = "the formula is undefined for nominal parts"
        faults.append(f"fits.{name}: {cause}; check the nominal sizes and the formula")
    return faults


def _misses(fit: Fit, values: Floats, scatter: float) -> bool:
    if not len(values):
        return True
    lower, upper = fit.limits
    aim = (lower + upper) / 2 if fit.is_two_sided else lower if np.isfinite(lower) else upper
    nearest = np.clip([aim], values[0], values[-1])
    return bool(not fit.holds(nearest) and abs(nearest[0] - aim) > FAR * scatter)

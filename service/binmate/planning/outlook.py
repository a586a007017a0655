"""What a line file promises before any part is measured."""

from dataclasses import dataclass

import numpy as np

from binmate.arrays import Floats
from binmate.planning.prices import find_prices, process_chances
from binmate.probability.chances import named, scatter_of, shuffled
from binmate.probability.sampling import orders, resample
from binmate.probability.sizes import learn_sizes
from binmate.product.fit import Fit
from binmate.product.linefile import LineFile

RANDOM_DRAWS = 2**15
LIMIT_DRAWS = 2048  # with fewer, the limit is drawn to combinations that were sampled luckily
FAR = 0.2  # sigmas of random mating, from a fit's middle or its one limit


@dataclass(frozen=True)
class Outlook:
    """Shares of the sets that are made."""

    in_tolerance: float  # of the component that loses most
    at_random: float
    limit: float  # with bins or, for known parts, classes of size mated in the best way
    is_true_limit: bool  # or else the best that was found among too many combinations


def outlook(line_file: LineFile) -> Outlook:
    sizes = {name: learn_sizes(spec) for name, spec in line_file.components.items()}
    at_random = float(line_file.passes(_random_sizes(line_file)).mean())
    chances = process_chances(line_file, sizes, LIMIT_DRAWS)
    kept = min(
        float(np.prod([f.in_tolerance for f in line_file.components[name].measured.values()]))
        for name in line_file.gauged
    )
    limit = max(at_random, find_prices(chances, sizes).limit)
    return Outlook(kept, kept * at_random, kept * limit, chances.is_listable)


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
    at_random = line_file.fit_values(_random_sizes(line_file))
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


def _random_sizes(line_file: LineFile) -> dict[str, Floats]:
    draws = {
        name: resample(learn_sizes(spec).process_draws, None, RANDOM_DRAWS)
        for name, spec in line_file.components.items()
    }
    return named(line_file, shuffled([draws[each.component] for each in line_file.positions]))

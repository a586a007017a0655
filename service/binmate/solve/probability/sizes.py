"""The sizes in each bin: the line file's normal at first, and the readings as they add up."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from binmate.arrays import Floats
from binmate.product.binning import normal_quantiles
from binmate.product.component import Component
from binmate.solve.probability.process_model import PRIOR_PARTS, ProcessModel
from binmate.solve.probability.sampling import (
    DRAWS,
    means_of,
    midpoints,
    orders,
    resample,
    unit_noise,
)

PRIOR_PARTS_PER_BIN = 4  # In a bin, the line file counts as at least this many readings.


@dataclass(frozen=True)
class SizeModel:
    """The readings that are typical of each bin, whatever the shape of the process."""

    process: ProcessModel
    samples: list[Floats]  # for each bin, shaped (parts, features)
    shares: Floats  # of the parts in tolerance, how many go to each bin

    @property
    def spec(self) -> Component:
        """The component that it describes."""
        return self.process.spec

    def pick_draws(self, readings: Floats, weights: Floats | None, count: int) -> Floats:
        """True sizes, as a formula sees them, of a random pick from parts that read so."""
        sizes = self.process.likeliest(resample(readings, weights, count))
        sizes = means_of(self.spec.quantity, sizes + self.process.doubt * unit_noise(*sizes.shape))
        return sizes[sizes[:, 0].argsort()]

    def bin_draws(self, count: int = DRAWS) -> Floats:
        """Draws of a pick from each size bin, shaped (bins, count, features)."""
        return np.stack([self.pick_draws(sample, None, count) for sample in self.samples])

    @cached_property
    def process_draws(self) -> Floats:
        """Draws of a pick made with no regard to bins."""
        weights = np.concatenate(
            [np.full(len(s), w / len(s)) for s, w in zip(self.samples, self.shares, strict=True)]
        )
        return self.pick_draws(np.concatenate(self.samples), weights, 4 * DRAWS)


def learn_sizes(spec: Component, readings: Floats | None = None) -> SizeModel:
    """The model after these readings, shaped (parts, features). Without any it is the prior."""
    readings = np.reshape([] if readings is None else readings, (-1, len(spec.measured)))
    bins = np.array([spec.size_bin(tuple(sizes)) for sizes in readings.tolist()]).astype(float)
    samples, expected = [], []
    for index in range(spec.bin_count):
        prior, share = _prior(spec, index)
        seen = readings[bins == index]
        weights = np.repeat([_prior_weight(prior, seen) / DRAWS, 1], [DRAWS, len(seen)])
        samples.append(resample(np.concatenate([prior, seen]), weights, DRAWS))
        expected.append(share + 1e-9)
    counts = np.bincount(bins[~np.isnan(bins)].astype(int), minlength=spec.bin_count)
    shares = _shares(counts.astype(float), np.array(expected) / sum(expected))
    return SizeModel(ProcessModel(spec, readings), samples, shares)


def batch_sizes(spec: Component, bins: list[Floats]) -> SizeModel:
    """The model of a batch, whose bins hold these very parts."""
    samples = [parts if len(parts) else _process_mean(spec) for parts in bins]
    counts = np.array([len(parts) for parts in bins])
    shares = counts / max(1, counts.sum())
    return SizeModel(ProcessModel(spec, np.concatenate(samples)), samples, shares)


def _process_mean(spec: Component) -> Floats:
    return np.array([[feature.process_mean for feature in spec.measured.values()]])


def _prior(spec: Component, index: int) -> tuple[Floats, float]:
    """A bin's sizes and share before anything is measured. A bought grade is filled evenly."""
    ranks, columns, share = orders(len(spec.measured), DRAWS), [], 1.0
    for feature, (low, high), order in zip(
        spec.measured.values(), spec.bin_ranges[index], ranks, strict=True
    ):
        mean, sigma = feature.process_mean, feature.reading_sigma
        within = ndtr((high - mean) / sigma) - ndtr((low - mean) / sigma)
        if feature.listed_sizes:
            listed = np.array([size for size in feature.listed_sizes if low <= size <= high])
            whole, part = np.divmod(midpoints(DRAWS)[order] * len(listed), 1)
            columns.append(listed[whole.astype(int)] + (2 * part - 1) * feature.size_tolerance)
            within = len(listed)
        elif spec.supply == "graded" or within < 1e-9:
            columns.append(low + (high - low) * midpoints(DRAWS)[order])
        else:
            columns.append(normal_quantiles(midpoints(DRAWS)[order], low, high, mean, sigma))
        share *= 1.0 if spec.supply == "graded" else within
    return np.stack(columns, axis=1), share


def _prior_weight(prior: Floats, seen: Floats) -> float:
    """How many readings the line file counts as. While they agree with it, it counts for more."""
    if not len(seen):
        return 1.0
    distance = max(  # The Kolmogorov-Smirnov distance is about 0.8 / sqrt(n) by chance.
        np.abs(np.sort(typical).searchsorted(np.sort(read)) / DRAWS - midpoints(len(seen))).max()
        for typical, read in zip(prior.T, seen.T, strict=True)
    )
    agreement = np.clip(2 * (1.3 - distance * np.sqrt(len(seen))), 0, 1)
    return PRIOR_PARTS_PER_BIN + 3 * len(seen) * float(agreement)


def _shares(counts: Floats, expected: Floats) -> Floats:
    """Counted shares, shrunk to the expected ones as far as chance explains the difference."""
    total = counts.sum()
    if not total:
        return expected
    chi_square = ((counts - total * expected) ** 2 / (total * expected)).sum()
    belief = max(0.0, 1 - (len(counts) - 1) / max(chi_square, 1e-9))  # the James-Stein rule
    shares: Floats = expected + belief * total / (total + PRIOR_PARTS) * (counts / total - expected)
    return shares

"""A seeded source of parts: their true sizes, and what the gauges read."""

import math
from collections.abc import Collection, Iterator, Mapping
from itertools import count
from typing import Literal, NamedTuple

import numpy as np

from binmate.arrays import Floats
from binmate.product.component import Sizes
from binmate.product.linefile import LineFile
from binmate.product.spelling import suggestion

Shape = Literal["normal", "skewed", "uniform", "off_centre"]

DRIFT_SIGMAS = 0.5
DRIFT_SETS = 1500
OFF_CENTRE_SIGMAS = 0.75
BLOCK_SETS = 256  # drawn at once, since numpy is slow for one number


class Part(NamedTuple):
    component: str
    id: str
    sizes: Sizes
    reading: Sizes


class Parts:
    """The gauged parts of one assembly after another.

    The mean of each component in `drift` swings by `drift_sigmas`, once in `drift_sets` sets.
    `gauge_sigma` replaces the line file's gauge error. Ids are `prefix` and a running number.
    """

    def __init__(
        self,
        line_file: LineFile,
        seed: int,
        *,
        drift: Collection[str] = (),
        drift_sigmas: float = DRIFT_SIGMAS,
        drift_sets: int = DRIFT_SETS,
        gauge_sigma: float | None = None,
        shapes: Mapping[str, Shape] | None = None,
        prefix: str = "P-",
    ) -> None:
        self._line_file, self._shapes = line_file, shapes or {}
        check_gauged(line_file, [*drift, *self._shapes])
        self._swings = dict.fromkeys(drift, drift_sigmas)
        self._drift_sets, self._gauge_sigma, self._prefix = drift_sets, gauge_sigma, prefix
        generators = np.random.default_rng(seed).spawn(len(line_file.gauged))
        streams = {n: self._stream(n, g) for n, g in zip(line_file.gauged, generators, strict=True)}
        self._set = [s for n, s in streams.items() for _ in range(line_file.parts_per_assembly(n))]

    def next_set(self) -> list[Part]:
        return [next(stream) for stream in self._set]

    def _stream(self, name: str, rng: np.random.Generator) -> Iterator[Part]:
        features = self._line_file.components[name].measured.values()
        mean = np.array([feature.process_mean for feature in features])
        sigma = np.array([feature.process_sigma for feature in features])
        error = self._gauge_sigma
        errors = np.array([f.gauge_sigma if error is None else error for f in features])
        per_set = self._line_file.parts_per_assembly(name)
        block = (BLOCK_SETS * per_set, len(features))
        for first in count(0, block[0]):
            sets = np.arange(first, first + block[0]) // per_set
            shift = self._swings.get(name, 0.0) * np.sin(sets * math.tau / self._drift_sets)
            scatter = _scatter(self._shapes.get(name, "normal"), rng, block)
            sizes = mean + sigma * (scatter + shift[:, None])
            readings = np.round(sizes + errors * rng.standard_normal(block), 9)
            for number, size, read in zip(count(first + 1), sizes.tolist(), readings.tolist()):
                yield Part(name, f"{self._prefix}{number}", tuple(size), tuple(read))


def check_gauged(line_file: LineFile, names: Collection[str]) -> None:
    for name in names:
        if name not in line_file.gauged:
            hint = suggestion(name, line_file.gauged) or f": give {' or '.join(line_file.gauged)}"
            raise ValueError(f"{name!r} is not a gauged component{hint}")


def _scatter(shape: Shape, rng: np.random.Generator, block: tuple[int, int]) -> Floats:
    """Draws with a standard deviation of 1 and, unless off centre, a mean of 0."""
    match shape:
        case "normal":
            return rng.standard_normal(block)
        case "skewed":  # a gamma distribution with a skewness of 1
            return (rng.standard_gamma(4, block) - 4) / 2
        case "uniform":
            return rng.uniform(-math.sqrt(3), math.sqrt(3), block)
        case "off_centre":
            return rng.standard_normal(block) + OFF_CENTRE_SIGMAS

"""A seeded supply of parts: their true sizes, and what the gauges read."""

import math
from collections.abc import Iterator, Mapping
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from binmate.arrays import Floats
from binmate.product.component import Sizes
from binmate.product.feature import Feature
from binmate.product.linefile import LineFile
from binmate.product.product import Product
from binmate.trial.habits import IDEAL, Habits, Shape
from binmate.trial.schedule import Schedule

OFF_CENTRE_SIGMAS = 0.75
TAG_TEXTS = ("A", "B", "C")  # Each tag, such as the lot, is one of these at random.
LOT_SETS = 500  # Graded parts come from a new lot after so many sets.
BLOCK_PARTS = 256  # Parts are drawn so many at a time, because numpy is slow for a single number.
READING_DIGITS = 9


def with_lot(delivery: Mapping[str, object], sets: int) -> dict[str, object]:
    """A delivery of graded parts, with the lot that comes after so many sets."""
    return {**delivery, "tags": {"lot": f"L{sets // LOT_SETS + 1}"}}


class TruePart(NamedTuple):
    """A gauged part. Only the floor knows its true `sizes`, and the line is told the `reading`."""

    component: str
    id: str
    sizes: Sizes
    reading: Sizes
    tags: Mapping[str, str] = {}


class Supply:
    """Makes and gauges the parts of one set after another.

    The seed decides the true sizes, whatever the habits of the gauges and whatever the line does
    with the parts. So two policies can be compared on the very same parts.
    """

    def __init__(
        self, line_file: LineFile, seed: int, habits: Habits = IDEAL, id_prefix: str = "P-"
    ) -> None:
        habits.check(line_file)
        self.sets = 0
        self.schedule, self._habits = Schedule(line_file, seed, habits, id_prefix), habits
        generators = np.random.default_rng(seed).spawn(len(line_file.gauged))
        self._processes = {
            name: _Process(line_file, name, habits, rng, id_prefix)
            for name, rng in zip(line_file.gauged, generators, strict=True)
        }

    def next_set(self) -> list[TruePart]:
        """The parts that reach the gauges in the next cycle. With totes there may be none."""
        tote, parts = self._habits.tote, list[TruePart]()
        for turn, process in enumerate(self._processes.values()):
            if self.sets % tote == turn * tote // len(self._processes):
                first = self.sets - self.sets % tote
                for number in range(first, first + tote):
                    parts += process.make(self.schedule.product_of(number), self.sets)
        self.sets += 1
        return parts

    def gauge_again(self, part: TruePart) -> TruePart:
        """The same part with a new reading, under the gauge's next id."""
        return self._processes[part.component].gauge_again(part, self.sets)


class _Process:
    """The making and gauging of one component."""

    def __init__(
        self, line_file: LineFile, name: str, habits: Habits, rng: np.random.Generator, prefix: str
    ) -> None:
        self._name, self._habits, self._prefix = name, habits, prefix
        self._component = line_file.components[name]
        self._per_set = habits.parts_per_set(line_file).get(name, 1.0)
        self._features = list(self._component.measured.values())
        is_measured = np.array([feature.marks is None for feature in self._features])
        errors = np.array([_gauge_sigma(feature, habits) for feature in self._features])
        self._errors = is_measured * (errors if habits.gauge_sigma is None else habits.gauge_sigma)
        self._bias = (is_measured * habits.bias.get(name, 0.0)).tolist()
        # Gauging a part again has its own generator, so that it changes no later part.
        self._rng, self._regauge_rng = rng, rng.spawn(1)[0]
        self._drawn = self._draw()
        self._serials = count()

    def make(self, product: Product, set_number: int) -> list[TruePart]:
        """The parts for one assembly of a product, with the tags that it asks for."""
        drawn = islice(self._drawn, product.parts_per_assembly(self._name))
        own = dict(product.takes.get(self._name, {}))
        return [self._gauged(sizes, read, tags | own, set_number) for sizes, read, tags in drawn]

    def gauge_again(self, part: TruePart, set_number: int) -> TruePart:
        reading = self._read(np.array(part.sizes), self._regauge_rng).tolist()
        return self._gauged(part.sizes, tuple(reading), part.tags, set_number)

    def _gauged(
        self, sizes: Sizes, reading: Sizes, tags: Mapping[str, str], set_number: int
    ) -> TruePart:
        serial, wrap = next(self._serials), self._habits.wrap
        if self._name in self._habits.bias and set_number >= self._habits.bias_from_set:
            biased = zip(reading, self._bias, strict=True)
            reading = tuple(round(size + bias, READING_DIGITS) for size, bias in biased)
        if absent := self._component.absent_sizes(tags):
            places = zip(self._component.measured, reading, strict=True)
            reading = self._component.filled([None if n in absent else x for n, x in places])[0]
        part_id = f"{self._prefix}{(serial % wrap if wrap else serial) + 1}"
        return TruePart(self._name, part_id, sizes, reading, tags)

    def _draw(self) -> Iterator[tuple[Sizes, Sizes, dict[str, str]]]:
        """The true sizes, the reading and the tags of one part after another."""
        tag_names = self._component.tags
        for first in count(0, BLOCK_PARTS):
            sizes = self._true_sizes(np.arange(first, first + BLOCK_PARTS, 1.0) // self._per_set)
            readings = self._read(sizes, self._rng)
            texts = self._rng.choice(TAG_TEXTS, (BLOCK_PARTS, len(tag_names)))
            for size, reading, tags in zip(
                *(x.tolist() for x in (sizes, readings, texts)), strict=True
            ):
                yield tuple(size), tuple(reading), dict(zip(tag_names, tags, strict=True))

    def _true_sizes(self, set_numbers: Floats) -> Floats:
        habits, rng, number = self._habits, self._rng, len(set_numbers)
        swing = habits.drift_sigmas if self._name in habits.drift else 0.0
        drift = swing * np.sin(set_numbers * math.tau / habits.drift_sets)
        columns = []
        for feature in self._features:
            if feature.listed_sizes:
                slack = feature.size_tolerance * rng.uniform(-1, 1, number)
                columns.append(rng.choice(feature.listed_sizes, number) + slack)
            else:
                scatter = _scatter(habits.shapes.get(self._name, "normal"), rng, number)
                columns.append(feature.process_mean + feature.process_sigma * (scatter + drift))
        return np.array(columns, dtype=np.float64).T

    def _read(self, sizes: Floats, rng: np.random.Generator) -> Floats:
        readings: Floats = sizes + self._errors * rng.standard_normal(sizes.shape)
        return readings.round(READING_DIGITS)


def _gauge_sigma(feature: Feature, habits: Habits) -> float:
    if feature.is_gauge_sigma_given:
        return feature.assumed_gauge_sigma
    return habits.gauge_error * feature.process_sigma


def _scatter(shape: Shape, rng: np.random.Generator, number: int) -> Floats:
    """Draws with a standard deviation of 1 and, unless they are off centre, a mean of 0."""
    match shape:
        case "normal":
            return rng.standard_normal(number)
        case "skewed":  # This gamma distribution has a skewness of 1.
            return (rng.standard_gamma(4, number) - 4) / 2
        case "uniform":
            return rng.uniform(-math.sqrt(3), math.sqrt(3), number)
        case "off_centre":
            return rng.standard_normal(number) + OFF_CENTRE_SIGMAS

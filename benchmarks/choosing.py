"""The figures in docs/search.md: `python benchmarks/choosing.py [LINE.toml ...]`.

Each product runs on a simple line. Parts arrive until the racks are two thirds full, the best
assembly is chosen and taken out, and so on. Only the choice is timed, in processor time. The
racks start empty, so the times include stocks in which nothing fits.
"""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np

from binmate.product.examples import example_path
from binmate.product.parse import load_line_file, parse_line_file
from binmate.search import Aim, AssemblySearch, Options

SETS = 200
CLUTCH = load_line_file(example_path("clutch"))
EXAMPLES = ["main-bearing", "gearbox", "engine-mains", "cylinder-head", "bearing-chart"]
EXAMPLES += ["shim-pack", "cell-module", "blade-set"]


class Rack:
    """One component's parts. Fuller bins and older parts cost less, as on a running line."""

    def __init__(self, spec, random):
        if spec.is_adaptive:  # The search sees as many options either way.
            spec = spec.changed(binning="equal_area")
        self.spec, self.random, self.arrivals = spec, random, 0
        self.bins = [[] for _ in range(spec.bin_count)]
        self.room = 2 * spec.bin_count * spec.bin_capacity // 3

    def receive(self, count):
        for _ in range(count):
            if self.spec.supply == "graded" or sum(map(len, self.bins)) >= max(self.room, count):
                return
            sizes = [self._size(feature) for feature in self.spec.measured.values()]
            if self.spec.storage == "slots":
                parts = min(self.bins, key=len)
            else:
                parts = self.bins[self.spec.size_bin(tuple(sizes))]
            if len(parts) < self.spec.bin_capacity:
                self.arrivals += 1
                parts.append((self.arrivals, self.random.integers(3), sizes))

    def _size(self, feature):
        if feature.listed_sizes:
            return self.random.choice(feature.listed_sizes)
        size = self.random.normal(feature.process_mean, feature.process_sigma)
        return float(np.clip(size, *feature.limits))

    def options(self):
        """The options, and the bin of each."""
        spec = self.spec
        if not spec.knows_parts:
            ranges, bins = np.array(spec.bin_ranges), np.arange(spec.bin_count)
            held = np.array([len(parts) for parts in self.bins]) + 50 * (spec.supply == "graded")
            reaches = np.ptp(ranges, axis=2) / 2
            costs = -0.1 * held / spec.bin_capacity
            tags = dict.fromkeys(spec.tags, 0 * bins)
            sigmas = reaches / np.sqrt(3 * spec.quantity)
            return Options(
                ranges.mean(axis=2), sigmas, reaches, costs, held, 0 * bins - 1, tags
            ), bins
        offered = [
            (number, depth, *part)
            for number, parts in enumerate(self.bins)
            for depth, part in enumerate(parts[: spec.position_count])
        ]
        bins, depths, arrivals, lots = np.array([row[:4] for row in offered], int).reshape(-1, 4).T
        means = np.reshape([row[4] for row in offered], (-1, len(spec.measured)))
        sigmas = np.zeros(means.shape) + [f.gauge_sigma for f in spec.measured.values()]
        costs = -0.05 * (self.arrivals - arrivals) / max(self.room, 1)
        behind = np.where(depths > 0, np.arange(len(bins)) - 1, -1)
        tags = dict.fromkeys(spec.tags, lots)
        return Options(means, sigmas, 4 * sigmas, costs, 0 * bins + 1, behind, tags), bins

    def take(self, number):
        del self.bins[number][: self.spec.quantity]


def run(line_file, sets=SETS):
    """The seconds that each choice took, how many found an assembly, and how many gave up."""
    random = np.random.default_rng(0)
    racks = {name: Rack(spec, random) for name, spec in line_file.components.items()}
    search, aim = AssemblySearch(line_file), Aim.at_middle(len(line_file.conditions), 0.02)
    seconds, built, gave_up = [], 0, 0
    for number in range(sets):
        for name, rack in racks.items():
            rack.receive(line_file.parts_per_assembly(name) * (1 + number % 2))
        offers = {name: rack.options() for name, rack in racks.items()}
        options = {name: offer[0] for name, offer in offers.items()}
        if not number:  # The first call fills the caches.
            search.best(options, aim)
        start = time.thread_time()
        found = search.best(options, aim)
        seconds.append(time.thread_time() - start)
        if len(found.rows):
            built += 1
            for position, option in zip(line_file.positions, found.rows[0], strict=True):
                if option >= 0:
                    racks[position.component].take(offers[position.component][1][option])
        else:
            gave_up += not found.is_exact
            for rack in racks.values():  # A rack that is full sets its oldest part aside.
                if sum(map(len, rack.bins)) >= rack.room and any(rack.bins):
                    min(filter(None, rack.bins)).pop(0)
    return np.array(seconds), built, gave_up


def clutch(**rack):
    return CLUTCH.changed(components={n: c.changed(**rack) for n, c in CLUTCH.components.items()})


def stack(parts, bins):
    names = [f"disc{number}" for number in range(parts)]
    rack = f"lower = -0.3, upper = 0.3, bins = {bins}, capacity = 6"
    components = "".join(f"components.{name} = {{ {rack} }}\n" for name in names)
    fit = f'formula = "{"+".join(names)}", lower = -0.1, upper = 0.1'
    return parse_line_file(f'line = "stack"\n{components}fits.height = {{ {fit} }}')


def head(valves):
    return parse_line_file(f"""line = "head"
        fits.lash = {{ formula = "head.seat - lifter", lower = 0.17, upper = 0.23 }}
        [components.head]
        storage = "fifo"
        bins = 1
        capacity = 4
        features.seat = {{ count = {valves}, nominal = 3.45, tolerance = 0.15 }}
        [components.lifter]
        supply = "graded"
        count = {valves}
        sizes = {np.arange(3.0, 3.51, 0.025).round(3).tolist()}
        size_tolerance = 0.004
        capacity = 200""")


def cells(count, formula, upper):
    return parse_line_file(f"""line = "cells"
        fits.alike = {{ formula = "{formula}", upper = {upper} }}
        [components.cell]
        count = {count}
        nominal = 5000
        tolerance = 150
        storage = "slots"
        bins = {max(150, 5 * count)}""")


PISTONS = """line = "pistons"
fits.clearance = { formula = "block.bore - piston.diameter", lower = 0.03, upper = 0.05 }
fits.weight = { formula = "spread(piston.weight)", upper = 5 }
[components.block]
storage = "fifo"
bins = 1
capacity = 4
features.bore = { count = 6, nominal = 80.04, tolerance = 0.02 }
[components.piston]
count = 6
storage = "slots"
bins = 60
features.diameter = { nominal = 80, tolerance = 0.02 }
features.weight = { nominal = 400, tolerance = 9, unit = "g" }
"""


def products():
    yield from ((name, load_line_file(example_path(name))) for name in EXAMPLES)
    yield "clutch, 12 slots", clutch(storage="slots", bins=12, capacity=1)
    for bins in (25, 90, 245):
        yield f"clutch, {bins} bins", clutch(bins=bins)
    yield "stack of 8, 12 bins", stack(8, 12)
    for valves in (12, 120):
        yield f"head, {valves} valves", head(valves)
    yield "6 pistons by size and weight", parse_line_file(PISTONS)
    yield "96 like cells", cells(96, "spread(cell)", 60)
    yield "128 cells in 16 equal groups", cells(128, "spread(sums(cell, 8))", 20)


def main(paths):
    chosen = [(Path(path).stem, load_line_file(path)) for path in paths] or products()
    base = np.percentile(run(CLUTCH)[0], 99)
    print(f"{'':30} median ms  p99 ms  p99 / clutch's  found  gave up  peak MB")
    for name, line_file in [("clutch, 9 bins", CLUTCH), *chosen]:
        seconds, built, gave_up = run(line_file)
        tracemalloc.start()
        run(line_file, sets=6)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        median, p99 = np.percentile(seconds, [50, 99])
        times = f"{1000 * median:9.2f} {1000 * p99:7.2f} {p99 / base:15.1f}"
        print(f"{name:30} {times} {built:6} {gave_up:8} {peak:8.0f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

"""The figures in docs/search.md: `python benchmarks/choosing.py [LINE.toml ...]`.

Each product runs on the daemon's own line, in simulated time. Every decision of what a station
does next is timed, in processor time, unless a component is simply out of stock. The racks start
empty, so the times include stocks in which nothing fits.
"""

import sys
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from clutch import CLUTCH, clutch

from binmate.line.policy.dispatcher import Dispatcher
from binmate.line.protocol.instruction import Wait
from binmate.product.examples import example_path
from binmate.product.parse import load_line_file, parse_line_file
from binmate.trial.simulation import run_trial

SETS = 150
EXAMPLES = ["clutch-adaptive", "main-bearing", "gearbox", "engine-mains", "cylinder-head"]
EXAMPLES += ["bearing-chart", "shim-pack", "cell-module", "blade-set"]


def run(line_file):
    """The seconds that each decision took, and the line's score."""
    seconds, decide = [], Dispatcher.decide

    def timed(*arguments, **options):
        start = time.thread_time()
        told = decide(*arguments, **options)
        if not (isinstance(told, Wait) and told.cause == "starved"):
            seconds.append(time.thread_time() - start)
        return told

    with patch.object(Dispatcher, "decide", timed):
        score = run_trial(line_file, SETS, seed=1)
    return np.array(seconds[1:]), score  # The first decision fills the caches.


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
    base = None
    print(f"{'':30} median ms  p99 ms  p99 / clutch's  good per 1000")
    for name, line_file in [("clutch, 9 bins", CLUTCH), *chosen]:
        seconds, score = run(line_file)
        median, p99 = np.percentile(seconds, [50, 99])
        base = base or p99
        times = f"{1000 * median:9.2f} {1000 * p99:7.2f} {p99 / base:15.1f}"
        print(f"{name:30} {times} {score.good_per_1000:14.0f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

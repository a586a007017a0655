"""The yields in docs/planning.md, in simulated time: `python benchmarks/yields.py [WORD…]`."""

import sys
from pathlib import Path

import numpy as np
from binmate.trial.parts import Parts
from joblib import Parallel, delayed

from binmate.planning.outlook import outlook
from binmate.product.parse import load_line_file
from binmate.trial.run import run_trial

CLUTCH = load_line_file(Path(__file__).parents[1] / "config" / "clutch.toml")
SETS, SEEDS = 3000, (1, 2, 3)


def clutch(tolerance, **rack):
    return CLUTCH.changed(
        components={name: spec.changed(**rack) for name, spec in CLUTCH.components.items()},
        fits={"angle": CLUTCH.fits["angle"].changed(tolerance=tolerance)},
    )


def stack(sigmas, bins, tolerance, **rack):
    """Parts whose sizes add up."""
    parts = {
        f"p{number}": {"nominal": 0.0, "tolerance": 3 * sigma, "bins": count, **rack}
        for number, (sigma, count) in enumerate(zip(sigmas, bins, strict=True))
    }
    fit = {"formula": " + ".join(parts), "nominal": 0.0, "tolerance": tolerance}
    return CLUTCH.changed(components=parts, fits={"height": fit})


NOT_NORMAL = {"shapes": {"p0": "skewed", "p1": "uniform", "p2": "off_centre"}}
CASES = {
    "Clutch ±0.5°, 9 loose bins of 12, the cage drifting": (CLUTCH, {"drift": ["cage"]}),
    "Clutch ±0.5°, 3 loose bins of 36": (clutch(0.5, bins=3, capacity=36), {}),
    "Clutch ±0.5°, 5 lanes of 6": (clutch(0.5, storage="fifo", bins=5, capacity=6), {}),
    "Clutch ±0.25°, 12 slots": (clutch(0.25, storage="slots", bins=12, capacity=None), {}),
    "Clutch ±0.25°, 3 lanes of 4": (clutch(0.25, storage="fifo", bins=3, capacity=4), {}),
    "Two parts, sigmas 4 to 1, 9 and 4 bins": (stack([1.0, 0.25], [9, 4], 1.0, capacity=16), {}),
    "Stack of 8, 12 bins of 8": (stack([1.0] * 8, [12] * 8, 1.0, capacity=8), {}),
    "Stack of 3, not normal": (stack([1.0] * 3, [8] * 3, 1.0, capacity=12), NOT_NORMAL),
    "Stack of 3, noisy gauges": (stack([1.0] * 3, [8] * 3, 1.0, capacity=12, gauge_sigma=0.3), {}),
    "Stack of 3, noisy gauges, 5 lanes of 6": (
        stack([1.0] * 3, [5] * 3, 1.0, storage="fifo", capacity=6, gauge_sigma=0.15),
        {},
    ),
}


def run(line_file, seed, options):
    return run_trial(line_file, SETS, seed, Parts(line_file, seed, **options))


if __name__ == "__main__":
    print("| Line | Good | Limit | Surplus | First pass | Promised | Failed |")
    print("|---" + "|--:" * 6 + "|")
    for name, (line_file, options) in CASES.items():
        if not all(word in name for word in sys.argv[1:]):
            continue
        scores = Parallel(n_jobs=-1)(delayed(run)(line_file, seed, options) for seed in SEEDS)
        good, surplus, real, promised = np.mean(
            [
                (s.good_per_1000, s.surplus_per_1000, s.first_pass, s.promised_first_pass)
                for s in scores
            ],
            axis=0,
        )
        expected = outlook(line_file)
        is_known = any(spec.knows_parts for spec in line_file.components.values())
        limit = f"{1000 * (expected.in_tolerance if is_known else expected.limit):.0f}"
        print(
            f"| {name} | {good:.0f} | {'' if options else limit} | {surplus:.0f} | {real:.3f} "
            f"| {promised:.3f} | {sum(score.failed for score in scores)} |",
            flush=True,
        )

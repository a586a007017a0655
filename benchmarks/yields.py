"""The yields in docs/planning.md, in simulated time: `python benchmarks/yields.py [WORD ...]`.

Words choose the lines whose names hold them all.
"""

import sys
from statistics import fmean
from unittest.mock import patch

from clutch import CLUTCH, clutch
from joblib import Parallel, delayed

from binmate.line.policy import tuning
from binmate.trial.habits import IDEAL, Habits
from binmate.trial.run import run_trial

SETS, SEEDS = 2000, (1, 2, 3)


def stack(sigmas, bins, tolerance, **rack):
    """Parts whose sizes add up."""
    parts = {
        f"p{number}": {"nominal": 0.0, "tolerance": 3 * sigma, "bins": count, **rack}
        for number, (sigma, count) in enumerate(zip(sigmas, bins, strict=True))
    }
    fit = {"formula": " + ".join(parts), "nominal": 0.0, "tolerance": tolerance}
    return CLUTCH.changed(components=parts, fits={"height": fit})


ADAPTIVE = clutch(binning="adaptive")
THREE_LANES = {"storage": "fifo", "bins": 3, "capacity": 4}
NOT_NORMAL = Habits(shapes={"p0": "skewed", "p1": "uniform", "p2": "off_centre"})
LINES = {
    "Clutch, 9 adaptive trays of 12": (ADAPTIVE, IDEAL),
    "Clutch, 9 adaptive trays, the cage drifting": (ADAPTIVE, Habits(drift=["cage"])),
    "Clutch, 9 adaptive trays, totes of 40": (ADAPTIVE, Habits(tote=40)),
    "Clutch, 9 adaptive trays, aimed at the centre": (
        clutch(aim="centre", binning="adaptive"),
        IDEAL,
    ),
    "Clutch, 9 equal-area bins of 12": (CLUTCH, IDEAL),
    "Clutch, 3 equal-area bins of 36": (clutch(bins=3, capacity=36), IDEAL),
    "Clutch, 5 lanes of 6": (clutch(storage="fifo", bins=5, capacity=6), IDEAL),
    "Tight clutch, 9 adaptive trays of 12": (clutch(0.25, binning="adaptive"), IDEAL),
    "Tight clutch, 12 slots": (clutch(0.25, storage="slots", bins=12, capacity=None), IDEAL),
    "Tight clutch, 3 lanes of 4": (clutch(0.25, **THREE_LANES), IDEAL),
    "Tight clutch, 3 adaptive lanes of 4": (clutch(0.25, binning="adaptive", **THREE_LANES), IDEAL),
    "Two parts, sigmas 4 to 1, 9 and 4 bins": (stack([1.0, 0.25], [9, 4], 1.0, capacity=16), IDEAL),
    "Stack of 3, not normal, 8 bins of 12": (
        stack([1.0] * 3, [8] * 3, 1.0, capacity=12),
        NOT_NORMAL,
    ),
    "Stack of 3, noisy gauges, 5 lanes of 6": (
        stack([1.0] * 3, [5] * 3, 1.0, storage="fifo", capacity=6, gauge_sigma=0.15),
        IDEAL,
    ),
}


def run_both(line_file, seed, habits):
    """The score by default, and by the quick choice alone, on the same parts."""
    usual = run_trial(line_file, SETS, seed, habits)
    with patch.object(tuning, "AHEAD", 1):
        return usual, run_trial(line_file, SETS, seed, habits, planning="off")


def row(name, scores, quick):
    cells = [
        name,
        f"{fmean(s.good_per_1000 for s in scores):.1f}",
        f"{fmean(s.good_per_1000 for s in quick):.1f}",
        f"{fmean(s.sources.get('plan', 0) for s in scores):.0%}",
        f"{fmean(s.surplus_per_1000 for s in scores):.0f}",
        f"{fmean(s.first_pass for s in scores):.3f}",
        f"{fmean(s.promised_first_pass for s in scores):.3f}",
        f"{fmean(min(s.cpk.values()) for s in scores):.2f}",
        f"{fmean(s.mean_stock_sets for s in scores):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| Line | Good | Quick alone | From the plan | Surplus | First pass | Promised ", end="")
    print("| Cpk | Stock |\n|---" + "|--:" * 8 + "|")
    for name, (line_file, habits) in LINES.items():
        if all(word in name for word in sys.argv[1:]):
            runs = Parallel(n_jobs=-1)(delayed(run_both)(line_file, seed, habits) for seed in SEEDS)
            print(row(name, *zip(*runs, strict=True)), flush=True)

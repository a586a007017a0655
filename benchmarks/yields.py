"""The yields in docs/planning.md, in simulated time: `python benchmarks/yields.py [WORD ...]`.

Words choose the rows whose names hold them all.
"""

import sys
from dataclasses import replace
from statistics import fmean

from clutch import clutch
from joblib import Parallel, delayed

from binmate.trial.habits import IDEAL, ORDINARY
from binmate.trial.simulation import run_trial

SETS, SEEDS = 2000, (1, 2, 3)
ADAPTIVE = clutch(binning="adaptive")
ROWS = {
    "9 adaptive trays of 12": (ADAPTIVE, ORDINARY),
    "9 adaptive trays of 12, totes of 40": (ADAPTIVE, replace(ORDINARY, tote=40)),
    "9 adaptive trays of 12, perfect floor": (ADAPTIVE, IDEAL),
    "9 adaptive trays of 12, aimed at the centre": (
        clutch(aim="centre", binning="adaptive"),
        ORDINARY,
    ),
    "5 lanes of 6": (clutch(storage="fifo", bins=5, capacity=6), ORDINARY),
    "9 equal-area trays of 12": (clutch(), ORDINARY),
    "3 equal-area trays of 36": (clutch(bins=3, capacity=36), ORDINARY),
}


def row(name, scores):
    cells = [
        name,
        f"{fmean(s.good_per_1000 for s in scores):.0f}",
        f"{fmean(s.surplus_per_1000 for s in scores):.0f}",
        f"{fmean(s.regauged_per_1000 for s in scores):.0f}",
        f"{fmean(s.first_pass for s in scores):.3f}",
        f"{fmean(s.promised_first_pass for s in scores):.3f}",
        f"{fmean(min(s.cpk.values()) for s in scores):.2f}",
        f"{fmean(s.mean_stock_sets for s in scores):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| Rack | Good | Surplus | Regauged | First pass | Promised | Cpk | Stock |")
    print("|---" + "|--:" * 7 + "|")
    for name, (line_file, habits) in ROWS.items():
        if all(word in name for word in sys.argv[1:]):
            runs = Parallel(-1)(delayed(run_trial)(line_file, SETS, seed, habits) for seed in SEEDS)
            print(row(name, runs), flush=True)

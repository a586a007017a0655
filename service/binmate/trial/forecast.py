"""The yield that a running line settles to, from a trial whose start is not counted."""

from dataclasses import dataclass
from statistics import fmean

import numpy as np

from binmate.arrays import Floats
from binmate.planning.outlook import outlook
from binmate.product.linefile import LineFile
from binmate.trial.run import Trial

WARM_UP = 5  # The first fifth of a trial is not counted, since an empty rack has room for anything.
USUAL_PARTS = 8  # A product with more parts to gauge or pick is given fewer sets.
FEWEST_SETS = 30


@dataclass(frozen=True)
class Forecast:
    """What becomes of 1000 sets. The rest of them are out of tolerance."""

    good: float
    failed: float
    surplus: float
    stock: float  # The sets that were held, on average.
    cpk: float | None  # That of the worst fit.
    is_stock_growing: bool  # If so, the rack had not settled and the surplus may be understated.


def affordable_sets(line_file: LineFile, sets: int) -> int:
    """So many sets of a small product, or as many of a large one as take about the same work."""
    return min(sets, max(FEWEST_SETS, sets * USUAL_PARTS // len(line_file.positions)))


def forecast(line_file: LineFile, sets: int, seed: int) -> Forecast:
    """Run the line for so many sets in simulated time.

    The share of the parts that are out of tolerance is known exactly, and is not left to the luck
    of the run. So a forecast never passes the limit that the tolerances set.
    """
    trial = Trial(line_file, seed)
    start = _counts_after(trial, line_file, sets // WARM_UP)
    counted = sets - sets // WARM_UP
    passed, failed, surplus, held = _counts_after(trial, line_file, counted) - start
    trial.audit()
    left = passed + failed + surplus
    per_1000 = 1000 * outlook(line_file).in_tolerance / (left or 1)
    return Forecast(
        good=float(passed * per_1000),
        failed=float(failed * per_1000),
        surplus=float(surplus * per_1000),
        stock=float(held / counted),
        cpk=min((cpk for cpk in trial.score().cpk.values() if cpk is not None), default=None),
        is_stock_growing=bool(
            line_file.gauged and left < 0.95 * counted * outlook(line_file).in_tolerance
        ),
    )


def _counts_after(trial: Trial, line_file: LineFile, sets: int) -> Floats:
    """The passed and failed assemblies, the surplus sets and the sum of the stocks held so far."""
    for _ in range(sets):
        trial.cycle()
    score = trial.score()
    books = {name: trial.floor.racks[name].books for name in line_file.gauged}
    surplus = [
        (book["no_room"] + book["set_aside"]) / line_file.parts_per_assembly(name)
        for name, book in books.items()
    ]
    passed, held = score.assemblies - score.failed, score.mean_stock_sets * score.sets
    return np.array([passed, score.failed, fmean(surplus or [0]), held])

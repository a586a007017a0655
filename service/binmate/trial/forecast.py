"""The yield that a running line settles to, from a trial whose start is not counted."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from binmate.arrays import Floats
from binmate.product.linefile import LineFile
from binmate.solve.planning.outlook import outlook
from binmate.trial.habits import ORDINARY, Habits
from binmate.trial.simulation import Trial

WARM_UP = 5  # The first fifth of a trial is not counted, since an empty rack has room for anything.
USUAL_PARTS = 8  # A product with more parts to gauge or pick is given fewer sets.
FEWEST_SETS = 30
SETTLED = 0.05  # A stock is still growing if it takes more than this share of the counted sets.


@dataclass(frozen=True)
class Forecast:
    """What becomes of 1000 sets. The rest of them are out of tolerance."""

    sets: int  # So many were played.
    good: float
    failed: float
    surplus: float
    stock: float  # The sets that were held, on average.
    cpk: float | None  # That of the worst fit.
    is_stock_growing: bool  # If so, the rack had not settled and the surplus may be understated.


def affordable_sets(line_file: LineFile, sets: int) -> int:
    """So many sets of a small product, or as many of a large one as take about the same work."""
    return min(sets, max(FEWEST_SETS, sets * USUAL_PARTS // len(line_file.product.positions)))


def forecast(
    line_file: LineFile,
    sets: int,
    seed: int,
    habits: Habits = ORDINARY,
    has_to_stop: Callable[[], bool] = lambda: False,
) -> Forecast:
    """Run the line for so many sets in simulated time, or until `has_to_stop()`.

    The share of the parts that are out of tolerance is known exactly, and is not left to the luck
    of the run. So a forecast never passes the limit that the tolerances set.
    """
    trial = Trial(line_file, seed, habits)
    per_set = habits.parts_per_set(line_file)
    start = _counts(trial, per_set)
    for played in range(1, sets + 1):
        trial.cycle()
        if has_to_stop():
            break
        if played == sets // WARM_UP:
            start = _counts(trial, per_set)
    counted, passed, failed, surplus, held, growth = _counts(trial, per_set) - start
    trial.audit()
    score = trial.score()
    per_1000 = 1000 * outlook(line_file).in_tolerance / (passed + failed + surplus or 1)
    return Forecast(
        sets=score.sets,
        good=float(passed * per_1000),
        failed=float(failed * per_1000),
        surplus=float(surplus * per_1000),
        stock=float(held / counted),
        cpk=min((cpk for cpk in score.cpk.values() if cpk is not None), default=None),
        is_stock_growing=bool(growth > SETTLED * counted),
    )


def _counts(trial: Trial, parts_per_set: Mapping[str, float]) -> Floats:
    """The sets so far, those passed, failed and surplus, the sum of the stocks, and the stock."""
    score, surplus, stock = trial.score(), [], []
    for name, per_set in parts_per_set.items():
        rack = trial.floor.racks[name]
        surplus.append((rack.books["no_room"] + rack.books["set_aside"]) / per_set)
        stock.append(sum(map(len, rack.bins)) / per_set)
    passed, held = score.assemblies - score.failed, score.mean_stock_sets * score.sets
    return np.array(
        [score.sets, passed, score.failed, fmean(surplus or [0]), held, fmean(stock or [0])]
    )

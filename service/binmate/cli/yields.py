"""The yields to expect, as `binmate check` prints them."""

import math
import time
from collections.abc import Iterator

from binmate.product.linefile import LineFile
from binmate.product.rebinning import has_choice_of_binning, with_binning
from binmate.solve.planning.outlook import outlook
from binmate.trial.forecast import WARM_UP, affordable_sets, forecast

TRIAL_SETS = 400
TRIAL_SECONDS = 20.0  # A run that takes more processor time than this is cut short.
ROUGH_ERROR = 10  # A figure is called rough if chance may move it by more than this, per 1000.


def yields(line_file: LineFile) -> Iterator[str]:
    """The lines of the table, each as soon as it is known."""
    expected, sets = outlook(line_file), affordable_sets(line_file, TRIAL_SETS)
    yield "Yield to expect, in good assemblies per 1000 sets:"
    yield _row(
        1000 * expected.at_random,
        "mated at random" + ", tags aside" * bool(line_file.product.same_tags),
    )
    if not expected.is_rough:
        yield _row(1000 * expected.limit, "mated by bin, from the best fixed chart")
    yield _simulated(line_file, sets, "with binmate")
    sorted_parts = list(filter(has_choice_of_binning, line_file.components.values()))
    if any(not spec.is_adaptive for spec in sorted_parts):
        other = with_binning(line_file, "adaptive")
        yield _simulated(other, sets, 'on the same rack with binning = "adaptive"')
    elif sorted_parts and not (other := with_binning(line_file, "equal_area")).rack_faults():
        yield _simulated(other, sets, "on the same rack in equal-area bins")
    yield _row(1000 * expected.in_tolerance, "have their parts in tolerance, which is the limit")
    if not expected.is_rough:
        yield "binmate can beat a fixed chart, because it knows which sizes went into each bin."
    yield f"binmate's figures are from {sets} simulated sets. `binmate-sim compare` runs longer."


def _simulated(line_file: LineFile, sets: int, how: str) -> str:
    deadline = time.process_time() + TRIAL_SECONDS
    found = forecast(line_file, sets, 1, lambda: time.process_time() > deadline)
    # This is Agresti and Coull's 95% interval, which holds even if few sets or none were lost.
    counted = sets - sets // WARM_UP
    lost = (counted * (found.failed + found.surplus) / 1000 + 2) / (counted + 4)
    error = 2000 * math.sqrt(lost * (1 - lost) / (counted + 4))
    if found.sets < sets:
        how += f" (rough: the run was slow, and was ended at set {found.sets})"
    elif found.is_stock_growing:
        how += " (rough: the stock was still growing)"
    elif error > ROUGH_ERROR:
        how += f" (rough: give or take {error:.0f})"
    return _row(found.good, how)


def _row(per_1000: float, words: str) -> str:
    return f"  {per_1000:4.0f}  {words}"

"""The yields to expect, as `binmate check` prints them."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from binmate.product.linefile import LineFile
from binmate.product.rebinning import has_choice_of_binning, with_binning, with_perfect_gauges
from binmate.solve.planning.outlook import outlook
from binmate.trial.forecast import WARM_UP, affordable_sets, forecast
from binmate.trial.habits import Habits

TRIAL_SETS = 400
TRIAL_SECONDS = 20.0  # A run that takes more processor time than this is cut short.
ROUGH_ERROR = 10  # A figure is called rough if chance may move it by more than this, per 1000.


class Figure(NamedTuple):
    """Good assemblies per 1000 sets, from one simulated run."""

    good: float
    error: float  # Chance may move it by this much.
    caveat: str


def yields(line_file: LineFile, habits: Habits) -> Iterator[str]:
    """The lines of the table, each as soon as it is known. `habits` are an ordinary floor's."""
    shares, sets = habits.shares(line_file), affordable_sets(line_file, TRIAL_SETS)
    expected = outlook(line_file, shares)
    has_tags = any(line_file.products[variant].same_tags for variant in shares)
    yield "Yield to expect on an ordinary floor, in good assemblies per 1000 sets:"
    yield _row(1000 * expected.at_random, "mated at random" + ", tags aside" * has_tags)
    if not expected.is_rough:
        yield _row(1000 * expected.limit, "mated by bin, from the best fixed chart, with no slips")
    own = _simulated(line_file, sets, habits)
    yield _row(own.good, "with binmate" + own.caveat)
    for other, words in _other_binning(line_file):
        figure = _simulated(other, sets, habits)
        yield _row(figure.good, f"on the same rack {words}{figure.caveat}")
    limit, perfect = 1000 * expected.in_tolerance, own
    if limit - own.good > own.error and (better := with_perfect_gauges(line_file)) is not line_file:
        perfect = _simulated(better, sets, habits)
    if perfect.good - own.good > own.error:
        yield _row(perfect.good, "on your rack if the gauges had no error" + perfect.caveat)
    yield _row(limit, "have their parts in tolerance, which is the limit")
    if perfect.good - own.good > max(own.error, limit - perfect.good):
        yield "The gauges limit this yield, and not the rack. More bins cannot win that loss back."
    if not expected.is_rough:
        yield "binmate can beat a fixed chart, because it knows which sizes went into each bin."
    yield (
        f"On an ordinary floor, one pick in {1 / habits.slip:.0f} goes wrong. A gauge with no "
        f"gauge_sigma errs by {habits.gauge_error:g} of its process's sigma."
    )
    if line_file.variants:
        mix = ", ".join(f"{variant} {share:.0%}" for variant, share in shares.items())
        yield f"The variants come in runs of {habits.run}: {mix:.300}. --mix changes their shares."
    yield f"binmate's figures are from {sets} simulated sets. `binmate-sim compare` runs longer."


def _other_binning(line_file: LineFile) -> Iterator[tuple[LineFile, str]]:
    sorted_parts = list(filter(has_choice_of_binning, line_file.components.values()))
    if any(not spec.is_adaptive for spec in sorted_parts):
        yield with_binning(line_file, "adaptive"), 'with binning = "adaptive"'
    elif sorted_parts and not (other := with_binning(line_file, "equal_area")).rack_faults():
        yield other, "in equal-area bins"


def _simulated(line_file: LineFile, sets: int, habits: Habits) -> Figure:
    deadline = time.process_time() + TRIAL_SECONDS
    found = forecast(line_file, sets, 1, habits, lambda: time.process_time() > deadline)
    # This is Agresti and Coull's 95% interval, which holds even if few sets or none were lost.
    counted = sets - sets // WARM_UP
    lost = (counted * (found.failed + found.surplus) / 1000 + 2) / (counted + 4)
    error, caveat = 2000 * math.sqrt(lost * (1 - lost) / (counted + 4)), ""
    if found.sets < sets:
        error, caveat = math.inf, f" (rough: the run was slow, and was ended at set {found.sets})"
    elif found.is_stock_growing:
        caveat = " (rough: the stock was still growing)"
    elif error > ROUGH_ERROR:
        caveat = f" (rough: give or take {error:.0f})"
    return Figure(found.good, error, caveat)


def _row(per_1000: float, words: str) -> str:
    return f"  {per_1000:4.0f}  {words}"
